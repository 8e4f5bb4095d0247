"""The tables of a board file for a printer that has no PPD.

A device ID names languages and little else, so the rest is what most such printers have.
"""

from typing import Any

from firmware.models.choice import DriverChoice
from firmware.models.rolls import RollPrinter

Tables = dict[str, dict[str, Any]]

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


def office_tables() -> Tables:
    """Returns the tables of a plain monochrome laser."""
    return {
        "printer": {"kinds": ["document", "envelope"]},
        "engine": {"driver": "stream", "pixels": ["black_1"], "resolutions": [600]},
        "engine.options": {},
        "media": {"sizes": _OFFICE_SIZES, "margins": [6.35, 4.23, 6.35, 4.23]},
        "[trays]": {"source": "main", "feeds-any": True},
    }


def guessed_tables(choice: DriverChoice, duplex: bool) -> Tables:
    tables = office_tables()
    engine = tables["engine"]
    engine["resolutions"] = [choice.dpi]
    tables["engine.options"]["language"] = choice.language
    if choice.roll:
        _fit_roll(tables, choice.roll)
    elif choice.language != "pwg":  # PWG Raster's back sides depend on the model
        engine["duplex"] = duplex
    if choice.language in ("postscript", "pwg"):
        engine["pixels"] = ["sgray_8", "srgb_8"] if choice.color else ["sgray_8"]
    return tables


def _fit_roll(tables: Tables, roll: RollPrinter) -> None:
    if not roll.paper_mm:
        tables["printer"]["kinds"] = ["labels"]
        tables["media"] = {"sizes": _LABEL_SIZES, "types": ["labels"], "margins": 0}
        tables["media"]["custom"] = ["custom_min_20x10mm", "custom_max_108x990mm"]
        return
    paper = roll.paper_mm
    margin = round((paper - roll.dots / roll.dpi * 25.4) / 2)
    tables["printer"]["kinds"] = ["receipt"]
    tables["engine.options"]["head-width"] = roll.dots
    tables["media"] = {
        "sizes": [f"om_receipt_{paper}x297mm"],
        "margins": [margin, 0, margin, 0],
        "custom": [f"custom_min_{paper}x20mm", f"custom_max_{paper}x990mm"],
    }
