"""Sends one job to a driverless printer, and follows it to its end."""

from contextlib import suppress

import trio

from firmware.boards.driverless.connection import http_text, is_success, refusal_text
from firmware.http.client import ClientError
from firmware.ipp.client import HttpStatusError
from firmware.ipp.codes import JobState, Status
from firmware.ipp.message import Attribute
from firmware.output.ipp.job_queries import JobHandle
from firmware.output.ipp.monitor import PrinterMonitor
from firmware.output.ipp.sheet_count import SheetCount
from firmware.output.ipp.upload import RasterUpload
from hal.engine import EngineError, EngineFailed, EngineStopped

POLL_SECONDS = 1
FIRST_POLL_SECONDS = 0.05  # after the upload; it doubles, so a quick printer is not kept waiting
CANCEL_SECONDS = 4
QUEUED_TIMEOUTS = 12  # a job may wait this many times longer behind others' jobs
NOT_NOW = (
    Status.BUSY,
    Status.NOT_ACCEPTING_JOBS,
    Status.SERVICE_UNAVAILABLE,
    Status.TEMPORARY_ERROR,
    Status.TOO_MANY_JOBS,
)
HTTP_NOT_NOW = (429, 503)
_HTTP_TRANSIENT = (408, 500, 502, 504)
_HTTP_NO_CHUNKS = (400, 411, 501)
UNCONFIRMED = "The printer took the job, but did not say whether it printed it."


class PrinterBusy(EngineStopped):
    """The printer cannot take a job now."""


class TransferBroken(EngineStopped):
    """The link broke or the printer restarted, so the sheets that are not out must go again."""


class CanceledAtPrinter(EngineError):
    """Somebody canceled the job at the printer."""


