"""The model as the engine's side sees it: which job is next, and what became of it."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import trio

from firmware.ipp.codes import JobState
from firmware.ipp.message import Range
from firmware.printer import ticket
from firmware.printer.job import FOR_APPROVAL, SUSPENDED, Document, Job, Step, Tally
from firmware.printer.templates import Scope
from firmware.printer.ticket import Ticket

if TYPE_CHECKING:
    from firmware.printer.printer import Printer

LET_GO_SECONDS = 5
MAX_ACTUAL_VALUES = 100


class Dispatch:
    def __init__(self, printer: "Printer") -> None:
        self._printer = printer
        self.run: Run | None = None
        self.last_completed: Job | None = None
        self.withheld: set[int] = set()  # new jobs whose subscriptions are still being made

    @property
    def current(self) -> Job | None:
        """The job that has the engine."""
        return self.run.job if self.run and self.run.is_on else None

    def job_status(self, job: Job) -> dict[str, Any]:
        """Job Status attributes that depend on where jobs go. They displace the model's own."""
        return {}

    def job_description(self, job: Job) -> dict[str, Any]:
        if job.started is None:
            return {}
        return {"output-device-assigned": self._printer.settings["printer-name"]}

    def document_description(self, job: Job, document: Document) -> dict[str, Any]:
        return {}

    def _candidate(self) -> Job | None:
        if self._printer.status.mode.paused or self._printer.status.storage_missing:
            return None
        ready = (job for job in self._printer.queue.active() if job.is_ready)
        return next((job for job in ready if job.id not in self.withheld), None)

    @asynccontextmanager
    async def next_job(self) -> AsyncIterator["Run"]:
        """Waits for a job and starts it. Cancelling the job cancels the block."""
        printer = self._printer
        while self.run is None:
            await printer.wait_until(self._candidate)
            async with printer.lock:
                if job := self._candidate():
                    printer.queue.put_unsynced(self._started(job))
                    self.run = Run(printer, job.id)
        try:
            printer.changed()
            with self.run.scope:
                yield self.run
        finally:
            self.run = printer.status.needs = None
            printer.changed()

    def _started(self, job: Job) -> Job:
        job = job.advance(Step.START, "job-printing")
        if job.defaults is not None:
            return job
        policy = self._printer.policy
        allowed = policy.capabilities(policy.owner(job))

        def settled(asked: Ticket, scope: Scope) -> Ticket:
            return ticket.enforce(ticket.with_paper_of_trays(asked, allowed), allowed, scope)

        documents = [replace(d, ticket=settled(d.ticket, Scope.DOCUMENT)) for d in job.documents]
        return replace(
            job,
            started=self._printer.clock.now(),
            defaults=allowed.default_ticket(),
            offered=allowed.offered_to_pages(self._printer.status.engine.trays),
            ticket=settled(job.ticket, Scope.JOB),
            documents=tuple(documents),
        )

    def interrupt(self, job_id: int) -> None:
        if self.run and self.run.job_id == job_id:
            self.run.scope.cancel()

    async def let_go(self, job_ids: Sequence[int]) -> None:
        """Waits until the engine has none of these, so that no sheet follows the answer."""
        with trio.move_on_after(LET_GO_SECONDS):
            await self._printer.wait_until(lambda: not self.run or self.run.job_id not in job_ids)


