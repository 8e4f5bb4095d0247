"""Screens for held jobs, at the printer and in the cloud."""

from collections.abc import Sequence
from functools import partial

from firmware.console import releasing
from firmware.console.cloud_interface import CloudJob
from firmware.console.releasing import count
from firmware.console.screens.base import Choice, Menu
from firmware.console.screens.jobs import ActiveJob, AskJobPassword, JobPassword, printing
from firmware.console.screens.sign_in import SignIn
from firmware.console.screens.stored import StoredJobs
from firmware.console.state import Action, PanelState
from firmware.console.view import Line, Notice, View
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job

LOOKING = "Looking for jobs in the cloud…"


def start_password(state: PanelState, job: Job, character: str) -> Action:
    """An action that opens a job's password screen, with its first character already typed."""
    screen = JobPassword(state, job, partial(releasing.release, state, job.id))
    screen.typed(character)
    return lambda: screen


def _print_all(state: PanelState) -> list[Choice]:
    local = releasing.ready_to_collect(state.printer, state.user)
    number = len(local) + len(releasing.remote_to_collect(state.session))
    action, detail = partial(releasing.release_all, state), count(number, "job") if number else ""
    expected = (
        state.user.authenticated or state.session.card
    ) and not state.session.looked_up.is_set()
    return [Choice("Print all", action, detail, verb="Print all")] if number or expected else []


def _remote(state: PanelState, job: CloudJob) -> Choice:
    def release() -> None:
        state.screens.clear()
        releasing.release_remote(state, state.session, [job])

    if job.action == "job-password":
        ask = partial(AskJobPassword, state, job.name, partial(releasing.unlock_remote, state, job))
        return Choice(job.name, ask, "cloud, PIN", "Enter PIN", str(id(job)))
    return Choice(job.name, release, "cloud", "Print", str(id(job)))


class HeldJobs(Menu):
    """The menu of held jobs that the person at the panel could release."""

    def __init__(self, state: PanelState) -> None:
        super().__init__(state)
        state.look_up()

    def heading(self) -> View:
        state, by = self.state, self.state.user
        jobs = releasing.held_at_panel(self.printer, by)
        if not state.session.looked_up.is_set():
            text = LOOKING
        elif by.authenticated:
            has_own = state.session.remote_jobs or any(releasing.is_own(job, by) for job in jobs)
            text = "" if has_own else "You have no held jobs."
        elif len(jobs) < len(releasing.held(self.printer)):
            text = f"{'Tap your badge' if state.has_reader else 'Sign in'} to see private jobs."
        else:
            text = "" if jobs or state.session.remote_jobs else "No jobs are held."
        return View("Held jobs", lines=(Line(text, "soft"),) if text else ())

    def choices(self) -> Sequence[Choice]:
        state, by = self.state, self.state.user
        jobs = releasing.held_at_panel(self.printer, by)
        own = [self._choice(job) for job in jobs if releasing.is_own(job, by)]
        others = [self._choice(job) for job in jobs if not releasing.is_own(job, by)]
        remote = [_remote(state, job) for job in state.session.remote_jobs]
        if not by.authenticated:
            return [*others, *remote, Choice("Sign in", partial(SignIn, state))]
        mine = [*_print_all(state), *own, *remote]
        stored = Choice("Stored jobs", partial(StoredJobs, state))
        ways_on = [*([stored] * any(self.printer.jobs.stored(by))), sign_out(state)]
        # A tap and OK must never print someone else's job.
        return [*mine, *others, *ways_on] if mine else [*ways_on, *others]

    def typed(self, character: str) -> Action | None:
        choices = self.choices()
        chosen = choices[self.place(choices)].identity
        for job in filter(releasing.needs_password, releasing.held(self.printer)):
            if job.uuid == chosen:
                return start_password(self.state, job, character)
        return None

    def _choice(self, job: Job) -> Choice:
        by, locked = self.state.user, releasing.needs_password(job)
        facts = ["" if releasing.is_own(job, by) else job.owner, "PIN" if locked else ""]
        action, verb = printing(self.state, job), "Enter PIN" if locked else "Print"
        if rights.may_manage(by, job) and not locked:
            action, verb = partial(ActiveJob, self.state, job.id), "Select"
        return Choice(job.name, action, ", ".join(filter(None, facts)), verb, job.uuid)


def sign_out(state: PanelState) -> Choice:
    def leave() -> None:
        state.end_session()
        state.say("Signed out.")

    return Choice("Sign out", leave, verb="Sign out")


class UnknownBadge(Menu):
    """The screen for a badge that the printer does not know.

    It offers to enrol it, and lists cloud jobs: a service may know the badge.
    """

    def __init__(self, state: PanelState, card: str) -> None:
        super().__init__(state)
        self._card = card

    def heading(self) -> View:
        session = self.state.session
        if not session.looked_up.is_set():
            return View("Held jobs", lines=(Line(LOOKING, "soft"),))
        if session.cloud_user.authenticated:
            some = "Cloud jobs" if session.remote_jobs else "No cloud jobs"
            return View(
                "Held jobs", lines=(Line(f"{some} for {session.cloud_user.name}.", "soft"),)
            )
        text = "Sign in once with your name and password. After that, a tap is enough."
        return View("Badge", headline=Notice("Unknown badge", "warning"), lines=(Line(text),))

    def choices(self) -> Sequence[Choice]:
        state = self.state
        enrol = partial(SignIn, state, "Enrol this badge", partial(HeldJobs, state), self._card)
        remote = (_remote(state, job) for job in state.session.remote_jobs)
        return [*_print_all(state), *remote, Choice("Sign in to enrol this badge", enrol)]
