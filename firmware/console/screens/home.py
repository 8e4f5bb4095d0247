"""The status screen, and the one that answers Identify-Printer."""

from collections.abc import Sequence
from functools import partial
from itertools import islice

from firmware.accounts.roster import ADMINISTRATOR
from firmware.console import releasing
from firmware.console.screens import cloud, information
from firmware.console.screens.base import Choice, Menu, Screen
from firmware.console.screens.held import HeldJobs, sign_out, start_password
from firmware.console.screens.jobs import Proof, proofs
from firmware.console.screens.menu import MainMenu
from firmware.console.screens.paper import confirm_loaded, loaded_paper_choices
from firmware.console.screens.stored import StoredJobs
from firmware.console.state import Action, PanelState
from firmware.console.view import Button, Line, Notice, View
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job

NO_NETWORK = "No network. Check the cable or Wi-Fi."
WARNING_SECONDS = 120


class Home(Menu):
    """The status screen, which shows while no other is open."""

    shows_faults = True

    def heading(self) -> View:
        printer, job = self.printer, self.printer.status.job_at_hand
        headline, lines = self._state()
        progress = None
        if job:
            lines.append(Line(self._describe(job)))
            if job.planned and headline.tone != "error":
                progress = 100 * job.printed.sheets // max(job.planned.sheets, 1)
        else:
            lines += self._last_warning() or self._address_lines()
        return View(
            printer.settings["printer-name"],
            headline=headline,
            lines=tuple(lines),
            progress=progress,
            gauges=information.gauges(printer),
            left=Button("cancel", "Cancel the job") if job else None,
        )

    def _state(self) -> tuple[Notice, list[Line]]:
        status, printing = self.printer.status, self.printer.queue.current
        problems = [information.problem(self.printer, name) for name in status.conditions]
        if problems and problems[0][0].tone == "error":
            return problems[0][0], [problems[0][1]]
        warnings = [Line(f"{title.text}. {remedy.text}") for title, remedy in problems[:1]]
        if status.mode.paused or not status.accepting:
            remedy = Line("An operator can resume it under Administration.")
            return Notice(status.message.rstrip("."), "warning"), [remedy]
        if printing:
            return Notice("Printing", "busy"), warnings
        return Notice("Ready", "warning" if warnings else "good"), warnings

    def _describe(self, job: Job) -> str:
        name = releasing.name_of(job, self.state.user)
        if not job.planned:
            return name
        sheets = job.planned.sheets
        return f"{name}, sheet {min(job.printed.sheets + 1, sheets)} of {sheets}"

    def _last_warning(self) -> list[Line]:
        """The warning of a job that has just completed, for whoever comes to collect the sheets."""
        job = self.printer.scheduler.last_completed
        if not job or not job.completed_with_warnings:
            return []
        is_recent = self.printer.clock.now() - (job.ended or 0) < WARNING_SECONDS
        return [Line(f"Job {job.id}: {job.message}")] if is_recent else []

    def _address_lines(self) -> list[Line]:
        state = self.state
        addresses, password = state.network.authorities(), state.accounts.initial_password or ""
        services = sorted(cloud.services(state), key=lambda each: each.state == "online")
        lines = [
            Line(self.printer.settings["printer-message-from-operator"]),
            Line(f"http://{addresses[0]}/", "soft") if addresses else Line(NO_NETWORK),
            Line(password and f"Password of {ADMINISTRATOR}: {password}"),
            *(Line(f"{s.name}: {cloud.describe_state(s)}", "soft") for s in services[:2]),
        ]
        return [line for line in lines if line.text]

    def choices(self) -> Sequence[Choice]:
        state, printer, by = self.state, self.printer, self.state.user
        choices = []
        if printer.status.needs:
            choices.append(Choice("I have loaded it", partial(confirm_loaded, state)))
            choices += loaded_paper_choices(state, next(iter(printer.status.paper_needs)))
        waiting = len(releasing.held(printer)) + len(state.session.remote_jobs)
        if waiting or cloud.services(state):
            # Passers-by read this screen, so it names only the jobs of whoever is signed in.
            own = (job for job in releasing.held(printer) if releasing.is_own(job, by))
            names = ", ".join(job.name for job in islice(own, 3))
            tap = waiting and state.has_reader and not by.authenticated
            hint = names or ("tap your badge" if tap else "")
            label = f"Held jobs ({waiting})" if waiting else "Held jobs"
            choices.append(Choice(label, partial(HeldJobs, state), hint, key="held"))
        for job in printer.queue.active():
            if job.awaits_approval:
                check, name = partial(self._check_proof, job.id), releasing.name_of(job, by)
                choices.append(Choice("Check the proof", check, name, key=job.uuid))
        if (problems := len(printer.status.conditions)) > 1:
            label = f"Problems ({problems})"
            choices.append(Choice(label, partial(information.Problems, state), key="problems"))
        if any(job.is_stored for job in printer.queue.retained()):
            choices.append(Choice("Stored jobs", partial(StoredJobs, state)))
        choices += [*cloud.code_choices(state), Choice("Menu", partial(MainMenu, state))]
        return [*choices, sign_out(state)] if state.signed_in_as else choices

    def typed(self, character: str) -> Action | None:
        locked = list(filter(releasing.needs_password, releasing.held(self.printer)))
        if len(locked) == 1:
            return start_password(self.state, locked[0], character)
        if locked:
            self.state.say("Choose your job under Held jobs first.", "warning")
        return None

    def _check_proof(self, job_id: int) -> Screen:
        if all(job.id != job_id for job in proofs(self.state)):
            raise rights.denied(self.state.user, "check this proof")
        return Proof(self.state, job_id)


class Identify(Screen):
    """The screen that Identify-Printer brings up: the printer's name and a message."""

    shows_faults = True

    def __init__(self, state: PanelState, message: str) -> None:
        super().__init__(state)
        self._message = message

    def view(self) -> View:
        name = self.printer.settings["printer-name"]
        lines = (Line(name, "huge"), *([Line(self._message, "strong")] if self._message else []))
        headline, close = Notice("This is the printer", "busy"), Button("ok", "Close")
        return View("Identify", headline=headline, lines=lines, left=None, right=close)
