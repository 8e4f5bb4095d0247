"""Screens for stored and recent jobs, and for printing a copy of either."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from firmware.console import releasing
from firmware.console.releasing import count
from firmware.console.screens.base import Choice, Confirm, Menu, Screen
from firmware.console.screens.entry import Entry
from firmware.console.screens.jobs import JobMenu, JobPassword
from firmware.console.screens.sign_in import SignIn
from firmware.console.state import Action, PanelState
from firmware.console.view import Line, View
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.job_request import JobRequest
from firmware.printer.jobs.release import Password

# What can be changed for a copy, besides the count: a label, and words for its values.
OPTIONS: dict[str, tuple[str, dict[Any, str]]] = {
    "sides": (
        "Sides",
        {
            "one-sided": "One-sided",
            "two-sided-long-edge": "Two-sided",
            "two-sided-short-edge": "Two-sided, short edge",
        },
    ),
    "print-color-mode": (
        "Colour",
        {"auto": "Automatic", "color": "Colour", "monochrome": "Black and white"},
    ),
    "number-up": ("Pages on a side", {number: str(number) for number in (1, 2, 4, 6, 9, 16)}),
}


class StoredJobs(Menu):
    """The list of the stored jobs that this person may see."""

    title = "Stored jobs"

    def jobs(self) -> list[Job]:
        return list(self.printer.jobs.stored(self.state.user))

    def detail(self, job: Job) -> str:
        return job.owner

    def heading(self) -> View:
        more = "" if self.state.user.authenticated else " Sign in to see yours."
        empty = Line(f"There are no {self.title.lower()} to show.{more}", "soft")
        return View(self.title, lines=() if self.jobs() else (empty,))

    def choices(self) -> Sequence[Choice]:
        state = self.state
        choices = [
            Choice(job.name, partial(Reprint, state, job.id), self.detail(job), key=job.uuid)
            for job in self.jobs()
        ]
        if not state.user.authenticated:
            choices.append(Choice("Sign in", partial(SignIn, state)))
        return choices


class RecentJobs(StoredJobs):
    """The list of jobs that were not stored, but still have their documents."""

    title = "Recent jobs"

    def jobs(self) -> list[Job]:
        by, jobs = self.state.user, self.printer.queue.retained()
        return [j for j in jobs if j.is_retained and not j.is_stored and rights.may_see(by, j)]

    def detail(self, job: Job) -> str:
        return time.strftime("%-d %b, %H:%M", time.localtime(job.ended))


class Reprint(JobMenu):
    """The menu that prints a copy of a retained job with new options, or deletes the job."""

    def __init__(self, state: PanelState, job_id: int) -> None:
        super().__init__(state, job_id)
        self._allowed = self.printer.policy.capabilities(state.user)
        self._most: int = self._allowed.supported["copies"].upper
        self._copies = min(self.job.ticket.get("copies", 1), self._most)
        self._digits = ""
        self._changes: dict[str, Any] = {}

    def fits(self, job: Job) -> bool:
        return job.is_retained and rights.may_see(self.state.user, job)

    def heading(self) -> View:
        return View(self.name, lines=(Line("Type the number of copies, then press OK.", "soft"),))

    def choices(self) -> Sequence[Choice]:
        label = f"Print {count(self._copies, 'copy', 'copies')}"
        choices = [
            Choice(label, self._print, verb="Print", key="print", adjust=self._step),
            Choice("Copies", self._ask_copies, str(self._copies), "Change", adjust=self._step),
        ]
        for name, (label, words) in OPTIONS.items():
            if len(self._values(name)) > 1:
                value, turn = self._value(name), partial(self._turn, name)
                detail = words.get(value, str(value))
                choices.append(Choice(label, partial(turn, 1), detail, "Change", adjust=turn))
        if rights.may_manage(self.state.user, self.job):
            question = ("Delete this job?", self.name, "delete it", self._delete)
            choices.append(Choice("Delete", partial(Confirm, self.state, *question)))
        return choices

    def typed(self, character: str) -> Action | None:
        if character.isdecimal():
            self._retype(self._digits + character)
        return None

    def pressed(self, key: str) -> Action | None:
        if key == "erase":
            self._retype(self._digits[:-1])
        else:
            self._digits = ""
        return super().pressed(key)

    def _retype(self, digits: str) -> None:
        self._digits, self.selection = digits.lstrip("0")[:5], "print"
        self._copies = int(self._digits or 1) or 1

    def _step(self, step: int) -> None:
        self._copies = max(1, min(self._copies + step, self._most))

    def _check(self, copies: int) -> int:
        if not 1 <= copies <= self._most:
            message = f"You can print from 1 to {count(self._most, 'copy', 'copies')}."
            raise Refusal(Status.VALUES_NOT_SUPPORTED, message)
        return copies

    def _ask_copies(self) -> Screen:
        async def chosen(text: str) -> None:
            self._copies, self.selection = self._check(int(text)), "print"
            entry.close()

        entry = Entry(self.state, self.name, "How many copies?", chosen, verb="Done", number=True)
        return entry

    def _values(self, name: str) -> list[Any]:
        return [value for value in OPTIONS[name][1] if self._allowed.accepts(name, value)]

    def _value(self, name: str) -> Any:
        asked = {**self.job.ticket, **self._changes}.get(name)
        allowed = asked is not None and self._allowed.accepts(name, asked)
        return asked if allowed else self._allowed.default_ticket()[name]

    def _turn(self, name: str, step: int) -> None:
        values, value = self._values(name), self._value(name)
        place = values.index(value) + step if value in values else 0
        self._changes[name] = values[place % len(values)]

    async def _print(self) -> Screen | None:
        self._check(self._copies)
        if not rights.may_reprint(self.state.user, self.job):
            raise rights.denied(self.state.user, "print this job")
        if self.job.release_action == "job-password":
            return JobPassword(self.state, self.job, self._copy)
        await self._copy()
        return None

    async def _copy(self, password: Password | None = None) -> None:
        printer, by, name = self.printer, self.state.user, self.name
        # First, so that a wrong password leaves no held copy behind.
        await printer.jobs.unlock(self.job_id, by, password)
        ticket = {**self._changes, "copies": self._copies, "job-hold-until": "no-hold"}
        job_request = JobRequest(by, ticket=ticket, release_action="none")
        copy, ignored = await printer.intake.copy(self.job_id, job_request)
        if copy.awaits_release:
            await printer.jobs.release(copy.id, by, password)
        releasing.announce(self.state, copy.id, name)
        if ignored and not printer.queue.get(copy.id).holds:
            changed = (OPTIONS[n][0].lower() if n in OPTIONS else n for n in ignored)
            self.state.say(f"Sent to print. The policy changed: {', '.join(changed)}.", "warning")

    async def _delete(self) -> None:
        name = self.name
        await self.printer.jobs.delete(self.job_id, self.state.user)
        self.close()
        self.state.say(f"Deleted: {name}")
