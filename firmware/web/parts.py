"""The parts of a printer or hub that the site uses. Pages that need an absent one do not exist."""

from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from firmware.accounts.accounts import Accounts
from firmware.cloud.services import Cloud
from firmware.console.panel import Panel
from firmware.printer.base.user import User
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer
from firmware.spool.certificates import Certificates


class Simulation(NamedTuple):
    """A virtual engine's tray folder, and the function that gives it a fault."""

    tray: Path
    fault: Callable[[str], Awaitable[None]]


class OutputDeviceView(Protocol):
    """What the site reads of one of a hub's printers."""

    @property
    def uuid(self) -> str: ...

    @property
    def account(self) -> str: ...

    @property
    def online(self) -> bool: ...

    @property
    def last_seen(self) -> float: ...

    @property
    def attributes(self) -> Mapping[str, Any]:
        """The Printer attributes that it has sent, as plain values."""


class FleetView(Protocol):
    """What the site needs of a hub's set of printers."""

    def devices(self) -> Iterable[OutputDeviceView]: ...

    def device_of(self, job: Job) -> str | None:
        """The uuid of the device that has taken the job."""

    def printer_of(self, job: Job) -> str:
        """The name of the device that the job went to, or ""."""

    async def remove(self, uuid: str, by: User) -> None: ...


@dataclass(frozen=True, slots=True)
class SiteParts:
    """The objects that the site shows and acts on. Those that may be None are optional."""

    printer: Printer
    accounts: Accounts
    certificates: Certificates
    panel: Panel | None = None
    cloud: Cloud | None = None
    simulation: Simulation | None = None
    update_folder: Path | None = None  # where a board that can be updated keeps the bundle
    factory_reset: Callable[[User], Awaitable[None]] | None = None
    fleet: FleetView | None = None
