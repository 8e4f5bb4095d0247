"""Whether a service's job may be taken now: the printer can print, and the job is released."""

from collections.abc import Mapping
from typing import Any

from firmware.ipp.codes import JobState
from firmware.printer.jobs import release
from firmware.printer.jobs.job import HELD_FOR_RELEASE, HOLD_UNTIL
from firmware.printer.printer import Printer


def can_print(printer: Printer) -> bool:
    """Whether a new job would print in its turn. If not, it would come out later, unattended."""
    status, mode = printer.status, printer.status.mode
    return status.accepting and not (status.stopped or mode.paused or mode.holding_new_jobs)


def is_held(values: Mapping[str, Any]) -> bool:
    """Whether the service says that a fetched job is held.

    A wait for a time, or for a password that comes with the job, does not count: the local job
    waits for those itself.
    """
    reasons = set(values.get("job-state-reasons", ()))
    if HELD_FOR_RELEASE in reasons:
        return True
    if not reasons.isdisjoint(release.ACTIONS.values()):
        return not values.get("job-password")
    return values.get("job-state") == JobState.HELD and HOLD_UNTIL not in reasons
