"""Feeds a job's sheets to a driverless printer, which chooses trays and waits for people itself."""

import math
from typing import cast

from firmware.output.ipp.engine import IppEngine
from firmware.output.raster.sheet_feeder import SheetFeeder
from firmware.printer.state.status import EngineReport, PrinterStatus
from firmware.printer.tickets.media import Media
from firmware.render.imposition import Sheet
from firmware.render.pool import DrawnSides


class FeedingStatus:
    """The Printer's status as the feeder is to see it.

    A printer with a fault still queues what it is sent, so only one that is away stops the feed.
    Nothing stops it inside a stapled set, which would become two.
    """

    def __init__(self, status: PrinterStatus, engine: IppEngine) -> None:
        self._status = status
        self._engine = engine

    @property
    def engine(self) -> EngineReport:
        return self._status.engine

    @property
    def stopped(self) -> bool:
        status, engine = self._status, self._engine
        is_due = status.paused or status.storage_missing or engine.status().stopped
        return is_due and not engine.is_inside_set


class IppFeeder(SheetFeeder):
    """A SheetFeeder for an IppEngine."""

    most_inside = math.inf  # the engine starts new jobs itself

    def _tray_for(self, sheet: Sheet) -> Media | None:
        return sheet.paper.media

    async def _print_sheet(self, sheet: Sheet, paper: Media, drawn: DrawnSides) -> list[bool]:
        cast(IppEngine, self._engine).expect(sheet)
        return await super()._print_sheet(sheet, paper, drawn)
