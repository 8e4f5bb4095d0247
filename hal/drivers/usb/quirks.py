"""The oddities of USB printers: those listed in quirks.toml, and those that a board file names."""

import enum
import functools
import tomllib
from pathlib import Path
from typing import Any


class Quirk(enum.StrEnum):
    """A way in which a printer must be treated differently."""

    ONE_WAY = "one-way"  # never read from it, though it has an endpoint for that
    VENDOR_CLASS = "vendor-class"  # it prints on an interface of class 255
    NO_SOFT_RESET = "no-soft-reset"  # do not reset it after half a sheet


@functools.cache
def _entries() -> list[dict[str, Any]]:
    text = Path(__file__).with_name("quirks.toml").read_text(encoding="utf-8")
    return list(tomllib.loads(text)["printers"])


def _entries_for(usb_id: str) -> list[dict[str, Any]]:
    return [each for each in _entries() if {usb_id, usb_id[:4]} & set(each["ids"])]


def listed_quirks(usb_id: str, language: str = "") -> frozenset[Quirk]:
    """Returns the quirks that are known of a printer, when it is sent that language."""
    return frozenset(
        Quirk(each["quirk"])
        for each in _entries_for(usb_id)
        if language not in each.get("except-in", ())
    )


def listed_command_set(usb_id: str) -> str:
    """Returns the language of a printer that may have no device ID to name it in, or nothing."""
    return next((each["command-set"] for each in _entries_for(usb_id) if "command-set" in each), "")


def parse_quirks(option: str) -> frozenset[Quirk]:
    """Reads the option `quirks`: names with commas or spaces between them, or `none`."""
    try:
        return frozenset(map(Quirk, set(option.lower().replace(",", " ").split()) - {"none"}))
    except ValueError:
        raise ValueError(
            f"option 'quirks' must be none, or some of {', '.join(Quirk)}, not '{option}'"
        ) from None
