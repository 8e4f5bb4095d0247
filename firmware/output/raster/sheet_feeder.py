"""Sends one job's planned sheets to the engine, stopping for faults, paper, pauses and proofs."""

from collections import deque
from collections.abc import Iterator
from itertools import takewhile, tee
from typing import Protocol

import trio

from firmware.output.raster.actuals import combined_actuals, document_actuals
from firmware.output.raster.engine_status import EngineStatusPoller
from firmware.output.raster.print_engine import PrintEngine
from firmware.printer.administration.settings import Settings
from firmware.printer.base.context import PrinterContext
from firmware.printer.jobs.job import Job
from firmware.printer.processing.job_run import JobRun
from firmware.printer.state.status import EngineReport
from firmware.printer.tickets import loaded_paper, media
from firmware.printer.tickets.media import Media
from firmware.render.imposition import Sheet
from firmware.render.plan import Plan
from firmware.render.pool import DrawnSides, RenderJob
from firmware.render.side import Side, side_size
from hal.engine import EngineSide, EngineStopped

# For an engine that stops without a condition to show for it.
RETRY_AFTER = 1
COUNT_EVERY = 0.1  # seconds, while sheets are inside the engine
CLIPPED = (
    "Marks at the edge of the paper were not printed, as the print head is narrower."
    " Print with print-scaling fit to keep them."
)


class FeedStatus(Protocol):
    """What a feeder reads of the Printer's status."""

    @property
    def engine(self) -> EngineReport: ...
    @property
    def stopped(self) -> bool: ...


