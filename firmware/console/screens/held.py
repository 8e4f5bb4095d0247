"""Screens for held jobs, at the printer and in the cloud."""

from collections.abc import Sequence
from functools import partial

from firmware.console import releasing
from firmware.console.cloud_interface import CloudJob
from firmware.console.releasing import count
from firmware.console.screens.base import Choice, Confirm, Menu, Pick, Screen
from firmware.console.screens.jobs import ActiveJob, AskJobPassword, JobPassword, printing
from firmware.console.screens.sign_in import SignIn
from firmware.console.screens.stored import StoredJobs
from firmware.console.state import Action, KeptJob, PanelState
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


def _delete_remote(state: PanelState) -> list[Choice]:
    """The row that leads to deleting one of the person's jobs at a hub, if they have any."""
    jobs = [job for job in state.session.remote_jobs if getattr(job, "can_be_deleted", False)]

    async def delete(pick: Screen, job: CloudJob) -> None:
        assert state.hub
        await state.hub.delete(job, state.session.cloud_user)
        state.session.remote_jobs = [each for each in state.session.remote_jobs if each != job]
        pick.close()
        state.say(f"Deleted: {job.name}")

    def choose() -> Screen:
        def confirm(job: CloudJob) -> Screen:
            return Confirm(
                state, "Delete this job?", job.name, "delete it", partial(delete, pick, job)
            )

        choices = [Choice(job.name, partial(confirm, job), key=str(id(job))) for job in jobs]
        pick = Pick(state, View("Delete a job"), choices)
        return pick

    return [Choice("Delete a job", choose)] if jobs else []


def _looking(state: PanelState) -> str:
    services = state.cloud.statuses() if state.cloud else ()
    offline = [each.name for each in services if each.state == "offline"]
    return f"{releasing.cannot_reach(offline)} Trying again…" if offline else LOOKING


class KeptHeld(Menu):
    """The screen that says why a hub's job stayed held, and offers what this printer can do."""

    def __init__(self, state: PanelState, kept: KeptJob) -> None:
        super().__init__(state)
        self._kept = kept

    def heading(self) -> View:
        lines = (Line(self._kept.job.name, "strong"), Line(self._kept.why))
        return View("Held job", headline=Notice("Still held", "warning"), lines=lines)

    def choices(self) -> Sequence[Choice]:
        # Someone who presses OK twice must not get what they did not ask for.
        accept = partial(releasing.accept_offer, self.state, self._kept)
        return [
            Choice("Keep it for another printer", self.close),
            Choice(self._kept.offer, accept, verb="Print"),
        ]


class HeldJobs(Menu):
    """The menu of held jobs that the person at the panel could release."""

    def __init__(self, state: PanelState) -> None:
        super().__init__(state)
        state.look_up()

    def heading(self) -> View:
        state, by = self.state, self.state.user
        jobs = releasing.held_at_panel(self.printer, by)
        if not state.session.looked_up.is_set():
            text = _looking(state)
        elif state.session.unreachable:
            text = releasing.cannot_reach(state.session.unreachable)
        elif state.session.cloud_user.authenticated:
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
        if not state.session.cloud_user.authenticated:
            return [*others, *remote, Choice("Sign in", partial(SignIn, state))]
        mine = [*_print_all(state), *own, *remote]
        stored = Choice("Stored jobs", partial(StoredJobs, state))
        ways_on = [*([stored] * any(self.printer.jobs.stored(by))), sign_out(state)]
        mine += _delete_remote(state)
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


class UnknownBadge(HeldJobs):
    """The screen for a badge that the printer does not know.

    It offers to enrol it. If a service knows the badge, it lists its holder's jobs.
    """

    def __init__(self, state: PanelState, card: str) -> None:
        super().__init__(state)
        self._card = card

    def heading(self) -> View:
        session = self.state.session
        if not session.looked_up.is_set():
            return super().heading()
        if session.unreachable:
            line = Line(releasing.cannot_reach(session.unreachable))
            return View("Held jobs", headline=Notice("No connection", "error"), lines=(line,))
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
        unenrolled = [Choice("Sign in to enrol this badge", enrol)] * (not state.user.authenticated)
        is_known = state.session.cloud_user.authenticated
        return [*(super().choices() if is_known else _print_all(state)), *unenrolled]
