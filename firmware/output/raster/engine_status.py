"""Polls the engine's conditions and levels, and reports them to the Printer."""

import trio

from firmware.output.raster.print_engine import PrintEngine
from firmware.printer.base.board import Board
from firmware.printer.state.status import EngineReport, PrinterStatus
from hal.engine import Condition

INTERVAL = 1


class EngineStatusPoller:
    """Reads the engine's conditions and levels into the Printer's status."""

    def __init__(self, status: PrinterStatus, board: Board, engine: PrintEngine) -> None:
        self._status = status
        self._board = board
        self._engine = engine
        toner = all(supply.type.startswith("toner") for supply in board.supplies)
        supply = "toner" if toner else "marker-supply"
        self._keywords = {
            Condition.JAM: "media-jam",
            Condition.COVER_OPEN: "cover-open",
            Condition.MEDIA_EMPTY: "media-empty",
            Condition.SUPPLY_LOW: f"{supply}-low",
            Condition.SUPPLY_EMPTY: f"{supply}-empty",
            Condition.OUTPUT_FULL: "output-area-full",
            Condition.OFFLINE: "connecting-to-device",
            Condition.OTHER_FAULT: "other",
        }
        self.read_engine()

    async def run(self) -> None:
        while True:
            await trio.sleep(INTERVAL)
            self.read_engine()

    def read_engine(self) -> None:
        status, board = self._engine.status(), self._board
        report = EngineReport(
            frozenset(name for flag, name in self._keywords.items() if flag in status.conditions),
            status.trays[: len(board.trays)],
            status.supplies[: len(board.supplies)],
            status.message,
        )
        self._status.report_engine(report)

    async def fault(self, name: str) -> None:
        """Makes the engine simulate a fault. Raises DriverError if it cannot."""
        self._engine.control(name)
        self.read_engine()
