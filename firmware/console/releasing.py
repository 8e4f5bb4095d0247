"""Which held jobs are a person's, and printing them. The model decides what is allowed."""

from collections.abc import Sequence

import trio

from firmware.console.desk import CLOUD_SECONDS, NO_ANSWER, NOTICE_SECONDS, Desk, Visit
from firmware.console.remote import RemoteJob
from firmware.ipp.codes import JobState
from firmware.printer import rights
from firmware.printer.job import HOLD_UNTIL, Job
from firmware.printer.printer import Printer
from firmware.printer.release import Password
from firmware.printer.user import User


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


def at_hand(printer: Printer, by: User) -> list[Job]:
    """The held jobs that this person may see and could release, their own first."""
    jobs = (job for job in held(printer) if rights.may_see(by, job))
    mine_or_open = (job for job in jobs if is_own(job, by) or not is_private(job))
    return sorted(mine_or_open, key=lambda job: not is_own(job, by))


def ready_to_collect(printer: Printer, by: User) -> list[Job]:
    """What "print all" prints: not a job that needs its password, nor one that has its hour."""
    return [
        job
        for job in held(printer)
        if is_own(job, by)
        and not needs_password(job)
        and (job.awaits_release or HOLD_UNTIL in job.holds)
        and job.hold_until is None
    ]


def remote_to_collect(visit: Visit) -> list[RemoteJob]:
    own = visit.remote_jobs if visit.cloud_user.authenticated else ()
    return [job for job in own if job.action != "job-password"]


async def release(desk: Desk, job_id: int, password: Password | None = None) -> None:
    name = name_of(desk.printer.queue.get(job_id), desk.user)
    await desk.printer.jobs.release(job_id, desk.user, password)
    announce(desk, job_id, name)


def announce(desk: Desk, job_id: int, name: str) -> None:
    job = desk.printer.queue.get(job_id)
    if not job.holds:
        desk.finish(f"Sent to print: {name}")
    elif job.hold_until:
        desk.finish(f"It will print at its set time: {name}", "warning")
    else:
        desk.finish(f"An operator must release it too: {name}", "warning")


async def release_all(desk: Desk) -> None:
    by, visit, released = desk.user, desk.visit, 0
    problems: list[str] = []
    jobs = ready_to_collect(desk.printer, by)
    for job in jobs:
        with desk.guarded(problems.append):  # one that has just gone does not keep the others
            await desk.printer.jobs.release(job.id, by)
            released += 1
    desk.screens.clear()
    if problems:
        desk.say(problems[0], "error")
    elif released:
        desk.say(f"Sent to print: {count(released, 'job')}")
    # People walk off with their paper, but the owner of a private proof is yet to approve it.
    if not any(job.ticket.get("proof-copies") for job in jobs):
        visit.leaves_at = trio.current_time() + NOTICE_SECONDS

    async def release_the_rest() -> None:
        await visit.looked_up.wait()
        release_remote(desk, visit, remote_to_collect(visit), released)

    if desk.cloud:
        desk.start_errand(release_the_rest)


async def unlock_remote(desk: Desk, job: RemoteJob, password: Password) -> None:
    """Waits for the answer, as a wrong password is to be typed again."""
    assert desk.cloud
    visit = desk.visit
    with trio.move_on_after(CLOUD_SECONDS):
        await desk.cloud.release(job, visit.cloud_user, password)
        visit.remote_jobs = [each for each in visit.remote_jobs if each != job]
        desk.finish(f"Sent to print: {job.name}")
        return
    desk.say(NO_ANSWER, "error")


def release_remote(desk: Desk, visit: Visit, jobs: Sequence[RemoteJob], released: int = 0) -> None:
    """Releases jobs in the cloud, in order. They print when the proxy has fetched them."""
    visit.remote_jobs = [job for job in visit.remote_jobs if job not in jobs]

    async def release_first() -> None:
        nonlocal released
        try:
            assert desk.cloud
            await desk.cloud.release(jobs[0], visit.cloud_user)
            released += 1
            if desk.visit is visit and not (desk.notice and desk.notice.tone == "error"):
                desk.say(f"Sent to print: {count(released, 'job')}")
        finally:  # each has its own time limit, and a failure does not keep the others
            release_remote(desk, visit, jobs[1:], released)

    if jobs:
        desk.start_errand(release_first)
