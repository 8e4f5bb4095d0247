"""How long an ended job keeps its documents, so that it can be printed again (PWG 5100.7)."""

from collections.abc import Sequence

from firmware.ipp.codes import JobState
from firmware.printer.administration.settings import Settings
from firmware.printer.jobs.job import Job
from firmware.printer.tickets import periods

PROOF_SECONDS = 7 * 24 * 3600
MAX_RETAINED = 100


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


def expired(retained: Sequence[Job], now: float, short_of_space: bool) -> list[Job]:
    """The jobs whose documents are to be erased, of retained jobs listed latest first.

    Those that are not stored may also go before their time, to make room.
    """
    gone, room = [], 0 if short_of_space else MAX_RETAINED
    for job in retained:
        if not job.files or (job.retain_until is not None and job.retain_until <= now):
            gone.append(job)
        elif not is_kept_on_purpose(job) or (short_of_space and not job.is_stored):
            room -= 1
            if room < 0:
                gone.append(job)
    return gone
