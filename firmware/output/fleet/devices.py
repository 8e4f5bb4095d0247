"""The hub's Output Devices: who registered each, its attributes, and whether it is online."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import trio

from firmware.ipp.codes import PrinterState, Status
from firmware.ipp.message import Attribute
from firmware.output.fleet import assignment
from firmware.output.fleet.device_attributes import DeviceAttributes
from firmware.output.fleet.profile import Profile, composite, shapes_profile
from firmware.printer.base.board import Board
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change
from firmware.printer.base.user import Role, User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.state.queue import Queue
from firmware.printer.state.subscriptions import Subscriptions

MAX_DEVICES = 1000
# A Platen asks for jobs every minute, and a long poll ends after half of one.
OFFLINE_AFTER = 150
# What a device is, and its state: that changes with every job, so it has a short record of its own.
_DEVICE, _STATE = "device", "device-state"
_UUID = re.compile(r"urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_CHANGEFUL = re.compile(
    r"marker-levels|queued-job-count|printer-(state|alert|supply$|storage|input-tray|is-accepting"
    r"|up-time|current-time|.*-completed)"
)
_SHOWN = ("printer-name", "media-col-ready", "media-ready", "printer-icc-profiles", "printer-icons")


@dataclass(eq=False, slots=True)
class OutputDevice:
    """A printer that has registered with the hub."""

    uuid: str
    account: str
    attributes: DeviceAttributes
    profile: Profile
    subscription: int | None = None
    strings: dict[str, str] = field(default_factory=dict)  # printer-strings-uri, by language
    online: bool = True
    last_seen: float = 0  # on the calendar
    heard: float = 0  # on the elapsed clock
    offered: int = 0  # the serial number of the last wave that offered it a job

    @property
    def name(self) -> str:
        return str(self.attributes.get("printer-name") or self.uuid)

    @property
    def state(self) -> PrinterState:
        return self.attributes.state if self.online else PrinterState.STOPPED

    @property
    def reasons(self) -> list[str]:
        return self.attributes.reasons if self.online else ["connecting-to-device-warning"]

    @property
    def obstacle(self) -> str:
        """Why the device can take no job now, as a sentence; or "" if it can."""
        said, errors = self.attributes, [each for each in self.reasons if "-warning" not in each]
        if not self.online:
            return "Not connected."
        # In a Platen, a job that waits for other paper stands aside.
        stands_aside = errors == ["media-needed-error"] and self.profile.is_platen
        if said.get("printer-state") == PrinterState.STOPPED and not stands_aside:
            return str(said.get("printer-state-message") or "Stopped.")
        if said.get("printer-is-accepting-jobs") is False or "hold-new-jobs" in self.reasons:
            return "Not accepting jobs."
        return ""

    def records(self) -> tuple[Change, Change]:
        """The device's two records: what seldom changes, and its state."""
        encoded = self.attributes.encoded
        state = {name: value for name, value in encoded.items() if _CHANGEFUL.match(name)}
        lasting = {name: value for name, value in encoded.items() if name not in state}
        record = {
            "account": self.account,
            "attributes": lasting,
            "strings": dict(self.strings),
            "subscription": self.subscription,
        }
        return Change(_DEVICE, self.uuid, record), Change(_STATE, self.uuid, state)


class Summary(NamedTuple):
    """The joint state and state reasons of several devices."""

    state: PrinterState
    reasons: list[str]


def summarize(devices: Sequence[OutputDevice]) -> Summary:
    """The devices' joint state, which is stopped only if none of them can print."""
    states = {device.state for device in devices}
    working = (each for each in (PrinterState.PROCESSING, PrinterState.IDLE) if each in states)
    reasons = dict.fromkeys(reason for device in devices for reason in device.reasons)
    return Summary(next(working, PrinterState.STOPPED), list(reasons))