class SheetFeeder:
    """Prints one run of a job, sheet by sheet, and reports each sheet to the run."""

    # With this many uncounted, the engine's job is finished and another begun. Some printers
    # confirm only whole jobs, and all of those sheets would repeat after a power cut.
    most_inside: float = 50

    def __init__(
        self,
        context: PrinterContext,
        settings: Settings,
        status: FeedStatus,
        engine: PrintEngine,
        poller: EngineStatusPoller,
        run: JobRun,
        plan: Plan,
        counted_within: int = 0,
    ) -> None:
        """Up to `counted_within` sheets may be sent and not yet counted, even if they are out."""
        self._counted_within = counted_within
        self._context = context
        self._settings = settings
        self._status = status
        self._engine = engine
        self._poller = poller
        self._run = run
        self._plan = plan
        self._document_ends = plan.document_ends()
        # Sent and not yet out: each sheet, its paper, and whether each side had colour.
        self._inside: deque[tuple[Sheet, Media, list[bool]]] = deque()
        self._counted = 0  # in the engine's job
        self._counting = trio.Lock()
        self._is_in_sink = False

    async def feed(self, worker: RenderJob) -> None:
        """Prints the remaining sheets, until the job ends, is suspended or is requeued."""
        run = self._run
        while run.is_on:
            upcoming = next(self._remaining(), None)
            if upcoming is None:
                await self._conclude()
            elif not self._tray_for(upcoming):
                await run.await_paper(upcoming.paper.media)
            elif not self._status.stopped:
                try:
                    await self._feed_while_possible(worker)
                except* EngineStopped:
                    self._poller.read_engine()
                    if not self._status.stopped:
                        await trio.sleep(RETRY_AFTER)
            else:
                await self._context.wait_for_change(self._context.revision)

    async def _conclude(self) -> None:
        job = self._run.job
        if self._plan.proof_end and not job.approved:
            await self._run.await_approval()
        elif self._plan.is_empty and "page-ranges" in job.ticket:
            await self._run.complete(warning="The page ranges select no page.")
        else:
            await self._run.complete()

    def _canceled(self) -> set[int]:
        return {index for index, each in enumerate(self._run.job.documents) if each.canceled}

    def _remaining(self) -> Iterator[Sheet]:
        """The sheets still to print in this turn."""
        job, plan = self._run.job, self._plan
        end = plan.proof_end if plan.proof_end and not job.approved else plan.length
        sheets = plan.sheets(job.position, without=self._canceled())
        due = takewhile(lambda sheet: sheet.position <= end, sheets)
        return (_on_substitute(sheet, job) for sheet in due) if job.substitutes else due

    def _tray_for(self, sheet: Sheet) -> Media | None:
        """The paper to print the sheet on, or None if no tray holds it."""
        loaded, levels = self._settings.loaded(), self._status.engine.trays
        return media.choose_tray(sheet.paper.media, self._context.board.trays, loaded, levels)

    async def _feed_while_possible(self, worker: RenderJob) -> None:
        job = self._run.job
        to_draw, to_print = tee(self._remaining())
        sides = (side for sheet in to_draw for side in sheet.sides)
        self._inside.clear()
        self._counted = 0
        async with worker.draw(sides, copies=self._plan.ticket["copies"] > 1) as drawn:
            try:
                async with self._engine.job(job.id, job.name, job.owner):
                    await self._send_and_count(to_print, drawn)
            finally:
                await self._count_sheets_out()

    async def _send_and_count(self, sheets: Iterator[Sheet], drawn: DrawnSides) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._keep_counting)
            await self._send(sheets, drawn)
            await self._engine.finish()
            nursery.cancel_scope.cancel()

    async def _send(self, sheets: Iterator[Sheet], drawn: DrawnSides) -> None:
        canceled = self._canceled()
        for sheet in sheets:
            unchanged = self._run.is_on and canceled == self._canceled()
            if not (paper := unchanged and not self._status.stopped and self._tray_for(sheet)):
                return
            self._inside.append((sheet, paper, await self._print_sheet(sheet, paper, drawn)))
            for warning in drawn.warnings:
                await self._run.warn(warning)
            if self._engine.status().clipped:
                await self._run.warn(CLIPPED)
            if len(self._inside) >= self._counted_within:
                await self._count_sheets_out()
            if len(self._inside) >= self.most_inside and not sheet.paper.finishings:
                return

    async def _keep_counting(self) -> None:
        try:
            while True:
                await trio.sleep(COUNT_EVERY)
                await self._count_sheets_out()
        finally:
            if self._is_in_sink:  # a cancel waits for that write, which waits for the printer
                self._engine.interrupt()

    async def _count_sheets_out(self) -> None:
        """Reports the sheets that have come out. It suits a `finally`, as it cannot be canceled."""
        with trio.CancelScope(shield=True):
            async with self._counting:
                out = min(self._engine.sheets_out() - self._counted, len(self._inside))
                for left in reversed(range(out)):
                    self._counted += 1
                    await self._report(*self._inside.popleft(), more_follow=left > 0)

    async def _print_sheet(self, sheet: Sheet, paper: Media, drawn: DrawnSides) -> list[bool]:
        """Prints a sheet, and returns whether each side had any colour on it."""
        engine, colored = self._engine, []
        board = self._context.board
        is_any_tray = not sheet.paper.media.source and paper.source == board.trays[0].source
        if board.picks_tray and is_any_tray:
            paper = paper._replace(source="auto")
        for index, side in enumerate(sheet.sides):
            await engine.start_side(engine_side(sheet, side, paper, back=index == 1))
            self._is_in_sink = True
            try:
                result = await drawn.send_next(engine.sink)
            finally:
                self._is_in_sink = False
            engine.check(result)
            colored.append(drawn.had_color)
            await engine.end_side()
        return colored

    async def _report(
        self, sheet: Sheet, paper: Media, colored: list[bool], more_follow: bool = False
    ) -> None:
        shares = {
            index + 1: (sheet.tally(colored, index), self._document_ends[index] <= sheet.position)
            for index in {page.document for page in sheet.pages}
        }
        job, ticket = self._run.job, self._plan.ticket
        of_documents = document_actuals(job, ticket, sheet, paper)
        of_job = combined_actuals(job, ticket, of_documents.values())
        tally = sheet.tally(colored)
        await self._run.printed(sheet.position, tally, shares, of_job, of_documents, more_follow)


def _on_substitute(sheet: Sheet, job: Job) -> Sheet:
    """The sheet on the paper that stands in for its own. Its pages shrink where they must."""
    planned = sheet.paper.media
    paper = loaded_paper.substitute(planned, job.substitutes)
    sides = sheet.sides
    if (paper.width, paper.length) != (planned.width, planned.length):
        sides = tuple(
            side._replace(
                width=paper.width,
                length=paper.length,
                margins=paper.margins,
                pages=tuple(page._replace(scaling="auto-fit") for page in side.pages),
            )
            for side in sides
        )
    return sheet._replace(paper=sheet.paper._replace(media=paper), sides=sides)


def engine_side(sheet: Sheet, side: Side, paper: Media, back: bool) -> EngineSide:
    """Describes one side of a sheet as the engine's driver takes it."""
    width, height, _ = side_size(side)
    return EngineSide(
        width,
        height,
        side.dpi,
        side.pixels,
        paper.name,
        paper.width,
        paper.length,
        sides=sheet.paper.sides,
        back=back,
        flip_x=side.flip_x,
        flip_y=side.flip_y,
        media_type=paper.type,
        source=paper.source,
        output_bin=sheet.paper.output_bin,
        finishings=sheet.paper.finishings,
        ends_set=sheet.ends_set,
        quality=side.quality,
        continued=sheet.paper.continued,
        feed_dpi=side.feed_dpi,
        margins=side.margins,
        mode=side.mode,
    )
