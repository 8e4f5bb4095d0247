"""English labels for IPP attributes and their values, and for counts and sizes."""

from datetime import datetime
from typing import Any

from firmware.ipp.message import Range, Resolution, Tag
from firmware.ipp.options import ENUMS
from firmware.ipp.registry import MAX
from firmware.operations import resources

_LATEST = datetime(9999, 1, 1).timestamp()
_NAMES = {
    "finishings": "Finishing",
    "finishings-col": "Finishing",
    "imposition-template": "Layout",
    "job-account-id": "Charge to account",
    "job-hold-until": "When to print",
    "job-hold-until-time": "When to print",
    "job-priority": "Priority",
    "job-retain-until": "Keep for reprinting",
    "job-sheets": "Banner sheet",
    "media": "Paper size",
    "media-col": "Paper",
    "media-color": "Paper color",
    "media-source": "Tray",
    "media-type": "Paper type",
    "number-up": "Pages per side",
    "orientation-requested": "Orientation",
    "page-delivery": "Order of sheets",
    "page-ranges": "Pages",
    "print-color-mode": "Color",
    "print-content-optimize": "Optimize for",
    "print-quality": "Quality",
    "print-scaling": "Scaling",
    "printer-resolution": "Resolution",
    "proof-copies": "Proof copies",
    "sheet-collate": "Order of copies",
}
_VALUES = {
    "imposition-template": {"none": "Plain", "booklet": "Booklet"},
    "job-hold-until": {"no-hold": "Now", "indefinite": "When released"},
    "job-retain-until": {
        "none": "Not at all",
        "end-of-day": "Until the end of the day",
        "end-of-week": "Until the end of the week",
        "end-of-month": "Until the end of the month",
        "indefinite": "Until deleted",
    },
    "job-sheets": {
        "job-start-sheet": "Before the job",
        "job-end-sheet": "After the job",
        "job-both-sheet": "Before and after",
    },
    "media-type": {
        "stationery": "Plain",
        "stationery-letterhead": "Letterhead",
        "photographic": "Photo",
    },
    "orientation-requested": {"none": "Automatic"},
    "page-delivery": {
        "reverse-order-face-down": "Last first, face down",
        "reverse-order-face-up": "Last first, face up",
        "same-order-face-down": "First to last, face down",
        "same-order-face-up": "First to last, face up",
        "system-specified": "Automatic",
    },
    "print-color-mode": {"monochrome": "Grayscale", "bi-level": "Pure black and white"},
    "print-scaling": {"auto-fit": "Shrink to fit", "none": "Actual size"},
    "sides": {
        "one-sided": "One-sided",
        "two-sided-long-edge": "Two-sided, long edge",
        "two-sided-short-edge": "Two-sided, short edge",
    },
    "job-release-action": {
        "none": "Print at once",
        "button-press": "Wait for a button at the printer",
        "job-password": "Wait for a PIN",
        "owner-authorized": "Wait for the owner's badge or sign-in",
    },
    "job-storage-access": {"owner": "Only its owner", "group": "A group", "public": "Everyone"},
    "job-password-repertoire": {
        "iana_us-ascii_digits": "Digits 0 to 9",
        "iana_us-ascii_letters": "Letters A to Z",
        "iana_us-ascii_complex": "Capitals, small letters and digits, all three",
        "iana_us-ascii_any": "Any ASCII characters",
        "iana_utf-8_digits": "Digits of any script",
        "iana_utf-8_letters": "Letters of any script",
        "iana_utf-8_any": "Any characters",
    },
    "multiple-operation-time-out-action": {
        "abort-job": "Abort the job",
        "hold-job": "Hold what has come",
        "process-job": "Print what has come",
    },
    "printer-mode": {
        "passthrough": "At once",
        "release-action": "After its PIN or button, if it has one",
        "release-printing": "When its owner releases it there",
    },
    "role": {"admin": "Administrator", "proxy": "Printer (proxy)"},
}


def title(name: str) -> str:
    return _NAMES.get(name) or name.replace("-", " ").capitalize()


def spell(value: Any) -> str:
    """The text that `firmware.ipp.options.parse_value` reads back as this value."""
    match value:
        case None | Tag():
            return ""
        case bool():
            return "true" if value else "false"
        case Range(lower, upper):
            return str(lower) if lower == upper else f"{lower}-{upper if upper < MAX else ''}"
        case Resolution():
            return f"{value[0]}x{value[1]}dpi"
        case list():
            return ", ".join(map(spell, value))
        case bytes():
            return value.decode(errors="replace")
    return str(value)


def label(value: Any, name: str = "") -> str:
    """The label for a value of the attribute `name`."""
    name = name.removesuffix("-default").removesuffix("-configured")
    if isinstance(value, list):
        return ", ".join(filter(None, (label(each, name) for each in value)))
    if isinstance(value, dict):
        shown = {m: v for m, v in value.items() if isinstance(v, str) or m == "proof-print-copies"}
        return ", ".join(label(each, member) for member, each in shown.items()) or "Custom"
    if isinstance(value, Resolution):
        return f"{value[0]} dpi" if value[0] == value[1] else f"{value[0]} × {value[1]} dpi"
    if isinstance(value, datetime):
        return f"{on_calendar(value.timestamp()):%Y-%m-%d %H:%M}"
    value = next((word for word, code in ENUMS.get(name, {}).items() if code == value), value)
    if not isinstance(value, str) or name.endswith("-id"):
        return spell(value)
    return _VALUES.get(name, {}).get(value) or resources.label(value)


def on_calendar(moment: float) -> datetime:
    """A timestamp as a datetime in the printer's time zone.

    It is clamped, as a client can name a time past the calendar's ends.
    """
    return datetime.fromtimestamp(int(min(max(moment, 0), _LATEST))).astimezone()


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def size(octets: float) -> str:
    for unit in ("bytes", "kB", "MB"):
        if octets < 999.5:
            return f"{octets:.0f} {unit}"
        octets /= 1000
    return f"{octets:,.1f} GB"
