"""The progress of a job while an output prints it."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any

import trio

from firmware.ipp.codes import JobState
from firmware.ipp.message import Range
from firmware.printer.administration.accounting import Accounting
from firmware.printer.base.context import PrinterContext
from firmware.printer.jobs.job import AWAITS_PAPER, FOR_APPROVAL, SUSPENDED, Job, Step, Tally
from firmware.printer.processing.inspection import with_findings
from firmware.printer.processing.quota import QuotaCheck
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus, describe_need
from firmware.printer.tickets import ticket
from firmware.printer.tickets.media import Media

MAX_ACTUAL_VALUES = 100


class JobRun:
    """One turn of a job at the output, which reports its progress here.

    No report is lost to cancellation or to a failed disk.
    """

    def __init__(
        self,
        context: PrinterContext,
        queue: Queue,
        status: PrinterStatus,
        accounting: Accounting,
        quota: QuotaCheck,
        job_id: int,
        on_complete: Callable[[Job], None],
    ) -> None:
        self._context = context
        self._queue = queue
        self._status = status
        self._accounting = accounting
        self._quota = quota
        self._on_complete = on_complete
        self.job_id = job_id
        self.scope = trio.CancelScope()
        self._timed_from = context.clock.elapsed()

    @property
    def job(self) -> Job:
        return self._queue.get(self.job_id)

    @property
    def is_on(self) -> bool:
        """Whether printing should go on: the job has not been suspended, requeued or ended."""
        return self.job.is_running

    def seconds_left(self) -> float | None:
        """The seconds left of `job-cancel-after`, or None if it is unset or not counting."""
        job = self.job
        allowed = ticket.merge(job.defaults or {}, job.ticket).get("job-cancel-after")
        if allowed is None or job.phase is not JobState.PROCESSING:
            return None
        return float(allowed - self._timed(job).processing_time)

    def _timed(self, job: Job) -> Job:
        running = self._context.clock.elapsed() - self._timed_from
        spent = running if job.phase is JobState.PROCESSING else 0
        return replace(job, processing_time=job.processing_time + spent)

    @asynccontextmanager
    async def _locked(self) -> AsyncIterator[Job]:
        with trio.CancelScope(shield=True):
            async with self._context.lock:
                yield self.job

    async def _put(self, job: Job, sheet: Tally | None = None, sync: bool = True) -> None:
        job = replace(job, processing_time=self._timed(self.job).processing_time)
        self._timed_from = self._context.clock.elapsed()
        also = self._accounting.count(job, sheet) if sheet else ()
        if sync:
            await self._queue.put(job, regardless=True, also=also)
        else:
            self._context.journal.defer(*also)
            self._queue.put_unsynced(job)

    async def _step(self, step: Step, *reasons: str, message: str = "") -> None:
        async with self._locked() as job:
            if job.is_running:
                await self._put(job.advance(step, *reasons, message=message))

    async def inspected(self, found: Sequence[tuple[str, int]], planned: Tally) -> None:
        """Records each document's format and pages, and aborts a job that is over its quota."""
        async with self._locked() as job:
            if job.planned is None:
                job = with_findings(job, found, planned)
                self._queue.put_unsynced(job)
        if excess := self._quota.excess(job, planned):
            await self.abort("account-limit-reached", excess)

    async def printed(
        self,
        position: int,
        sheet: Tally,
        documents: Mapping[int, tuple[Tally, bool]],
        actual: Mapping[str, Sequence[Any]],
        document_actual: Mapping[int, Mapping[str, Sequence[Any]]] | None = None,
        more_follow: bool = False,
    ) -> None:
        """Records a printed sheet.

        By document number, `documents` has each one's share of the sheet and whether it is done,
        and `document_actual` its own "-actual" values. With `more_follow`, the next saves it.
        """
        now = self._context.clock.now()
        async with self._locked() as job:
            for number, (share, done) in documents.items():
                document = job.document(number)
                document = replace(
                    document,
                    printed=document.printed.plus(share),
                    started=document.started or now,
                    ended=document.ended or (now if done else None),
                    actual=_with_actual(document.actual, (document_actual or {}).get(number, {})),
                )
                job = job.with_document(document)
            used = _with_actual(job.actual, actual)
            job = replace(job, position=position, printed=job.printed.plus(sheet), actual=used)
            await self._put(job, sheet, sync=not more_follow)

    async def follow_printer(self) -> None:
        """Keeps the job stopped while the printer is. Runs until it is cancelled."""
        status = self._status
        while True:
            revision, job = self._context.revision, self.job
            if status.stopped:
                if (job.reasons, job.message) != (("printer-stopped",), status.message):
                    await self._step(Step.STOP, "printer-stopped", message=status.message)
            elif job.phase is JobState.STOPPED:
                await self._step(Step.CONTINUE, "job-printing")
            await self._context.wait_for_change(revision)

    async def warn(self, warning: str) -> None:
        async with self._locked() as job:
            if (warned := job.warned(warning)) != job:
                await self._put(warned)

    async def requeue(self) -> None:
        await self._step(Step.REQUEUE)

    async def await_paper(self, paper: Media) -> None:
        """Puts the job aside until a tray holds this paper, so that others can print."""
        async with self._locked() as job:
            if job.is_running:
                self._status.need(paper, job.id)
                message = f"{describe_need(paper)}. Load it, or print on the loaded paper."
                await self._put(job.advance(Step.SUSPEND, AWAITS_PAPER, message=message))

    async def await_approval(self) -> None:
        """Suspends the job until its proof is approved."""
        message = "The proof is printed. Approve it to print the rest."
        await self._step(Step.SUSPEND, SUSPENDED, FOR_APPROVAL, message=message)

    async def complete(self, warning: str = "") -> None:
        reason = f"job-completed-{'with-warnings' if warning else 'successfully'}"
        stored = ["job-stored"] if self.job.storage else []
        await self._step(Step.COMPLETE, reason, *stored, message=warning)
        self._on_complete(self.job)

    async def abort(self, reason: str, message: str) -> None:
        async with self._locked() as job:
            if job.is_running:
                await self._put(job.aborted(message, reason))


def _with_actual(
    known: dict[str, list[Any]], more: Mapping[str, Sequence[Any]]
) -> dict[str, list[Any]]:
    return known | {
        name: _gathered(name, known.get(name, []), values)[:MAX_ACTUAL_VALUES]
        for name, values in more.items()
    }


def _gathered(name: str, known: list[Any], more: Sequence[Any]) -> list[Any]:
    """The values of an "-actual" attribute (PWG 5100.8), after one more sheet."""
    if name == "copies":
        return [max([*known, *more])]
    if name != "page-ranges":
        return [*known, *(value for value in more if value not in known)]
    joined: list[Range] = []
    for lower, upper in sorted([*known, *more]):
        if joined and lower <= joined[-1].upper + 1:
            joined[-1] = Range(joined[-1].lower, max(upper, joined[-1].upper))
        else:
            joined.append(Range(lower, upper))
    return joined
