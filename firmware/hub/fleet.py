"""The Output Devices: who registered each, what it last said, and whether it is still there."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakValueDictionary

import trio

from firmware.hub import route
from firmware.hub.profile import Profile, composite, shapes_profile
from firmware.hub.uploaded import Uploaded
from firmware.ipp.codes import PrinterState, Status
from firmware.ipp.message import Attribute
from firmware.printer import rights
from firmware.printer.board import Board
from firmware.printer.errors import Refusal
from firmware.printer.job import Job
from firmware.printer.store import Change, Store
from firmware.printer.user import Role, User

if TYPE_CHECKING:
    from firmware.hub.model import Hub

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
_SHOWN = ("printer-name", "media-col-ready", "media-ready", "printer-icons")


@dataclass(eq=False, slots=True)
class Device:
    uuid: str
    account: str
    attributes: Uploaded
    profile: Profile
    subscription: int | None = None
    strings: dict[str, str] = field(default_factory=dict)  # printer-strings-uri, by language
    online: bool = True
    last_seen: float = 0  # on the calendar
    heard: float = 0  # on the elapsed clock
    offered: int = 0  # when it was last told of a job, as a count of such tellings

    @property
    def name(self) -> str:
        return str(self.attributes.get("printer-name") or self.uuid)

    @property
    def state(self) -> PrinterState:
        return self.attributes.state if self.online else PrinterState.STOPPED

    @property
    def reasons(self) -> list[str]:
        return self.attributes.reasons if self.online else ["connecting-to-device-warning"]

    def records(self) -> tuple[Change, Change]:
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
    state: PrinterState
    reasons: list[str]


def summarize(devices: Sequence[Device]) -> Summary:
    """The fleet is stopped only if no device can print."""
    states = {device.state for device in devices}
    working = (each for each in (PrinterState.PROCESSING, PrinterState.IDLE) if each in states)
    reasons = dict.fromkeys(reason for device in devices for reason in device.reasons)
    return Summary(next(working, PrinterState.STOPPED), list(reasons))


class Fleet:
    def __init__(self, hub: "Hub", store: Store, now: float) -> None:
        self._hub = hub
        self._profiles: WeakValueDictionary[Any, Profile] = WeakValueDictionary()
        self._devices: dict[str, Device] = {}
        self.by_subscription: dict[int, Device] = {}
        states = dict(store.load(_STATE))
        for uuid, record in sorted(store.load(_DEVICE)):
            said = Uploaded({**record.pop("attributes"), **states.get(uuid, {})})
            device = Device(uuid, attributes=said, profile=self._profile(said), **record)
            device.last_seen = now
            self._devices[uuid] = device
            if device.subscription:
                self.by_subscription[device.subscription] = device
        self.profiles = self._distinct_profiles()

    def devices(self) -> list[Device]:
        return list(self._devices.values())

    def find(self, uuid: str) -> Device | None:
        return self._devices.get(uuid.lower())

    def get(self, uuid: str) -> Device:
        if (device := self.find(uuid)) is None:
            raise Refusal(Status.NOT_FOUND, f"There is no device {uuid}.")
        return device

    def device_of(self, job: Job) -> str | None:
        return route.of(job).device or None

    def board(self) -> Board:
        """A device that has not yet described itself adds nothing."""
        return composite([each for each in self.profiles if each.attributes])

    @cached_property
    def summary(self) -> Summary:
        return summarize(self.devices())

    def own(self, uuid: str, by: User) -> Device:
        """The device that a proxy speaks for, which is thereby heard from."""
        require_proxy(by)
        device = self.get(uuid)
        if device.account != by.name:
            raise rights.denied(by, "act for a device that another account registered")
        self.heard_from([device])
        return device

    def heard_from(self, devices: Iterable[Device]) -> None:
        clock = self._hub.clock
        for device in devices:
            device.heard, device.last_seen = clock.elapsed(), clock.now()
            if not device.online:
                device.online = True
                self._changed()

    async def update(
        self, uuid: str, by: User, updates: Sequence[Attribute] = (), language: str = "en"
    ) -> list[str]:
        """Registers the device if it is new. Returns the names of what was not taken."""
        require_proxy(by)
        if not _UUID.fullmatch(uuid := uuid.lower()):
            blamed = {"output-device-uuid": uuid}
            raise Refusal(Status.VALUES_NOT_SUPPORTED, "A device's UUID is urn:uuid:...", blamed)
        async with self._hub.lock:
            old = self.own(uuid, by) if uuid in self._devices else None
            if not old and len(self._devices) >= MAX_DEVICES:
                raise Refusal(Status.NOT_POSSIBLE, f"The hub has its {MAX_DEVICES} devices.")
            said, unsupported = (old.attributes if old else Uploaded({})).updated(updates)
            new = Device(uuid, by.name, said, self._profile(said))
            if old:
                new.subscription, new.strings = old.subscription, dict(old.strings)
            if "printer-strings-uri" in said and "printer-strings-uri" in dict(updates):
                new.strings[language.lower()] = said["printer-strings-uri"]
            lasting, state = new.records()
            if not old or lasting != old.records()[0]:
                await self._hub.journal.save(lasting, state)
            else:
                self._hub.journal.defer(state)
            reconfigured = not old or _shown(old) != _shown(new)
            device = self._devices.setdefault(uuid, new)
            device.attributes, device.profile, device.strings = said, new.profile, new.strings
            self.heard_from([device])
            self._changed(reconfigured)
        return unsupported

    async def bind(self, device: Device, subscription: int, by: User) -> None:
        """The subscription now gets only what concerns the device, and displaces any other."""
        before, device.subscription = device.subscription, subscription
        self.by_subscription[subscription] = device
        self._hub.journal.defer(device.records()[0])
        await self._unsubscribe(before, by)
        await self._hub.journal.try_to_save()

    async def remove(self, uuid: str, by: User) -> None:
        hub = self._hub
        if by.role is not Role.PROXY:
            rights.require_admin(by, "remove a device")
        async with hub.lock:
            if (device := self.find(uuid)) is None:
                raise Refusal(Status.NOT_POSSIBLE, f"There is no device {uuid}.")
            if by.role is Role.PROXY:
                self.own(uuid, by)
            gone = [Change(kind, device.uuid, None) for kind in (_DEVICE, _STATE)]
            hub.journal.defer(gone[1])
            await hub.queue.put(*hub.exchange.without(device), also=tuple(gone))
            del self._devices[device.uuid]
            hub.resources.forget(device)
            self._changed(reconfigured=True)
        await self._unsubscribe(device.subscription, by)

    async def watch(self) -> None:
        while True:
            await trio.sleep(OFFLINE_AFTER / 10)
            long_ago = self._hub.clock.elapsed() - OFFLINE_AFTER
            if silent := [d for d in self._devices.values() if d.online and d.heard < long_ago]:
                for device in silent:
                    device.online = False
                self._changed()

    async def _unsubscribe(self, subscription: int | None, by: User) -> None:
        events = self._hub.events
        if subscription and self.by_subscription.pop(subscription, None):
            with suppress(Refusal):  # it has ended already
                await events.cancel(subscription, by)

    def _changed(self, reconfigured: bool = False) -> None:
        self.__dict__.pop("summary", None)
        if reconfigured:
            self.profiles = self._distinct_profiles()
            self._hub.board = self.board()
            self._hub.reconfigured()
        else:
            self._hub.changed()

    def _distinct_profiles(self) -> tuple[Profile, ...]:
        """In an order that a restart keeps, since the first one sets the hub's defaults."""
        return tuple(dict.fromkeys(self._devices[uuid].profile for uuid in sorted(self._devices)))

    def _profile(self, said: Uploaded) -> Profile:
        shaping = {name: value for name, value in said.encoded.items() if shapes_profile(name)}
        key = frozenset(shaping.values())
        if (profile := self._profiles.get(key)) is None:
            profile = self._profiles[key] = Profile(Uploaded(shaping))
        return profile


def require_proxy(by: User) -> None:
    if by.role is not Role.PROXY:
        raise rights.denied(by, "act as a proxy: that takes an account with the proxy role")


def _shown(device: Device) -> list[Any]:
    """What the hub's own description derives from."""
    return [device.profile, *map(device.attributes.encoded.get, _SHOWN)]
