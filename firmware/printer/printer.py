"""The Printer: the one model behind IPP, the panel, the web page and the cloud proxy.

Each of those says who is asking, and calls one of the Printer's parts. The parts check rights and
policy. This module only wires them together, from the lowest up.
"""

import uuid
from collections.abc import Callable
from typing import Any, TypeVar

import trio

from firmware.printer.administration.accounting import Accounting
from firmware.printer.administration.policy import Policy
from firmware.printer.administration.settings import Settings
from firmware.printer.base.board import Board
from firmware.printer.base.clock import Clock
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.store import Change, Files, Store
from firmware.printer.base.user import Directory
from firmware.printer.housekeeping import Housekeeping
from firmware.printer.jobs.password_throttle import PasswordThrottle
from firmware.printer.processing.inspection import Inspector
from firmware.printer.processing.job_counter import JobCounter
from firmware.printer.processing.job_processor import JobProcessor
from firmware.printer.processing.output import Output, OutputParts, PullOutput
from firmware.printer.processing.scheduler import Scheduler
from firmware.printer.requests.intake import Intake
from firmware.printer.requests.job_control import JobControl
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus
from firmware.printer.state.subscriptions import Subscriptions

T = TypeVar("T")


class Printer:
    """An IPP Printer. It admits, queues, inspects and checks jobs, and hands them to its output."""

    def __init__(
        self,
        board: Board,
        store: Store,
        files: Files,
        clock: Clock,
        directory: Directory | None = None,
        name: str = "",
        make_output: Callable[[OutputParts], Output] = Output,
    ) -> None:
        context = self.context = PrinterContext(board, store, clock)
        self.files = files
        self.clock = clock
        self.directory = directory
        self.lock = context.lock
        self.journal = context.journal
        self.uuid: str = self.journal.get("printer", "uuid") or uuid.uuid4().urn

        settings = self.settings = Settings(context, name or board.make_and_model)
        accounting = self.accounting = Accounting(context)
        policy = self.policy = Policy(context, settings, accounting, directory)
        throttle = self.password_throttle = PasswordThrottle(self.journal, clock)
        queue = self.queue = Queue(context, files, settings, throttle)
        status = self.status = PrinterStatus(context, queue)
        subscriptions = self.subscriptions = Subscriptions(context, queue, status)
        scheduler = self.scheduler = Scheduler(context, queue, status, policy, accounting)
        self.counter = JobCounter(context, queue, policy, scheduler)
        parts = OutputParts(context, settings, accounting, queue, status, subscriptions, scheduler)
        output = self.output = make_output(parts)
        self.intake = Intake(context, files, settings, policy, queue, status, output)
        self.jobs = JobControl(context, settings, policy, queue, throttle, scheduler, output)
        self.housekeeping = Housekeeping(
            context, settings, accounting, queue, status, subscriptions, scheduler, self.intake
        )

    async def run(
        self,
        task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
        *,
        inspector: Inspector | None = None,
    ) -> None:
        """Runs the Printer and its output. Without an inspector, no job is handed to the output."""
        if self.journal.get("printer", "uuid") is None:
            self.journal.defer(Change("printer", "uuid", self.uuid))
        await self.journal.try_to_save()
        async with trio.open_nursery() as nursery:
            await nursery.start(self.output.run)
            self.context.raise_event("printer-restarted")
            self.changed()
            if inspector:
                self.counter.inspector = inspector
                if isinstance(self.output, PullOutput):
                    nursery.start_soon(self.counter.run)
                parts = (self.context, self.queue, self.status, self.scheduler)
                nursery.start_soon(JobProcessor(*parts, inspector).run, self.output)
            nursery.start_soon(self.housekeeping.run)
            task_status.started()

    @property
    def board(self) -> Board:
        """What the output can do."""
        return self.context.board

    @board.setter
    def board(self, board: Board) -> None:
        self.context.board = board

    @property
    def has_panel(self) -> bool:
        return self.context.has_panel

    @has_panel.setter
    def has_panel(self, has_panel: bool) -> None:
        self.context.has_panel = has_panel

    @property
    def revision(self) -> int:
        """A number that grows with every change of state."""
        return self.context.revision

    @property
    def serial_number(self) -> str:
        return self.board.serial_number or self.uuid[-12:].upper()

    def lifetime_records(self) -> dict[str, Any]:
        """The records that belong to the machine, and so outlast a factory reset."""
        return {
            name: self.journal.get("printer", name) for name in ("counters", "last-job-id", "uuid")
        }

    def groups(self) -> list[str]:
        """The names of the accounts' groups."""
        return self.policy.groups()

    def changed(self) -> None:
        """Wakes whoever shows the printer's state, or waits for it."""
        self.context.changed()

    def reconfigured(self) -> None:
        """Reports a change in something that the Printer's description derives from."""
        self.context.reconfigured()

    async def wait_for_change(self, since_revision: int) -> None:
        await self.context.wait_for_change(since_revision)

    async def wait_until(self, probe: Callable[[], T | None]) -> T:
        """Calls `probe` after each change, and returns its first result that is true."""
        return await self.context.wait_until(probe)
