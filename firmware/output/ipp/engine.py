"""A driverless printer as a PrintEngine: it groups sheets into IPP jobs, one at a time."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio

from firmware.boards.driverless.capabilities import AS_SENT, reverses_jobs
from firmware.boards.driverless.connection import http_text, refusal_text
from firmware.http.client import ClientError
from firmware.ipp.client import HttpStatusError
from firmware.ipp.codes import Op, PrinterState
from firmware.ipp.message import Attribute, GroupTag
from firmware.output.ipp.forwarded_job import (
    HTTP_NOT_NOW,
    NOT_NOW,
    CanceledAtPrinter,
    ForwardedJob,
    PrinterBusy,
    TransferBroken,
)
from firmware.output.ipp.monitor import PrinterMonitor
from firmware.output.ipp.page_headers import file_header, side_header
from firmware.output.ipp.ticket import forbids_two_sides, sheet_ticket
from firmware.printer.processing.job_run import JobRun
from firmware.render.imposition import Sheet
from hal.driver import DriverError
from hal.engine import Condition, EngineFailed, EngineSide, EngineStatus, EngineStopped
from native.raster.delivery import Sink

MOST_BREAKS = 3  # in a row, with no sheet out between them
LONGEST_BACKOFF = 30
SPLIT_SET = "A set was finished in parts, as it could not go to the printer as one job."
ONE_SIDE = "The printer says that it cannot print on both sides of this paper."
_MATTERS_IF_IGNORED = ("finishings", "media", "media-col", "output-bin", "sides")
_HIGH_QUALITY = 5


class IppEngine:
    """Sends sides to the monitor's printer. Call `begin` for each run, and `expect` for each sheet.

    What did not print is never kept: EngineStopped has the feeder draw it again.
    """

    def __init__(self, monitor: PrinterMonitor) -> None:
        self._monitor = monitor
        self._options = monitor.connection.options
        self._run: JobRun
        self._sheet: Sheet
        self._nursery: trio.Nursery
        self._remote: ForwardedJob | None = None
        self._format = ""
        self._ends_sheet = False
        self._is_closed = False  # the remote job takes no more sheets
        self._is_indivisible = False  # its sheets count only together
        self._out_before = 0  # sheets of earlier remote jobs
        self._breaks = self._refusals = 0
        self.is_inside_set = False  # a set that is finished as one has been begun

    def begin(self, run: JobRun) -> None:
        self._run = run
        self._breaks = self._refusals = 0

    def expect(self, sheet: Sheet) -> None:
        """Tells of the next sheet, whose ticket depends on both of its sides."""
        self._sheet = sheet

    @property
    def sink(self) -> Sink:
        assert self._remote
        return self._remote.upload.sink

    @asynccontextmanager
    async def job(self, job_id: int, name: str, user: str) -> AsyncIterator[None]:
        """The client's names are not passed on: a printer shows them to anyone."""
        self._out_before, has_failed = 0, False
        try:
            async with trio.open_nursery() as self._nursery:
                try:
                    yield
                finally:
                    self._nursery.cancel_scope.cancel()
        except* (EngineFailed, CanceledAtPrinter):
            has_failed = True
            raise
        finally:
            self._retire(will_resume=not (has_failed or self._run.job.has_ended))
            self.is_inside_set = False

    async def start_side(self, side: EngineSide) -> None:
        raster = self._monitor.raster
        if raster and (side.pixels not in raster.pixels or side.dpi not in raster.resolutions):
            raise EngineFailed(f"the printer does not take {side.pixels} at {side.dpi} dpi")
        header = b""
        pages = len(self._sheet.sides) if self._is_alone() else 0
        if not side.back:
            ticket = sheet_ticket(self._monitor.said, self._sheet)
            if self._remote and (self._is_closed or ticket != self._remote.ticket):
                await self.finish()
            if not self._remote:
                await self._open(ticket)
                header = file_header(self._format, pages)
            assert self._remote
            self._remote.count.add(self._sheet)
        assert self._remote
        if not await self._remote.upload.write(header + side_header(self._format, side, pages)):
            self.check(1)
        self._ends_sheet = side.back or len(self._sheet.sides) == 1

    def check(self, result: int) -> None:
        if result:
            assert self._remote
            error = self._remote.error or EngineFailed("the printer ended the job early")
            raise self._counted(error)

    async def end_side(self) -> None:
        assert self._remote
        if not self._ends_sheet:
            return
        sheet, remote = self._sheet, self._remote
        self.is_inside_set = _is_bound(sheet) and not sheet.ends_set
        is_full = remote.count.sent >= self._options.sheets_per_job or remote.upload.is_full
        if _is_bound(sheet):
            self._is_closed = sheet.ends_set
        else:
            self._is_closed = is_full and not (self._is_indivisible or sheet.paper.continued)
        if self._is_closed:
            remote.upload.end_document()

    async def finish(self) -> None:
        if not (remote := self._remote):
            return
        remote.upload.end_document()
        await remote.ended.wait()
        self.check(not remote.is_completed)
        if self.is_inside_set:
            await self._run.warn(SPLIT_SET)
        if remote.warning:
            await self._run.warn(remote.warning)
        response = remote.upload.response
        ignored = response.group(GroupTag.UNSUPPORTED).attributes if response else []
        if names := [each.name for each in ignored if each.name in _MATTERS_IF_IGNORED]:
            await self._run.warn(f"The printer did not follow {', '.join(sorted(set(names)))}.")
        self._retire(will_resume=False)
        self._refusals = 0

    def sheets_out(self) -> int:
        return self._out_before + (self._surely_out(self._remote) if self._remote else 0)

    def interrupt(self) -> None:
        if self._remote:
            self._remote.upload.stop()

    def status(self) -> EngineStatus:
        """Says only whether the printer can be reached. The output reports the rest."""
        trouble = self._monitor.trouble
        return EngineStatus(Condition.OFFLINE if trouble else Condition(0), (), ())

    def control(self, command: str) -> None:
        raise DriverError(f"a driverless printer has no command '{command}'")

    def _is_alone(self) -> bool:
        """Whether the sheet is a job of its own, so that the page count is known."""
        sheet = self._sheet
        is_free = not (self._is_reversed() or _is_bound(sheet) or sheet.paper.media.continuous)
        return self._options.sheets_per_job == 1 and is_free

    def _is_reversed(self) -> bool:
        said = self._monitor.said
        can_be_told = said.listed("page-delivery", AS_SENT)
        return reverses_jobs(said, self._sheet.paper.output_bin) and not can_be_told

    async def _open(self, ticket: list[Attribute]) -> None:
        await self._back_off()
        raster = self._monitor.raster
        assert raster
        await self._knock(raster.type, ticket)
        if forbids_two_sides(self._monitor.said, self._sheet):
            await self._run.warn(ONE_SIDE)
        remote = self._remote = ForwardedJob(self._monitor, raster.type, ticket)
        slow = self._sheet.sides[0].quality == _HIGH_QUALITY
        remote.seconds_per_sheet = self._options.timeout_seconds / (1 if slow else 5)
        self._format, self._is_closed = raster.type, False
        self._is_indivisible = _is_bound(self._sheet) or self._is_reversed()
        self._nursery.start_soon(remote.run)

    async def _back_off(self) -> None:
        """Waits longer after each refusal, or until a printer that was at work is idle."""
        monitor, poll = self._monitor, min(1, self._options.poll_seconds)

        def is_idle() -> bool:
            return bool(monitor.said.first("printer-state", 0) == PrinterState.IDLE)

        was_idle = is_idle()
        with trio.move_on_after(poll * min(LONGEST_BACKOFF, 2 ** min(self._refusals, 9) - 1)):
            while self._refusals and (was_idle or not is_idle()):
                await trio.sleep(poll)
                await monitor.poll(unless_within=poll)

    async def _knock(self, format: str, ticket: list[Attribute]) -> None:
        """Settles TLS and sign-in with Validate-Job, and learns if the printer is busy or away.

        Its other objections are left to Print-Job, as printers validate badly.
        """
        monitor = self._monitor
        try:
            values = {"document-format": format}
            response = await monitor.connection.ask(Op.VALIDATE_JOB, values, ticket)
            if response.code in NOT_NOW:
                raise self._counted(PrinterBusy(refusal_text(response)))
        except HttpStatusError as error:
            if error.status in HTTP_NOT_NOW:
                raise self._counted(PrinterBusy(str(error))) from None
            if error.status in (401, 403):
                raise EngineFailed(f"the printer refused the job: {http_text(error)}") from None
        except ClientError:
            await monitor.poll()
        if monitor.trouble:
            raise EngineStopped(monitor.trouble.message)

    def _counted(self, error: Exception) -> Exception:
        """The error to raise. A job that breaks every transfer must not be sent for ever."""
        if self.sheets_out():
            self._breaks = 0
        # A printer that waits for a person may well drop an idle connection.
        if isinstance(error, PrinterBusy) or self._monitor.awaits_person:
            self._refusals += 1
        elif isinstance(error, TransferBroken):
            self._breaks += 1
            if self._breaks >= MOST_BREAKS:
                return EngineFailed(f"the job was cut off {MOST_BREAKS} times: {error}")
        return error

    def _surely_out(self, remote: ForwardedJob) -> int:
        if remote.is_completed:
            return remote.count.sent
        is_whole = remote.upload.is_whole and not remote.upload.error
        return 0 if self._is_indivisible else remote.count.certain(is_whole)

    def _retire(self, will_resume: bool) -> None:
        """Counts the remote job for the last time. If none of it is to be sent again, in full."""
        if remote := self._remote:
            reported = 0 if will_resume else remote.count.reported
            self._out_before += max(reported, self._surely_out(remote))
            remote.upload.close()
            self._remote = None


def _is_bound(sheet: Sheet) -> bool:
    """Whether the sheet's set is finished as one, so that it must be a job of its own."""
    return any(not name.startswith("punch") for name in sheet.paper.finishings)
