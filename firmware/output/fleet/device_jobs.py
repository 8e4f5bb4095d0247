"""What devices do to jobs: accept or refuse them, and report on them (PWG 5100.18 section 5).

Each of these is on disk before it is answered, and may be sent again: a device that never got the
answer will.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import trio

from firmware.ipp.codes import JobState, Status
from firmware.ipp.infra import UNSUPPORTED_TICKET
from firmware.output.fleet import assignment
from firmware.output.fleet.devices import Fleet, OutputDevice
from firmware.output.fleet.fetchable import FetchableJobs
from firmware.printer.administration.accounting import Accounting
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.job import Job, Tally
from firmware.printer.processing.job_run import MAX_ACTUAL_VALUES
from firmware.printer.state.queue import Queue

# A cancel always finishes. A device that is away learns of it when it is back.
CANCEL_SECONDS = 2


class Differences(NamedTuple):
    """The result of Update-Active-Jobs: where a device's list of jobs differs from the hub's."""

    states: dict[int, JobState]  # of jobs that the device left out, or has in another state
    unknown: list[int]


class DeviceJobs:
    """The changes that devices make to jobs."""

    def __init__(
        self,
        context: PrinterContext,
        queue: Queue,
        accounting: Accounting,
        fleet: Fleet,
        fetchable: FetchableJobs,
    ) -> None:
        self._context = context
        self._queue = queue
        self._accounting = accounting
        self._fleet = fleet
        self._fetchable = fetchable

    def offered(self, job_id: int, device: OutputDevice) -> Job:
        """The job, if the device may fetch it: it waits, or the device has accepted it."""
        job = self._queue.get(job_id)
        assigned = assignment.of(job)
        if assigned.device not in ("", device.uuid):
            raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is another device's.")
        if (
            job.has_ended
            or assigned.canceling
            or not (assigned.accepted or self._fetchable.is_fetchable(job))
        ):
            raise Refusal(Status.NOT_FETCHABLE, f"Job {job_id} cannot be fetched now.")
        # One that asks for a job by its number, and names no fault, may have just got going again.
        if not assigned.accepted and device.obstacle and device.reasons:
            raise Refusal(Status.NOT_FETCHABLE, f"This device can take no job: {device.obstacle}")
        if not self._fetchable.may_take(job, device.profile):
            text = f"Job {job_id} needs a release action that this device does not have."
            raise Refusal(Status.NOT_FETCHABLE, text)
        return job

    def accepted(self, job_id: int, device: OutputDevice) -> Job:
        """The job, if this device has accepted it. Otherwise raises Refusal."""
        job = self._queue.get(job_id)
        assigned = assignment.of(job)
        if not assigned.accepted or assigned.device != device.uuid:
            raise Refusal(Status.NOT_POSSIBLE, f"This device has not accepted job {job_id}.")
        return job

    async def accept(self, job_id: int, device: OutputDevice, planned: Tally | None = None) -> None:
        """Gives a job to a device for good. `planned` is its size there, if that differs."""
        async with self._context.lock:
            job = self._acknowledged(job_id, device)
            if not assignment.of(job).accepted:
                job = assignment.updated(job, device=device.uuid, accepted=True)
                now, planned = self._context.clock.now(), planned or job.planned
                job = replace(job, started=now, device_name=device.name, planned=planned)
                await self._queue.put(assignment.settled(job))

    async def refuse(self, job_id: int, device: OutputDevice, why: str, status: int = 0) -> None:
        """Records a device's refusal of a job.

        If no other device is left for it, a job that was released is held again, and any other is
        aborted.
        """
        async with self._context.lock:
            job = self._acknowledged(job_id, device)
            assigned = assignment.of(job)
            job = assignment.updated(job, refused=sorted({*assigned.refused, device.uuid}))
            others = (each for each in self._fleet.devices() if each.online)
            if assigned.device or not any(self._fetchable.is_for(job, each) for each in others):
                message = f"{device.name} refused the job: {why}"
                can_wait = assignment.was_released(job) and not assigned.accepted
                job = assignment.held_again(job, message) if can_wait else job.aborted(message)
                if can_wait and status == Status.VALUES_NOT_SUPPORTED:
                    job = replace(job, reasons=(UNSUPPORTED_TICKET,))
            await self._queue.put(job)

    def _acknowledged(self, job_id: int, device: OutputDevice) -> Job:
        if self._queue.get(job_id).state is JobState.HELD:
            raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is held.")
        return self.offered(job_id, device)

    async def accept_document(self, job_id: int, number: int, device: OutputDevice) -> None:
        async with self._context.lock:
            job = self.accepted(job_id, device)
            await self._put(job, assignment.noted(job, number, {"accepted": True}))

    async def refuse_document(
        self, job_id: int, number: int, device: OutputDevice, why: str
    ) -> None:
        """Aborts the job, because its device will not take one of its documents."""
        self.accepted(job_id, device).document(number)
        await self.abort(job_id, f"{device.name} refused document {number}: {why}")

    async def abort(self, job_id: int, message: str, reason: str = "aborted-by-system") -> None:
        async with self._context.lock:
            if not (job := self._queue.get(job_id)).has_ended:
                await self._queue.put(job.aborted(message, reason), regardless=True)

    async def report(self, job_id: int, device: OutputDevice, said: Mapping[str, Any]) -> None:
        """Records a device's report of a job's state and counters.

        Counters are taken even after the job has ended here, since those sheets were printed.
        """
        async with self._context.lock:
            before = self.accepted(job_id, device)
            job, assigned = _counted(before, said), assignment.of(before)
            state = _state(said, "output-device-job-state") or JobState(assigned.state or 3)
            kept = assigned if state == assigned.state else assignment.Assignment()
            reasons = said.get("output-device-job-state-reasons", kept.reasons)
            message = said.get("output-device-job-state-message", kept.message)
            await self._put(before, assignment.reported(job, state, reasons, message))

    async def report_document(
        self, job_id: int, number: int, device: OutputDevice, said: Mapping[str, Any]
    ) -> None:
        async with self._context.lock:
            before, now = self.accepted(job_id, device), self._context.clock.now()
            document, state = before.document(number), _state(said, "output-device-document-state")
            printed = _highest(document.printed, said, "")
            document = replace(document, printed=printed)
            if state in (JobState.PROCESSING, JobState.STOPPED, JobState.COMPLETED):
                document = replace(document, started=document.started or now)
            if state is JobState.COMPLETED:
                document = replace(document, ended=document.ended or now)
            elif state is JobState.CANCELED and not document.canceled:
                document = replace(document, canceled="canceled-at-device", ended=now)
            shown = {n: v for n, v in said.items() if n.startswith("output-device-document-")}
            # What the hub applied in converting the document stands.
            own = {f"{name}-actual" for name in assignment.of(before).applied}
            shown |= {
                name: values[:MAX_ACTUAL_VALUES]
                for name, values in said.items()
                if name.endswith("-actual") and name not in own
            }
            await self._put(before, assignment.noted(before.with_document(document), number, shown))

    async def synchronize(
        self, device: OutputDevice, states: Mapping[int, JobState]
    ) -> Differences:
        """Reconciles a device's job states with the hub's, for Update-Active-Jobs."""
        found = Differences({}, [])
        async with self._context.lock:
            mine = [job.id for job in assignment.jobs_of(self._queue.active(), device.uuid)]
            for job_id in dict.fromkeys([*states, *mine]):
                job = before = self._queue.find(job_id)
                if not job or not before or (assigned := assignment.of(job)).device != device.uuid:
                    found.unknown.append(job_id)
                    continue
                if assigned.accepted and job_id not in states:
                    job = assignment.missing(job)
                elif assigned.accepted and states[job_id] != assigned.state:
                    job = assignment.reported(job, states[job_id], [], "")
                await self._put(before, job)
                state = JobState.CANCELED if assigned.canceling and not job.has_ended else job.state
                if state != states.get(job_id):
                    found.states[job_id] = state
        return found

    async def restore_running(self) -> None:
        """Restores the state of accepted jobs when the hub starts.

        The queue puts running jobs back as it is loaded, but at their devices they ran on.
        """
        async with self._context.lock:
            running = [
                assignment.settled(job)
                for job in self._queue.active()
                if assignment.of(job).accepted
            ]
            await self._queue.put(*running, regardless=True)

    async def finish_cancels(self) -> None:
        """Ends each job whose device does not confirm a cancel in time. Runs until cancelled."""
        due: dict[int, float] = {}
        while True:
            async with self._context.lock:
                now, revision = trio.current_time(), self._context.revision
                jobs = [
                    j for j in self._queue.active() if j.is_running and assignment.of(j).canceling
                ]
                due = {job.id: due.get(job.id, now + CANCEL_SECONDS) for job in jobs}
                if late := [assignment.missing(job) for job in jobs if due[job.id] <= now]:
                    await self._queue.put(*late, regardless=True)
            with trio.move_on_at(min(due.values(), default=math.inf)):
                await self._context.wait_for_change(revision)

    async def _put(self, before: Job, job: Job) -> None:
        if job == before:
            return
        if job.phase is JobState.COMPLETED and not before.has_ended:
            job = _with_hubs_count(job)
        more = Tally(*(n - o for n, o in zip(job.printed, before.printed, strict=True)))
        lifetime = self._accounting.lifetime
        try:
            await self._queue.put(job, also=self._accounting.count(job, more) if any(more) else ())
        except Refusal:
            self._accounting.lifetime = lifetime  # the device will report these sheets again
            raise


def _state(said: Mapping[str, Any], name: str) -> JobState | None:
    if name in said and said[name] not in list(JobState):
        raise Refusal(Status.VALUES_NOT_SUPPORTED, "There is no such state.", {name: said[name]})
    return JobState(said[name]) if name in said else None


def _with_hubs_count(job: Job) -> Job:
    """A completed job. If its device reported no sides, it has printed what the hub counted."""
    if job.printed.impressions or not job.planned:
        return job
    return replace(job, printed=Tally(*map(max, job.printed, job.planned)))


def _highest(known: Tally, said: Mapping[str, Any], prefix: str) -> Tally:
    """The higher of each known and reported counter, so that a repeated report counts once."""
    names = ("media-sheets-completed", "impressions-completed", "pages-completed")
    color = said.get(f"{prefix}impressions-completed-col", {}).get("full-color")
    numbers = [*(said.get(prefix + name, 0) for name in names), color if type(color) is int else 0]
    return Tally(*map(max, known, numbers))


def _counted(job: Job, said: Mapping[str, Any]) -> Job:
    """The job with the counters and "-actual" values that its device has reported.

    What the hub applied in converting the job stands: the device saw only the result.
    """
    actual = {
        name.removesuffix("-actual"): values[:MAX_ACTUAL_VALUES]
        for name, values in said.items()
        if name.endswith("-actual")
    }
    applied = {name: job.actual[name] for name in assignment.of(job).applied}
    job = replace(
        job, printed=_highest(job.printed, said, "job-"), actual=job.actual | actual | applied
    )
    # The hub's own count stands if it is higher: job-impressions leaves copies out.
    if (
        "job-impressions" in said
        and said["job-impressions"] >= (job.planned or Tally()).impressions
    ):
        job = replace(job, planned=Tally(said.get("job-media-sheets", 0), said["job-impressions"]))
    return job
