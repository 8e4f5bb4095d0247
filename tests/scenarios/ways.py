"""The six ways to use Platen: over IPP, on the page or at the panel, of a printer or of a hub.

Each does the same things for a person, and returns what that person is told. The hub has two unlike
printers: Hall prints in colour, and Attic only in grey.
"""

import hashlib
from contextlib import AsyncExitStack, asynccontextmanager
from itertools import count

from firmware.ipp.codes import Op, Status
from firmware.printer.base.user import SYSTEM
from tests.cloud.support import arrived, join
from tests.console.support import Visitor
from tests.hub.support import open_hub_rig
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig, quick_board
from tests.web.support import Visitors

HUB_WAYS = ["hub-ipp", "hub-web", "hub-panel"]
WAYS = ["ipp", "web", "panel", *HUB_WAYS]
_BADGES = count(0x1000)


class Person:
    def __init__(self, name, card, ipp, browser):
        self.name, self.card, self.ipp, self.browser = name, card, ipp, browser


class Way:
    """`queue` is the rig that takes the jobs. Those that release return a refusal, or ""."""

    def __init__(self, queue, hall, attic=None, uuids=None):
        self.queue, self.hall, self.attic, self.uuids = queue, hall, attic, uuids or {}
        self.is_hub = queue is not hall

    async def person(self, name, role="user", groups=()):
        card = f"{next(_BADGES):X}"
        ipp = await self.queue.user(name, role, groups, [card])
        return Person(name, card, ipp, await Visitors(self.queue.device).signed_in(name))

    async def send(self, person, data=1, name="Report", pin=None, shared=False, **ticket):
        """Sends a job that waits for its owner, or for a PIN. A shared one is only stored."""
        more = {"ipp_attribute_fidelity": True}
        if pin:
            more |= hashed(pin)
        if shared:
            access = {"job-storage-access": "public", "job-storage-disposition": "store-only"}
            more["job_storage"] = access
        return await person.ipp.print(data, ticket, job_name=name, **more)

    def job(self, job_id):
        return self.queue.printer.queue.get(job_id)

    async def local(self, job_id, at=None):
        """The id that a job has at the printer."""
        return await arrived(at or self.hall, job_id) if self.is_hub else job_id

    async def paper(self, job_id, at=None):
        """The page numbers on the sides that came out, once the queue has the job completed."""
        pages = await (at or self.hall).printed(await self.local(job_id, at))
        assert (await self.queue.ended(job_id)).state.name == "COMPLETED"
        return pages

    async def sides(self, job_id, at=None):
        await self.paper(job_id, at)
        return (at or self.hall).sides(await self.local(job_id, at))


class OverIpp(Way):
    async def titles(self, person):
        asked = {"which_jobs": "all", "requested_attributes": ["job-name"]}
        return " ".join(
            j.get("job-name", "") for j in (await person.ipp.ok(Op.GET_JOBS, **asked)).jobs
        )

    async def release(self, person, job_id, pin=None, at=None, as_possible=False):
        more = hashed(pin) if pin else {}
        if self.is_hub:
            more["output_device_uuid"] = self.uuids[at or self.hall]
        if as_possible:
            more["platen_release_as"] = "possible"
        return _refusal(await person.ipp(Op.RELEASE_JOB, job_id=job_id, **more))

    async def delete(self, person, job_id):
        return _refusal(await person.ipp(Op.CANCEL_JOB, job_id=job_id))

    async def reprint(self, person, job_id):
        """Returns the copy's id, or None if it is refused."""
        answer = await person.ipp(Op.RESUBMIT_JOB, job_id=job_id)
        return None if _refusal(answer) else answer["job-id"]


class OnThePage(Way):
    async def send(self, person, data=1, name="Report", pin=None, shared=False, **ticket):
        fields = {"job_name": name, **ticket, **({"job_password": pin} if pin else {})}
        if shared:
            fields |= {"job_storage_disposition": "store-only", "job_storage_for": "public"}
        return await person.browser.print(
            numbered_pdf(data) if type(data) is int else data, **fields
        )

    async def titles(self, person):
        pages = [await person.browser.get(path) for path in ("/my-jobs", "/jobs", "/history")]
        return " ".join(page.text for page in pages)

    async def release(self, person, job_id, pin=None, at=None, as_possible=False):
        fields = {"job_password": pin} if pin else {}
        if self.is_hub:
            fields["printer"] = uuid = self.uuids[at or self.hall]
        if as_possible:
            offered = (await person.browser.get(f"/jobs/{job_id}")).choices["printer"]
            (fields["printer"],) = (value for value in offered if value.startswith(uuid))
        return await self._post(person, f"/jobs/{job_id}/release", **fields)

    async def delete(self, person, job_id):
        return await self._post(person, f"/jobs/{job_id}/cancel")

    async def reprint(self, person, job_id):
        if await self._post(person, f"/jobs/{job_id}/reprint"):
            return None
        return _copy_of(self.queue, job_id)

    async def _post(self, person, path, **fields):
        answer = await person.browser.post(path, **fields)
        return "" if answer.status == 303 else answer.text


