"""What people do to jobs that exist: cancel, hold, release, suspend, reorder, change, delete."""

from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from firmware.ipp.codes import JobState, Status
from firmware.ipp.direction_controls import without_direction_controls
from firmware.ipp.message import Tag
from firmware.printer.administration.policy import Policy
from firmware.printer.administration.settings import Settings
from firmware.printer.base import set_faults
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import NothingToRelease, Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs import holds, rights
from firmware.printer.jobs.job import (
    HELD_ON_CREATE,
    HOLD_UNTIL,
    SUSPENDED,
    Job,
    Step,
    document_state,
)
from firmware.printer.jobs.job_request import job_name
from firmware.printer.jobs.password_throttle import PasswordThrottle
from firmware.printer.jobs.release import Password
from firmware.printer.processing.output import Output
from firmware.printer.processing.scheduler import Scheduler
from firmware.printer.requests.admission import lack_of_room
from firmware.printer.state import retention
from firmware.printer.state.queue import Queue
from firmware.printer.tickets import loaded_paper, media, templates, ticket
from firmware.printer.tickets.media import Media
from firmware.printer.tickets.templates import Scope
from firmware.printer.tickets.ticket import Ticket

JOB_SETTABLE = sorted(["job-message-from-operator", "job-name", *templates.names(Scope.JOB)])
_NOTE = "job-message-from-operator"
_RETENTION = set(retention.ATTRIBUTES)
# Once a sheet is out, only what leaves the plan alone can change.
_SETTABLE_LATE = {"job-message-from-operator", "job-name", "job-priority", *_RETENTION}


