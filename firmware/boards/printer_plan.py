"""Decides how to drive one printer, and gives its part of a board file."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from firmware.boards.guessed_tables import Tables, guessed_tables, office_tables
from firmware.boards.printer_address import PrinterAddress
from firmware.models import advice
from firmware.models.choice import DriverChoice, Preference, choices
from firmware.models.device_id import DeviceId
from firmware.models.entries import entry_of_ppd
from firmware.models.errors import ModelError
from firmware.models.families import FILTER_FOLDER
from firmware.models.index import ModelIndex
from firmware.models.matching import Likeness
from firmware.models.names import maker_in, maker_key
from firmware.models.ppd_files import ppd_path
from firmware.models.sources import plain_ppd

_FIRST_IPP_USB_PRINTER = "ipp://localhost:60000/ipp/print"
_DRIVERLESS = DriverChoice("ipp", Preference.DRIVERLESS)


class PrinterPlan(NamedTuple):
    """A printer's tables in a board file, with what its owner should know."""

    tables: Tables
    driver: str = ""  # empty if there is none
    objection: str = ""  # why there is none
    found: bool = True
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()  # notes without which it will not print


class PrinterPorts(NamedTuple):
    """What a printer can be reached by. `ipp` is None if that is not known."""

    raw: bool = True
    ipp: bool | None = None


def no_driver(reason: str, found: bool = True) -> PrinterPlan:
    """Returns the plan of a board that stays offline, and shows the reason."""
    tables = office_tables()
    tables["printer"] |= {"make": "Platen", "model": "Without a printer"}
    tables["engine"]["driver"] = "absent"
    tables["engine.options"] = {"reason": reason}
    return PrinterPlan(tables, objection=reason, found=found)


def ipp_usb_installed() -> bool:
    return bool(shutil.which("ipp-usb") or shutil.which("ipp-usb", path="/usr/sbin:/sbin"))


def plan_printer(
    device: DeviceId, address: PrinterAddress, ports: PrinterPorts, index: ModelIndex
) -> PrinterPlan:
    """Returns the plan with the best driver that works here."""
    ranked = choices(device, index) if ports.raw else []
    if ports.ipp:
        # The printer's own account of its paper, state and supplies beats any PPD's.
        ranked.insert(0 if device.driverless else len(ranked), _DRIVERLESS)
    objections: list[str] = []
    for choice in ranked:
        if objection := _objection(choice, address, ports):
            objections.append(objection)
        elif choice.language == "ipp":
            return plan_driverless(device, address)
        else:
            plan = _plan(device, address, choice)
            return plan._replace(notes=[*plan.notes, *_alternatives(device, choice, ranked, index)])
    if objections:
        return no_driver(f"{device.model} cannot be driven: {'; '.join(dict.fromkeys(objections))}")
    return no_driver(advice.why_no_driver(device, index))


def plan_with_ppd(device: DeviceId, address: PrinterAddress, ppd: str) -> PrinterPlan:
    """Returns the plan with the owner's PPD, given as a file or by name. Raises ModelError."""
    name = str(Path(ppd).expanduser().absolute()) if Path(ppd).expanduser().is_file() else ppd
    data = plain_ppd(ppd_path(name))
    if b"*PPD-Adobe" not in data[:1024]:
        raise ModelError(f"{ppd} is not a PPD")
    entry = entry_of_ppd("other", name, data, Path("/", FILTER_FOLDER))._replace(ppd=name)
    device = device if device.model else DeviceId({"MDL": entry.title})
    language = "postscript" if entry.language == "postscript" else "filter"
    pjl = "pjl" in entry.traits or ("pjl" in device.languages and not device.inkjet)
    choice = DriverChoice(language, Preference.FILTER, pjl=pjl, entry=entry)
    if objection := _objection(choice, address, PrinterPorts()):
        return no_driver(f"{ppd} cannot be used: {objection}")
    return _plan(device, address, choice)


def plan_driverless(device: DeviceId, address: PrinterAddress) -> PrinterPlan:
    """Returns the plan of an IPP printer, without asking it anything."""
    notes = []
    if address.scheme in ("ipp", "ipps"):
        options = {"uri": address.uri}
    elif address.scheme == "socket":
        host = f"[{address.host}]" if ":" in address.host else address.host
        options = {"uri": f"ipp://{host}/ipp/print"}
    elif address.usb_id:
        options = {"uri": f"usb://{address.usb_id}"}
        options |= {"serial": address.serial} if address.serial else {}
    else:
        options = {"uri": _FIRST_IPP_USB_PRINTER}
        notes.append("This is ipp-usb's first printer. Probe again once it is attached: it may")
        notes.append("offer IPP only on the network.")
    tables: Tables = {"engine": {"driver": "ipp"}, "engine.options": options}
    return PrinterPlan(
        ({"printer": _names(device)} if device.model else {}) | tables, "ipp", notes=notes
    )


