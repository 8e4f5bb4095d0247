"""Keeps the printer's DNS-SD announcement up to date.

No event is handled as such. Whenever the printer's settings change or Avahi signals anything, what
should be announced is worked out afresh and compared with what is.
"""

import logging
from contextlib import suppress
from typing import NamedTuple

import trio

from firmware.discovery import records
from firmware.discovery.avahi import Avahi, AvahiError, NameTakenError, State, open_avahi
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change, StorageError
from firmware.printer.base.user import SYSTEM
from firmware.printer.printer import Printer

log = logging.getLogger(__name__)

_SETTING = "printer-dns-sd-name"
# The printer's name, and the name that we took in its place because another device had it.
_RENAMED = ("discovery", "renamed")
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.5, 15  # seconds between attempts to reach Avahi


class _Published(NamedTuple):
    """The name, host and services that Avahi was last given."""

    wanted: str
    name: str  # differs from the wanted one after a conflict
    host: str
    services: list[records.DnsSdService]


class Announcer:
    """Publishes a printer's services through Avahi, and resolves name conflicts."""

    def __init__(self, printer: Printer, port: int, ipv4_only: bool, host_names: list[str]) -> None:
        self._printer = printer
        self._port = port
        self._ipv4_only = ipv4_only
        self._published: _Published | None = None
        self._announced: str | None = None
        self._host_names = host_names

    async def run(self) -> None:
        """Announces the printer until cancelled. While Avahi is unreachable, it keeps trying."""
        pause, complained = _SHORTEST_PAUSE, False
        while True:
            self._published = self._announced = None
            try:
                async with open_avahi(self._ipv4_only) as avahi:
                    await self._follow(avahi)
            except Exception as error:  # whatever it is, printing goes on
                if self._announced:
                    pause, complained = _SHORTEST_PAUSE, False
                if not complained:
                    is_bug = not isinstance(error, AvahiError)
                    log.warning("Not announced on the network for now: %s", error, exc_info=is_bug)
                complained = True
            await trio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def _follow(self, avahi: Avahi) -> None:
        while True:
            revision = self._printer.settings.revision
            await self._follow_printer_name()
            await self._reconcile(avahi)
            await self._wait(avahi, revision)

    async def _wait(self, avahi: Avahi, revision: int) -> None:
        async def watch_settings() -> None:
            await self._printer.wait_until(lambda: self._printer.settings.revision != revision)
            nursery.cancel_scope.cancel()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(watch_settings)
            with suppress(trio.BrokenResourceError, trio.EndOfChannel):  # the next call tells
                await avahi.wait_for_signal()
            nursery.cancel_scope.cancel()

    async def _reconcile(self, avahi: Avahi) -> None:
        if not (host := await avahi.host_name()):
            if self._published:
                await avahi.withdraw()
            self._published = None
            return
        self._host_names[:] = [host]
        wanted = records.instance_name(self._printer)
        services = records.services(self._printer, host, self._port)
        old, state = self._published, await avahi.state()
        if not old or host != old.host or wanted not in (old.wanted, old.name):
            await self._publish(avahi, _Published(wanted, wanted, host, services))
        elif state is State.COLLISION:
            name = await avahi.next_name(old.name)
            await self._publish(avahi, _Published(wanted, name, host, services))
        elif state is State.FAILURE:
            raise AvahiError("Avahi could not announce the services")
        elif state is State.ESTABLISHED:
            for service in services:
                if service not in old.services:
                    await avahi.update(old.name, service)
            self._published = _Published(wanted, old.name, host, services)
            await self._settle(wanted, old.name)

    async def _publish(self, avahi: Avahi, new: _Published) -> None:
        while self._published is not new:
            try:
                await avahi.publish(new.name, new.services)
                self._published = new
            except NameTakenError:
                new = new._replace(name=await avahi.next_name(new.name))

    async def _settle(self, wanted: str, name: str) -> None:
        """Saves a name taken in a conflict, so that two printers do not swap after a power cut."""
        if name != self._announced:
            log.info("Announced on the network as %r", name)
            self._announced = name
        printer = self._printer
        if name != wanted and wanted == records.instance_name(printer):
            earlier = printer.journal.get(*_RENAMED)
            own, current = printer.settings["printer-name"], printer.settings[_SETTING]
            if own.startswith(current) or earlier == [own, current]:
                await printer.journal.try_to_save(Change(*_RENAMED, [own, name]))
            await self._set_name(name)

    async def _follow_printer_name(self) -> None:
        """Drops a name taken in a conflict once the printer is renamed.

        An administrator's stays.
        """
        printer = self._printer
        renamed = printer.journal.get(*_RENAMED)
        if renamed and renamed[0] != printer.settings["printer-name"]:
            if renamed[1] == printer.settings[_SETTING]:
                await self._set_name(None)
            await printer.journal.try_to_save(Change(*_RENAMED, None))

    async def _set_name(self, name: str | None) -> None:
        with suppress(Refusal, StorageError):  # on a full disk the name lasts until a restart
            await self._printer.settings.change({_SETTING: name}, SYSTEM)
