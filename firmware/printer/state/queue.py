"""The job queue. Jobs are in memory while active or retained, and after that only on disk."""

import heapq
import logging
from bisect import bisect_left, insort
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from firmware.ipp.codes import Status
from firmware.printer.administration.settings import Settings
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change, Files, Spooled
from firmware.printer.jobs import history
from firmware.printer.jobs.job import Job, Step
from firmware.printer.jobs.password_throttle import PasswordThrottle
from firmware.printer.state import retention
from firmware.printer.state.history_expiry import HistoryExpiry
from firmware.printer.state.ticket_budget import TicketBudget

log = logging.getLogger(__name__)

HISTORY_LENGTH = 10_000


class Queue:
    """A Printer's jobs. Hold the context's lock from reading one until it has been put back."""

    def __init__(
        self, context: PrinterContext, files: Files, settings: Settings, throttle: PasswordThrottle
    ) -> None:
        self._context = context
        self._journal = context.journal
        self._files = files
        self._settings = settings
        self._throttle = throttle
        # Each is given a job as it was, if it existed, and as it is.
        self.on_job_change: list[Callable[[Job | None, Job], None]] = []
        self.withheld: set[int] = set()  # new jobs whose subscriptions are still being made
        self._last_id: int = self._journal.get("printer", "last-job-id") or 0
        if not self._last_id:  # that record may have been damaged, and ids are never used again
            self._last_id = max(
                (int(key) for key, _ in self._journal.store.load("history")), default=0
            )
        self._active: dict[int, Job] = {}
        self._running: dict[int, Job] = {}
        self._ended: dict[int, Job] = {}
        self._order: list[Job] | None = None
        self._expiry = HistoryExpiry(context, settings)
        self._budget = TicketBudget()
        for _, record in self._journal.store.load("job"):
            job = self._read(record)
            self._place(job.advance(Step.REQUEUE) if job.is_running else job)
            self._last_id = max(self._last_id, job.id)
        self._former = context.former_owners.last_ids
        context.on_reconfigure.append(self._disown)

    def __len__(self) -> int:
        return len(self._active)

    def new_id(self) -> int:
        self._last_id += 1
        self._journal.defer(Change("printer", "last-job-id", self._last_id))
        return self._last_id

    def find(self, job_id: int) -> Job | None:
        if job := self._active.get(job_id) or self._ended.get(job_id):
            return job
        record = self._journal.get("history", str(job_id))
        return self._from_history(record) if record else None

    def get(self, job_id: int) -> Job:
        if (job := self.find(job_id)) is None:
            raise Refusal(Status.NOT_FOUND, f"There is no job {job_id}.")
        return job

    def active(self) -> list[Job]:
        """The jobs that have not ended, in the order in which they would print."""
        if self._order is None:
            self._order = sorted(self._active.values(), key=_precedence)
        return self._order

    @property
    def current(self) -> Job | None:
        """The job that the output is printing. Of several, it is the first in the queue's order."""
        return min(self._running.values(), key=_precedence, default=None)

    def running(self) -> list[Job]:
        """The jobs that the output is printing."""
        return list(self._running.values())

    def ahead_of(self, job: Job) -> int:
        """How many jobs come before this one. It is 0 for a job that has ended."""
        if job.id not in self._active:
            return 0
        return bisect_left(self.active(), _precedence(self._active[job.id]), key=_precedence)

    def retained(self) -> list[Job]:
        """Ended jobs that are not yet history, the latest first."""
        return sorted(self._ended.values(), key=_recency, reverse=True)

    def ended(self) -> Iterator[Job]:
        """The jobs that have ended, latest first. History is read only as far as it is needed."""
        records = self._journal.load("history")
        retained = self.retained()
        seen = {job.id for job in retained}
        older = (self._from_history(record) for record in records if record["id"] not in seen)
        return heapq.merge(retained, older, key=_recency, reverse=True)

    def files(self) -> list[Spooled]:
        jobs = (*self._active.values(), *self._ended.values())
        return [file for job in jobs for file in job.files]

    async def put(
        self, *jobs: Job, regardless: bool = False, also: tuple[Change, ...] = ()
    ) -> None:
        """Saves jobs, together with the records in `also`, and then makes them visible.

        With `regardless`, a failed disk does not stop the change.
        """
        jobs = tuple(map(self._stamped, jobs))
        changes = [*map(_change, jobs), *also]
        if regardless:
            await self._journal.try_to_save(*changes)
        else:
            self._budget.require_room((self._in_memory(job.id), job) for job in jobs)
            await self._journal.save(*changes)
        self._show(jobs)

    def put_unsynced(self, job: Job) -> None:
        """Makes a job visible at once, and saves it with the next write.

        It is for a change that a power cut may undo, as it would only be made again.
        """
        self._journal.defer(_change(job))
        self._show([job])

    def _show(self, jobs: Sequence[Job]) -> None:
        for job in map(self._owned, jobs):
            before = self._active.get(job.id) or self._ended.get(job.id)
            self._place(job)
            if before is None or before.state != job.state:
                log.info("job %d is %s (%s)", job.id, job.state.name.lower(), job.state_reasons[0])
            for listener in self.on_job_change:
                listener(before, job)
        self._context.changed()

    async def retire(self, jobs: list[Job]) -> None:
        """Erases the documents of ended jobs, and with them every key and password."""
        changes = []
        for job in sorted(jobs, key=_recency):
            documents = tuple(replace(each, data=None, password=b"") for each in job.documents)
            protection = job.protection and replace(job.protection, password=b"")
            reasons = tuple(reason for reason in job.reasons if reason != "job-stored")
            erased = replace(job, documents=documents, protection=protection, reasons=reasons)
            record = replace(self._reduced(erased), retired=self._context.clock.now()).record()
            changes += [Change("job", str(job.id), None), Change("history", str(job.id), record)]
            self._expiry.add(record)
            del self._ended[job.id]
            self._budget.forget(job)
        remaining = (*self._active.values(), *self._ended.values())
        in_use = {job.protection.lineage for job in remaining if job.protection}
        for job in jobs:
            if job.protection and job.protection.lineage not in in_use:
                self._throttle.forget(job.protection.lineage)
        saved = await self._journal.try_to_save(*changes)
        # Even if the records could not be written: this may be what makes room for them.
        await self._files.erase([file for job in jobs for file in job.files])
        if saved:
            await self._journal.store.trim("history", HISTORY_LENGTH)
        self._context.changed()

    async def expire_history(self) -> float | None:
        """Removes the history's jobs whose time is up. Returns when the next one's will be."""
        return await self._expiry.remove_expired(HISTORY_LENGTH)

    def _reduced(self, job: Job) -> Job:
        return history.reduced(job, self._settings["job-history-attributes-configured"])

    def _from_history(self, record: dict[str, Any]) -> Job:
        # It may have been written when the history was set to keep more.
        return self._reduced(self._read(record))

    def _read(self, record: dict[str, Any]) -> Job:
        return self._owned(Job.from_record(record))

    def _owned(self, job: Job) -> Job:
        """The job, with its owners renamed if their accounts have been removed."""
        former = self._context.former_owners
        if job.authenticated and (name := former.owner_of_job(job.owner, job.id)) != job.owner:
            job = replace(job, owner=name)
        lock = job.protection
        if lock and (name := former.owner_of_job(lock.owner, job.id)) != lock.owner:
            job = replace(job, protection=replace(lock, owner=name))
        return job

    def _disown(self) -> None:
        if self._former != (now := self._context.former_owners.last_ids):
            self._former, jobs = now, (*self._active.values(), *self._ended.values())
            self._show([job for job in jobs if self._owned(job) is not job])

    def _stamped(self, job: Job) -> Job:
        if not job.has_ended or job.ended is not None:
            return job
        ended = replace(job, ended=self._context.clock.now())
        return replace(ended, retain_until=retention.deadline(ended, self._settings))

    def _in_memory(self, job_id: int) -> Job | None:
        return self._active.get(job_id) or self._ended.get(job_id)

    def _place(self, job: Job) -> None:
        self._budget.count(self._in_memory(job.id), job)
        before = self._active.pop(job.id, None)
        if self._order is not None:
            # Every new job is told its place, so the order is kept up, and not sorted anew.
            self._order = order = self._order.copy()  # a caller may be going through the old one
            if before:
                del order[bisect_left(order, _precedence(before), key=_precedence)]
            if not job.has_ended:
                insort(order, job, key=_precedence)
        self._running.pop(job.id, None)
        if job.is_running:
            self._running[job.id] = job
        (self._ended if job.has_ended else self._active)[job.id] = job


def _change(job: Job) -> Change:
    return Change("job", str(job.id), job.record())


def _precedence(job: Job) -> tuple[bool, bool, int, float, int]:
    # A job that was interrupted goes on before another prints into its stack.
    return not job.is_running, not job.position, -job.priority, job.rank, job.id


def _recency(job: Job) -> tuple[float, int]:
    return job.ended or 0, job.id
