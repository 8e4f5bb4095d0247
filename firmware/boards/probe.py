"""Finds attached hardware, and proposes a board file for it."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import usb.core

from firmware.boards.guessed_tables import Tables
from firmware.boards.printer_address import PrinterAddress
from firmware.boards.printer_plan import (
    PrinterPlan,
    PrinterPorts,
    no_driver,
    plan_printer,
    plan_with_ppd,
)
from firmware.models.device_id import DeviceId
from firmware.models.index import ModelIndex, load_index
from firmware.models.rolls import roll_printer
from hal.drivers.usb import ccid
from hal.drivers.usb import printer as usb_printer
from hal.drivers.usb.bus import interfaces

_READER_NAME = re.compile(r"rfid|nfc|badge|prox|\bcard\b|reader", re.IGNORECASE)
_STATUS_LEDS = ("platen", "status", "ACT", "led0")
_ANY_USB_PRINTER = PrinterAddress()


class UsbDevice(NamedTuple):
    """An attached device's name, and its id as `vendor:product`."""

    usb_id: str
    name: str


class FoundUsbPrinter(NamedTuple):
    """An attached USB printer, with the fields of its IEEE 1284 device ID."""

    usb_id: str
    device_id: Mapping[str, str]
    trouble: str = ""  # why the device ID could not be read
    serial: str = ""
    ports: PrinterPorts = PrinterPorts()

    @property
    def make(self) -> str:
        return self.device_id.get("MFG") or "USB"

    @property
    def model(self) -> str:
        return self.device_id.get("MDL") or f"printer {self.usb_id}"

    @property
    def language(self) -> str | None:
        """The first of the stream engine's languages that the printer has, if there is one."""
        device = DeviceId(self.device_id)
        if roll := roll_printer(device):
            return roll.language
        names = {"pcl5": "pcl", "postscript": "postscript", "pwg": "pwg"}
        return next((name for key, name in names.items() if key in device.languages), None)

    @property
    def objection(self) -> str:
        """The reason to give when Platen cannot drive this printer."""
        return self.plan(load_index()).objection

    def plan(self, index: ModelIndex, serial: str = "") -> PrinterPlan:
        if self.trouble and not self.ports.ipp:
            return no_driver(
                f"the device ID of USB printer {self.usb_id} cannot be read: {self.trouble}"
            )
        device = DeviceId({"MDL": self.model} | dict(self.device_id))
        address = PrinterAddress(usb_id=self.usb_id, serial=serial)
        return plan_printer(device, address, self.ports, index)


@dataclass
class Hardware:
    """The devices that a probe found, and the problems that it met."""

    printers: list[FoundUsbPrinter] = field(default_factory=list)
    ccid_readers: list[UsbDevice] = field(default_factory=list)
    inputs: list[UsbDevice] = field(default_factory=list)
    screens: list[str] = field(default_factory=list)
    leds: list[str] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)

    @property
    def printer(self) -> FoundUsbPrinter | None:
        """The first printer that Platen can drive."""
        return next((each for each in self.printers if not each.objection), None)

    def lines(self) -> Iterator[str]:
        """Yields a line of text about each device and each problem."""
        yield from plan_usb(self)[1]
        yield from self.other_lines()

    def other_lines(self) -> Iterator[str]:
        """Yields the lines about all but printers."""
        yield from (f"reader   {each.usb_id}  {each.name} (CCID)" for each in self.ccid_readers)
        yield from (f"input    {each.usb_id}  {each.name}" for each in self.inputs)
        yield from (f"screen   {each}" for each in self.screens)
        yield from (f"led      {each}" for each in self.leds)
        yield from self.troubles


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _usb_printers() -> Iterator[FoundUsbPrinter]:
    for each in usb_printer.attached_printers():
        ipp, setting = usb_printer.speaks_ipp(each), each.setting
        raw = (
            setting.bInterfaceClass == usb_printer.PRINTER_CLASS
            and setting.bInterfaceProtocol in usb_printer.PROTOCOLS
        )
        ports = PrinterPorts(raw or not ipp, ipp)
        fields, trouble = {}, ""
        try:
            fields = usb_printer.device_id(each)
        except usb.core.USBError as error:
            trouble = error.strerror or str(error)
        yield FoundUsbPrinter(each.usb_id, fields, trouble, each.string("serial_number"), ports)


