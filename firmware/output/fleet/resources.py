"""Static resources (PWG 5100.18 section 4.1.9): the icons and strings that devices upload."""

import re
from contextlib import suppress
from email.utils import formatdate, parsedate_to_datetime
from typing import NamedTuple

from firmware.http.messages import HttpError, Request, Response
from firmware.output.fleet.devices import Fleet, OutputDevice, require_proxy
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.store import Change
from firmware.printer.base.user import User
from firmware.printer.jobs import rights

PREFIX = "/ipp/resource"
K_OCTETS = 2048  # for each device, and for the folder that proxies share
MAX_FILES = 64
_KIND = "resource"
_PATH = re.compile(
    rf"({PREFIX}(?:/([-0-9a-fA-F]{{36}}))?)/([-\w.~]{{1,100}}\.[-\w~]{{1,20}})", re.ASCII
)
# By the name alone: what a device uploads must never be a page of the hub's site.
_TYPES = {
    "icc": "application/vnd.iccprofile",
    "icm": "application/vnd.iccprofile",
    "png": "image/png",
    "strings": "text/strings; charset=utf-8",
}


class _Entry(NamedTuple):
    account: str
    modified: int
    k_octets: int


def folder_of(device: OutputDevice | None) -> str:
    """The URL path of a device's folder, or with None of the folder that proxies share."""
    return f"{PREFIX}/{device.uuid.removeprefix('urn:uuid:')}" if device else PREFIX


class Resources:
    """The uploaded files, in a folder for each device."""

    def __init__(self, context: PrinterContext, fleet: Fleet) -> None:
        self._context = context
        self._fleet = fleet
        fleet.on_remove.append(self.forget)
        self._folders: dict[str, dict[str, _Entry]] = {}
        for path, (*entry, _) in self._context.journal.store.load(_KIND):
            folder, _, name = path.rpartition("/")
            self._folders.setdefault(folder, {})[name] = _Entry(*entry)

    def k_octets_free(self, folder: str) -> int:
        return K_OCTETS - sum(each.k_octets for each in self._folders.get(folder, {}).values())

    def forget(self, device: OutputDevice) -> None:
        folder = folder_of(device)
        gone = (Change(_KIND, f"{folder}/{name}", None) for name in self._folders.pop(folder, {}))
        self._context.journal.defer(*gone)

    def get(self, request: Request) -> Response:
        folder, _, name = _place(request)
        record = self._context.journal.get(_KIND, f"{folder}/{name}")
        if record is None:
            raise HttpError(404, "There is no such resource.")
        headers = {
            "Content-Type": _TYPES.get(name.rpartition(".")[2], "application/octet-stream"),
            "Last-Modified": formatdate(record[1], usegmt=True),
            "X-Content-Type-Options": "nosniff",
        }
        _check_unmodified(request, record[1])
        return Response(200, headers, record[-1])

    async def change(self, request: Request, by: User) -> Response:
        """Answers a proxy's PUT or DELETE of a resource."""
        folder, uuid, name = _place(request)
        require_proxy(by)
        data = await request.read_all(K_OCTETS << 10)
        async with self._context.lock:
            if uuid:
                self._fleet.own(f"urn:uuid:{uuid}", by)
            files = self._folders.setdefault(folder, {})
            if old := files.get(name):
                if old.account != by.name:
                    raise rights.denied(by, "change another account's resource")
                _check_unmodified(request, old.modified)
            if request.method == "DELETE":
                if not old:
                    raise HttpError(404, "There is no such resource.")
                await self._context.journal.save(Change(_KIND, f"{folder}/{name}", None))
                del files[name]
            else:
                new = _Entry(by.name, int(self._context.clock.now()), -(-len(data) // 1024))
                room = self.k_octets_free(folder) + (old.k_octets if old else 0)
                if new.k_octets > room or (not old and len(files) >= MAX_FILES):
                    raise HttpError(413, f"A folder holds {MAX_FILES} files and {K_OCTETS} KiB.")
                await self._context.journal.save(Change(_KIND, f"{folder}/{name}", [*new, data]))
                files[name] = new
        self._context.changed()
        return Response(204 if old else 201)


def _place(request: Request) -> tuple[str, str | None, str]:
    if not (match := _PATH.fullmatch(request.path)):
        raise HttpError(404, f"A resource is named like {PREFIX}/UUID/NAME.png.")
    return match[1].lower(), match[2], match[3]


def _check_unmodified(request: Request, modified: int) -> None:
    with suppress(KeyError, ValueError, OverflowError):
        if parsedate_to_datetime(request.headers["if-unmodified-since"]).timestamp() < modified:
            raise HttpError(412, "The resource has changed since then.")
