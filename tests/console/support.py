"""Someone who stands at the panel and goes by what it says, and a cloud for them to look in."""

import hashlib
import io
from dataclasses import dataclass, replace

import trio
from PIL import Image

from firmware.ipp.codes import Status
from firmware.printer.base.board import DriverConfig
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import rights
from tests.support.rig import PASSWORD, PATIENCE, quick_board

BUTTON = {"job_release_action": "button-press"}
OWNER = {"job_release_action": "owner-authorized"}


def pin(text):
    hashed = hashlib.sha256(text.encode()).digest()
    return {
        "job_release_action": "job-password",
        "job_password": hashed,
        "job_password_encryption": "sha2-256",
    }


def storage(access, disposition="store-only", group=None):
    members = {"job-storage-access": access, "job-storage-disposition": disposition}
    return {"job_storage": members | ({"job-storage-group": group} if group else {})}


def board_with_screen(width, height, **changes):
    console = DriverConfig("virtual", {"width": str(width), "height": str(height)})
    return quick_board(console=console, **changes)


def board_without_bypass(**changes):
    """No tray supplies a size that is not loaded."""
    return quick_board(trays=quick_board().trays[:2], **changes)


class Visitor:
    def __init__(self, rig):
        self.rig, self.panel = rig, rig.device.panel
        self.press, self.type, self.tap = self.panel.press, self.panel.type, self.panel.card

    @property
    def text(self):
        return self.panel.text()

    @property
    def selected(self):
        return next((line[2:] for line in self.text.splitlines() if line.startswith("> ")), "")

    async def image(self):
        return Image.open(io.BytesIO(await self.panel.png()))

    async def sees(self, words):
        with trio.move_on_after(PATIENCE):
            while words not in self.text:
                await self.panel.wait_for_change(self.panel.revision)
        assert words in self.text

    async def select(self, label):
        for _ in self.text.splitlines():
            if self.selected.startswith(label):
                return
            await self.press("down")
        raise AssertionError(f"{label!r} is not among the rows of\n{self.text}")

    async def choose(self, *labels):
        for label in labels:
            await self.select(label)
            await self.press("ok")

    async def enter(self, *texts):
        for text in texts:
            await self.type(text)
            await self.press("ok")

    async def sign_in(self, name, password=PASSWORD):
        await self.choose("Menu", "Sign in")
        await self.enter(name, password)

    async def administer(self):
        await self.choose("Menu", "Administration")
        await self.enter("admin", self.rig.device.accounts.initial_password)


@dataclass(frozen=True)
class CloudJob:
    name: str
    owner: str
    action: str = "owner-authorized"


@dataclass(frozen=True)
class CloudService:
    id: str = "1"
    name: str = "Head office"
    state: str = "online"
    message: str = ""
    user_code: str = ""
    verification_uri: str = ""
    qr_text: str = ""


class FakeCloud:
    """Has the shape of `firmware.console.cloud_interface.Cloud`. Its jobs' password is 2468."""

    def __init__(self, rig, *jobs):
        self.services, self.jobs = [CloudService()], list(jobs)
        self.released, self.added, self.cards = [], [], {}
        self.answering = trio.Event()
        self.answering.set()
        self._printer, rig.device.panel.cloud = rig.printer, self

    def report(self, **changes):
        self.services[0] = replace(self.services[0], **changes)
        self._printer.changed()

    def statuses(self):
        return self.services

    async def add(self, uri, by, **more):
        rights.require_admin(by, "add a service")
        if uri.endswith("//"):
            raise Refusal(Status.BAD_REQUEST, "The address has no host.")
        self.added.append((uri, more))

    async def remove(self, service_id, by):
        self.services = [each for each in self.services if each.id != service_id]
        return "It is removed."

    async def retry(self, service_id, by):
        self.report(state="connecting")

    async def find_card(self, card):
        return self.cards.get(card)

    async def held_jobs(self, by, card=""):
        await self.answering.wait()
        if by.authenticated:
            return [job for job in self.jobs if job.owner == by.name]
        return [job for job in self.jobs if job.action != "owner-authorized"]

    async def release(self, job, by, password=None):
        if job.action == "job-password" and (not password or password.value != b"2468"):
            raise Refusal(Status.NOT_AUTHORIZED, "That is not the job's password.")
        if job not in self.jobs:
            raise Refusal(Status.NOT_FOUND, "Another printer has taken it.")
        self.jobs.remove(job)
        self.released.append((job.name, by.name))
