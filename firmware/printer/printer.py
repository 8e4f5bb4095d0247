"""The Printer: one model behind four doors, which are IPP, the panel, the web page and the cloud.

A door says who is asking and calls one of the parts below. Rights and policy are checked there.
"""

import uuid
from collections.abc import Callable
from typing import Any, TypeVar

import trio

from firmware.printer.accounting import Accounting
from firmware.printer.board import Board
from firmware.printer.clock import Clock
from firmware.printer.control import Control
from firmware.printer.dispatch import Dispatch
from firmware.printer.events import Events
from firmware.printer.guesses import Guesses
from firmware.printer.housekeeping import Housekeeping
from firmware.printer.intake import Intake
from firmware.printer.journal import Journal
from firmware.printer.policy import Policy
from firmware.printer.queue import Queue
from firmware.printer.settings import Settings
from firmware.printer.status import PrinterStatus
from firmware.printer.store import Change, Files, Store
from firmware.printer.user import Directory

T = TypeVar("T")


class Printer:
    def __init__(
        self,
        board: Board,
        store: Store,
        files: Files,
        clock: Clock,
        directory: Directory | None = None,
        name: str = "",
    ) -> None:
        self.board = board
        self.files = files
        self.clock = clock
        self.directory = directory
        self.initial_name = name or board.make_and_model  # until an administrator renames it
        self.has_panel = board.console is not None
        # Held from reading a job or a setting until its successor is on disk.
        self.lock = trio.Lock()
        self.revision = 0
        self._changed = trio.Event()

        self.journal = Journal(store, self.changed)
        self.uuid: str = self.journal.get("printer", "uuid") or uuid.uuid4().urn
        self.settings = Settings(self)
        self.queue = Queue(self)
        self.events = Events(self)
        self.status = PrinterStatus(self)
        self.policy = Policy(self)
        self.accounting = Accounting(self)
        self.guesses = Guesses(self.journal, clock)
        self.intake = Intake(self)
        self.jobs = Control(self)
        self.dispatch = Dispatch(self)
        self.housekeeping = Housekeeping(self)

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        if self.journal.get("printer", "uuid") is None:
            self.journal.defer(Change("printer", "uuid", self.uuid))
        await self.journal.try_to_save()
        self.events.printer_event("printer-restarted")
        self.changed()
        task_status.started()
        await self.housekeeping.run()

    @property
    def serial_number(self) -> str:
        return self.board.serial_number or self.uuid[-12:].upper()

    def lifetime_records(self) -> dict[str, Any]:
        """What belongs to the machine and not to its users, and so outlasts a factory reset."""
        return {
            name: self.journal.get("printer", name) for name in ("counters", "last-job-id", "uuid")
        }

    def groups(self) -> list[str]:
        return self.directory.groups() if self.directory else []

    def changed(self) -> None:
        """Wakes whoever shows the printer's state, or waits for it."""
        self.status.announce()
        self.revision += 1
        self._changed.set()
        self._changed = trio.Event()

    def reconfigured(self) -> None:
        """Something that the Printer's description derives from has changed."""
        self.settings.refresh()
        self.events.printer_event("printer-config-changed")
        self.changed()

    async def wait_for_change(self, since_revision: int) -> None:
        await trio.lowlevel.checkpoint()
        if self.revision == since_revision:
            await self._changed.wait()

    async def wait_until(self, probe: Callable[[], T | None]) -> T:
        """Returns the first result that is true."""
        await trio.lowlevel.checkpoint()
        while not (result := probe()):
            await self._changed.wait()
        return result