def find_hardware(classes: Path = Path("/sys/class")) -> Hardware:
    found = Hardware()
    try:
        found.printers += _usb_printers()
        for each in interfaces(ccid.SMART_CARD_CLASS, ccid.PROTOCOLS):
            found.ccid_readers.append(UsbDevice(each.usb_id, each.string("product")))
    except usb.core.NoBackendError:
        found.troubles.append("USB was not searched: libusb 1.0 is not installed, or found no bus")
    for device in sorted(classes.glob("input/event*/device")):
        usb_id = f"{_read(device / 'id/vendor')}:{_read(device / 'id/product')}"
        found.inputs.append(UsbDevice(usb_id, _read(device / "name")))
    for screen in sorted(classes.glob("graphics/fb[0-9]*")):
        size = _read(screen / "virtual_size").replace(",", "x")
        found.screens.append(f"/dev/{screen.name}  {size}, {_read(screen / 'name')}")
    found.leds = sorted(each.name for each in classes.glob("leds/*") if "::" not in each.name)
    return found


def plan_usb(
    found: Hardware,
    address: PrinterAddress = _ANY_USB_PRINTER,
    device: DeviceId | None = None,
    ppd: str = "",
    tell: Callable[[str], None] = lambda _: None,
) -> tuple[PrinterPlan, list[str]]:
    """Plans for the first attached printer that fits the address and that Platen can drive.

    Returns the plan, and a line about each printer. With `device` or `ppd`, none need be attached.
    """
    fitting = [
        each
        for each in found.printers
        if address.fits(each.usb_id, each.serial, DeviceId(each.device_id))
    ]
    if device or ppd:
        if device and address == PrinterAddress(uri=address.uri):
            # The address says nothing, and the attached printer may well be another.
            named = address._replace(make=device.make, model=device.model or "?")
            fitting = [p for p in fitting if named.fits(p.usb_id, p.serial, DeviceId(p.device_id))]
        known = fitting[0] if fitting else FoundUsbPrinter(address.usb_id, {})
        device, address = device or DeviceId(known.device_id), address._replace(usb_id=known.usb_id)
        if ppd:
            plan = plan_with_ppd(device, address, ppd)
        else:
            plan = plan_printer(device, address, known.ports, load_index(tell=tell))
        return plan, [printer_line(known.usb_id or "usb://", device, plan)]
    if not fitting:
        which = f" as {address.uri}" if found.printers else ""
        plan = no_driver(f"no printer is attached{which}", found=False)
        return plan, [f"printer  none is attached by USB{which}"]
    index = load_index(tell=tell)
    # The engine knows only the USB serial number, and CUPS's URI may have the device ID's.
    plans = [each.plan(index, address.serial and each.serial) for each in fitting]
    lines = [
        printer_line(each.usb_id, DeviceId({"MFG": each.make, "MDL": each.model}), plan)
        for each, plan in zip(fitting, plans, strict=True)
    ]
    return next((each for each in plans if each.driver), plans[0]), lines


def printer_line(place: str, device: DeviceId, plan: PrinterPlan) -> str:
    verdict = f"driven as {plan.driver}" if plan.driver else plan.objection
    return f"printer  {place}  {device.make} {device.model}".rstrip() + f": {verdict}"


def _panel_tables(found: Hardware) -> Tables:
    tables: Tables = {}
    tables["console"] = {"driver": "linux"}
    if led := next((name for name in _STATUS_LEDS if name in found.leds), None):
        tables["console.options"] = {"led": led}
    if found.ccid_readers:
        tables["reader"] = {"driver": "ccid"}
    elif reader := next((each for each in found.inputs if _READER_NAME.search(each.name)), None):
        tables["reader"] = {"driver": "keyboard"}
        tables["reader.options"] = {"device": reader.usb_id}
    return tables


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def propose(found: Hardware) -> str:
    """Returns the text of a board file, with the hardware listed in comments at its top."""
    return board_text(found, *plan_usb(found))


def board_text(found: Hardware, plan: PrinterPlan, printer_lines: list[str]) -> str:
    """Returns a board file with a printer's plan, and with the panel and reader that were found."""
    comments = [*printer_lines, *found.other_lines(), *plan.warnings, *plan.notes]
    lines = [*(f"# {line}" for line in comments), "format = 1"]
    for name, table in (plan.tables | _panel_tables(found)).items():
        lines += ["", f"[{name}]"]
        lines += [f"{key} = {json.dumps(each, ensure_ascii=False)}" for key, each in table.items()]
    return "".join(_printable(line) + "\n" for line in lines)
