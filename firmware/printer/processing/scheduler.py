"""Decides which job goes to the output next."""

from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace

import trio

from firmware.printer.administration.accounting import Accounting
from firmware.printer.administration.policy import Policy
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job import Job, Step
from firmware.printer.processing.job_run import JobRun
from firmware.printer.processing.quota import QuotaCheck
from firmware.printer.state import retention
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus, StorageReport
from firmware.printer.tickets import media, ticket
from firmware.printer.tickets.templates import Scope
from firmware.printer.tickets.ticket import Ticket

LET_GO_SECONDS = 5


class Scheduler:
    """Picks the jobs that may leave the queue, and keeps the one that is being printed."""

    def __init__(
        self,
        context: PrinterContext,
        queue: Queue,
        status: PrinterStatus,
        policy: Policy,
        accounting: Accounting,
    ) -> None:
        self._context = context
        self._queue = queue
        self._status = status
        self._policy = policy
        self._accounting = accounting
        self.quota = QuotaCheck(context, queue, policy)
        self.run: JobRun | None = None
        self.output_is_ready = True  # or its capabilities may be outdated, so that no job may start
        self.last_completed: Job | None = None
        status.on_restart.append(self.interrupt)

    @property
    def storage(self) -> StorageReport:
        """The room that retained jobs have."""
        return self._status.storage

    def is_due(self, job: Job) -> bool:
        """Whether the job waits for nothing but its turn."""
        return job.is_ready and not self._status.mode.paused and job.id not in self._queue.withheld

    def due(self) -> Iterator[Job]:
        # A paused queue can be long, and this is asked at every change.
        return filter(self.is_due, () if self._status.mode.paused else self._queue.active())

    def may_be_fetched(self, job: Job) -> bool:
        """Whether a PullOutput may take the job."""
        return self.is_due(job) and self.quota.is_cleared(job)

    @asynccontextmanager
    async def next_job(self) -> AsyncIterator[JobRun]:
        """Waits for a job and starts it. Cancelling the job cancels the block."""
        while self.run is None:
            await self._context.wait_until(self._candidate)
            async with self._context.lock:
                if job := self._candidate():
                    step = Step.CONTINUE if job.awaits_paper else Step.START
                    self._queue.put_unsynced(self.settled(job).advance(step, "job-printing"))
                    parts = (self._context, self._queue, self._status, self._accounting, self.quota)
                    self.run = JobRun(*parts, job.id, self._note_completed)
        try:
            self._context.changed()
            with self.run.scope:
                yield self.run
        finally:
            self.run = None
            self._context.changed()

    def settled(self, job: Job) -> Job:
        """The job with the defaults, limits and choice of paper that its plan is made from.

        They are fixed when it first starts, so that the plan never shifts.
        """
        if job.defaults is not None:
            return job
        allowed = self._policy.capabilities(self._policy.owner(job))

        def enforced(asked: Ticket, scope: Scope) -> Ticket:
            return ticket.enforce(ticket.with_paper_of_trays(asked, allowed), allowed, scope)

        documents = [replace(d, ticket=enforced(d.ticket, Scope.DOCUMENT)) for d in job.documents]
        return replace(
            job,
            started=self._context.clock.now(),
            defaults=allowed.default_ticket(),
            offered=allowed.offered_to_pages(self._status.engine.trays),
            ticket=enforced(job.ticket, Scope.JOB),
            documents=tuple(documents),
        )

    def interrupt(self, job_id: int) -> None:
        """Cancels the block of `next_job`, if it is running this job."""
        if self.run and self.run.job_id == job_id:
            self.run.scope.cancel()

    async def let_go(self, job_ids: Sequence[int]) -> None:
        """Waits until none of these is being printed, so that no sheet follows the answer."""
        with trio.move_on_after(LET_GO_SECONDS):
            await self._context.wait_until(lambda: not self.run or self.run.job_id not in job_ids)

    async def retire_expired(self) -> float | None:
        """Erases the documents of ended jobs whose time is up, unless they are still being read.

        The caller holds the lock. Returns when the next job will expire.
        """
        run, now = self.run, self._context.clock.now()
        jobs = [job for job in self._queue.retained() if not run or job.id != run.job_id]
        short = not self._status.storage.conditions.isdisjoint(
            {"storage-almost-full", "storage-full"}
        )
        if gone := retention.expired(jobs, now, short):
            await self._queue.retire(gone)
        ends = (job.retain_until for job in jobs if job.retain_until is not None)
        return min((moment for moment in ends if moment > now), default=None)

    def _candidate(self) -> Job | None:
        if self._status.storage_missing or self._status.mode.paused or not self.output_is_ready:
            return None
        jobs = (job for job in self._queue.active() if self.is_due(job) or self._has_paper(job))
        return next(jobs, None)

    def _has_paper(self, job: Job) -> bool:
        """Whether a job that stepped aside may find its paper now."""
        if not job.awaits_paper:
            return False
        wanted, loaded = (
            self._status.paper_needs.get(job.id),
            self._policy.capabilities(SYSTEM).loaded,
        )
        return not wanted or bool(media.choose_tray(wanted, self._context.board.trays, loaded, ()))

    def _note_completed(self, job: Job) -> None:
        self.last_completed = job