def _objection(choice: DriverChoice, address: PrinterAddress, ports: PrinterPorts) -> str:
    if choice.language == "ipp" and address.scheme == "usb":
        if ports.ipp is False:
            return "it takes IPP, but not over USB: put it on the network, and probe ipp://HOST"
        if not ipp_usb_installed():
            return "for IPP over USB, install the Debian package ipp-usb"
    # Unpacking a PPD of openprinting-ppds can take a second, and the index has sorted those out.
    if not choice.ppd or (choice.entry and choice.entry.family == "openprinting"):
        return ""
    return _ppd_objection(choice)


def _ppd_objection(choice: DriverChoice) -> str:
    """Returns why a board file with this PPD would not load, or ""."""
    from firmware.ppd import filters
    from firmware.ppd.board import board_of
    from firmware.ppd.file import PpdError, read_ppd
    from firmware.printer.base.board import DriverConfig

    driver = DriverConfig("filter", {})
    if choice.language != "filter":
        driver = DriverConfig("stream", {"language": choice.language})
    try:
        path = ppd_path(choice.ppd)
        if objection := filters.objection(path):
            return objection
        board_of(read_ppd(path), driver, {}, "")
    except (ModelError, PpdError) as error:
        return str(error)
    return ""


def _names(device: DeviceId) -> dict[str, Any]:
    if device.make:
        return {"make": device.make, "model": device.model or "printer"}
    make, _, model = device.model.partition(" ")
    if model and maker_key(make) == maker_in(device.model):
        return {"make": make, "model": model}
    return {"make": "Generic", "model": device.model or "printer"}


def _plan(device: DeviceId, address: PrinterAddress, choice: DriverChoice) -> PrinterPlan:
    notes, warnings = [], []
    if not choice.ppd:
        tables = guessed_tables(choice, device.duplex)
        notes.append("Resolution, duplex and sizes are guesses: check them in the manual.")
        if choice.roll and choice.roll.is_guess:
            notes.append("If receipts come out too large and cut off, try 180 dpi and 512 dots.")
    else:
        filtered = choice.language == "filter"
        tables = {
            "printer": {},
            "engine": {"driver": "filter" if filtered else "stream", "ppd": choice.ppd},
            "engine.options": {} if filtered else {"language": choice.language},
        }
    tables["printer"] |= _names(device)
    options = tables["engine.options"]
    options |= address.transport_options | ({"pjl": True} if choice.pjl else {})
    if entry := choice.entry:
        if choice.preference is Preference.BRLASER_SIBLING:
            notes.append(f"brlaser does not list it, but lists the {entry.title}, of its class.")
        elif choice.likeness is Likeness.VARIANT:
            notes.append(f"No driver lists this very model. The {entry.title} is a variant of it.")
        if "dyesub" in entry.traits:
            notes.append("Platen does not run Gutenprint's USB back end for photo printers, so it")
            notes.append("cannot tell when this one is busy, or out of ribbon or paper.")
    if file := advice.firmware_file(device):
        places = [folder / file.name for folder in advice.FIRMWARE_FOLDERS]
        if present := next(filter(Path.is_file, places), None):
            options["firmware"] = str(present)
        else:
            warnings.append(
                f"{device.model} prints only once it has been sent HP's firmware, which Debian "
                f"does not ship: put it at {file}, and probe again"
            )
    return PrinterPlan(tables, choice.label, notes=notes, warnings=warnings)


def _alternatives(
    device: DeviceId, chosen: DriverChoice, ranked: list[DriverChoice], index: ModelIndex
) -> list[str]:
    others = {each.label: each.ppd for each in reversed(ranked[ranked.index(chosen) :]) if each.ppd}
    notes = [
        f"It can also use: --ppd {ppd}" for name, ppd in others.items() if name != chosen.label
    ]
    if device.driverless:
        notes.append("On a network it also takes IPP: probe ipp://HOST for that.")
    return notes + index.troubles
