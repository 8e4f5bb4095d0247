"""The lists of jobs that `which-jobs` names."""

from collections.abc import Callable, Iterator, Sequence

from firmware.ipp.codes import JobState, Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer
from firmware.printer.state.queue import Queue

_ACTIVE: dict[str, Callable[[Job], bool]] = {
    "not-completed": lambda _: True,
    "pending": lambda job: job.state is JobState.PENDING,
    "pending-held": lambda job: job.state is JobState.HELD,
    "processing": lambda job: job.state is JobState.PROCESSING,
    "processing-stopped": lambda job: job.state is JobState.STOPPED,
    "proof-and-suspend": lambda job: job.awaits_approval,
}
_ENDED: dict[str, Callable[[Job], bool]] = {
    "aborted": lambda job: job.state is JobState.ABORTED,
    "canceled": lambda job: job.state is JobState.CANCELED,
    "completed": lambda _: True,
    "proof-print": lambda job: "proof-print" in job.ticket,
}
_STORED = ("stored-group", "stored-owner", "stored-public")
WHICH_JOBS = sorted(["all", *_ACTIVE, *_ENDED, *_STORED])
FROM_HISTORY = frozenset({"all", *_ENDED})  # the lists that are read from the disk


def list_jobs(
    printer: Printer,
    by: User,
    which: str | None = None,
    job_ids: Sequence[int] = (),
    group: str | None = None,
) -> Iterator[Job]:
    """The jobs that `which-jobs` or `job-ids` selects.

    With `which-jobs`, those that have not ended are in the order of printing, and the others come
    latest first.
    """
    queue = printer.queue
    if job_ids:
        if which:
            blamed = {"job-ids": list(job_ids), "which-jobs": which}
            raise Refusal(Status.CONFLICTING_ATTRIBUTES, "Give job-ids or which-jobs.", blamed)
        return filter(None, map(queue.find, dict.fromkeys(job_ids)))
    which = which or "not-completed"
    if which in _ACTIVE:
        return filter(_ACTIVE[which], queue.active())
    if which in _ENDED:
        return filter(_ENDED[which], _with_history(queue, active=False))
    if which == "all":
        return _with_history(queue, active=True)
    if which in _STORED:
        return _stored(printer, by, which, group)
    raise Refusal(Status.VALUES_NOT_SUPPORTED, "That list does not exist.", {"which-jobs": which})


def _with_history(queue: Queue, active: bool) -> Iterator[Job]:
    """The ended jobs, perhaps after the active ones. Nothing is read until the first is wanted."""
    first, ended = queue.active() if active else [], queue.ended()
    listed = {job.id for job in first}  # one may be history by the time that the client is there
    yield from first
    yield from (job for job in ended if job.id not in listed)


def _stored(printer: Printer, by: User, which: str, group: str | None) -> Iterator[Job]:
    stored = printer.jobs.stored(by)
    if which == "stored-owner":
        return (job for job in stored if rights.owns(by, job))
    wanted = {"job-storage-access": "public"}
    if which == "stored-group":
        if group is None:
            raise Refusal(Status.BAD_REQUEST, "stored-group needs job-storage-group.")
        if group not in printer.groups():
            blamed = {"job-storage-group": group}
            raise Refusal(Status.VALUES_NOT_SUPPORTED, "There is no such group.", blamed)
        if group not in by.groups and not by.is_operator:
            raise rights.denied(by, "see that group's stored jobs")
        wanted = {"job-storage-access": "group", "job-storage-group": group}
    return (job for job in stored if wanted.items() <= (job.storage or {}).items())
