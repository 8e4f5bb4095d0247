"""Finds a person's held jobs, and releases them. The model decides what is allowed."""

from collections.abc import Sequence

import trio

from firmware.console.cloud_interface import CloudJob
from firmware.console.state import (
    CLOUD_SECONDS,
    NO_ANSWER,
    NOTICE_SECONDS,
    PanelSession,
    PanelState,
)
from firmware.ipp.codes import JobState
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import HOLD_UNTIL, Job
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer


def count(number: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if number == 1 else f"{number} {plural or noun + 's'}"


def name_of(job: Job, by: User) -> str:
    return job.name if rights.may_see(by, job) else f"Job {job.id}"


def needs_password(job: Job) -> bool:
    return job.awaits_release and job.release_action == "job-password"


def is_private(job: Job) -> bool:
    return job.awaits_release and job.release_action == "owner-authorized"


def is_own(job: Job, by: User) -> bool:
    if job.protection and is_private(job):
        return by.authenticated and by.name == job.protection.owner
    return rights.owns(by, job)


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
    return [job for job in own if job.action != "job-password"]


async def release(state: PanelState, job_id: int, password: Password | None = None) -> None:
    name = name_of(state.printer.queue.get(job_id), state.user)
    await state.printer.jobs.release(job_id, state.user, password)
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
    by, session, released = state.user, state.session, 0
    problems: list[str] = []
    jobs = ready_to_collect(state.printer, by)
    for job in jobs:
        with state.guarded(problems.append):  # one that has just gone does not keep the others
            await state.printer.jobs.release(job.id, by)
            released += 1
    state.screens.clear()
    if problems:
        state.say(problems[0], "error")
    elif released:
        state.say(f"Sent to print: {count(released, 'job')}")
    # People walk off with their paper, but the owner of a private proof is yet to approve it.
    if not any(job.ticket.get("proof-copies") for job in jobs):
        session.leaves_at = trio.current_time() + NOTICE_SECONDS

    async def release_the_rest() -> None:
        await session.looked_up.wait()
        release_remote(state, session, remote_to_collect(session), released)

    if state.cloud:
        state.start_cloud_call(release_the_rest)


async def unlock_remote(state: PanelState, job: CloudJob, password: Password) -> None:
    """Releases a cloud job by its password. It waits, as a wrong one is to be typed again."""
    assert state.cloud
    session = state.session
    with trio.move_on_after(CLOUD_SECONDS):
        await state.cloud.release(job, session.cloud_user, password)
        session.remote_jobs = [each for each in session.remote_jobs if each != job]
        state.finish(f"Sent to print: {job.name}")
        return
    state.say(NO_ANSWER, "error")


def release_remote(
    state: PanelState, session: PanelSession, jobs: Sequence[CloudJob], released: int = 0
) -> None:
    """Releases jobs in the cloud, in order. They print when the proxy has fetched them."""
    session.remote_jobs = [job for job in session.remote_jobs if job not in jobs]

    async def release_first() -> None:
        nonlocal released
        try:
            assert state.cloud
            await state.cloud.release(jobs[0], session.cloud_user)
            released += 1
            if state.session is session and not (state.notice and state.notice.tone == "error"):
                state.say(f"Sent to print: {count(released, 'job')}")
        finally:  # each has its own time limit, and a failure does not keep the others
            release_remote(state, session, jobs[1:], released)

    if jobs:
        state.start_cloud_call(release_first)
