"""The model alone, on a store in memory, for tests that move trio's mock clock."""

import secrets
from contextlib import asynccontextmanager
from datetime import datetime

import trio

from firmware.printer.base.clock import Clock
from firmware.printer.base.store import Spooled, StorageError
from firmware.printer.base.user import Role, User
from firmware.printer.jobs.job import Tally
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.printer import Printer
from firmware.sealing.records import Sealing
from tests.support.rig import quick_board

ANN = User("ann", Role.USER, frozenset({"staff"}))
BOB = User("bob", Role.USER)
OPERATOR = User("op", Role.OPERATOR)
GUEST = User("guest")
PASSER_BY = User(at_panel=True)
WEDNESDAY_NOON = datetime(2027, 3, 3, 12).timestamp()


class Disk:
    """A `Store` and `Files` in one, which outlives the printers that are opened on it."""

    def __init__(self):
        self.records, self.documents = {}, {}
        self.broken = False
        self.writes = 0
        self.calendar = WEDNESDAY_NOON  # at time 0 of trio's clock
        self._sealing = Sealing(bytes(32))

    def get(self, kind, key):
        sealed = self.records.get((kind, key))
        return sealed and self._sealing.unseal(b"", sealed)[1]

    def load(self, kind):
        keys = [key for each, key in reversed(self.records) if each == kind]
        return ((key, self.get(kind, key)) for key in keys)

    async def _touch(self):
        await trio.lowlevel.checkpoint()
        if self.broken:
            raise StorageError("no space left on device", full=True)
        self.writes += 1

    async def write(self, *changes):
        await self._touch()
        for kind, key, record in changes:
            self.records.pop((kind, key), None)
            if record is not None:
                self.records[kind, key] = self._sealing.seal(b"", key, record)

    async def trim(self, kind, keep):
        for name in [name for name in reversed(self.records) if name[0] == kind][keep:]:
            del self.records[name]

    async def receive(self, data):
        return await self._keep(b"".join([piece async for piece in data]))

    async def duplicate(self, document):
        return await self._keep(self.documents[document.file])

    async def _keep(self, content):
        await self._touch()
        name = secrets.token_hex(8)
        self.documents[name] = content
        return Spooled(name, secrets.token_bytes(32), len(content))

    async def erase(self, documents):
        for each in documents:
            self.documents.pop(each.file, None)


class People:
    def find(self, name):
        return {user.name: user for user in (ANN, BOB, OPERATOR)}.get(name)

    def groups(self):
        return ["staff"]


@asynccontextmanager
async def open_model(disk):
    clock = Clock(lambda: disk.calendar + trio.current_time())
    printer = Printer(quick_board(), disk, disk, clock, People())
    async with trio.open_nursery() as nursery:
        await nursery.start(printer.run)
        yield printer
        nursery.cancel_scope.cancel()


async def pieces(data=b"document"):
    yield data


async def submit(printer, by=ANN, ticket=None, **order):
    accepted = await printer.intake.print(
        JobRequest(by, ticket=ticket or {}, **order), DocumentRequest(), pieces()
    )
    return accepted.job.id


async def print_next(printer, sheets=1):
    """Stands in for the press. Returns the job as it was started."""
    async with printer.scheduler.next_job() as run:
        job = run.job
        await run.inspected([("application/pdf", sheets)], Tally(sheets, sheets, sheets))
        for position in range(1, sheets + 1):
            if run.is_on:
                await run.printed(position, Tally(1, 1, 1), {}, {})
        await run.complete()
    return job
