"""Screens about one job that has not ended, and the queue."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from firmware.console import releasing
from firmware.console.releasing import count, name_of
from firmware.console.screens.base import Choice, Confirm, Menu, Screen
from firmware.console.screens.entry import Entry
from firmware.console.screens.paper import loaded_paper_choices
from firmware.console.state import Action, PanelState
from firmware.console.view import Button, Line, Notice, View
from firmware.ipp.codes import JobState
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.release import Password


def proofs(state: PanelState) -> list[Job]:
    """The jobs whose proof awaits approval, and that this person may see."""
    by = state.user
    return [j for j in state.printer.queue.active() if j.awaits_approval and rights.may_see(by, j)]


def describe_state(job: Job) -> str:
    if job.awaits_approval:
        return "Proof waits"
    if job.is_suspended:
        return "Suspended"
    if job.awaits_paper:
        return "Needs paper"
    if job.is_running:
        return "Printing" if job.phase is JobState.PROCESSING else "Stopped"
    return "Held" if job.holds else "Arriving" if job.incoming else "Waiting"


class AskJobPassword(Entry):
    """A screen that asks for a job's PIN or password, and passes it to `use`."""

    def __init__(
        self, state: PanelState, name: str, use: Callable[[Password], Awaitable[None]]
    ) -> None:
        async def typed(text: str) -> None:
            await use(Password.typed(text))

        prompt = "Type the job's PIN or password."
        super().__init__(state, name, prompt, typed, verb="Print", secret=True)


class JobPassword(AskJobPassword):
    """The password screen for a local job. It closes once the job no longer needs one."""

    def __init__(
        self, state: PanelState, job: Job, use: Callable[[Password], Awaitable[None]]
    ) -> None:
        super().__init__(state, name_of(job, state.user), use)
        self._job_id = job.id

    @property
    def is_over(self) -> bool:
        job = self.printer.queue.find(self._job_id)
        return job is None or not (job.awaits_release or job.is_retained)


def printing(state: PanelState, job: Job) -> Action:
    """The action that releases a held job, asking for its password if it has one."""
    release = partial(releasing.release, state, job.id)
    return partial(JobPassword, state, job, release) if releasing.needs_password(job) else release


class JobMenu(Menu):
    """The base of menus about one job. It closes when the job is gone, or `fits` is false."""

    def __init__(self, state: PanelState, job_id: int) -> None:
        super().__init__(state)
        self.job_id = job_id

    @property
    def job(self) -> Job:
        return self.printer.queue.get(self.job_id)

    @property
    def name(self) -> str:
        return name_of(self.job, self.state.user)

    @property
    def is_over(self) -> bool:
        job = self.printer.queue.find(self.job_id)
        return job is None or not self.fits(job)

    def fits(self, job: Job) -> bool:
        return not job.has_ended

    async def cancel(self) -> None:
        name = self.name
        await self.printer.jobs.cancel([self.job_id], self.state.user)
        self.state.finish(f"Canceled: {name}")


class ActiveJob(JobMenu):
    """The menu for a job in the queue: print, resume or cancel it."""

    def fits(self, job: Job) -> bool:
        return not job.has_ended and rights.may_see(self.state.user, job)

    def heading(self) -> View:
        job = self.job
        copies = count(job.ticket.get("copies", 1), "copy", "copies")
        facts = [describe_state(job), copies, f"from {job.owner}"]
        lines = (Line(self.name, "strong"), Line(", ".join(facts), "soft"))
        return View(f"Job {job.id}", lines=lines)

    def choices(self) -> Sequence[Choice]:
        job, choices = self.job, []
        if job.holds:
            choices.append(Choice("Print", printing(self.state, job), verb="Print"))
        elif job.is_suspended:
            choices.append(Choice("Resume", self._resume))
        return [*choices, Choice("Cancel the job", self._confirm)]

    async def _resume(self) -> None:
        await self.printer.jobs.resume(self.job_id, self.state.user)
        self.state.finish(f"Resumed: {self.name}")

    def _confirm(self) -> Screen:
        rights.require_manager(self.state.user, self.job, "cancel")
        return Confirm(self.state, "Cancel this job?", self.name, "cancel it", self.cancel)


class CancelPrinting(JobMenu):
    """The question whether to cancel the job that is printing, or a proof."""

    shows_faults = True

    def heading(self) -> View:
        question = Notice("Cancel this job?", "warning")
        return View("Cancel", headline=question, lines=(Line(self.name),))

    def choices(self) -> Sequence[Choice]:
        return [
            Choice("Yes, cancel it", self.cancel, verb="Cancel the job"),
            Choice("No, keep printing", self.close),
            *loaded_paper_choices(self.state, self.job_id),
        ]

    def pressed(self, key: str) -> Action | None:
        # Someone who hammers the key must not get as far as the next person's job.
        return (lambda: None) if key == "cancel" else super().pressed(key)


class Proof(JobMenu):
    """The menu that approves or rejects a printed proof."""

    def fits(self, job: Job) -> bool:
        return job.awaits_approval and rights.may_see(self.state.user, job)

    def heading(self) -> View:
        advice = Line("It is in the output tray. The rest waits until you approve it.")
        lines = (Line(self.name, "strong"), Line(f"from {self.job.owner}", "soft"), advice)
        headline = Notice("Check the proof", "busy")
        return View("Proof", headline=headline, lines=lines, left=Button("back", "Later"))

    def choices(self) -> Sequence[Choice]:
        ticket = self.job.ticket
        left = ticket.get("copies", 1) - ticket.get("proof-copies", 0)
        rest = count(left, "more copy", "more copies")
        return [
            Choice("Approve", self._approve, f"print {rest}", verb="Approve"),
            Choice("Reject", self.cancel, "cancel the job", verb="Reject"),
        ]

    def pressed(self, key: str) -> Action | None:
        if key == "cancel" and not self.printer.status.job_at_hand:
            return partial(CancelPrinting, self.state, self.job_id)
        return super().pressed(key)

    async def _approve(self) -> None:
        name = self.name
        await self.printer.jobs.resume(self.job_id, self.state.user)
        self.state.finish(f"Approved: {name}")


class QueueScreen(Menu):
    """The list of the jobs that have not ended."""

    def heading(self) -> View:
        empty = () if len(self.printer.queue) else (Line("No job is waiting or printing."),)
        return View("Queue", lines=empty)

    def choices(self) -> Sequence[Choice]:
        by = self.state.user
        return [
            Choice(name_of(job, by), partial(self._open, job.id), describe_state(job), key=job.uuid)
            for job in self.printer.queue.active()
        ]

    def _open(self, job_id: int) -> Screen:
        job, by = self.printer.queue.get(job_id), self.state.user
        if job.is_running or job.awaits_paper:
            return CancelPrinting(self.state, job_id)
        if not rights.may_see(by, job):
            raise rights.denied(by, "open this job")
        return (Proof if job.awaits_approval else ActiveJob)(self.state, job_id)
