"""Finds attached hardware, and proposes a board file for it."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import usb.core

from hal.drivers.usb import ccid
from hal.drivers.usb import printer as usb_printer
from hal.drivers.usb.bus import interfaces

_READER_NAME = re.compile(r"rfid|nfc|badge|prox|\bcard\b|reader", re.IGNORECASE)
_STATUS_LEDS = ("platen", "status", "ACT", "led0")
_OFFICE_SIZES = [
    "iso_a4_210x297mm",
    "na_letter_8.5x11in",
    "na_legal_8.5x14in",
    "na_executive_7.25x10.5in",
    "iso_a5_148x210mm",
    "iso_dl_110x220mm",
    "na_number-10_4.125x9.5in",
]
_LABEL_SIZES = ["na_index-4x6_4x6in", "oe_4x3-label_4x3in", "oe_4x2-label_4x2in"]

Tables = dict[str, dict[str, Any]]


class UsbDevice(NamedTuple):
    """An attached device's name, and its id as `vendor:product`."""

    usb_id: str
    name: str


class FoundUsbPrinter(NamedTuple):
    """An attached USB printer, with the fields of its IEEE 1284 device ID."""

    usb_id: str
    device_id: Mapping[str, str]
    trouble: str = ""  # why the device ID could not be read

    @property
    def make(self) -> str:
        return self.device_id.get("MFG") or "USB"

    @property
    def model(self) -> str:
        return self.device_id.get("MDL") or f"printer {self.usb_id}"

    @property
    def language(self) -> str | None:
        """The best page language that both the printer and Platen support, if there is one."""
        spoken = set(re.split(r"\s*,\s*", self.device_id.get("CMD", "").upper()))
        # HP's inkjets say PCL and mean PCL 3.
        if any(re.fullmatch("PCL ?5[CE]?", each) for each in spoken) or (
            "PCL" in spoken and not spoken & {"DESKJET", "PCL3", "PCL3GUI"}
        ):
            return "pcl"
        if spoken & {"ZPL", "ZPL2", "ZPLII", "ZPL II"} or "ZPL" in self.model.upper().split():
            return "zpl"
        if spoken & {"ESC/POS", "ESCPOS"}:
            return "escpos"
        return "pwg" if spoken & {"PWG", "PWGRASTER"} else None

    @property
    def objection(self) -> str:
        """The reason to give when Platen cannot drive this printer."""
        if self.trouble:
            return f"the device ID of USB printer {self.usb_id} cannot be read: {self.trouble}"
        spoken = self.device_id.get("CMD") or "no language that it names"
        return f"Platen needs PCL 5, PWG Raster, ZPL or ESC/POS; {self.model} speaks {spoken}"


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
        return next((each for each in self.printers if each.language), None)

    def lines(self) -> Iterator[str]:
        """Yields a line of text about each device and each problem."""
        for each in self.printers:
            verdict = f"driven as {each.language}" if each.language else each.objection
            yield f"printer  {each.usb_id}  {each.make} {each.model}: {verdict}"
        if not self.printers:
            yield "printer  none is attached by USB"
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
    for each in interfaces(usb_printer.PRINTER_CLASS, usb_printer.PROTOCOLS):
        try:
            yield FoundUsbPrinter(each.usb_id, usb_printer.device_id(each))
        except usb.core.USBError as error:
            yield FoundUsbPrinter(each.usb_id, {}, error.strerror or str(error))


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


def _engine_and_media(printer: FoundUsbPrinter | None) -> Tables:
    """Guesses the engine and media tables for a printer.

    A device ID names languages and little else, so the rest is what most such printers have.
    """
    language, model = (printer.language, printer.model.lower()) if printer else (None, "")
    engine: dict[str, Any] = {"driver": "stream", "pixels": ["black_1"], "resolutions": [600]}
    options: dict[str, Any] = {"language": language, "transport": "usb"}
    media: dict[str, Any] = {"sizes": _OFFICE_SIZES, "margins": [6.35, 4.23, 6.35, 4.23]}
    kinds = ["document", "envelope"]
    if language == "pcl":
        engine["duplex"] = bool(re.search(r"\d(c|t)?d[a-z]{0,3}\b", model))  # such as M401dw
    elif language == "pwg":
        engine |= {"pixels": ["sgray_8"], "resolutions": [300]}
    elif language == "zpl":
        engine["resolutions"] = [next((n for n in (300, 600) if f"{n}dpi" in model), 203)]
        kinds, media = ["labels"], {"sizes": _LABEL_SIZES, "types": ["labels"], "margins": 0}
        media["custom"] = ["custom_min_20x10mm", "custom_max_108x990mm"]
    elif language == "escpos":
        paper, dots, margin = (58, 384, 5) if "58" in model else (80, 576, 4)
        engine["resolutions"], options["head-width"] = [203], dots
        kinds = ["receipt"]
        media = {"sizes": [f"om_receipt_{paper}x297mm"], "margins": [margin, 0, margin, 0]}
        media["custom"] = [f"custom_min_{paper}x20mm", f"custom_max_{paper}x990mm"]
    return {
        "printer": {"kinds": kinds},
        "engine": engine,
        "engine.options": options,
        "media": media,
    }


def _tables(found: Hardware) -> Tables:
    printer = found.printer
    tables = _engine_and_media(printer)
    if printer:
        tables["printer"] |= {"make": printer.make, "model": printer.model}
        tables["engine.options"]["usb-id"] = printer.usb_id
    else:
        reason = found.printers[0].objection if found.printers else "no printer is attached"
        tables["printer"] |= {"make": "Platen", "model": "Without a printer"}
        tables["engine"]["driver"] = "absent"
        tables["engine.options"] = {"reason": reason}
    tables["[trays]"] = {"source": "main", "feeds-any": True}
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
    lines = [f"# {line}" for line in found.lines()]
    if found.printer:
        lines.append("# Resolution, duplex and sizes are guesses: check them in the manual.")
    lines.append("format = 1")
    for name, table in _tables(found).items():
        lines += ["", f"[{name}]"]
        lines += [f"{key} = {json.dumps(each, ensure_ascii=False)}" for key, each in table.items()]
    return "".join(_printable(line) + "\n" for line in lines)
