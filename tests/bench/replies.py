"""Peak memory of a printer and of a hub, while clients ask for the longest replies that they can.

Each case gets a service of its own, on a copy of one state folder.
"""

import base64
import resource
import shutil
import ssl
from collections import Counter
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from types import SimpleNamespace

import trio

from firmware.http.client import Client
from firmware.http.credentials import PasswordCredentials
from firmware.ipp.codes import Op
from firmware.ipp.message import Attribute, Range, Tag, Value
from firmware.printer.base.store import Change
from tests.bench.measure import report, watching_memory
from tests.hub.support import open_hub_rig, running_hub
from tests.operations.test_malformed import request
from tests.support.rig import PASSWORD, Caller, open_rig
from tests.support.service import running

HISTORY = 10_000
EVENTS = 1000
CROWD = 1000
STALL = 10  # seconds for which a crowd reads nothing
OVERRIDES = [{"pages": [Range(n, n)], "print-quality": 5} for n in range(1, 101)]
BASIC = base64.b64encode(f"op:{PASSWORD}".encode()).decode()


async def make_state(folder, opener):
    """An operator, a held job, and a full history of jobs that have 100 overrides each."""
    async with opener(folder) as rig:
        operator = await rig.user("op", "operator")
        held = {"job-hold-until": "indefinite"}
        first = rig.printer.queue.get(await operator.print(1, held))
        await rig.printer.journal.save(Change("printer", "last-job-id", HISTORY + 1))
        old = replace(first, documents=(), ticket={"overrides": OVERRIDES}).aborted("")
        for start in range(2, HISTORY + 2, 500):
            jobs = (replace(old, id=n, ended=old.created + n) for n in range(start, start + 500))
            await rig.printer.journal.save(
                *(Change("history", str(j.id), j.record()) for j in jobs)
            )
        return rig.device.certificates.identity.certificate


class Load:
    """The clients of one service. At a hub, all of them use TLS and sign in."""

    def __init__(self, port, signed_in, plain, secure):
        self.port, self.secure = port, secure
        self.operator = Caller(f"ipps://127.0.0.1:{port}/ipp/print", "op", signed_in)
        self.guest = Caller(f"ipp://127.0.0.1:{port}/ipp/print", "anonymous", plain)
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._tls.check_hostname, self._tls.verify_mode = False, ssl.CERT_NONE

    async def connect(self):
        stream = await trio.open_tcp_stream("127.0.0.1", self.port)
        return trio.SSLStream(stream, self._tls, https_compatible=True) if self.secure else stream

    def post(self, body, last=True):
        head = ["POST /ipp/print HTTP/1.1", "Host: localhost", "Content-Type: application/ipp"]
        head += [f"Content-Length: {len(body)}", *["Connection: close"] * last]
        head += [f"Authorization: Basic {BASIC}"] * self.secure
        return "\r\n".join([*head, "", ""]).encode() + body

    async def read(self, sent, clients=1):
        """Has each client read its whole reply. Says what came."""
        statuses, sizes = Counter(), []

        async def client():
            async with await self.connect() as stream:
                await stream.send_all(sent)
                first = await stream.receive_some()
                statuses[first[9:12].decode()] += 1
                sizes.append(len(first) + sum([len(piece) async for piece in stream]))

        async with trio.open_nursery() as nursery:
            for _ in range(clients):
                nursery.start_soon(client)
        answers = ", ".join(f"{count} x HTTP {status}" for status, count in statuses.items())
        return f"{sum(sizes) / 1e6:.0f} MB read in {answers}"

    async def stall(self, sent, clients=CROWD):
        """Has the clients ask all at once, and read nothing."""
        async with AsyncExitStack() as stack:
            streams = []
            for _ in range(clients):
                streams.append(stream := await self.connect())
                stack.push_async_callback(trio.aclose_forcefully, stream)
                await stream.send_all(sent[:1])
            for stream in streams:
                await stream.send_all(sent[1:])
            await trio.sleep(STALL)
        return "nothing read"

    async def subscribe(self, count, by=None):
        """Makes subscriptions that all gather as many events as they keep."""
        caller = by or (self.operator if self.secure else self.guest)
        wanted = {"notify-pull-method": "ippget", "notify-events": ["job-config-changed"]}
        for _ in range(count // 10):
            await caller.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[wanted] * 10)
        for number in range(EVENTS):
            await self.operator.ok(Op.SET_JOB_ATTRIBUTES, job_id=1, job={"job-name": f"{number}"})
        return list(range(1, count + 1))


def _all_jobs():
    return request(which_jobs="all", requested_attributes="all")


async def notifications(load):
    ids = await load.subscribe(80)
    return await load.read(load.post(request(Op.GET_NOTIFICATIONS, notify_subscription_ids=ids)))


async def notifications_unread(load):
    asked = request(Op.GET_NOTIFICATIONS, notify_subscription_ids=await load.subscribe(10) * 20)
    return await load.stall(load.post(asked))


async def events_kept(load):
    await load.subscribe(2000, load.operator)
    return "nothing asked"


async def history(load):
    return await load.read(load.post(_all_jobs()))


async def history_unread(load):
    return await load.stall(load.post(_all_jobs()))


async def description_unread(load):
    asked = request(Op.GET_PRINTER_ATTRIBUTES, requested_attributes=["all", "media-col-database"])
    return await load.stall(load.post(asked, last=False) * 100)


async def echoes(load):
    unknown = {f"x{n}": Attribute(f"x{n}", (Value(Tag.NO_VALUE),)) for n in range(90_000)}
    return await load.read(load.post(request(**unknown)), clients=20)


CASES = {
    "80 subscriptions' events in one reply": notifications,
    "1,000 unread replies of 10,000 events": notifications_unread,
    "2,000 subscriptions of 1,000 events": events_kept,
    "10,000 jobs with 100 overrides each": history,
    "1,000 unread lists of those jobs": history_unread,
    "1,000 x 100 unread descriptions": description_unread,
    "20 echoes of 90,000 unknown attributes": echoes,
}


@contextmanager
def _running_hub(folder):
    with running_hub(folder) as process:
        yield SimpleNamespace(process=process, port=process.port)


async def _drive(case, port, trust, secure):
    credentials = PasswordCredentials("op", PASSWORD, preemptive=True)
    with Client(credentials=credentials, trust=trust) as signed, Client() as plain:
        load = Load(port, signed, plain, secure)
        await load.operator.job(1)  # so that a crowd does not wait for the password to be hashed
        return await case(load)


def run(samples):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    for kind, opener, start in (
        ("Printer", open_rig, running),
        ("Hub", open_hub_rig, _running_hub),
    ):
        original = samples.new_folder()
        trust = trio.run(make_state, original, opener)
        for title, case in CASES.items():
            folder = shutil.copytree(original, samples.new_folder(), dirs_exist_ok=True)
            with start(folder) as service, watching_memory(service.process.pid) as seen:
                outcome = trio.run(_drive, case, service.port, trust, kind == "Hub")
            figure = f"{max(seen):6.0f} MB; {outcome}"
            report(f"{kind}: {title}", figure, "200 MB", max(seen) <= 200)
            shutil.rmtree(folder)