class JobControl:
    """The operations on existing jobs. Each checks the rights of whoever asks."""

    def __init__(
        self,
        context: PrinterContext,
        settings: Settings,
        policy: Policy,
        queue: Queue,
        throttle: PasswordThrottle,
        scheduler: Scheduler,
        output: Output,
    ) -> None:
        self._clock = context.clock
        self._lock = context.lock
        self._settings = settings
        self._policy = policy
        self._queue = queue
        self._throttle = throttle
        self._scheduler = scheduler
        self._output = output

    def _managed(self, job_id: int, by: User, what: str) -> Job:
        job = self._queue.get(job_id)
        rights.require_manager(by, job, what)
        return job

    def current(self, job_id: int | None = None) -> Job:
        """The job that is printing. A client may name it, so as not to hit the next by mistake."""
        job = self._queue.current if job_id is None else self._queue.find(job_id)
        if job is None and job_id is None:
            job = next((each for each in self._queue.active() if each.awaits_paper), None)
        if job is None or not self._output.is_printing(job):
            what = "No job is" if job_id is None else f"Job {job_id} is not"
            raise Refusal(Status.NOT_POSSIBLE, f"{what} printing.")
        return job

    async def cancel(self, job_ids: Sequence[int], by: User, message: str = "") -> None:
        """Cancels all of the jobs, or none of them."""
        async with self._lock:
            await self._cancel(list(map(self._queue.get, dict.fromkeys(job_ids))), by, message)
        await self._wait_for_cancel(job_ids)

    async def _cancel(
        self, jobs: Sequence[Job], by: User, message: str = "", listed: bool = False
    ) -> None:
        message = without_direction_controls(message)
        for job in jobs:
            if not rights.may_stop_at_panel(by, job):
                rights.require_manager(by, job, "cancel")
        if ended := [job.id for job in jobs if job.has_ended]:
            blamed = {"job-ids": ended} if listed or len(jobs) > 1 else {}
            raise Refusal(Status.NOT_POSSIBLE, f"Job {ended[0]} has already ended.", blamed)
        canceled = [self._output.canceled(job, _canceled(by, job), message) for job in jobs]
        await self._queue.put(*canceled, regardless=True)
        for job in jobs:
            self._scheduler.interrupt(job.id)

    async def _wait_for_cancel(self, job_ids: Sequence[int]) -> None:
        await self._scheduler.let_go(job_ids)
        await self._output.wait_for_cancel(job_ids)

    async def cancel_all(self, by: User, only_own: bool, job_ids: Sequence[int] = ()) -> None:
        """Cancels everyone's jobs or one's own: Cancel-Jobs and Cancel-My-Jobs (PWG 5100.7)."""
        if only_own:
            self._policy.require_may_print(by, "cancel your jobs")
        else:
            rights.require_operator(by, "cancel everyone's jobs")
        if unknown := [job_id for job_id in job_ids if self._queue.find(job_id) is None]:
            raise Refusal(Status.NOT_FOUND, f"There is no job {unknown[0]}.", {"job-ids": unknown})
        async with self._lock:
            jobs = list(map(self._queue.get, dict.fromkeys(job_ids))) or self._queue.active()
            allowed = {job.id: job for job in jobs if not only_own or rights.owns(by, job)}
            if others := [job_id for job_id in job_ids if job_id not in allowed]:
                refusal = rights.denied(by, "cancel someone else's job")
                raise Refusal(refusal.status, str(refusal), {"job-ids": others})
            await self._cancel(list(allowed.values()), by, listed=True)
        await self._wait_for_cancel(list(allowed))

    async def cancel_document(self, job_id: int, number: int, by: User, message: str = "") -> None:
        async with self._lock:
            job = self._managed(job_id, by, "change")
            document = job.document(number)
            if document_state(job, document)[0] >= JobState.CANCELED:
                raise Refusal(Status.NOT_POSSIBLE, f"Document {number} has already ended.")
            reason = _canceled(by, job).removeprefix("job-")
            canceled = replace(document, canceled=reason, ended=self._clock.now())
            if message:
                supplied = {**document.supplied, "document-message": message}
                canceled = replace(canceled, supplied=supplied)
            job = replace(job, planned=None) if job.started is None else job
            await self._queue.put(job.with_document(canceled), regardless=True)

    async def hold(self, job_id: int, by: User, until: Ticket | None = None) -> dict[str, Any]:
        """Holds a waiting job, and returns the attributes that were ignored.

        A time that is not supported holds the job indefinitely.
        """
        async with self._lock:
            job = self._managed(job_id, by, "hold")
            if job.phase is not JobState.PENDING:
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is no longer waiting.")
            checked = ticket.sift(until or {}, self._settings.capabilities, Scope.JOB)
            asked = checked.ticket or {"job-hold-until": "indefinite"}
            job = replace(job, ticket=ticket.merge(job.ticket, asked))
            await self._queue.put(holds.scheduled(job, {}, self._clock.now()))
        return checked.ignored

    async def release(
        self,
        job_id: int,
        by: User,
        password: Password | None = None,
        amend: Callable[[Job], Job] = lambda job: job,
        check: Callable[[Job], Awaitable[None]] | None = None,
    ) -> None:
        """Lifts the holds that this user may lift. Only this lifts a release action's hold.

        What `amend` changes is saved together with the release. Once the user has shown their
        right, `amend` or `check` may raise Refusal, which leaves the job held.
        """
        job = self._queue.get(job_id)
        unlocked = job.awaits_release and (password is not None or self._can_release(job, by))
        if unlocked:
            await self.unlock(job_id, by, password)
        if (
            check
            and job.holds
            and (unlocked or (rights.may_manage(by, job) and not job.awaits_release))
        ):
            await check(amend(job))
        async with self._lock:
            before = self._queue.get(job_id)
            job = holds.released(before) if unlocked else before
            if not unlocked:
                rights.require_manager(by, job, "release")
            if rights.may_manage(by, job) and HOLD_UNTIL in job.holds:
                rest = {n: v for n, v in job.ticket.items() if not n.startswith("job-hold-until")}
                job = holds.unheld(replace(job, ticket=rest))
            if by.is_operator:
                job = replace(job, holds=job.holds - {HELD_ON_CREATE})
            if job.holds == before.holds:
                if job.awaits_release:
                    await self.unlock(job_id, by)
                why = "is held until an operator releases it" if job.holds else "is not held"
                kind = Refusal if job.has_ended else NothingToRelease
                raise kind(Status.NOT_POSSIBLE, f"Job {job_id} {why}.")
            await self._queue.put(amend(replace(job, message="")), regardless=True)

    def _can_release(self, job: Job, by: User) -> bool:
        assert job.protection
        if job.protection.action == "owner-authorized":
            return by.authenticated and by.name == job.protection.owner
        return job.protection.action == "button-press" and by.at_panel

    async def unlock(self, job_id: int, by: User, password: Password | None = None) -> None:
        """Raises Refusal unless the user or password satisfies the job's release action.

        It changes nothing in the job.
        """
        job = self._queue.get(job_id)
        if rights.protection_of_copy(by, job) is None or self._can_release(job, by):
            return
        assert job.protection
        if job.protection.action == "owner-authorized":
            raise rights.denied(by, f"release job {job_id}: only its owner can")
        if job.protection.action == "button-press":
            raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is released at the printer's panel.")
        if password is None:
            raise Refusal(Status.NOT_AUTHORIZED, f"Job {job_id} needs its password.")
        await self._throttle.check(job.protection, password, by)

    async def suspend(self, job_id: int | None, by: User) -> None:
        """Suspends the job that is printing. The sheet in progress still comes out."""
        async with self._lock:
            job = self._managed(self.current(job_id).id, by, "suspend")
            who = "user" if rights.owns(by, job) else "operator"
            suspended = job.advance(Step.SUSPEND, SUSPENDED, f"job-suspended-by-{who}")
            await self._queue.put(suspended, regardless=True)

    async def resume(self, job_id: int, by: User) -> None:
        """Resumes a suspended job, and approves its proof if it waits for that."""
        async with self._lock:
            job = self._queue.get(job_id)
            if not (job.awaits_approval and rights.may_stop_at_panel(by, job)):
                rights.require_manager(by, job, "resume")
            if not job.is_suspended:
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is not suspended.")
            job = replace(job, approved=job.approved or job.awaits_approval)
            await self._queue.put(self._output.resumed(job), regardless=True)

    def loaded_papers(self, job: Job, wanted: Media) -> list[Media]:
        """The loaded papers on which a job that waits for `wanted` could print, the best first."""
        allowed = self._policy.capabilities(self._policy.owner(job))
        return loaded_paper.stand_ins(wanted, self._settings.loaded(), allowed)

    async def print_on_loaded(self, job_id: int, wanted: Media, source: str, by: User) -> Media:
        """Lets a job print on a tray's paper in place of `wanted`. Returns that paper.

        With no `source`, it takes the best paper. The plan stays, so this works mid-job too.
        """
        async with self._lock:
            job = self._queue.get(job_id)
            if not rights.may_stop_at_panel(by, job):
                rights.require_manager(by, job, "change")
            if not job.awaits_paper:
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is not waiting for paper.")
            papers = [
                each for each in self.loaded_papers(job, wanted) if source in ("", each.source)
            ]
            if not papers:
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} cannot print on that paper.")
            job = replace(job, substitutes=(*job.substitutes, loaded_paper.pair(wanted, papers[0])))
            warning = f"Printed on the {media.size_label(papers[0].name)} paper that was loaded."
            await self._queue.put(job.warned(warning), regardless=True)
        return papers[0]

    async def move(self, job_id: int, after: int | None, by: User) -> None:
        """Moves a job to just after another, or to the front (RFC 3998 section 4.4)."""
        rights.require_operator(by, "reorder the queue")
        async with self._lock:
            job = self._queue.get(job_id)
            if job.state is not JobState.PENDING:
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is not pending.")
            others = [each for each in self._queue.active() if each.id != job_id]
            ahead = None if after is None else self._queue.get(after)
            if ahead and (ahead.id == job_id or ahead.has_ended or ahead.state is JobState.HELD):
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} cannot follow job {after}.")
            if ahead is None or ahead.is_running:
                priority, rank = 100, min(each.rank for each in (job, *others)) - 1
            else:
                later = (each.rank for each in others if each.rank > ahead.rank)
                priority, rank = (
                    ahead.priority,
                    (ahead.rank + min(later, default=ahead.rank + 1)) / 2,
                )
            asked = {**job.ticket, "job-priority": priority}
            await self._queue.put(replace(job, priority=priority, rank=rank, ticket=asked))

    async def change(self, job_id: int, asked: Mapping[str, Any], by: User) -> None:
        """Sets a job's attributes, all or none, as Set-Job-Attributes does.

        The owner's policy applies, whoever asks.
        """
        async with self._lock:
            job = before = _unstarted(self._managed(job_id, by, "change"), asked)
            self._refuse_unsettable(job, asked, JOB_SETTABLE, Scope.JOB)
            if "job-message-from-operator" in asked:
                rights.require_operator(by, "leave an operator's message")
            self._refuse_too_late(job, set(asked))
            changes = dict(asked)
            job = replace(job, name=job_name(_text(changes.pop("job-name", job.name))))
            if _NOTE in changes:
                job = _noted(job, changes.pop(_NOTE))
            job = replace(job, ticket=self._changed(job, job.ticket, changes, Scope.JOB))
            ticket.refuse_conflicts(job.ticket)
            if job.store_only and "proof-print" in job.ticket:
                blamed = {"proof-print": job.ticket["proof-print"]}
                message = "A job only stored cannot be proofed."
                raise Refusal(Status.CONFLICTING_ATTRIBUTES, message, blamed)
            if retention.is_promised(job) and not retention.is_promised(before):
                size, owner = sum(file.size for file in job.files), self._policy.owner(job)
                if why := lack_of_room(self._queue, self._scheduler.storage, owner, size):
                    raise Refusal(Status.TOO_MANY_JOBS, why)
            defaults = self._settings.capabilities.default_ticket()
            if "job-priority" in changes:
                job = replace(job, priority=ticket.merge(defaults, job.ticket)["job-priority"])
            if not changes.keys().isdisjoint({"job-hold-until", "job-hold-until-time"}):
                job = holds.scheduled(job, defaults, self._clock.now())
            if job.has_ended and changes:
                job = replace(job, retain_until=retention.deadline(job, self._settings))
            await self._queue.put(job)

    async def leave_message(self, job_id: int, message: str | Tag, by: User) -> None:
        rights.require_operator(by, "leave an operator's message")
        async with self._lock:
            job = self._queue.get(job_id)
            await self._queue.put(_noted(job, message), regardless=True)

    async def change_document(
        self, job_id: int, number: int, asked: Mapping[str, Any], by: User
    ) -> None:
        async with self._lock:
            job = _unstarted(self._managed(job_id, by, "change"), asked)
            document = job.document(number)
            settable = ["document-name", *templates.names(Scope.DOCUMENT)]
            self._refuse_unsettable(job, asked, settable, Scope.DOCUMENT)
            if job.has_ended or job.started is not None or document.canceled:
                raise Refusal(Status.NOT_POSSIBLE, f"It is too late to change document {number}.")
            changes = dict(asked)
            name = _text(changes.pop("document-name", document.name))
            changed = self._changed(job, document.ticket, changes, Scope.DOCUMENT)
            await self._queue.put(job.with_document(replace(document, name=name, ticket=changed)))

    async def delete(self, job_id: int, by: User) -> None:
        """Erases a stored or retained job's documents now."""
        async with self._lock:
            job = self._managed(job_id, by, "delete")
            if not job.is_retained:
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is not stored.")
            await self._queue.put(replace(job, retain_until=0), regardless=True)
            await self._scheduler.retire_expired()

    def stored(self, by: User) -> Iterator[Job]:
        """The stored jobs that this person may know of, the latest first."""
        return (job for job in self._queue.retained() if job.is_stored and rights.may_see(by, job))

    def _refuse_unsettable(
        self, job: Job, asked: Mapping[str, Any], settable: Sequence[str], scope: Scope
    ) -> None:
        if faults := set_faults.unsettable(asked, settable):
            capabilities = self._policy.capabilities(self._policy.owner(job))
            names = asked.keys() & templates.names(scope)
            given = {name: asked[name] for name in names if not isinstance(asked[name], Tag)}
            set_faults.refuse(faults, ticket.sift(given, capabilities, scope).ignored)

    def _refuse_too_late(self, job: Job, names: set[str]) -> None:
        if job.has_ended and not (job.is_retained and names <= {"job-name", *_RETENTION}):
            raise Refusal(Status.NOT_POSSIBLE, f"Job {job.id} has ended.")
        if job.started is not None and not names <= _SETTABLE_LATE:
            message = f"Job {job.id} has started; it is too late for {min(names - _SETTABLE_LATE)}."
            raise Refusal(Status.NOT_POSSIBLE, message)

    def _changed(self, job: Job, old: Ticket, changes: Ticket, scope: Scope) -> Ticket:
        capabilities = self._policy.capabilities(self._policy.owner(job))
        removed = {name: Tag.DELETE_ATTRIBUTE for name in changes if isinstance(changes[name], Tag)}
        given = {name: value for name, value in changes.items() if name not in removed}
        checked = ticket.check(given, capabilities, scope, fidelity=True)
        return ticket.merge(old, checked.ticket, removed)


def _unstarted(job: Job, asked: Mapping[str, Any]) -> Job:
    """The job without its plan, if the changes touch that and no sheet of it is out.

    So a job that waits for paper can be given another size.
    """
    if set(asked) <= _SETTABLE_LATE:
        return job
    if job.awaits_paper and not job.position and job.defaults is not None:
        job = replace(job.advance(Step.REQUEUE), started=None, defaults=None, substitutes=())
    return replace(job, planned=None) if job.started is None else job


def _canceled(by: User, job: Job) -> str:
    if by.at_panel:
        return "job-canceled-at-device"
    return f"job-canceled-by-{'user' if rights.owns(by, job) else 'operator'}"


def _noted(job: Job, message: str | Tag) -> Job:
    """The job with an operator's message. An empty one is reported as given (RFC 3380 5.2)."""
    supplied = {name: value for name, value in job.supplied.items() if name != _NOTE}
    if message in ("", Tag.NO_VALUE):
        supplied[_NOTE] = message
    return replace(job, operator_message=_text(message), supplied=supplied)


def _text(value: str | Tag) -> str:
    return "" if isinstance(value, Tag) else without_direction_controls(value)
