"""Sends the printer's attributes to a service (PWG 5100.18 sections 4.2.2, 4.2.4 and 4.2.8)."""

import re
from contextlib import suppress
from typing import Any

import trio

from firmware.cloud.infra_client import InfraClient
from firmware.cloud.service import Files
from firmware.http.client import ClientError
from firmware.ipp import infra, registry, sparse
from firmware.ipp.codes import Op
from firmware.ipp.message import Attribute, Group, GroupTag
from firmware.printer.attributes import description
from firmware.printer.attributes.description import ICON_SIZES, STRINGS_PATH, Address
from firmware.printer.printer import Printer

QUIET = 0.25  # seconds between updates: changes come in bursts
_SPARSE = ("media-col-database", "media-col-ready", "printer-input-tray", "printer-supply")
# Nothing by which two services could tell that they serve one printer (PWG 5100.18 section 13.3).
_PRIVATE = ("platen-", "printer-serial-number", "printer-settable-attributes-supported")
# These lead to the printer's own address, which a service's clients cannot reach.
_LOCAL = ("printer-icons", "printer-strings-uri")


class AttributeSync:
    """Keeps a service's copy of the printer's attributes, icons and strings up to date."""

    def __init__(self, printer: Printer, peer: InfraClient, files: Files) -> None:
        self._printer = printer
        self._peer = peer
        self._files = files
        self._configured: tuple[int, dict[str, Any]] = (0, {})
        self._hosted: dict[str, Any] = {}
        self._told: dict[str, Any] = {}
        self._unsupported: set[str] = set()
        self._read_back: set[str] = set()
        self._is_sparse = not peer.quirks.refuses_sparse_updates

    async def run(self) -> None:
        with suppress(ClientError):  # printing does not depend on icons
            await self._upload_resources()
        while True:
            revision = self._printer.revision
            if await self.update():
                await trio.sleep(QUIET)
            await self._printer.wait_for_change(revision)

    async def update(self) -> bool:
        """Sends what has changed, which the first time is everything. Returns whether any had."""
        now = {n: value for n, value in self._attributes().items() if n not in self._unsupported}
        gone = self._told.keys() - now.keys() - self._unsupported
        updates = [Attribute(name, sparse.DELETED) for name in sorted(gone)]
        updates += [self._update(n, value) for n, value in now.items() if self._is_new(n, value)]
        if not updates:
            return False
        updates += registry.attributes(description.time(self._printer))
        answer = await self._peer.ask(
            Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES, None, Group(GroupTag.PRINTER, updates)
        )
        refused = [
            sparse.target(a.name) for a in answer.message.group(GroupTag.UNSUPPORTED).attributes
        ]
        spliced = [t.name for each in updates if (t := sparse.target(each.name)).span]
        is_taken = answer.ok and not any(each.span for each in refused)
        if spliced and not (is_taken and await self._reads_back(spliced, now)):
            self._is_sparse = False
            self._told.update(dict.fromkeys(spliced))
            return await self.update()
        answer.required("the printer's attributes")
        self._told = now
        self._unsupported.update(each.name for each in refused)
        return True

    async def _reads_back(self, names: list[str], sent: dict[str, Any]) -> bool:
        """Whether the service has applied sparse updates correctly.

        Checked once for each attribute: the PWG's ippserver puts the values one place off.
        """
        if not (names := [name for name in names if name not in self._read_back]):
            return True
        answer = await self._peer.ask(Op.GET_PRINTER_ATTRIBUTES, {"requested-attributes": names})
        self._read_back.update(names)
        shown = answer.values(GroupTag.PRINTER)
        return all(shown.get(name, sent[name]) == sent[name] for name in names)

    def _is_new(self, name: str, value: Any) -> bool:
        return name not in self._told or self._told[name] != value

    def _update(self, name: str, value: Any) -> Attribute:
        new = registry.attribute(name, value)
        if self._is_sparse and name in _SPARSE and self._told.get(name) and value:
            return sparse.difference(registry.attribute(name, self._told[name]), new)
        return new

    def _attributes(self) -> dict[str, Any]:
        printer = self._printer
        if self._configured[0] != printer.settings.revision:
            self._configured = (printer.settings.revision, self._configuration())
        # The storage is the printer's own affair, and its free space changes all the time.
        state = {n: v for n, v in description.state(printer).items() if "-storage" not in n}
        return {**self._configured[1], **state, **self._hosted}

    def _configuration(self) -> dict[str, Any]:
        printer = self._printer
        passing = {*description.state(printer), *description.time(printer), *_LOCAL}
        values = {
            name: value
            for name, value in description.everything(printer, Address("")).items()
            if not (name in passing or name.startswith(_PRIVATE) or infra.is_of_the_service(name))
        }
        values["printer-device-id"] = re.sub(r"\bSN:[^;]*;", "", values["printer-device-id"])
        values["feed-orientation-default"] = infra.FEED
        values["feed-orientation-supported"] = [infra.FEED]
        if (by_badge := self._peer.quirks.badge_release_action) and printer.board.reader:
            actions = values["job-release-action-supported"]
            values["job-release-action-supported"] = [*actions, by_badge]
        return values

    async def _upload_resources(self) -> None:
        """Uploads the icons and strings (PWG 5100.18 section 4.1.9).

        The strings go last, so if they are there, the icons need no drawing.
        """
        peer = self._peer
        folder = peer.described.get("printer-static-resource-directory-uri", "").rstrip("/")
        if not peer.is_own(folder):
            return
        # The folder may be one that all of the service's devices share.
        prefix = f"{folder}/{peer.device_uuid.rpartition('-')[2]}-"
        icons = {f"{prefix}icon-{size}.png": f"/icons/{size}.png" for size in ICON_SIZES}
        strings_url, strings = f"{prefix}en.strings", await self._files(STRINGS_PATH)
        there = await peer.http.request("GET", strings_url)
        if there.status != 200 or there.body != strings:
            for url, path in icons.items():
                if not await self._put(url, "image/png", await self._files(path)):
                    return
            if not await self._put(strings_url, "text/strings", strings):
                return
        self._hosted = {"printer-icons": list(icons), "printer-strings-uri": strings_url}

    async def _put(self, url: str, kind: str, data: bytes) -> bool:
        return (
            await self._peer.http.request("PUT", url, {"Content-Type": kind}, data)
        ).status < 300
