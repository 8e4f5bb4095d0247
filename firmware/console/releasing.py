"""Finds a person's held jobs, and releases them. The model decides what is allowed."""

import math
from collections.abc import Sequence

import trio

from firmware.console.cloud_interface import CloudJob
from firmware.console.state import (
    CLOUD_SECONDS,
    NO_ANSWER,
    NOTICE_SECONDS,
    KeptJob,
    PanelSession,
    PanelState,
)
from firmware.ipp.codes import JobState, Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import HOLD_UNTIL, Job
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer
from firmware.printer.processing.job_counter import STAYS_HELD


def count(number: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if number == 1 else f"{number} {plural or noun + 's'}"


def name_of(job: Job, by: User) -> str:
    return job.name if rights.may_see(by, job) else f"Job {job.id}"


def needs_password(job: Job) -> bool:
    return job.awaits_release and job.release_action == "job-password"


def is_private(job: Job) -> bool:
    return job.awaits_release and job.release_action == "owner-authorized"


def is_own(job: Job, by: User) -> bool:
    return rights.is_theirs_to_release(by, job)


def held(printer: Printer) -> list[Job]:
    return [job for job in printer.queue.active() if job.state is JobState.HELD]


def held_at_panel(printer: Printer, by: User) -> list[Job]:
    """The held jobs that this person may see and could release, their own first."""
    jobs = (job for job in held(printer) if rights.may_see(by, job))
    mine_or_open = (job for job in jobs if is_own(job, by) or not is_private(job))
    return sorted(mine_or_open, key=lambda job: not is_own(job, by))


def ready_to_collect(printer: Printer, by: User) -> list[Job]:
    """The jobs that "Print all" releases: one's own, except those with a password or a set time."""
    return [
        job
        for job in held(printer)
        if is_own(job, by)
        and not needs_password(job)
        and (job.awaits_release or HOLD_UNTIL in job.holds)
        and job.hold_until is None
    ]


def remote_to_collect(session: PanelSession) -> list[CloudJob]:
    own = session.remote_jobs if session.cloud_user.authenticated else ()
    return [job for job in own if job.action != "job-password" and not getattr(job, "timed", False)]


def require_ready(state: PanelState, takes_new_job: bool = False) -> None:
    """Refuses a release at a stopped printer: the job would come out later, unattended."""
    status = state.printer.status
    if takes_new_job and (status.mode.holding_new_jobs or not status.accepting):
        raise Refusal(Status.NOT_POSSIBLE, f"The printer is not accepting jobs. {STAYS_HELD}")
    if status.stopped:
        raise Refusal(Status.NOT_POSSIBLE, f"{status.message} {STAYS_HELD}")


async def release_here(state: PanelState, job_id: int, password: Password | None = None) -> None:
    """Releases one of the printer's own jobs, unless it could not print now."""

    async def check(job: Job) -> None:
        require_ready(state)
        await state.printer.counter.require_within_quota(job)

    await state.printer.jobs.release(job_id, state.user, password, check=check)


async def release(state: PanelState, job_id: int, password: Password | None = None) -> None:
    name = name_of(state.printer.queue.get(job_id), state.user)
    await release_here(state, job_id, password)
    announce(state, job_id, name)


def announce(state: PanelState, job_id: int, name: str) -> None:
    """Goes back to the status screen, and says whether a released job will print now."""
    job = state.printer.queue.get(job_id)
    if not job.holds:
        state.finish(f"Sent to print: {name}")
    elif job.hold_until:
        state.finish(f"It will print at its set time: {name}", "warning")
    else:
        state.finish(f"An operator must release it too: {name}", "warning")


async def release_all(state: PanelState) -> None:
    by, session = state.user, state.session
    state.screens.clear()
    released = await _release_own(state)

    async def release_the_rest() -> None:
        await session.looked_up.wait()
        is_known_now = state.session is session and state.user != by
        more = await _release_own(state) if is_known_now else 0
        if session.unreachable and state.session is session:
            state.say(cannot_reach(session.unreachable), "error")
        release_remote(state, session, remote_to_collect(session), released + more)

    if state.cloud:
        state.start_cloud_call(release_the_rest)


async def _release_own(state: PanelState) -> int:
    released = 0
    problems: list[str] = []
    jobs = ready_to_collect(state.printer, state.user)
    for job in jobs:
        with state.guarded(problems.append):  # one that has just gone does not keep the others
            await release_here(state, job.id)
            released += 1
    if problems:
        state.say(problems[0], "error")
    elif released:
        state.say(f"Sent to print: {count(released, 'job')}")
    # People walk off with their paper, but the owner of a private proof is yet to approve it.
    has_proof = any(job.ticket.get("proof-copies") for job in jobs)
    state.session.leaves_at = math.inf if has_proof else trio.current_time() + NOTICE_SECONDS
    return released


def cannot_reach(services: Sequence[str]) -> str:
    return f"The hub or cloud service {', '.join(services)} cannot be reached. Its jobs stay held."


async def unlock_remote(state: PanelState, job: CloudJob, password: Password) -> None:
    """Releases a cloud job by its password. It waits, as a wrong one is to be typed again."""
    session = state.session
    with trio.move_on_after(CLOUD_SECONDS):
        is_sent = await _release_one(state, session, job, password)
        session.remote_jobs = [each for each in session.remote_jobs if each != job]
        state.screens.clear()
        if is_sent:
            state.say(f"Sent to print: {job.name}")
        return
    state.say(NO_ANSWER, "error")


async def accept_offer(state: PanelState, kept: KeptJob) -> None:
    """Releases a job that stayed held, to print as this printer can."""
    assert state.hub
    require_ready(state, takes_new_job=True)
    await state.hub.release(kept.job, state.session.cloud_user, kept.password, as_possible=True)
    state.finish(f"Sent to print: {kept.job.name}")


async def _release_one(
    state: PanelState, session: PanelSession, job: CloudJob, password: Password | None = None
) -> bool:
    """Releases a cloud job. Returns False if it stays held, with an offer for the person."""
    assert state.cloud
    require_ready(state, takes_new_job=True)
    try:
        await state.cloud.release(job, session.cloud_user, password)
    except Refusal as refusal:
        if not (offer := getattr(refusal, "offer", "")):
            raise
        session.kept.append(KeptJob(job, str(refusal), offer, password))
        session.leaves_at = math.inf
        state.signals.beep("refused")
        return False
    return True


def release_remote(
    state: PanelState, session: PanelSession, jobs: Sequence[CloudJob], released: int = 0
) -> None:
    """Releases jobs in the cloud, in order. They print when the proxy has fetched them."""
    session.remote_jobs = [job for job in session.remote_jobs if job not in jobs]

    async def release_first() -> None:
        nonlocal released
        try:
            if not await _release_one(state, session, jobs[0]):
                return
            released += 1
            if state.session is session and not (state.notice and state.notice.tone == "error"):
                state.say(f"Sent to print: {count(released, 'job')}")
        finally:  # each has its own time limit, and a failure does not keep the others
            release_remote(state, session, jobs[1:], released)

    if jobs:
        state.start_cloud_call(release_first)
