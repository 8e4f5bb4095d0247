"""Adds and lifts a waiting job's holds: for `job-hold-until`, and for its release action."""

from dataclasses import replace

from firmware.printer.jobs import release
from firmware.printer.jobs.job import HELD_FOR_RELEASE, HOLD_UNTIL, Job
from firmware.printer.tickets import periods
from firmware.printer.tickets.ticket import Ticket, merge


def scheduled(job: Job, defaults: Ticket, now: float) -> Job:
    """The job, held until the time that its ticket asks for if that is still to come."""
    ticket = merge(defaults, job.ticket)
    period = ticket.get("job-hold-until", "no-hold")
    until: float | None = now
    if "job-hold-until-time" in ticket:
        until = ticket["job-hold-until-time"].timestamp()
    elif period != "no-hold":
        until = None if period == "indefinite" else periods.window_opens(period, now)
    if until is not None and until <= now:
        return unheld(job)
    return replace(job, holds=job.holds | {HOLD_UNTIL}, hold_until=until)


def unheld(job: Job) -> Job:
    """The job without its `job-hold-until` hold."""
    return replace(job, holds=job.holds - {HOLD_UNTIL}, hold_until=None)


def protected(job: Job) -> Job:
    """The job, held for its release action if it has one and is to be printed."""
    if job.protection is None or job.store_only:
        return job
    return replace(
        job, holds=job.holds | {HELD_FOR_RELEASE, release.ACTIONS[job.protection.action]}
    )


def released(job: Job) -> Job:
    """The job without the holds of its release action."""
    return replace(job, holds=job.holds - {HELD_FOR_RELEASE, *release.ACTIONS.values()})
