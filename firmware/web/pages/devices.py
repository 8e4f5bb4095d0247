"""The page that lists a hub's printers."""

from typing import Any, NamedTuple

from firmware.http.messages import Response
from firmware.ipp.codes import PrinterState
from firmware.web import jobs, labels, levels
from firmware.web.context import RequestContext
from firmware.web.forms import read_form
from firmware.web.paging import page_of
from firmware.web.parts import FleetView, OutputDeviceView
from firmware.web.routes import required_part, route, signed_in

_STATES: dict[object, tuple[str, str]] = {
    PrinterState.IDLE: ("Ready", "good"),
    PrinterState.PROCESSING: ("Printing", "busy"),
    PrinterState.STOPPED: ("Stopped", "error"),
}


class Card(NamedTuple):
    """What the page shows of one printer."""

    device: OutputDeviceView
    name: str
    model: str
    location: str
    state: str
    tone: str
    message: str
    supplies: list[levels.SupplyLevel]
    rows: list[jobs.JobRow]


def _members(context: RequestContext) -> FleetView:
    fleet = required_part(context.parts.fleet)
    signed_in(context)
    return fleet


def _text(device: OutputDeviceView, name: str) -> str:
    value = device.attributes.get(name)
    return value if isinstance(value, str) else ""


def _name(device: OutputDeviceView) -> str:
    return _text(device, "printer-name") or _text(device, "printer-make-and-model") or device.uuid


def _trouble(device: OutputDeviceView) -> str:
    reasons: Any = device.attributes.get("printer-state-reasons")
    told = (
        [r for r in reasons if isinstance(r, str) and r != "none"] if type(reasons) is list else []
    )
    bare = [reason.removesuffix("-error").removesuffix("-warning") for reason in told]
    return (_text(device, "printer-state-message") or labels.label(bare)) if told else ""


def _card(device: OutputDeviceView, rows: list[jobs.JobRow]) -> Card:
    code = device.attributes.get("printer-state")
    state = _STATES.get(code if isinstance(code, int) else None, ("Unknown", "plain"))
    return Card(
        device,
        _name(device),
        _text(device, "printer-make-and-model"),
        _text(device, "printer-location"),
        *(state if device.online else ("Offline", "plain")),
        _trouble(device),
        levels.supplies(device.attributes),
        rows,
    )


@route("GET", "/devices", _members)
async def devices(context: RequestContext) -> Response:
    fleet = _members(context)
    listed = sorted(fleet.devices(), key=lambda device: _name(device).casefold())
    page = await page_of(listed, context.query.get("page"), 24)
    taken: dict[str | None, list[jobs.JobRow]] = {device.uuid: [] for device in page.rows}
    for job in context.printer.queue.active():
        if (uuid := fleet.device_of(job)) in taken:
            taken[uuid].append(jobs.row(job, context.user))
    cards = [_card(device, taken[device.uuid]) for device in page.rows]
    return context.page("devices", page=page, cards=cards)


@route("POST", "/devices/remove", _members)
async def remove(context: RequestContext) -> Response:
    await _members(context).remove((await read_form(context.request))["uuid"], context.user)
    return context.done("The printer is removed.", then="/devices")