class Fleet:
    """The devices that have registered with a hub. Their capabilities become the hub's board."""

    def __init__(self, context: PrinterContext, queue: Queue, subscriptions: Subscriptions) -> None:
        self._context = context
        self._queue = queue
        self._subscriptions = subscriptions
        self.on_change: list[Callable[[], None]] = []
        self.on_ready: list[Callable[[OutputDevice], None]] = []  # when one can take jobs again
        self.on_remove: list[Callable[[OutputDevice], None]] = []
        store, now = context.journal.store, context.clock.now()
        self._profiles: WeakValueDictionary[Any, Profile] = WeakValueDictionary()
        self._devices: dict[str, OutputDevice] = {}
        self.by_subscription: dict[int, OutputDevice] = {}
        states = dict(store.load(_STATE))
        for uuid, record in sorted(store.load(_DEVICE)):
            said = DeviceAttributes({**record.pop("attributes"), **states.get(uuid, {})})
            device = OutputDevice(uuid, attributes=said, profile=self._profile(said), **record)
            device.last_seen = now
            self._devices[uuid] = device
            if device.subscription:
                self.by_subscription[device.subscription] = device
        self.profiles = self._distinct_profiles()

    def devices(self) -> list[OutputDevice]:
        return list(self._devices.values())

    def find(self, uuid: str) -> OutputDevice | None:
        return self._devices.get(uuid.lower())

    def get(self, uuid: str) -> OutputDevice:
        if (device := self.find(uuid)) is None:
            raise Refusal(Status.NOT_FOUND, f"There is no device {uuid}.")
        return device

    def device_of(self, job: Job) -> str | None:
        """The UUID of the device to which the job is assigned, if any."""
        return assignment.of(job).device or None

    def printer_of(self, job: Job) -> str:
        """The name of the device that the job went to, or "". It outlasts the device."""
        device = None if job.device_name or not job.origin else self.find(job.origin["device"])
        return device.name if device else job.device_name

    def board(self) -> Board:
        """The fleet's capabilities. A device that has not yet described itself adds nothing."""
        return composite([each for each in self.profiles if each.attributes])

    def own(self, uuid: str, by: User) -> OutputDevice:
        """The device, if this proxy registered it. Also marks the device as online."""
        require_proxy(by)
        device = self.get(uuid)
        if device.account != by.name:
            raise rights.denied(by, "act for a device that another account registered")
        self.heard_from([device])
        return device

    def heard_from(self, devices: Iterable[OutputDevice]) -> None:
        clock = self._context.clock
        for device in devices:
            device.heard, device.last_seen = clock.elapsed(), clock.now()
            if not device.online:
                device.online = True
                self._became_ready(device)
                self._changed()

    async def update(
        self, uuid: str, by: User, updates: Sequence[Attribute] = (), language: str = "en"
    ) -> list[str]:
        """Applies updates to a device's attributes, and registers the device if it is new.

        Returns the names of the attributes that were not taken.
        """
        require_proxy(by)
        if not _UUID.fullmatch(uuid := uuid.lower()):
            blamed = {"output-device-uuid": uuid}
            raise Refusal(Status.VALUES_NOT_SUPPORTED, "A device's UUID is urn:uuid:...", blamed)
        async with self._context.lock:
            old = self.own(uuid, by) if uuid in self._devices else None
            if not old and len(self._devices) >= MAX_DEVICES:
                raise Refusal(Status.NOT_POSSIBLE, f"The hub has its {MAX_DEVICES} devices.")
            said, unsupported = (old.attributes if old else DeviceAttributes({})).updated(updates)
            new = OutputDevice(uuid, by.name, said, self._profile(said))
            if old:
                new.subscription, new.strings = old.subscription, dict(old.strings)
            if "printer-strings-uri" in said and "printer-strings-uri" in dict(updates):
                new.strings[language.lower()] = said["printer-strings-uri"]
            lasting, state = new.records()
            if not old or lasting != old.records()[0]:
                await self._context.journal.save(lasting, state)
            else:
                self._context.journal.defer(state)
            reconfigured = not old or _shown(old) != _shown(new)
            device, had_obstacle = self._devices.setdefault(uuid, new), old and old.obstacle
            device.attributes, device.profile, device.strings = said, new.profile, new.strings
            self.heard_from([device])
            if had_obstacle:
                self._became_ready(device)
            self._changed(reconfigured)
        return unsupported

    async def bind(self, device: OutputDevice, subscription: int, by: User) -> None:
        """Makes a subscription the device's, and cancels its earlier one.

        The subscription then gets only the events that concern the device.
        """
        before, device.subscription = device.subscription, subscription
        self.by_subscription[subscription] = device
        self._context.journal.defer(device.records()[0])
        await self._unsubscribe(before, by)
        await self._context.journal.try_to_save()

    async def remove(self, uuid: str, by: User) -> None:
        if by.role is not Role.PROXY:
            rights.require_admin(by, "remove a device")
        async with self._context.lock:
            if (device := self.find(uuid)) is None:
                raise Refusal(Status.NOT_POSSIBLE, f"There is no device {uuid}.")
            if by.role is Role.PROXY:
                self.own(uuid, by)
            gone = [Change(kind, device.uuid, None) for kind in (_DEVICE, _STATE)]
            self._context.journal.defer(gone[1])
            jobs = assignment.jobs_of(self._queue.active(), device.uuid)
            orphans = [assignment.orphaned(job, device.name) for job in jobs]
            await self._queue.put(*orphans, also=tuple(gone))
            del self._devices[device.uuid]
            for listener in self.on_remove:
                listener(device)
            self._changed(reconfigured=True)
        await self._unsubscribe(device.subscription, by)

    async def watch(self) -> None:
        """Marks devices that have gone silent as offline. Runs until it is cancelled."""
        while True:
            await trio.sleep(OFFLINE_AFTER / 10)
            long_ago = self._context.clock.elapsed() - OFFLINE_AFTER
            if silent := [d for d in self._devices.values() if d.online and d.heard < long_ago]:
                for device in silent:
                    device.online = False
                self._changed()

    async def _unsubscribe(self, subscription: int | None, by: User) -> None:
        if subscription and self.by_subscription.pop(subscription, None):
            with suppress(Refusal):  # it has ended already
                await self._subscriptions.cancel(subscription, by)

    def _became_ready(self, device: OutputDevice) -> None:
        for listener in () if device.obstacle else self.on_ready:
            listener(device)

    def _changed(self, reconfigured: bool = False) -> None:
        for listener in self.on_change:
            listener()
        if reconfigured:
            self.profiles = self._distinct_profiles()
            self._context.board = self.board()
            self._context.reconfigured()
        else:
            self._context.changed()

    def _distinct_profiles(self) -> tuple[Profile, ...]:
        """The devices' profiles, each once.

        A restart keeps their order, since the first one sets the hub's defaults.
        """
        return tuple(dict.fromkeys(self._devices[uuid].profile for uuid in sorted(self._devices)))

    def _profile(self, said: DeviceAttributes) -> Profile:
        shaping = {name: value for name, value in said.encoded.items() if shapes_profile(name)}
        key = frozenset(shaping.values())
        if (profile := self._profiles.get(key)) is None:
            profile = self._profiles[key] = Profile(DeviceAttributes(shaping))
        return profile


def require_proxy(by: User) -> None:
    if by.role is not Role.PROXY:
        raise rights.denied(by, "act as a proxy: that takes an account with the proxy role")


def _shown(device: OutputDevice) -> list[Any]:
    """The parts of a device from which the hub's own description derives."""
    return [device.profile, *map(device.attributes.encoded.get, _SHOWN)]