class AtThePanel(OverIpp):
    """Jobs are sent over IPP, and so is a hub's reprint: its panels list only held jobs."""

    async def _tap(self, person, at=None):
        visitor = Visitor(at or self.hall)
        await visitor.tap(person.card)
        assert f"Signed in: {person.name}" in visitor.text
        return visitor

    async def titles(self, person):
        visitor = await self._tap(person)
        seen = visitor.text
        for screen in ("Stored jobs", "Recent jobs", "Queue"):
            await visitor.press("menu")
            await visitor.choose(screen)
            seen += visitor.text
        return seen

    async def release(self, person, job_id, pin=None, at=None, as_possible=False):
        visitor, name = await self._tap(person, at), self.job(job_id).name
        if name not in visitor.text and pin:  # a hub lists others' PIN jobs only to a guest
            await visitor.choose("Sign out")
            await visitor.choose("Held jobs")
        if name not in visitor.text:
            return "It is not listed."
        await visitor.choose(name)
        if pin:
            await visitor.enter(pin)
        elif visitor.selected == "Print":
            await visitor.press("ok")
        if as_possible:
            await visitor.choose("Print it ")
        return "" if "Sent to print" in visitor.text else visitor.text

    async def delete(self, person, job_id):
        visitor, name = await self._tap(person), self.job(job_id).name
        if name not in visitor.text:
            return "It is not listed."
        await visitor.choose(*(("Delete a job", name) if self.is_hub else (name, "Cancel")), "Yes")
        return "" if f"ed: {name}" in visitor.text else visitor.text

    async def reprint(self, person, job_id):
        if self.is_hub:
            return await super().reprint(person, job_id)
        visitor, job = await self._tap(person), self.job(job_id)
        await visitor.press("menu")
        await visitor.choose("Stored jobs" if job.is_stored else "Recent jobs")
        if job.name not in visitor.text:
            return None
        await visitor.choose(job.name, "Print")
        return _copy_of(self.queue, job_id)


def hashed(pin):
    digest = hashlib.sha256(pin.encode()).digest()
    return {"job_password": digest, "job_password_encryption": "sha2-256"}


def _refusal(answer):
    if answer.status in (Status.OK, Status.OK_IGNORED_OR_SUBSTITUTED):
        return ""
    return answer["status-message"] if answer.message else f"HTTP {answer.status}"


def _copy_of(rig, job_id):
    jobs = (*rig.printer.queue.active(), *rig.printer.queue.ended())
    return max((job.id for job in jobs if job.parent and job.parent[0] == job_id), default=None)


def _board(name):
    """With no bypass tray, which would supply any size."""
    board = quick_board(name)
    return quick_board(name, trays=tuple(tray for tray in board.trays if not tray.feeds_any))


@asynccontextmanager
async def open_way(name, folder, hall_board=None):
    """Every job waits for its owner, unless it has a PIN."""
    kind = {"ipp": OverIpp, "web": OnThePage, "panel": AtThePanel}[name.removeprefix("hub-")]
    async with AsyncExitStack() as stack:
        hall = await stack.enter_async_context(
            open_rig(folder / "hall", hall_board or _board("virtual"), name="Hall")
        )
        if name not in HUB_WAYS:
            private = {"job-release-action-default": "owner-authorized"}
            await hall.printer.settings.change(private, SYSTEM)
            yield kind(hall, hall)
            return
        attic = await stack.enter_async_context(
            open_rig(folder / "attic", _board("virtual-mono"), name="Attic")
        )
        hub = await stack.enter_async_context(open_hub_rig(folder, "release-printing"))
        yield kind(hub, hall, attic, {rig: await join(rig, hub) for rig in (hall, attic)})
