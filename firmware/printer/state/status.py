"""The Printer's state: what the hardware reports, and what operators have asked for (RFC 3998)."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from firmware.ipp.codes import JobState, PrinterState, Status
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import HELD_ON_CREATE, Job, Step
from firmware.printer.state.conditions import CONDITIONS
from firmware.printer.state.queue import Queue
from firmware.printer.tickets import media
from firmware.printer.tickets.media import Media

IDENTIFY_ACTIONS = ["display", "flash", "sound"]


class EngineReport(NamedTuple):
    """The engine's conditions, and the levels of its trays and supplies."""

    conditions: frozenset[str] = frozenset()  # keys of CONDITIONS
    trays: tuple[int, ...] = ()  # percentages in the board's order, -1 for unknown
    supplies: tuple[int, ...] = ()
    message: str = ""


class StorageReport(NamedTuple):
    """The storage's conditions, size, free space and wear."""

    conditions: frozenset[str] = frozenset()
    capacity: int = 0  # bytes
    free: int = 0
    wear: int | None = None


class DevicesReport(NamedTuple):
    """The joint state of the other printers to which an output passes whole jobs."""

    state: PrinterState
    reasons: list[str]
    message: str = ""


class Identification(NamedTuple):
    """An Identify-Printer request, for the panel to carry out."""

    serial: int  # tells one request from the next
    actions: list[str]
    message: str


@dataclass(frozen=True, slots=True)
class Mode:
    """What operators have set: whether the printer is enabled, paused, holding or shut down."""

    enabled: bool = True
    paused: bool = False
    finishing_job: bool = False  # paused, but only once the current job has ended
    holding_new_jobs: bool = False
    shut_down: bool = False


