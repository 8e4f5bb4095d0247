"""Counts the sheets of jobs that have not come to their turn at the output."""

import logging
from dataclasses import replace

import trio

from firmware.ipp.codes import Status
from firmware.printer.administration.policy import Policy
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.job import Job, Tally
from firmware.printer.processing.inspection import Inspector, JobError, with_findings
from firmware.printer.processing.quota import plan_inputs
from firmware.printer.processing.scheduler import Scheduler
from firmware.printer.state.queue import Queue

log = logging.getLogger(__name__)

FETCH_PATIENCE = 2  # seconds that a job with no quota waits for its count
STAYS_HELD = "The job stays held."
RELEASE_PATIENCE = 4  # seconds that a person waits for the count; the later check is the firm one


class JobCounter:
    """Counts a job before its release, and on a hub every job, whether or not a quota applies.

    It never aborts a job: one that it cannot read stays uncounted.
    """

    def __init__(
        self, context: PrinterContext, queue: Queue, policy: Policy, scheduler: Scheduler
    ) -> None:
        self._context = context
        self._queue = queue
        self._policy = policy
        self._scheduler = scheduler
        self.inspector: Inspector | None = None
        self._unreadable: set[int] = set()

    async def require_within_quota(self, job: Job) -> None:
        """Refuses the release of a held job that its quota would only abort."""
        if not self._policy.has_quota(job):
            return
        with trio.move_on_after(RELEASE_PATIENCE):
            planned = await self.measure(job)
            if planned and (excess := self._scheduler.quota.promise(job, planned)):
                raise Refusal(Status.ACCOUNT_LIMIT_REACHED, f"{excess} {STAYS_HELD}")

    async def measure(self, job: Job) -> Tally | None:
        """The size of a job's plan, or None if it cannot be read. Nothing is recorded."""
        counted = await self._counted(job)
        return counted.planned if counted else None

    async def wait_for(self, job_id: int) -> None:
        """Waits a short while for `run` to count a job."""

        def is_decided() -> bool:
            job = self._queue.get(job_id)
            return not (self.inspector and self._is_uncounted(job))

        with trio.move_on_after(FETCH_PATIENCE):
            await self._context.wait_until(is_decided)

    async def run(self) -> None:
        """Counts each job that has no count, one at a time."""
        while True:
            await self.count((await self._context.wait_until(self._next)).id)

    async def count(self, job_id: int) -> Tally | None:
        """Returns the size of a job's plan, and records it if that is the first count."""
        job = self._queue.get(job_id)
        if job.planned or job_id in self._unreadable:
            return job.planned
        counted = await self._counted(job)
        async with self._context.lock:
            now = self._queue.find(job_id)
            if not (counted and counted.planned):
                self._unreadable &= {each.id for each in self._queue.active()}
                self._unreadable.add(job_id)
                self._context.changed()
                return None
            if now and not (now.has_ended or now.planned) and plan_inputs(now) == plan_inputs(job):
                found = [(each.detected, each.pages or 0) for each in counted.documents]
                self._queue.put_unsynced(with_findings(now, found, counted.planned))
        return counted.planned

    def _next(self) -> Job | None:
        quota = self._scheduler.quota
        uncounted = (
            job
            for job in self._queue.active()
            if self._is_uncounted(job)
            and (not job.is_ready or quota.is_cleared(job))  # or its quota check will count it
        )
        return min(uncounted, key=lambda job: not job.is_ready, default=None)

    def _is_uncounted(self, job: Job) -> bool:
        return not (job.planned or job.incoming or job.has_ended or job.id in self._unreadable)

    async def _counted(self, job: Job) -> Job | None:
        """The job with its pages and the size of its plan, or None if it cannot be read."""
        if self.inspector is None or job.incoming or not all(d.data for d in job.documents):
            return None
        counted = None
        documents = tuple(replace(each, pages=None) for each in job.documents)
        try:
            settled = self._scheduler.settled(replace(job, documents=documents))
            async with self.inspector.inspect(settled, self._context.board) as inspection:
                counted = with_findings(job, inspection.found, inspection.planned)
        except* JobError:
            pass
        except* Exception:
            log.exception("job %d could not be counted", job.id)
        return counted
