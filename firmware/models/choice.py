"""Ranks the ways to drive a printer. docs/reference/drivers.md gives the rules."""

import re
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import NamedTuple

from firmware.models.device_id import DeviceId
from firmware.models.entries import ModelEntry
from firmware.models.families import FAMILIES
from firmware.models.index import ModelIndex
from firmware.models.matching import Likeness, ModelMatch, matches
from firmware.models.rolls import RollPrinter, roll_printer


class Preference(IntEnum):
    """The kinds of driver, the best first, among those that keep colour or among the rest."""

    ROLL = auto()
    BRLASER = auto()  # some of its models list PCL, and take only PCL 4
    LISTED_PCL_ON_SMALL_PAPER = auto()
    LISTED_POSTSCRIPT_WITH_PPD = auto()
    LISTED_PCL = auto()
    LISTED_POSTSCRIPT = auto()
    FILTER = auto()
    INKJET_POSTSCRIPT_WITH_PPD = auto()
    POSTSCRIPT_WITH_PPD = auto()
    INKJET_POSTSCRIPT = auto()
    GUTENPRINT_PCL = auto()
    RECOMMENDED_POSTSCRIPT = auto()
    KNOWN_PCL = auto()
    KNOWN_POSTSCRIPT = auto()
    FILTER_OF_VARIANT = auto()
    BRLASER_SIBLING = auto()
    DRIVERLESS = auto()
    PWG_IN_PJL = auto()


class DriverChoice(NamedTuple):
    """One way to drive a printer."""

    language: str  # one of the stream engine's, or filter, or ipp
    preference: Preference
    color: bool = False
    pjl: bool = False
    entry: ModelEntry | None = None
    likeness: Likeness = Likeness.SAME_ID
    dpi: int = 600  # where there is no PPD
    roll: RollPrinter | None = None

    @property
    def ppd(self) -> str:
        return self.entry.ppd if self.entry else ""

    @property
    def label(self) -> str:
        if not self.entry or self.language != "filter":
            return self.language
        return "its PPD says" if self.entry.family == "other" else self.entry.family


_FAMILY_ORDER = [*(family.name for family in FAMILIES), "other"]
# Brother's compatible IDs for these lasers, or the names of those that are older than such IDs.
_BRLASER_CLASS = re.compile(r"Brother Laser Type[13]$|(hl 2|dcp 7|mfc 7)[0-4]\d\d")
# These would print 600 dpi raster at twice its size.
_PCL_AT_300_DPI = re.compile(r"laserjet (iii|4m?l\b)")


def choices(device: DeviceId, index: ModelIndex) -> list[DriverChoice]:
    """Returns the ways to drive a printer, with the one that loses least first."""
    if roll := roll_printer(device):
        return [DriverChoice(roll.language, Preference.ROLL, dpi=roll.dpi, roll=roll)]
    found = matches(device, index)
    exact = [each for each in found if each.likeness < Likeness.VARIANT]
    traits = {trait for each in exact or found for trait in each.entry.traits}
    inkjet = device.inkjet or ("inkjet" in traits and "laser" not in device.name)
    color = _is_color(device, exact or found)
    ranked = [
        *_listed(device, color, inkjet, "a3" in traits),
        *(each for match in found if (each := _of_entry(device, match, color, inkjet))),
    ]
    if not any(each.label == "brlaser" for each in ranked) and not (color or inkjet):
        ranked += _brlaser_sibling(device, index)

    def order(each: DriverChoice) -> tuple[object, ...]:
        entry = each.entry
        return (
            color and not each.color,
            each.preference,
            each.likeness is Likeness.VARIANT,
            _misfit(device, entry) if entry else False,
            _FAMILY_ORDER.index(entry.family) if entry else 0,
            "foreign" in entry.traits if entry else False,
            each.likeness,
        )

    return sorted(ranked, key=order)


def _is_color(device: DeviceId, found: list[ModelMatch]) -> bool:
    if "URF" in device.fields:
        return device.color
    # A driver for black alone says nothing of the printer, but a PostScript PPD does.
    described = [each.entry for each in found if each.entry.language == "postscript"]
    if described:
        return any("color" in each.traits for each in described)
    return device.color or any("color" in each.entry.traits for each in found)


