"""Held jobs, here and in the cloud."""

from collections.abc import Sequence
from functools import partial

from firmware.console import releasing
from firmware.console.desk import Desk
from firmware.console.releasing import count
from firmware.console.remote import RemoteJob
from firmware.console.screens.base import Action, Choice, Menu
from firmware.console.screens.jobs import ActiveJob, AskJobPassword, JobPassword, printing
from firmware.console.screens.sign_in import SignIn
from firmware.console.screens.stored import StoredJobs
from firmware.console.view import Line, Message, View
from firmware.printer import rights
from firmware.printer.job import Job

LOOKING = "Looking for jobs in the cloud…"


def start_password(desk: Desk, job: Job, character: str) -> Action:
    """Someone has begun to type a job's password without choosing the job first."""
    screen = JobPassword(desk, job, partial(releasing.release, desk, job.id))
    screen.typed(character)
    return lambda: screen


def _print_all(desk: Desk) -> list[Choice]:
    local = releasing.ready_to_collect(desk.printer, desk.user)
    number = len(local) + len(releasing.remote_to_collect(desk.visit))
    action, detail = partial(releasing.release_all, desk), count(number, "job") if number else ""
    expected = (desk.user.authenticated or desk.visit.card) and not desk.visit.looked_up.is_set()
    return [Choice("Print all", action, detail, verb="Print all")] if number or expected else []


def _remote(desk: Desk, job: RemoteJob) -> Choice:
    def release() -> None:
        desk.screens.clear()
        releasing.release_remote(desk, desk.visit, [job])

    if job.action == "job-password":
        ask = partial(AskJobPassword, desk, job.name, partial(releasing.unlock_remote, desk, job))
        return Choice(job.name, ask, "cloud, PIN", "Enter PIN", str(id(job)))
    return Choice(job.name, release, "cloud", "Print", str(id(job)))


class HeldJobs(Menu):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        desk.look_up()

    def heading(self) -> View:
        desk, by = self.desk, self.desk.user
        jobs = releasing.at_hand(self.printer, by)
        if not desk.visit.looked_up.is_set():
            text = LOOKING
        elif by.authenticated:
            has_own = desk.visit.remote_jobs or any(releasing.is_own(job, by) for job in jobs)
            text = "" if has_own else "You have no held jobs."
        elif len(jobs) < len(releasing.held(self.printer)):
            text = f"{'Tap your badge' if desk.has_reader else 'Sign in'} to see private jobs."
        else:
            text = "" if jobs or desk.visit.remote_jobs else "No jobs are held."
        return View("Held jobs", lines=(Line(text, "soft"),) if text else ())

    def choices(self) -> Sequence[Choice]:
        desk, by = self.desk, self.desk.user
        jobs = releasing.at_hand(self.printer, by)
        own = [self._choice(job) for job in jobs if releasing.is_own(job, by)]
        others = [self._choice(job) for job in jobs if not releasing.is_own(job, by)]
        remote = [_remote(desk, job) for job in desk.visit.remote_jobs]
        if not by.authenticated:
            return [*others, *remote, Choice("Sign in", partial(SignIn, desk))]
        mine = [*_print_all(desk), *own, *remote]
        stored = Choice("Stored jobs", partial(StoredJobs, desk))
        ways_on = [*([stored] * any(self.printer.jobs.stored(by))), sign_out(desk)]
        # A tap and OK must never print someone else's job.
        return [*mine, *others, *ways_on] if mine else [*ways_on, *others]

    def typed(self, character: str) -> Action | None:
        choices = self.choices()
        chosen = choices[self.place(choices)].identity
        for job in filter(releasing.needs_password, releasing.held(self.printer)):
            if job.uuid == chosen:
                return start_password(self.desk, job, character)
        return None

    def _choice(self, job: Job) -> Choice:
        by, locked = self.desk.user, releasing.needs_password(job)
        facts = ["" if releasing.is_own(job, by) else job.owner, "PIN" if locked else ""]
        action, verb = printing(self.desk, job), "Enter PIN" if locked else "Print"
        if rights.may_manage(by, job) and not locked:
            action, verb = partial(ActiveJob, self.desk, job.id), "Select"
        return Choice(job.name, action, ", ".join(filter(None, facts)), verb, job.uuid)


def sign_out(desk: Desk) -> Choice:
    def leave() -> None:
        desk.end_visit()
        desk.say("Signed out.")

    return Choice("Sign out", leave, verb="Sign out")


class UnknownBadge(Menu):
    """A cloud service may know a badge that the printer does not."""

    def __init__(self, desk: Desk, card: str) -> None:
        super().__init__(desk)
        self._card = card

    def heading(self) -> View:
        visit = self.desk.visit
        if not visit.looked_up.is_set():
            return View("Held jobs", lines=(Line(LOOKING, "soft"),))
        if visit.cloud_user.authenticated:
            some = "Cloud jobs" if visit.remote_jobs else "No cloud jobs"
            return View("Held jobs", lines=(Line(f"{some} for {visit.cloud_user.name}.", "soft"),))
        text = "Sign in once with your name and password. After that, a tap is enough."
        return View("Badge", headline=Message("Unknown badge", "warning"), lines=(Line(text),))

    def choices(self) -> Sequence[Choice]:
        desk = self.desk
        enrol = partial(SignIn, desk, "Enrol this badge", partial(HeldJobs, desk), self._card)
        remote = (_remote(desk, job) for job in desk.visit.remote_jobs)
        return [*_print_all(desk), *remote, Choice("Sign in to enrol this badge", enrol)]
