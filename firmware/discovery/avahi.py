"""A minimal D-Bus client of avahi-daemon, for use from one task."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from enum import IntEnum
from typing import Any

import trio
from jeepney import DBusAddress, HeaderFields, MatchRule, MessageType, message_bus, new_method_call
from jeepney.io.trio import open_dbus_connection

from firmware.discovery.records import DnsSdService

_NAME = "org.freedesktop.Avahi"
_TIMEOUT = 20
_ANY = -1  # interface or protocol
_IPV4 = 0


class State(IntEnum):
    """The state of the daemon's host name, or of a group of services."""

    UNUSED = 0
    PROBING = 1
    ESTABLISHED = 2
    COLLISION = 3
    FAILURE = 4


class AvahiError(Exception):
    """A failure of D-Bus or of avahi-daemon."""


class NameTakenError(AvahiError):
    """A name conflict with another program on this machine."""


class Avahi:
    """One group of services in one run of avahi-daemon. Once that run ends, every call fails."""

    def __init__(self, connection: Any, ipv4_only: bool) -> None:
        self._connection = connection
        self._where = (_ANY, _IPV4 if ipv4_only else _ANY, 0)  # interface, protocol, flags
        self._signalled = False
        self._server = self._group = DBusAddress("/", _NAME, f"{_NAME}.Server")

    async def start(self) -> None:
        owner = MatchRule(type="signal", sender=message_bus.bus_name, member="NameOwnerChanged")
        owner.add_arg_condition(0, _NAME)
        for rule in (owner, MatchRule(type="signal", sender=_NAME, member="StateChanged")):
            await self._exchange(message_bus.AddMatch(rule))
        reply = await self._exchange(new_method_call(self._server, "EntryGroupNew"))
        this_run = reply.header.fields[HeaderFields.sender]
        self._server = DBusAddress("/", this_run, f"{_NAME}.Server")
        self._group = DBusAddress(reply.body[0], this_run, f"{_NAME}.EntryGroup")

    async def host_name(self) -> str | None:
        """This machine's mDNS host name, or None while the daemon is still claiming one."""
        if await self._call(self._server, "GetState") != State.ESTABLISHED:
            return None
        return str(await self._call(self._server, "GetHostNameFqdn"))

    async def next_name(self, name: str) -> str:
        return str(await self._call(self._server, "GetAlternativeServiceName", "s", name))

    async def state(self) -> State:
        return State(await self._call(self._group, "GetState"))

    async def withdraw(self) -> None:
        await self._call(self._group, "Reset")

    async def publish(self, name: str, services: list[DnsSdService]) -> None:
        await self.withdraw()
        for service in services:
            key = (*self._where, name, service.type, "")
            txt = list(service.txt)
            await self._call(self._group, "AddService", "iiussssqaay", *key, "", service.port, txt)
            for subtype in service.subtypes:
                full = f"{subtype}._sub.{service.type}"
                await self._call(self._group, "AddServiceSubtype", "iiussss", *key, full)
        await self._call(self._group, "Commit")

    async def update(self, name: str, service: DnsSdService) -> None:
        """Changes the TXT record without the service leaving anyone's list."""
        key = (*self._where, name, service.type, "")
        await self._call(self._group, "UpdateServiceTxt", "iiusssaay", *key, list(service.txt))

    async def wait_for_signal(self) -> None:
        """Waits for a signal, which means that some state may have changed since the last wait."""
        while not self._signalled:
            await self._receive()
        self._signalled = False

    async def _call(self, to: Any, method: str, signature: str | None = None, *body: Any) -> Any:
        reply = await self._exchange(new_method_call(to, method, signature, body))
        return reply.body[0] if reply.body else None

    async def _exchange(self, message: Any) -> Any:
        serial = next(self._connection.outgoing_serial)
        with trio.fail_after(_TIMEOUT):
            await self._connection.send(message, serial=serial)
            reply = await self._receive()
            while reply.header.fields.get(HeaderFields.reply_serial) != serial:
                reply = await self._receive()
        if reply.header.message_type is MessageType.error:
            error = reply.header.fields[HeaderFields.error_name]
            if error.endswith((".ServiceUnknown", ".NameHasNoOwner")):
                raise AvahiError("avahi-daemon is not running")
            kind = NameTakenError if error == f"{_NAME}.CollisionError" else AvahiError
            raise kind(reply.body[0] if reply.body else error)
        return reply

    async def _receive(self) -> Any:
        message = await self._connection.receive()
        self._signalled |= message.header.message_type is MessageType.signal
        return message


@asynccontextmanager
async def open_avahi(ipv4_only: bool) -> AsyncIterator[Avahi]:
    """Connects to avahi-daemon.

    Leaving the block withdraws the services. Every failure of the bus or the daemon is an
    AvahiError.
    """
    try:
        with trio.fail_after(_TIMEOUT):
            connection = await open_dbus_connection("SYSTEM")
    except Exception as error:  # jeepney raises many kinds, some of them in groups
        raise AvahiError(f"the system's D-Bus cannot be reached: {error}") from None
    async with connection:
        try:
            avahi = Avahi(connection, ipv4_only)
            await avahi.start()
            yield avahi
        except (trio.BrokenResourceError, trio.EndOfChannel, trio.TooSlowError):
            raise AvahiError("the system's D-Bus has stopped answering") from None
