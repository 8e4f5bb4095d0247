"""Limits on the size of the tickets in the queue, which are all in memory."""

from collections.abc import Iterable
from typing import Any

from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.job import Job

# Sizes are counts of values. One takes 100 to 200 bytes.
ORDINARY = 100  # a job up to this size is always taken
LARGEST = 6000
LARGE_IN_ALL = 200_000
_OF_A_DOCUMENT = 8


class TicketBudget:
    """Counts the values in the tickets of the queue's large jobs, and refuses too many."""

    def __init__(self) -> None:
        self._large: dict[int, int] = {}  # by job id

    def require_room(self, jobs: Iterable[tuple[Job | None, Job]]) -> None:
        """Raises Refusal if a job would grow too large. Each is given as it is and would be."""
        for before, job in jobs:
            if _is_alike(before, job):
                continue
            size, known = _size(job), self._large.get(job.id, 0)
            if size <= max(ORDINARY, known):
                continue
            if size > LARGEST:
                text = f"A job's attributes may have {LARGEST:,} values, with its documents'."
                raise Refusal(Status.ENTITY_TOO_LARGE, text)
            if sum(self._large.values()) - known + size > LARGE_IN_ALL:
                text = f"The queue is full: its large jobs may have {LARGE_IN_ALL:,} values."
                raise Refusal(Status.BUSY, text)

    def count(self, before: Job | None, job: Job) -> None:
        if not _is_alike(before, job):
            self.forget(job)
            if (size := _size(job)) > ORDINARY:
                self._large[job.id] = size

    def forget(self, job: Job) -> None:
        self._large.pop(job.id, None)


def _tickets(job: Job) -> list[dict[str, Any]]:
    return [job.ticket, *(document.ticket for document in job.documents)]


def _is_alike(before: Job | None, job: Job) -> bool:
    return before is not None and _tickets(before) == _tickets(job)


def _size(job: Job) -> int:
    metadata = sum(len(value) for document in job.documents for value in document.metadata)
    return _values(_tickets(job)) + _OF_A_DOCUMENT * len(job.documents) + metadata // 100


def _values(value: Any) -> int:
    if isinstance(value, dict):
        return 1 + sum(map(_values, value.values()))
    return sum(map(_values, value)) if isinstance(value, list) else 1
