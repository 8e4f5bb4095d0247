"""A whole printer inside the test's own trio run, on loopback, and a client that speaks to it."""

from contextlib import ExitStack, asynccontextmanager
from dataclasses import replace

import trio

from firmware.boards.loader import load_board
from firmware.http.client import Client
from firmware.http.credentials import PasswordCredentials
from firmware.http.link import UntrustedError
from firmware.ipp import registry
from firmware.ipp.client import HttpStatusError, IppClient
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Attribute, Group, GroupTag
from firmware.output.raster.virtual_tray import job_pages
from firmware.service.device import Options, open_device
from tests.support.documents import numbered_pdf, page_number

PASSWORD = "correct horse battery"
PATIENCE = 60


def quick_board(name="virtual", **changes):
    """The built-in board at a resolution that is quick to draw."""
    return replace(load_board(name), **{"resolutions": (100,), **changes})


def wire(values):
    """Underscores stand for hyphens. An Attribute is sent as it is."""
    return [
        value if isinstance(value, Attribute) else registry.attribute(name.replace("_", "-"), value)
        for name, value in values.items()
    ]


class Answer:
    """`status` is the IPP status, or the HTTP one if there was no IPP answer."""

    def __init__(self, status, message=None):
        self.status, self.message = status, message

    def each(self, tag):
        groups = self.message.each(tag) if self.message else ()
        return [{a.name: registry.plain(a) for a in group.attributes} for group in groups]

    def __getitem__(self, name):
        found = (g.get(name) for g in self.message.groups if g.tag != GroupTag.UNSUPPORTED)
        attribute = next(filter(None, found), None)
        if attribute is None:
            raise KeyError(f"{name} is not in {self}")
        return registry.plain(attribute)

    @property
    def unsupported(self):
        return next(iter(self.each(GroupTag.UNSUPPORTED)), {})

    @property
    def jobs(self):
        return self.each(GroupTag.JOB)

    def __repr__(self):
        return f"<{self.status!r} {self.each(GroupTag.OPERATION)} {self.unsupported}>"


class Caller:
    """One person's IPP client."""

    def __init__(self, uri, name, http):
        self.uri, self.name, self._client = uri, name, IppClient(uri, http)

    async def __call__(self, op, data=b"", job=None, document=None, printer=None, subs=(), **more):
        tagged = [(GroupTag.JOB, job), (GroupTag.DOCUMENT, document), (GroupTag.PRINTER, printer)]
        tagged += [(GroupTag.SUBSCRIPTION, each) for each in subs]
        groups = [Group(tag, wire(values)) for tag, values in tagged if values is not None]
        attributes = wire({"requesting_user_name": self.name, **more})
        try:
            response = await self._client.send(self._client.request(op, attributes, groups), data)
        except HttpStatusError as error:
            return Answer(error.status)
        except UntrustedError:  # a plain client was told to upgrade, and trusts no certificate
            assert self.uri.startswith("ipp:")
            return Answer(426)
        return Answer(Status(response.code), response)

    async def ok(self, op, *arguments, **more):
        answer = await self(op, *arguments, **more)
        assert answer.status == Status.OK, answer
        return answer

    async def print(self, data=1, job=None, **more):
        """`data` is a document, or a count of numbered pages. Returns the job's id."""
        data = numbered_pdf(data) if isinstance(data, int) else data
        return (await self.ok(Op.PRINT_JOB, data, job=job, **more))["job-id"]

    async def job(self, job_id):
        return (await self.ok(Op.GET_JOB_ATTRIBUTES, job_id=job_id)).jobs[0]

    async def printer(self, *names):
        answer = await self.ok(Op.GET_PRINTER_ATTRIBUTES, requested_attributes=list(names) or "all")
        return answer.each(GroupTag.PRINTER)[0]


class Rig:
    def __init__(self, device):
        self.device, self.printer = device, device.printer
        self.clients = ExitStack()
        self.uri = f"ipp://127.0.0.1:{device.port}/ipp/print"
        self.guest = self.claiming("guest")
        self.admin = self.signed_in("admin", device.accounts.initial_password or PASSWORD)

    def claiming(self, name, secure=False):
        if secure:
            return self.signed_in(name, None)
        return Caller(self.uri, name, self.clients.enter_context(Client()))

    def signed_in(self, name, password=PASSWORD):
        trust = self.device.certificates.identity.certificate
        http = Client(
            credentials=password and PasswordCredentials(name, password, preemptive=True),
            trust=trust,
        )
        return Caller(self.uri.replace("ipp:", "ipps:"), name, self.clients.enter_context(http))

    async def user(self, name, role="user", groups=(), cards=()):
        """Makes an account, and returns its client."""
        await self.device.accounts.add(name, PASSWORD, role, groups, cards)
        return self.signed_in(name)

    async def fault(self, name):
        await self.device.commands["fault"](name=name)

    async def until(self, job_id, condition):
        def settled():
            job = self.printer.queue.get(job_id)
            return job if condition(job) or job.has_ended else None

        with trio.fail_after(PATIENCE):
            job = await self.printer.wait_until(settled)
        assert condition(job), (job.state_reasons, job.message)
        return job

    async def ended(self, job_id):
        return await self.until(job_id, lambda job: job.has_ended)

    def sides(self, job_id):
        return job_pages(self.device.options.tray / f"job-{job_id}")

    def pages(self, job_id):
        """The number of the page on each side in the tray."""
        return [page_number(side) for side in self.sides(job_id)]

    async def printed(self, job_id):
        job = await self.ended(job_id)
        assert job.state.name == "COMPLETED", (job.state_reasons, job.message)
        return self.pages(job_id)


@asynccontextmanager
async def open_rig(folder, board=None, **options):
    """Opening the same folder again is a restart."""
    board = board or quick_board()
    chosen = Options(folder / "state", board, port=0, tray=folder / "tray", **options)
    async with open_device(chosen) as device:
        rig = Rig(device)
        with rig.clients:
            yield rig
