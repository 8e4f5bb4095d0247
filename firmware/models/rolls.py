"""Label and receipt printers that Platen drives itself: their languages, resolutions and heads."""

import re
from typing import NamedTuple

from firmware.models.device_id import DeviceId


class RollPrinter(NamedTuple):
    """A label or receipt printer's language and print head."""

    language: str
    dpi: int = 203
    dots: int = 0  # of a receipt printer's head
    paper_mm: int = 0  # of a receipt printer's roll
    is_guess: bool = False  # the head is only the commonest


class RollModels(NamedTuple):
    """Models that share a head. `pattern` begins their maker's key and folded name."""

    title: str
    pattern: str
    printer: RollPrinter | None


_RECEIPT_80, _RECEIPT_58 = RollPrinter("escpos", 203, 576, 80), RollPrinter("escpos", 203, 384, 58)
_RECEIPT_180 = RollPrinter("escpos", 180, 512, 80)

# The first row that fits counts. Many of these name no language in their IDs.
ROLL_MODELS = (
    # Impact and inkjet printers have no raster mode that Platen can use.
    RollModels("", r"epson tm [ucj] ?\d|star sp ?\d", None),
    # The TSP100IV speaks StarPRNT.
    RollModels("", r"star tsp ?1\d\d ?iv", None),
    # Some TM-T70 for Asia have 203 dpi, under the same name.
    RollModels("Epson TM-T88, TM-T70, TM-T81", r"epson tm (t88|t70|t81\b)", _RECEIPT_180),
    RollModels("Epson TM-P20", "epson tm p20", _RECEIPT_58),
    RollModels("Epson TM-T20, TM-m30, TM-P80, TM-L90", "epson tm (t20|m30|p80|l90)", _RECEIPT_80),
    RollModels("", r"epson tm [hlmpt] ?\d", _RECEIPT_80._replace(is_guess=True)),
    RollModels("Bixolon SRP-350", "bixolon srp 350", _RECEIPT_180),
    RollModels("Star TSP800", r"star tsp ?8\d\d", RollPrinter("star", 203, 832, 112)),
    RollModels(
        "Star TSP100, TSP143, TSP650, TSP700",
        r"star tsp ?[167]\d\d",
        RollPrinter("star", 203, 576, 80),
    ),
    RollModels("Vevor Y428BT", "vevor y428", RollPrinter("tspl", 300)),
    RollModels("Rollo X1038", "rollo x1038", RollPrinter("tspl")),
    RollModels(
        "Zebra GK420, GX420, GX430, ZD410, ZD420, ZD620, ZT230, ZT410",
        r"zebra (ztc )?(g[ckx]4|z[dt]\d)(?!.*\b(epl|cpcl))",
        RollPrinter("zpl"),
    ),
)
# Models whose number stands for a head of 300 dpi.
_300_DPI = re.compile(r"zebra .*gx430|tsc (te|tx|da|ttp) ?3\d\d")


def roll_printer(device: DeviceId) -> RollPrinter | None:
    """Returns what a device is, if it is a label or receipt printer with a built-in language."""
    name = f"{device.maker} {device.name}"
    listed = next((row for row in ROLL_MODELS if re.match(row.pattern, name)), None)
    found = listed.printer if listed else _by_language(device)
    if found and found.language == "star" and device.languages == {"escpos"}:
        return found._replace(language="escpos")  # its switches are set to emulate that
    if found and not found.dots:
        stated = re.search(r"(?<!\d)(203|300|600) ?dpi", name)
        usual = 300 if _300_DPI.match(name) else found.dpi
        return found._replace(dpi=int(stated[1]) if stated else usual)
    return found


def _by_language(device: DeviceId) -> RollPrinter | None:
    if "zpl" in device.languages or "zpl" in device.name.split():
        return RollPrinter("zpl")
    if "tspl" in device.languages or device.maker == "tsc":
        return RollPrinter("tspl")
    if "escpos" in device.languages:
        return (_RECEIPT_58 if "58" in device.name else _RECEIPT_80)._replace(is_guess=True)
    return None
