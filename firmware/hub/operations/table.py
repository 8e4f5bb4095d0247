"""The hub's table of operations. All but those that describe it need TLS and signing in."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from firmware.http.messages import HttpError
from firmware.hub.conversion import Converter
from firmware.ipp.codes import Op
from firmware.operations import endpoint  # noqa: F401 (enters a printer's operations)
from firmware.operations.cups_operations import CUPS_OPERATIONS
from firmware.operations.request import LISTINGS, IppRequest, Response
from firmware.operations.table import OPERATIONS, Handler, Table, operation
from firmware.output.fleet.devices import OutputDevice
from firmware.output.fleet.output import FleetOutput, fleet_output
from firmware.printer.base.user import Role
from firmware.printer.jobs import rights
from firmware.printer.printer import Printer

DEVICE = "output-device-uuid "
INHERITED: Table = OPERATIONS


class HubParts(NamedTuple):
    """The hub's Printer and Converter, which each of its operations is given."""

    hub: Printer
    converter: Converter

    @property
    def output(self) -> FleetOutput:
        return fleet_output(self.hub)


HubHandler = Callable[[IppRequest, HubParts], Awaitable[Response]]
_OWN: dict[Op, tuple[HubHandler, str, Role]] = {}


def hub_operation(
    code: Op, takes: str, meant_for: Role = Role.PROXY
) -> Callable[[HubHandler], HubHandler]:
    """A decorator that registers a hub's operation.

    `takes` adds to the operation attributes that a printer's operation of that code takes.
    """

    def register(handler: HubHandler) -> HubHandler:
        inherited = " ".join(INHERITED[code].takes) if code in INHERITED else ""
        _OWN[code] = (handler, f"{takes} {inherited}", meant_for)
        return handler

    return register


def table_for(parts: HubParts) -> Table:
    """The hub's operations: a printer's, with the hub's own added or put in their place."""
    table = dict(INHERITED)
    del table[Op.REPROCESS_JOB]  # PWG 5100.18 Table 5 forbids it
    for code, (handler, takes, meant_for) in _OWN.items():
        operation(code, takes, meant_for, table)(_with_parts(handler, parts))
    return _all_guarded(table)


def cups_table() -> Table:
    """The operations that differ for the CUPS queue, with the hub's checks of TLS and sign-in."""
    return _all_guarded(CUPS_OPERATIONS)


def _all_guarded(table: Table) -> Table:
    return {
        code: each._replace(handler=_guarded(each.handler), takes=each.takes | {DEVICE.strip()})
        if code != Op.GET_PRINTER_ATTRIBUTES and code not in LISTINGS
        else each
        for code, each in table.items()
    }


def device_of(request: IppRequest, hub: Printer) -> OutputDevice:
    """The device that a proxy's request is for."""
    return fleet_output(hub).fleet.own(request.require("output-device-uuid"), request.user)


def _with_parts(handler: HubHandler, parts: HubParts) -> Handler:
    return lambda request, _: handler(request, parts)


def _guarded(handler: Handler) -> Handler:
    async def guarded(request: IppRequest, printer: Printer) -> Response:
        if not request.http.secure:
            raise HttpError(426, "The hub needs TLS. Use ipps.")
        rights.require_sign_in(request.user, "use the hub")
        return await handler(request, printer)

    return guarded
