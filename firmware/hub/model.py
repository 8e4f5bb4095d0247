"""The hub's Printer: the same model as a device's, with the fleet in place of an engine."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import NamedTuple

from firmware.cloud.infra import IDENTIFY, STOP_POINT
from firmware.hub import route
from firmware.hub.dispatch import HubDispatch
from firmware.hub.exchange import Exchange
from firmware.hub.fleet import Device, Fleet, Summary
from firmware.hub.offers import Offers
from firmware.hub.resources import Resources
from firmware.ipp.codes import JobState, PrinterState, Status
from firmware.printer.clock import Clock
from firmware.printer.control import Control
from firmware.printer.errors import Refusal
from firmware.printer.intake import Intake
from firmware.printer.job import Job
from firmware.printer.order import Admitted, Order
from firmware.printer.printer import Printer
from firmware.printer.settings import Setting
from firmware.printer.status import Mode, PrinterStatus
from firmware.printer.store import Files, Store
from firmware.printer.user import Directory, User

MODE = "printer-mode-configured"
MODES = ["passthrough", "release-action", "release-printing"]


class Hub(Printer):
    dispatch: HubDispatch
    status: "HubStatus"

    def __init__(
        self, store: Store, files: Files, clock: Clock, directory: Directory, name: str = ""
    ) -> None:
        self.fleet = Fleet(self, store, clock.now())
        super().__init__(self.fleet.board(), store, files, clock, directory, name)
        self.settings.descriptive[MODE] = Setting(MODES[0], MODES)
        self.settings.descriptive["platen-sign-in-required"] = Setting(True, bool)
        self.status = HubStatus(self)
        self.intake = HubIntake(self)
        self.jobs = HubControl(self)
        self.dispatch = HubDispatch(self)
        self.exchange = Exchange(self)
        self.offers = Offers(self)
        self.resources = Resources(self)


class HubIntake(Intake):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._hub = hub

    def _new_job(self, order: Order, admitted: Admitted, original: Job | None) -> Job:
        """Section 7.4.4. Even in passthrough, the hub holds what no device could."""
        mode, action = self._hub.settings[MODE], admitted.release_action
        if mode == "release-printing" and action == "none":
            admitted = admitted._replace(release_action="owner-authorized")
        passes = mode == "passthrough" and any(p.can_hold(action) for p in self._hub.fleet.profiles)
        job = super()._new_job(replace(order, released=passes), admitted, original)
        return route.rerouted(
            job, fidelity=order.fidelity, mandatory=list(order.mandatory), release_at_device=passes
        )


class HubControl(Control):
    def current(self, job_id: int | None = None) -> Job:
        """Every job at a device is current."""
        job = self._queue.find(job_id) if job_id else self._printer.dispatch.current
        if job is None or not job.is_running or route.of(job).canceling:
            what = "No job is" if job_id is None else f"Job {job_id} is not"
            raise Refusal(Status.NOT_POSSIBLE, f"{what} printing.")
        return job

    def _after_cancel(self, job: Job, reason: str, message: str) -> Job:
        """Section 4.1.2: a job at a device stops until the device has canceled it too."""
        if not route.of(job).accepted:
            return super()._after_cancel(job, reason, message)
        return route.settled(route.rerouted(replace(job, message=message), canceling=reason))

    def _after_resume(self, job: Job) -> Job:
        return route.settled(replace(job, reasons=()))


class Identifying(NamedTuple):
    device: Device
    actions: list[str]
    message: str


class HubStatus(PrinterStatus):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._hub = hub
        self.identifying: Identifying | None = None

    @property
    def paused(self) -> bool:
        """A pause ends the offers. Jobs that are at devices go on to their end."""
        return self.mode.paused and self._hub.dispatch.current is None

    @property
    def stopped(self) -> bool:
        return self.state is PrinterState.STOPPED

    @property
    def state(self) -> PrinterState:
        return self.composite(self._hub.fleet.summary).state

    @property
    def reasons(self) -> list[str]:
        return self.composite(self._hub.fleet.summary).reasons

    def composite(self, devices: Summary) -> Summary:
        """Table 1."""
        running = (job for job in self._hub.queue.active() if job.phase is JobState.PROCESSING)
        own = PrinterState.PROCESSING if next(running, None) else PrinterState.IDLE
        states = {PrinterState.STOPPED if self.paused else own, devices.state}
        more = [STOP_POINT] * (states == {PrinterState.PROCESSING, PrinterState.STOPPED})
        more += [IDENTIFY] * bool(self.identifying)
        reasons = dict.fromkeys([*super().reasons, *devices.reasons, *more])
        state = PrinterState.PROCESSING if PrinterState.PROCESSING in states else max(states)
        return Summary(state, [each for each in reasons if each != "none"] or ["none"])

    @property
    def message(self) -> str:
        if self.conditions or self.mode.paused or not self.accepting:
            return super().message
        return describe_devices(self._hub.fleet.devices())

    async def restart(self, by: User) -> None:
        """Jobs that are at devices are not the hub's to start again."""
        await self._set(by, **asdict(Mode()))
        self._hub.events.printer_event("printer-restarted")

    def ask_to_identify(self, device: Device, actions: list[str], message: str) -> None:
        """Section 4.1.5: only the latest request is kept."""
        self.identifying = Identifying(device, actions, message)
        self._hub.changed()
        self._hub.offers.tell_of_printer(device)

    def acknowledge_identify(self, device: Device) -> Identifying:
        asked = self.identifying
        if asked is None or asked.device is not device:
            raise Refusal(Status.NOT_POSSIBLE, "Nobody has asked this device to identify itself.")
        self.identifying = None
        self._hub.changed()
        return asked


def describe_devices(devices: Sequence[Device]) -> str:
    if not devices:
        return "No printer has joined the hub."
    stopped = [device for device in devices if device.state is PrinterState.STOPPED]
    if len(stopped) > 1 or (len(devices) > 1 and not stopped):
        return f"{len(devices) - len(stopped)} of {len(devices)} printers can print."
    device = (stopped or devices)[0]
    said = device.attributes.get("printer-state-message") if device.online else "Not connected."
    return f"{device.name}: {said or device.state.name.capitalize() + '.'}"
