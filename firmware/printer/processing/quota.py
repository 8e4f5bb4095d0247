"""The check of a job's planned sides against its owner's quota, before any output has the job."""

from collections.abc import Sequence

from firmware.printer.administration.policy import Policy
from firmware.printer.base.context import PrinterContext
from firmware.printer.jobs.job import Job, Tally
from firmware.printer.jobs.rights import account_of
from firmware.printer.processing.inspection import with_findings
from firmware.printer.state.queue import Queue

_SCHEDULING = ("job-hold-until", "job-hold-until-time", "job-priority")


class QuotaCheck:
    """Checks jobs against their owners' quotas.

    An output that prints one job at a time needs only `excess`. One that can have many at once may
    take only jobs that are cleared, and a cleared job's sides are reserved until they print.
    """

    def __init__(self, context: PrinterContext, queue: Queue, policy: Policy) -> None:
        self._context = context
        self._queue = queue
        self._policy = policy
        self._cleared: dict[int, object] = {}  # by job, the limits and defaults that held then
        self._promised: dict[int, Tally] = {}  # jobs that passed a check as they were released
        queue.on_job_change.append(self._job_changed)
        context.on_event.append(self._printer_changed)

    def excess(self, job: Job, planned: Tally, reserved: int = 0) -> str:
        """A sentence that says by how much the rest of the job is over the quota, or ""."""
        left = self._policy.sides_left(self._policy.owner(job))
        needed = planned.impressions - job.printed.impressions
        if left is None or needed <= max(0, left - reserved):
            return ""
        message = f"The job has {needed} sides, and {left} are left of this month's quota."
        return f"{message} Jobs on their way will take {reserved}." if reserved else message

    def excess_with_others(self, job: Job, planned: Tally) -> str:
        """Like `excess`, after the sides of the account's jobs that are on their way."""
        return self.excess(job, planned, self._reserved(job))

    def is_cleared(self, job: Job) -> bool:
        """Whether the job has passed the check, or has no quota to be checked against."""
        return job.id in self._cleared or not self._policy.has_quota(job)

    def promise(self, job: Job, planned: Tally) -> str:
        """Checks a job that is about to be released, like `excess`.

        If it passes, it counts against the next one that is released, though it is not yet cleared.
        """
        released = (
            self._promised[other.id].impressions
            for other in self._queue.active()
            if other.id in self._promised
            and other.is_ready
            and other.id not in self._cleared
            and account_of(other) == account_of(job)
        )
        if not (excess := self.excess(job, planned, self._reserved(job) + sum(released))):
            self._promised[job.id] = planned
        return excess

    async def clear(self, inspected: Job, found: Sequence[tuple[str, int]], planned: Tally) -> None:
        """Clears or aborts a waiting job. One that changed while it was inspected is left alone."""
        async with self._context.lock:
            job = self._queue.get(inspected.id)
            if not waits_unchanged(job, inspected):
                return
            job = with_findings(job, found, planned)
            if excess := self.excess_with_others(job, planned):
                await self._queue.put(job.aborted(excess, "account-limit-reached"), regardless=True)
            else:
                self._cleared[job.id] = self._terms(job)
                self._queue.put_unsynced(job)

    def _reserved(self, job: Job) -> int:
        """The sides that other jobs of the same account are yet to print."""
        return sum(
            max(0, other.planned.impressions - other.printed.impressions)
            for other in self._queue.active()
            if other.planned
            and other.id != job.id
            and account_of(other) == account_of(job)
            and (other.id in self._cleared or other.started is not None)
        )

    def _job_changed(self, before: Job | None, job: Job) -> None:
        if before and job.id in self._cleared and not waits_unchanged(job, before):
            del self._cleared[job.id]
        if job.started is not None or job.has_ended:
            self._promised.pop(job.id, None)

    def _printer_changed(self, event: str) -> None:
        if event == "printer-config-changed":
            self._cleared = {
                job_id: terms
                for job_id, terms in self._cleared.items()
                if terms == self._terms(self._queue.get(job_id))
            }

    def _terms(self, job: Job) -> object:
        owner = self._policy.owner(job)
        return self._policy.limits(owner), self._policy.capabilities(owner).default_ticket()


def waits_unchanged(job: Job, earlier: Job) -> bool:
    """Whether a job is ready, and would print the same sheets as its earlier version."""
    return job.is_ready and plan_inputs(job) == plan_inputs(earlier)


def plan_inputs(job: Job) -> object:
    """The parts of a job that decide which sheets it has."""
    ticket = {name: value for name, value in job.ticket.items() if name not in _SCHEDULING}
    return ticket, [(document.ticket, document.canceled) for document in job.documents]
