"""How long an ended job keeps its documents, so that it can be printed again (PWG 5100.7)."""

from collections import Counter
from collections.abc import Sequence

from firmware.ipp.codes import JobState
from firmware.printer.administration.settings import Settings
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.rights import account_of
from firmware.printer.tickets import periods
from firmware.printer.tickets.ticket import Ticket

PROOF_SECONDS = 7 * 24 * 3600
MAX_RETAINED = 100  # of those that nobody asked to keep
ATTRIBUTES = ("job-retain-until", "job-retain-until-interval", "job-retain-until-time")


def deadline(job: Job, settings: Settings) -> float | None:
    """The calendar time at which an ended job's documents are erased, or None for never."""
    ticket, ended = job.ticket, job.ended or 0
    if "job-retain-until-time" in ticket:
        return float(ticket["job-retain-until-time"].timestamp())
    if "job-retain-until-interval" in ticket:
        return float(ended + ticket["job-retain-until-interval"])
    period = ticket.get("job-retain-until")
    if period is None and job.phase is JobState.COMPLETED:
        if job.storage:
            return None
        if "proof-print" in ticket:
            return ended + PROOF_SECONDS
    if period is None:
        defaults = settings.capabilities.defaults
        period, seconds = defaults["job-retain-until"], defaults.get("job-retain-until-interval")
        if seconds is not None and period != "none":
            return float(ended + seconds)
    if period == "indefinite":
        return None
    return ended if period == "none" else periods.period_ends(period, ended)


def is_kept_on_purpose(job: Job) -> bool:
    """Whether the job completed as a stored job or as a proof print."""
    return job.phase is JobState.COMPLETED and bool(job.storage or "proof-print" in job.ticket)


def asks_to_keep(ticket: Ticket) -> list[str]:
    """The attributes by which a ticket asks for its documents to be kept after the job ends."""
    return [name for name in ATTRIBUTES if ticket.get(name, 0) not in (0, "none")]


def is_promised(job: Job) -> bool:
    """Whether the job has, or will have, one of the places for jobs that are kept on request."""
    if asks_to_keep(job.ticket):
        return True
    if job.has_ended:
        return is_kept_on_purpose(job)
    return bool(job.storage or "proof-print" in job.ticket)


def expired(retained: Sequence[Job], now: float, short_of_space: bool) -> list[Job]:
    """The jobs whose documents are to be erased, of retained jobs listed latest first.

    A job that is neither stored nor asked to be kept may also go before its time, to make room.
    The first to go are the oldest of whoever has the most.
    """
    gone, spare = [], []
    later: Counter[str] = Counter()
    for job in retained:
        if not job.files or (job.retain_until is not None and job.retain_until <= now):
            gone.append(job)
        elif job.is_stored or asks_to_keep(job.ticket):
            continue
        elif short_of_space:
            gone.append(job)
        elif not is_kept_on_purpose(job):
            later[account_of(job)] += 1
            spare.append((later[account_of(job)], job))
    return [*gone, *(job for _, job in sorted(spare, key=lambda each: each[0])[MAX_RETAINED:])]