def _listed(device: DeviceId, color: bool, inkjet: bool, large: bool) -> Iterator[DriverChoice]:
    """Yields what the ID's own list of languages allows."""
    spoken = device.languages
    pjl = "pjl" in spoken
    if "pcl5" in spoken and not inkjet:
        rank = Preference.LISTED_PCL if large else Preference.LISTED_PCL_ON_SMALL_PAPER
        yield DriverChoice("pcl", rank, dpi=_pcl_dpi(device))
    if "postscript" in spoken:
        rank = Preference.INKJET_POSTSCRIPT if inkjet else Preference.LISTED_POSTSCRIPT
        yield DriverChoice("postscript", rank, color, pjl)
    if device.driverless:
        yield DriverChoice("ipp", Preference.DRIVERLESS, color)
    if {"pwg", "pjl"} <= spoken and device.maker == "brother":
        yield DriverChoice("pwg", Preference.PWG_IN_PJL, color, True, dpi=300 if inkjet else 600)


def _of_entry(
    device: DeviceId, match: ModelMatch, color: bool, inkjet: bool
) -> DriverChoice | None:
    entry, spoken = match.entry, device.languages
    pjl, keeps_color = "pjl" in spoken, "color" in entry.traits
    # PostScript and PCL are often options, which an ID that lists other languages rules out.
    silent = not device.lists_languages
    has_pcl = silent or bool(spoken & {"pcl5", "pclxl"})
    if entry.language == "raster":
        rank = Preference.BRLASER if entry.family == "brlaser" else Preference.FILTER
        if "pcl5" in entry.traits and entry.family == "gutenprint":
            if inkjet or not (has_pcl or "postscript" in spoken):
                return None
            rank = Preference.GUTENPRINT_PCL
        if match.likeness is Likeness.VARIANT and not inkjet:
            rank = Preference.FILTER_OF_VARIANT
        laser = not inkjet and entry.family not in ("ptouch", "dymo")
        return DriverChoice("filter", rank, keeps_color, pjl and laser, entry, match.likeness)
    if entry.language == "postscript":
        listed = "postscript" in spoken
        # Brother leaves BR-Script out of its IDs.
        if not (listed or silent or (device.maker == "brother" and entry.ppd and has_pcl)):
            return None
        if not entry.ppd:
            sure = "recommended" in entry.traits
            rank = Preference.RECOMMENDED_POSTSCRIPT if sure else Preference.KNOWN_POSTSCRIPT
        elif inkjet:
            rank = Preference.INKJET_POSTSCRIPT_WITH_PPD
        else:
            rank = (
                Preference.LISTED_POSTSCRIPT_WITH_PPD if listed else Preference.POSTSCRIPT_WITH_PPD
            )
        pjl = pjl or "pjl" in entry.traits
        return DriverChoice("postscript", rank, keeps_color and color, pjl, entry, match.likeness)
    if entry.language.startswith("pcl5") and has_pcl and not inkjet:
        dpi = 300 if entry.language == "pcl5-300" else _pcl_dpi(device)
        return DriverChoice("pcl", Preference.KNOWN_PCL, False, False, entry, match.likeness, dpi)
    return None


def _pcl_dpi(device: DeviceId) -> int:
    return 300 if _PCL_AT_300_DPI.match(device.name) else 600


def _misfit(device: DeviceId, entry: ModelEntry) -> bool:
    """Whether the ID lists other languages than the one that an entry's filter writes."""
    spoken = device.languages
    if entry.family == "escpr":
        return "escp2" in spoken and "escpr" not in spoken
    if entry.family == "hpcups" and spoken & {"lidil", "pcl3"}:  # HP has used some names twice
        return ("lidil" in entry.traits) != ("lidil" in spoken)
    return False


def _brlaser_sibling(device: DeviceId, index: ModelIndex) -> Iterator[DriverChoice]:
    """Yields a PPD for a Brother laser of a class that brlaser drives, but does not list."""
    kind = device.fields.get("CID") or device.name
    if device.maker == "brother" and "hbp" in device.languages and _BRLASER_CLASS.match(kind):
        sibling = DeviceId({"MFG": "Brother", "MDL": "HL-L2300D" if device.duplex else "HL-1200"})
        for entry, likeness in matches(sibling, index):
            if entry.family == "brlaser":
                pjl = "pjl" in device.languages
                yield DriverChoice(
                    "filter", Preference.BRLASER_SIBLING, False, pjl, entry, likeness
                )
