"""A job as one visitor may see it, and the buttons that would work for them."""

from typing import NamedTuple

from firmware.console import releasing
from firmware.console.screens.paper import paper_name
from firmware.ipp.codes import JobState
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import HELD_ON_CREATE, HOLD_UNTIL, Job
from firmware.printer.printer import Printer
from firmware.web.sessions import GUEST_PREFIX

_WAITS = {
    "button-press": "Release at the printer",
    "job-password": "Waiting for its PIN",
    "owner-authorized": "Waiting for its owner",
}
_STATES = {
    JobState.PENDING: ("Waiting", "plain"),
    JobState.HELD: ("Held", "warning"),
    JobState.PROCESSING: ("Printing", "busy"),
    JobState.STOPPED: ("Stopped", "error"),
    JobState.CANCELED: ("Canceled", "plain"),
    JobState.ABORTED: ("Failed", "error"),
    JobState.COMPLETED: ("Printed", "good"),
}


class JobRow(NamedTuple):
    """One job in a list: what this visitor may see of it, and may do to it."""

    job: Job
    visible: bool
    name: str
    owner: str
    state: str
    tone: str
    actions: list[str]
    needs_pin: bool


def row(job: Job, user: User) -> JobRow:
    visible = rights.may_see(user, job)
    name, owner = (job.name, owner_name(job.owner, job.authenticated)) if visible else ("", "")
    needs_pin = visible and releasing.needs_password(job)
    return JobRow(job, visible, name, owner, *_state(job), _actions(job, user), needs_pin)


def loaded_papers(printer: Printer, job: Job, user: User) -> list[tuple[str, str]]:
    """The trays on whose paper this user could let a waiting job print, each with its label."""
    wanted = printer.status.paper_needs.get(job.id)
    if not (wanted and rights.may_manage(user, job)):
        return []
    trays: dict[str, str] = {}
    for paper in printer.jobs.loaded_papers(job, wanted):
        trays.setdefault(paper_name(paper), paper.source)
    return [(source, name) for name, source in trays.items()]


def owner_name(name: str, authenticated: bool) -> str:
    if authenticated:
        return name
    return "Guest" if name.startswith(GUEST_PREFIX) else f"{name} (guest)"


def _state(job: Job) -> tuple[str, str]:
    if job.awaits_release:
        return _WAITS[job.release_action], "warning"
    if job.awaits_approval:
        return "Proof to approve", "warning"
    if job.awaits_paper:
        return "Waiting for paper", "error"
    if job.is_suspended:
        return "Suspended", "warning"
    if job.incoming:
        return "Arriving", "busy"
    if job.store_only and job.phase is JobState.COMPLETED:
        return ("Stored", "good") if job.is_stored else ("No longer stored", "plain")
    if job.completed_with_warnings:
        return "Printed, with a warning", "warning"
    return _STATES[job.state]


def _actions(job: Job, user: User) -> list[str]:
    """The actions to offer on a job. The model checks rights; this only hides useless buttons."""
    manages = rights.may_manage(user, job)
    if job.awaits_release:
        releases = releasing.is_private(job) and releasing.is_own(job, user)
    else:
        releases = (manages and HOLD_UNTIL in job.holds) or (
            user.is_operator and HELD_ON_CREATE in job.holds
        )
    waits = job.state is JobState.PENDING
    offered = {
        "release": releases,
        "approve": manages and job.awaits_approval,
        "resume": manages and job.is_suspended and not job.awaits_approval,
        "promote": user.is_operator and waits,
        "hold": manages and waits,
        "suspend": manages and job.is_running,
        "cancel": manages and not job.has_ended,
        "reprint": job.is_retained and rights.may_reprint(user, job) and rights.may_see(user, job),
        "delete": manages and job.is_retained,
    }
    return [action for action, works in offered.items() if works]