class Run:
    """One turn of a job at the engine. No report is lost to cancellation or to a failed disk."""

    def __init__(self, printer: "Printer", job_id: int) -> None:
        self._printer = printer
        self.job_id = job_id
        self.scope = trio.CancelScope()
        self._timed_from = printer.clock.elapsed()

    @property
    def job(self) -> Job:
        return self._printer.queue.get(self.job_id)

    @property
    def is_on(self) -> bool:
        """False once the job has been suspended, put back or ended."""
        return self.job.is_running

    def seconds_left(self) -> float | None:
        """Of `job-cancel-after`, while the job is processing."""
        job = self.job
        allowed = ticket.merge(job.defaults or {}, job.ticket).get("job-cancel-after")
        if allowed is None or job.phase is not JobState.PROCESSING:
            return None
        return float(allowed - self._timed(job).processing_time)

    def _timed(self, job: Job) -> Job:
        running = self._printer.clock.elapsed() - self._timed_from
        spent = running if job.phase is JobState.PROCESSING else 0
        return replace(job, processing_time=job.processing_time + spent)

    @asynccontextmanager
    async def _locked(self) -> AsyncIterator[Job]:
        with trio.CancelScope(shield=True):
            async with self._printer.lock:
                yield self.job

    async def _put(self, job: Job, sheet: Tally | None = None) -> None:
        job = replace(job, processing_time=self._timed(self.job).processing_time)
        self._timed_from = self._printer.clock.elapsed()
        also = self._printer.accounting.count(job, sheet) if sheet else ()
        await self._printer.queue.put(job, regardless=True, also=also)

    async def _step(self, step: Step, *reasons: str, message: str = "") -> None:
        async with self._locked() as job:
            if job.is_running:
                await self._put(job.advance(step, *reasons, message=message))

    async def inspected(self, found: Sequence[tuple[str, int]], planned: Tally) -> None:
        """Records each document's format and pages, and holds the plan against the quota."""
        policy = self._printer.policy
        async with self._locked() as job:
            documents = [
                replace(document, detected=detected, pages=pages)
                for document, (detected, pages) in zip(job.documents, found, strict=True)
            ]
            if job.planned is None:
                job = replace(job, documents=tuple(documents), planned=planned)
                self._printer.queue.put_unsynced(job)
        left, needed = (
            policy.sides_left(policy.owner(job)),
            planned.impressions - job.printed.impressions,
        )
        if left is not None and needed > left:
            message = f"The job has {needed} sides, and {left} are left of this month's quota."
            await self.abort("account-limit-reached", message)

    async def printed(
        self,
        position: int,
        sheet: Tally,
        documents: Mapping[int, tuple[Tally, bool]],
        actual: Mapping[str, Sequence[Any]],
    ) -> None:
        """A sheet is out. By number, `documents` has each one's share and whether it is done."""
        now = self._printer.clock.now()
        async with self._locked() as job:
            for number, (share, done) in documents.items():
                document = job.document(number)
                document = replace(
                    document,
                    printed=document.printed.plus(share),
                    started=document.started or now,
                    ended=document.ended or (now if done else None),
                )
                job = job.with_document(document)
            used = dict(job.actual)
            for name, values in actual.items():
                used[name] = _gathered(name, used.get(name, []), values)[:MAX_ACTUAL_VALUES]
            job = replace(job, position=position, printed=job.printed.plus(sheet), actual=used)
            await self._put(job, sheet)

    async def follow_printer(self) -> None:
        """Keeps the job stopped while the printer is. Runs until it is cancelled."""
        status = self._printer.status
        while True:
            revision, job = self._printer.revision, self.job
            if status.stopped:
                reasons = ("printer-stopped", *(["resources-are-not-ready"] * bool(status.needs)))
                if (job.reasons, job.message) != (reasons, status.message):
                    await self._step(Step.STOP, *reasons, message=status.message)
            elif job.phase is JobState.STOPPED:
                await self._step(Step.CONTINUE, "job-printing")
            await self._printer.wait_for_change(revision)

    async def warn(self, warning: str) -> None:
        async with self._locked() as job:
            if (warned := job.warned(warning)) != job:
                await self._put(warned)

    async def requeue(self) -> None:
        await self._step(Step.REQUEUE)

    async def await_approval(self) -> None:
        message = "The proof is printed. Approve it to print the rest."
        await self._step(Step.SUSPEND, SUSPENDED, FOR_APPROVAL, message=message)

    async def complete(self, warning: str = "") -> None:
        reason = f"job-completed-{'with-warnings' if warning else 'successfully'}"
        stored = ["job-stored"] if self.job.storage else []
        await self._step(Step.COMPLETE, reason, *stored, message=warning)
        self._printer.dispatch.last_completed = self.job

    async def abort(self, reason: str, message: str) -> None:
        await self._step(Step.ABORT, *dict.fromkeys([reason, "aborted-by-system"]), message=message)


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