class PrinterStatus:
    """`printer-state` with its reasons and message, and the operations that change it."""

    def __init__(self, context: PrinterContext, queue: Queue) -> None:
        self._context = context
        self._queue = queue
        self.on_restart: list[Callable[[int], None]] = []  # given the job that was put back
        saved = Mode(**context.journal.get("printer", "mode") or {})
        # Switching the printer on is a Startup-Printer, but one that lets it print.
        self.mode = Mode() if saved.shut_down else saved
        self.engine = EngineReport()
        self.storage = StorageReport()
        self.devices: DevicesReport | None = None  # set by an output that passes jobs on
        self.paper_needs: dict[int, Media] = {}  # by the id of each job that waits for paper
        self.identification: Identification | None = None
        self.changed_at = context.clock.now()
        self._announced: tuple[Any, ...] | None = None
        context.on_change.append(self.announce)
        queue.on_job_change.append(self._job_changed)

    @property
    def needs(self) -> Media | None:
        """The paper that a job has waited for the longest, if any."""
        return next(iter(self.paper_needs.values()), None)

    @needs.setter
    def needs(self, paper: Media | None) -> None:
        self.need(paper)

    @property
    def job_at_hand(self) -> Job | None:
        """The job that is printing, or else the one that has waited for paper the longest."""
        return self._queue.current or next(map(self._queue.find, self.paper_needs), None)

    def _job_changed(self, before: Job | None, job: Job) -> None:
        if before and before.awaits_paper and not (job.awaits_paper and _same_sheets(before, job)):
            self.paper_needs.pop(job.id, None)

    @property
    def conditions(self) -> list[str]:
        """The present faults and warnings as keys of CONDITIONS, the worst first."""
        present = {*self.engine.conditions, *self.storage.conditions}
        if self.needs:
            present.add("media-needed")
        explained = {"storage-full", "storage-missing"} & present
        if (failure := self._context.journal.failure) and not explained:
            present.add("storage-full" if failure.full else "storage-unrecoverable-failure")
        ordered = [name for name in CONDITIONS if name in present]
        return sorted(ordered, key=lambda name: name == "media-needed" and self.engine_stopped)

    @property
    def engine_stopped(self) -> bool:
        return any(CONDITIONS[name].severity == "error" for name in self.engine.conditions)

    @property
    def storage_missing(self) -> bool:
        return "storage-missing" in self.storage.conditions

    @property
    def paused(self) -> bool:
        """Whether a pause has taken effect. A job at another printer takes a moment to stop."""
        if not self.mode.paused or self.mode.finishing_job:
            return self.mode.paused and not self._queue.current
        going = (job.phase is JobState.PROCESSING for job in self._queue.running())
        return not (self.devices and any(going))

    @property
    def accepting(self) -> bool:
        return self.mode.enabled and not self.mode.shut_down

    @property
    def stopped(self) -> bool:
        """Whether no job could print now. One that waits for other paper stops only itself."""
        if self.devices:
            return self.state is PrinterState.STOPPED
        return self.paused or self.engine_stopped or self.storage_missing

    def severity(self, condition: str) -> str:
        """How grave a condition is now: paper that a job needs is no error while others print."""
        if condition == "media-needed" and self._queue.current and not self.stopped:
            return "warning"
        return CONDITIONS[condition].severity

    @property
    def state(self) -> PrinterState:
        if self.devices:
            return self.combined_with(self.devices).state
        if self.stopped or (self.needs and not self._queue.current):
            return PrinterState.STOPPED
        return PrinterState.PROCESSING if self._queue.current else PrinterState.IDLE

    @property
    def reasons(self) -> list[str]:
        return self.combined_with(self.devices).reasons if self.devices else self._own_reasons()

    def combined_with(self, devices: DevicesReport) -> DevicesReport:
        """The state of this Printer and these devices as one (PWG 5100.18 Table 1)."""
        busy = any(job.phase is JobState.PROCESSING for job in self._queue.running())
        own = PrinterState.PROCESSING if busy else PrinterState.IDLE
        states = {PrinterState.STOPPED if self.paused else own, devices.state}
        is_stopping = states == {PrinterState.PROCESSING, PrinterState.STOPPED}
        more = ["processing-to-stop-point"] * is_stopping
        reasons = dict.fromkeys([*self._own_reasons(), *devices.reasons, *more])
        return devices._replace(
            state=PrinterState.PROCESSING if PrinterState.PROCESSING in states else max(states),
            reasons=[each for each in reasons if each != "none"] or ["none"],
        )

    def _own_reasons(self) -> list[str]:
        modes = {
            "paused": self.paused,
            "moving-to-paused": self.mode.paused and not self.paused,
            "hold-new-jobs": self.mode.holding_new_jobs,
            "shutdown": self.mode.shut_down,
        }
        conditions = [f"{name}-{self.severity(name)}" for name in self.conditions]
        # The panel says "out of paper" once. IPP also has a word for a job that waits for paper.
        if "media-empty" in self.conditions and self._queue.current and not self.needs:
            conditions.append("media-needed-error")
        return [*conditions, *(name for name, holds in modes.items() if holds)] or ["none"]

    @property
    def message(self) -> str:
        if self.conditions:
            return self.describe(self.conditions[0])
        if self.mode.shut_down:
            return "Shut down."
        if self.mode.paused:
            return "Paused." if self.paused else "Pausing after this job."
        if self.devices and self.accepting:
            return self.devices.message
        if job := self._queue.current:
            return f"Printing job {job.id}."
        return "Ready." if self.accepting else "Not accepting jobs."

    def describe(self, condition: str) -> str:
        """A condition and its remedy, in words for a person."""
        title, remedy = CONDITIONS[condition][-2:]
        if condition == "media-needed" and self.needs:
            title = describe_need(self.needs)
        if condition in self.engine.conditions and self.engine.message:
            title = f"{title} ({self.engine.message.rstrip('.')})"
        return f"{title}. {remedy}"

    def need(self, paper: Media | None, job_id: int | None = None) -> None:
        """Records the paper that a job waits for, by default the current one. None is for none."""
        job_id = job_id or (self._queue.current.id if self._queue.current else 0)
        if paper != self.paper_needs.get(job_id):
            self.paper_needs.pop(job_id, None)
            self.paper_needs.update({job_id: paper} if paper else {})
            self._context.changed()

    def report_engine(self, report: EngineReport) -> None:
        if report != self.engine:
            self.engine = report
            self._context.changed()

    def report_storage(self, report: StorageReport) -> None:
        if report != self.storage:
            self.storage = report
            self._context.changed()

    def announce(self) -> None:
        """Raises an event if the state is not what it was at the last call."""
        before, self._announced = self._announced, (self.state, self.reasons, self.accepting)
        if before is not None and before != self._announced:
            self.changed_at = self._context.clock.now()
            stopped = before[0] != self.state == PrinterState.STOPPED
            self._context.raise_event(f"printer-{'stopped' if stopped else 'state-changed'}")

    def identify(self, actions: list[str], message: str = "") -> None:
        serial = self.identification.serial + 1 if self.identification else 1
        self.identification = Identification(serial, actions, message)
        self._context.changed()

    async def pause(self, by: User, after_current_job: bool = False) -> None:
        finishing = after_current_job and not self.paused
        await self._set(by, paused=True, finishing_job=finishing)

    async def resume(self, by: User) -> None:
        if by.is_operator and self.mode.shut_down:
            raise Refusal(Status.NOT_POSSIBLE, "The printer is shut down; start it up.")
        await self._set(by, paused=False, finishing_job=False)

    async def enable(self, by: User, enabled: bool = True) -> None:
        await self._set(by, enabled=enabled)

    async def hold_new_jobs(self, by: User, hold: bool = True) -> None:
        await self._set(by, holding_new_jobs=hold)

    async def shut_down(self, by: User) -> None:
        """Shuts the printer down, though it still answers queries.

        The current job finishes; the others wait for Startup-Printer.
        """
        await self._set(by, shut_down=True, paused=True, finishing_job=not self.paused)
        self._context.raise_event("printer-shutdown")

    async def start_up(self, by: User) -> None:
        """Starts up a printer that was shut down.

        It does not yet accept jobs, so that it can be set up first (RFC 3998 section 3.5.3).
        """
        rights.require_operator(by, "start the printer up")
        if not self.mode.shut_down:
            raise Refusal(Status.NOT_POSSIBLE, "The printer is not shut down.")
        await self._set(by, **asdict(Mode(enabled=False)))
        self._context.raise_event("printer-restarted")

    async def restart(self, by: User) -> None:
        """Resets the mode, and requeues the current job, which goes on from its next sheet.

        That frees the engine and the workers.

        A job that is at another printer is not this one's to start again.
        """
        await self._set(by, **asdict(Mode()))
        async with self._context.lock:
            if not self.devices and (job := self._queue.current):
                await self._queue.put(job.advance(Step.REQUEUE), regardless=True)
                for listener in self.on_restart:
                    listener(job.id)
        self._context.raise_event("printer-restarted")

    async def _set(self, by: User, **changes: bool) -> None:
        rights.require_operator(by, "control the printer")
        async with self._context.lock:
            mode = replace(self.mode, **changes)
            freed = [
                replace(job, holds=job.holds - {HELD_ON_CREATE})
                for job in self._queue.active()
                if HELD_ON_CREATE in job.holds and not mode.holding_new_jobs
            ]
            change = Change("printer", "mode", asdict(mode))
            await self._queue.put(*freed, regardless=True, also=(change,))
            self.mode = mode
        self._context.changed()


def describe_need(paper: Media) -> str:
    """Says that this paper is needed, and in which tray."""
    words = (paper.color, media.size_label(paper.name), paper.type)
    where = f" in tray {paper.source}" if paper.source else ""
    return f"{' '.join(filter(None, words))} paper needed{where}"


def _same_sheets(before: Job, job: Job) -> bool:
    return (before.documents, before.substitutes) == (job.documents, job.substitutes)
