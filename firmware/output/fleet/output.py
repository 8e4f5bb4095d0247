"""The hub's Output: jobs go to whichever of its devices fetches them (PWG 5100.18)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import trio

from firmware.ipp.codes import JobState, PrinterState, Status
from firmware.ipp.infra import IDENTIFY, STOP_POINT
from firmware.output.fleet import assignment
from firmware.output.fleet.device_jobs import DeviceJobs
from firmware.output.fleet.devices import Fleet, OutputDevice, summarize
from firmware.output.fleet.fetchable import FetchableJobs
from firmware.output.fleet.job_notifier import JobNotifier
from firmware.output.fleet.resources import Resources
from firmware.printer.administration.settings import Setting
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.job import Document, Job
from firmware.printer.jobs.job_request import JobRequest
from firmware.printer.printer import Printer
from firmware.printer.processing.output import Holding, OutputParts, PullOutput
from firmware.printer.state.status import DevicesReport

MODE = "printer-mode-configured"
MODES = ["passthrough", "release-action", "release-printing"]
CANCEL_WAIT = 3  # seconds that the answer to a cancel waits for the device to confirm it
CLEARANCE_WAIT = 10  # seconds that Fetch-Job waits for a job's quota check


class Identifying(NamedTuple):
    """An Identify-Printer request that its device has not yet acknowledged."""

    device: OutputDevice
    actions: list[str]
    message: str


class FleetOutput(PullOutput):
    """The devices behind a hub, as one output."""

    def __init__(self, parts: OutputParts) -> None:
        super().__init__(parts)
        context, queue, subscriptions = parts.context, parts.queue, parts.subscriptions
        self._context = context
        self._queue = queue
        self._status = parts.status
        self._scheduler = parts.scheduler
        self.identifying: Identifying | None = None
        fleet = self.fleet = Fleet(context, queue, subscriptions)
        fetchable = self.fetchable = FetchableJobs(queue, parts.scheduler, fleet)
        self.device_jobs = DeviceJobs(context, queue, parts.accounting, fleet, fetchable)
        self.notifier = JobNotifier(context, queue, subscriptions, fleet, fetchable)
        self.resources = Resources(context, fleet)

        context.board = fleet.board()
        self._settings.descriptive[MODE] = Setting(MODES[0], MODES)
        self._settings.descriptive["platen-sign-in-required"] = Setting(True, bool)
        self._settings.refresh()
        fleet.on_change.append(self._report)
        self._was_pausing = self._is_pausing
        context.on_change.append(self._follow_pause)
        self._report()

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        await self.device_jobs.restore_running()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self.device_jobs.finish_cancels)
            nursery.start_soon(self._hold_stranded)
            nursery.start_soon(self.notifier.run)
            nursery.start_soon(self.fleet.watch)
            task_status.started()

    def holding(self, release_action: str) -> Holding:
        """Decides how a new job is held, by the hub's mode (section 7.4.4).

        In passthrough, the hub holds only a job that no device could hold.
        """
        mode = self._settings[MODE]
        if mode == "release-printing" and release_action == "none":
            return Holding("owner-authorized")
        can_hold = (profile.can_hold(release_action) for profile in self.fleet.profiles)
        return Holding(release_action, by_output=mode == "passthrough" and any(can_hold))

    def created(self, job: Job, request: JobRequest, holding: Holding) -> Job:
        return assignment.updated(
            job,
            fidelity=request.fidelity,
            mandatory=list(request.mandatory),
            release_at_device=holding.by_output,
        )

    def is_printing(self, job: Job) -> bool:
        return super().is_printing(job) and not assignment.of(job).canceling

    def canceled(self, job: Job, reason: str, message: str) -> Job:
        """The job after a cancel.

        A job at a device stops until the device has canceled it too (section 4.1.2).
        """
        if not assignment.of(job).accepted:
            return super().canceled(job, reason, message)
        job = assignment.updated(replace(job, message=message), canceling=reason)
        return assignment.settled(job)

    async def wait_for_cancel(self, job_ids: Sequence[int]) -> None:
        with trio.move_on_after(CANCEL_WAIT):
            await self._context.wait_until(
                lambda: all(self._queue.get(each).has_ended for each in job_ids)
            )

    async def wait_for_clearance(self, job_id: int) -> None:
        """Waits for a job's quota check, since a device fetches a job as soon as it releases it."""

        def is_decided() -> bool:
            job = self._queue.get(job_id)
            return not self._scheduler.is_due(job) or self._scheduler.may_be_fetched(job)

        with trio.move_on_after(CLEARANCE_WAIT):
            await self._context.wait_until(is_decided)

    def resumed(self, job: Job) -> Job:
        return assignment.settled(replace(job, reasons=()))

    def job_status(self, job: Job) -> dict[str, Any]:
        if not (self._is_pausing and assignment.of(job).accepted) or job.has_ended:
            return self.fetchable.job_status(job)
        # Section 4.1.7: this is what tells the proxy to stop the job.
        going = [STOP_POINT] * (job.phase is JobState.PROCESSING)
        return {"job-state-reasons": list(dict.fromkeys([*job.reasons, "printer-stopped", *going]))}

    def obstacle(self, device: OutputDevice) -> str:
        """Why a job that is released to the device would not print now, or ""."""
        if self._status.mode.paused:
            return "The hub is paused."
        return device.obstacle and f"{device.name} cannot print now. {device.obstacle}"

    @property
    def _is_pausing(self) -> bool:
        return self._status.mode.paused and not self._status.mode.finishing_job

    def _follow_pause(self) -> None:
        if self._was_pausing != self._is_pausing:
            self._was_pausing = self._is_pausing
            at_devices = (job for job in self._queue.active() if assignment.of(job).accepted)
            self.notifier.tell_of_jobs(at_devices, self.job_status)

    async def _hold_stranded(self) -> None:
        """Holds again each job whose device stops before it has taken it. Runs until cancelled."""

        def stranded() -> list[Job]:
            released = (
                (job, self.fleet.find(job.origin["device"]))
                for job in self._queue.active()
                if job.origin and job.origin["device"] and job.is_ready
            )
            return [
                assignment.held_again(job, f"Held again. {obstacle}")
                for job, device in released
                if device and (obstacle := self.obstacle(device))
            ]

        while True:
            await self._context.wait_until(stranded)
            async with self._context.lock:
                await self._queue.put(*stranded(), regardless=True)

    def job_description(self, job: Job) -> dict[str, Any]:
        return self.fetchable.job_description(job)

    def document_description(self, job: Job, document: Document) -> dict[str, Any]:
        return self.fetchable.document_description(job, document)

    def report_on(self, devices: Sequence[OutputDevice]) -> DevicesReport:
        """The joint state of some of the devices."""
        state, reasons = summarize(devices)
        asked = [IDENTIFY] if self.identifying else []
        return DevicesReport(state, [*reasons, *asked], describe_devices(devices))

    def ask_to_identify(self, device: OutputDevice, actions: list[str], message: str) -> None:
        """Passes Identify-Printer on. Only the latest request is kept (section 4.1.5)."""
        self.identifying = Identifying(device, actions, message)
        self._report()
        self._context.changed()
        self.notifier.tell_of_printer(device)

    def acknowledge_identify(self, device: OutputDevice) -> Identifying:
        asked = self.identifying
        if asked is None or asked.device is not device:
            raise Refusal(Status.NOT_POSSIBLE, "Nobody has asked this device to identify itself.")
        self.identifying = None
        self._report()
        self._context.changed()
        return asked

    def _report(self) -> None:
        self._status.devices = self.report_on(self.fleet.devices())


def fleet_output(hub: Printer) -> FleetOutput:
    """The output of a Printer that is a hub."""
    assert isinstance(hub.output, FleetOutput)
    return hub.output


def describe_devices(devices: Sequence[OutputDevice]) -> str:
    """A sentence on the devices' state, for `printer-state-message`."""
    if not devices:
        return "No printer has joined the hub."
    stopped = [device for device in devices if device.state is PrinterState.STOPPED]
    if len(stopped) > 1 or (len(devices) > 1 and not stopped):
        return f"{len(devices) - len(stopped)} of {len(devices)} printers can print."
    device = (stopped or devices)[0]
    said = device.attributes.get("printer-state-message") if device.online else "Not connected."
    return f"{device.name}: {said or device.state.name.capitalize() + '.'}"