class ForwardedJob:
    """Sheets that share a ticket, as one job at the printer. Call `run` in a task of its own."""

    def __init__(self, monitor: PrinterMonitor, format: str, ticket: list[Attribute]) -> None:
        self._monitor = monitor
        self._options = monitor.connection.options
        self._interruptions = monitor.interruptions
        self._cancel_sent = False
        self._is_cut_off = False  # the upload has failed, and the printer's job is to be canceled
        self._progress: object = None
        self._progress_at = trio.current_time()
        self.ticket = ticket
        self.handle = JobHandle(monitor.connection)
        self.upload = RasterUpload(monitor, self.handle, format, ticket)
        self.count = SheetCount()
        self.seconds_per_sheet = 0.0  # that a printer which gives no count may take
        self.is_completed = False
        self.warning = ""  # why its completion is in doubt
        self.error: EngineError | None = None
        self.ended = trio.Event()

    async def run(self) -> None:
        """Ends with `is_completed` or with `error`. Cancelling it cancels the printer's job."""
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.upload.run)
                try:
                    await self._follow()
                    self.is_completed = True
                except EngineError as error:
                    self.error = error
                nursery.cancel_scope.cancel()
        finally:
            self.upload.stop()
            if not (self.is_completed or self.handle.has_ended):
                await self._withdraw()
            self.ended.set()

    async def _follow(self) -> None:
        longest = min(POLL_SECONDS, self._options.poll_seconds)
        pause = FIRST_POLL_SECONDS
        while True:
            if self.upload.ended.is_set():
                await trio.sleep(min(pause, longest))
                pause = min(2 * pause, longest)
            else:
                with trio.move_on_after(longest):
                    await self.upload.ended.wait()
            await self._monitor.poll(unless_within=longest)
            try:
                if await self._check():
                    return
            except ClientError:
                await self._monitor.poll()
            self._require_progress()

    async def _check(self) -> bool:
        """Asks about the job once, and returns whether it has completed."""
        upload, handle = self.upload, self.handle
        was_known = bool(handle.id) or upload.ended.is_set()
        failure = self._upload_failure()
        if await self._look():
            self._monitor.keeps_ended_jobs |= handle.has_ended
        elif failure:
            raise self._without_trace(failure)
        elif not handle.has_ended:
            return was_known and await self._judge_forgotten()
        if handle.has_ended:
            with trio.move_on_after(min(POLL_SECONDS, self._options.poll_seconds)):
                await upload.ended.wait()
            return await self._judge_ended()
        # If only the answer was lost, the printer may have all of the job.
        if failure and not (upload.is_whole and isinstance(failure, TransferBroken)):
            self._is_cut_off = True
            self._cancel_sent = self._cancel_sent or await handle.cancel()
        return False

    async def _look(self) -> bool:
        found = await self.handle.look()
        self.count.read(self.handle.said)
        return found

    def _upload_failure(self) -> EngineError | None:
        upload = self.upload
        response, error = upload.response, upload.error
        if not upload.ended.is_set():
            return None
        if response and not is_success(response):
            if response.code == Status.JOB_CANCELED:
                return CanceledAtPrinter(refusal_text(response))
            if response.code in NOT_NOW:
                return PrinterBusy(refusal_text(response))
            return EngineFailed(f"the printer refused the job: {refusal_text(response)}")
        if isinstance(error, HttpStatusError) and error.status not in _HTTP_TRANSIENT:
            if error.status in HTTP_NOT_NOW:
                return PrinterBusy(str(error))
            return EngineFailed(f"the printer refused the job: {http_text(error)}")
        if error or not upload.is_whole:
            return TransferBroken(str(error or "the printer closed the connection"))
        return None

    def _without_trace(self, failure: EngineError) -> EngineError:
        """The error for an upload that failed and left no job. Chunks may be the cause."""
        error = self.upload.error
        is_refused = isinstance(error, HttpStatusError) and error.status in _HTTP_NO_CHUNKS
        is_suspect = is_refused or isinstance(failure, TransferBroken)
        if not is_suspect or self.upload.is_gathered or self.handle.id:
            return failure
        self._monitor.needs_length = True
        return TransferBroken(str(failure))

    async def _judge_forgotten(self) -> bool:
        """Many printers keep no record of a job that has ended, so that alone is no failure."""
        monitor, count, handle = self._monitor, self.count, self.handle
        if self.upload.is_whole and count.is_full:
            return True
        await monitor.poll()
        if monitor.interruptions != self._interruptions:
            raise TransferBroken("the printer lost the job")
        if not (self.upload.ended.is_set() or handle.was_found):
            return False
        looks_dropped = (
            monitor.keeps_ended_jobs
            or handle.state in (JobState.HELD, JobState.STOPPED)
            or (handle.was_found and monitor.awaits_person)
            or (count.is_given and count.reported < count.sent - 1)
        )
        if looks_dropped or self._options.confirm or not self.upload.is_whole:
            raise EngineFailed("the printer forgot the job without saying that it had printed it")
        self.warning = UNCONFIRMED
        return True

    async def _judge_ended(self) -> bool:
        handle, count, failure = self.handle, self.count, self._upload_failure()
        if handle.state == JobState.CANCELED and not self._is_cut_off:
            raise CanceledAtPrinter(handle.message)
        is_clean = handle.state == JobState.COMPLETED and not (
            {"job-completed-with-errors", "completed-with-errors"} & set(handle.reasons)
        )
        if isinstance(failure, TransferBroken):
            if is_clean and self.upload.is_whole and count.is_full:
                return True
            raise TransferBroken(f"{failure}; {handle.message}")
        if failure:
            raise failure
        if not is_clean:
            verb = "aborted the job" if handle.state == JobState.ABORTED else "reported errors"
            raise EngineFailed(f"the printer {verb}: {handle.message}")
        if not self.upload.is_whole:
            raise EngineFailed("the printer ended the job before it had all of it")
        if count.is_given and not count.is_full:
            await trio.sleep(min(POLL_SECONDS, self._options.poll_seconds))  # a counter may lag
            with suppress(ClientError):
                await self._look()
            if not count.is_full:
                shortfall = f"counted {count.reported} of {count.sent} sheets"
                if self._options.confirm:
                    raise EngineFailed(f"the printer {shortfall}")
                self.warning = f"The printer completed the job, but {shortfall}."
        return True

    def _require_progress(self) -> None:
        """Raises if the job has stood still for too long, with no reason given."""
        upload, state, now = self.upload, self.handle.state, trio.current_time()
        progress = (upload.relayed, upload.ended.is_set(), state, self.count.reported)
        is_excused = upload.is_starved or state in (JobState.HELD, JobState.STOPPED)
        if progress != self._progress or is_excused or self._monitor.is_waiting:
            self._progress, self._progress_at = progress, now
        allowed = self._options.timeout_seconds
        if state == JobState.PENDING:
            allowed *= QUEUED_TIMEOUTS
        elif upload.is_whole and not self.count.is_given:
            allowed += self.seconds_per_sheet * self.count.sent
        if now - self._progress_at < allowed:
            return
        if failure := self._upload_failure():
            raise failure
        if self._monitor.interruptions != self._interruptions and not upload.ended.is_set():
            raise TransferBroken("the connection was lost")
        raise EngineFailed(f"the printer made no progress for {allowed:g} seconds")

    async def _withdraw(self) -> None:
        """Cancels the printer's job, and reads its last count. One that is away is told later."""
        handle, response = self.handle, self.upload.response
        if response and not is_success(response) and not handle.id:
            return
        with trio.move_on_after(CANCEL_SECONDS, shield=True), suppress(ClientError):
            while await self._look() and not handle.has_ended:
                self._cancel_sent = self._cancel_sent or await handle.cancel()
                await trio.sleep(2 * FIRST_POLL_SECONDS)
        if not (handle.has_ended or self._cancel_sent):
            self._monitor.cancel_later(handle)
