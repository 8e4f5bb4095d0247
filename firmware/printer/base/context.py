"""What every part of one Printer shares: its board, clock, lock and journal, and its changes."""

from collections.abc import Callable
from typing import TypeVar

import trio

from firmware.printer.base.board import Board
from firmware.printer.base.clock import Clock
from firmware.printer.base.former_owners import FormerOwners
from firmware.printer.base.journal import Journal
from firmware.printer.base.store import Store

T = TypeVar("T")


class PrinterContext:
    """The shared state of a Printer's parts.

    A part never calls one above it. It reports here, and the parts above listen.
    """

    def __init__(self, board: Board, store: Store, clock: Clock) -> None:
        self.board = board
        self.has_panel = board.console is not None
        self.clock = clock
        # Held from reading a job or a setting until its successor is on disk.
        self.lock = trio.Lock()
        self.revision = 0
        self.on_change: list[Callable[[], None]] = []
        self.former_owners = FormerOwners(store)
        self.on_reconfigure: list[Callable[[], None]] = [self.former_owners.reload]
        self.on_event: list[Callable[[str], None]] = []
        self._changed = trio.Event()
        self.journal = Journal(store, self.changed)

    def changed(self) -> None:
        """Wakes whoever shows the printer's state, or waits for it."""
        for listener in self.on_change:
            listener()
        self.revision += 1
        self._changed.set()
        self._changed = trio.Event()

    def reconfigured(self) -> None:
        """Reports a change in something that the Printer's description derives from."""
        for listener in self.on_reconfigure:
            listener()
        self.raise_event("printer-config-changed")
        self.changed()

    def raise_event(self, name: str) -> None:
        """Raises a Printer event (RFC 3995), such as `printer-stopped`."""
        for listener in self.on_event:
            listener(name)

    async def wait_for_change(self, since_revision: int) -> None:
        await trio.lowlevel.checkpoint()
        if self.revision == since_revision:
            await self._changed.wait()

    async def wait_until(self, probe: Callable[[], T | None]) -> T:
        """Calls `probe` after each change, and returns its first result that is true."""
        await trio.lowlevel.checkpoint()
        while not (result := probe()):
            await self._changed.wait()
        return result
