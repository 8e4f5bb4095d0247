"""A hub's printers."""

from typing import Any, NamedTuple

from firmware.http.messages import Response
from firmware.ipp.codes import PrinterState
from firmware.web import jobs, levels, words
from firmware.web.forms import read_form
from firmware.web.paging import page_of
from firmware.web.parts import Fleet, OutputDevice
from firmware.web.routes import fitted, route, signed_in
from firmware.web.visit import Visit

_STATES: dict[object, tuple[str, str]] = {
    PrinterState.IDLE: ("Ready", "good"),
    PrinterState.PROCESSING: ("Printing", "busy"),
    PrinterState.STOPPED: ("Stopped", "error"),
}


class Card(NamedTuple):
    device: OutputDevice
    name: str
    model: str
    location: str
    state: str
    tone: str
    message: str
    supplies: list[levels.Supply]
    rows: list[jobs.Row]


def _members(visit: Visit) -> Fleet:
    fleet = fitted(visit.parts.fleet)
    signed_in(visit)
    return fleet


def _text(device: OutputDevice, name: str) -> str:
    value = device.attributes.get(name)
    return value if isinstance(value, str) else ""


def _name(device: OutputDevice) -> str:
    return _text(device, "printer-name") or _text(device, "printer-make-and-model") or device.uuid


def _trouble(device: OutputDevice) -> str:
    reasons: Any = device.attributes.get("printer-state-reasons")
    told = (
        [r for r in reasons if isinstance(r, str) and r != "none"] if type(reasons) is list else []
    )
    bare = [reason.removesuffix("-error").removesuffix("-warning") for reason in told]
    return (_text(device, "printer-state-message") or words.label(bare)) if told else ""


def _card(device: OutputDevice, rows: list[jobs.Row]) -> Card:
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
async def devices(visit: Visit) -> Response:
    fleet = _members(visit)
    listed = sorted(fleet.devices(), key=lambda device: _name(device).casefold())
    page = await page_of(listed, visit.query.get("page"), 24)
    taken: dict[str | None, list[jobs.Row]] = {device.uuid: [] for device in page.rows}
    for job in visit.printer.queue.active():
        if (uuid := fleet.device_of(job)) in taken:
            taken[uuid].append(jobs.row(job, visit.user))
    cards = [_card(device, taken[device.uuid]) for device in page.rows]
    return visit.page("devices", page=page, cards=cards)


@route("POST", "/devices/remove", _members)
async def remove(visit: Visit) -> Response:
    await _members(visit).remove((await read_form(visit.request))["uuid"], visit.user)
    return visit.done("The printer is removed.", then="/devices")
