"""Rules for the form of `overrides` and `finishings-col`, whatever values the printer supports.

A ticket that breaks the standards' other rules of form still has a clear meaning, and is printed.
"""

from collections.abc import Mapping
from typing import Any

from firmware.ipp.codes import Status
from firmware.ipp.message import Tag
from firmware.printer.base.errors import Refusal
from firmware.printer.tickets.capabilities import SELECTORS, ascending
from firmware.printer.tickets.templates import MAX_RANGES

# PWG 5100.1 section 6.9.
_ONLY_IN_THE_DATABASE = {
    "imposition-template",
    "media-sheets-supported",
    "media-size",
    "media-size-name",
}


def check_form(asked: Mapping[str, Any]) -> None:
    """Raises Refusal if a client's ticket is malformed."""
    overrides, cols = asked.get("overrides"), asked.get("finishings-col")
    for override in overrides if isinstance(overrides, list) else ():
        if fault := _fault_in(override):
            raise Refusal(Status.BAD_REQUEST, fault, {"overrides": [override]})
    for col in cols if isinstance(cols, list) else ():
        if misplaced := _ONLY_IN_THE_DATABASE.intersection(col):
            text = f"{min(misplaced)} belongs in finishings-col-database, not in finishings-col."
            raise Refusal(Status.BAD_REQUEST, text, {"finishings-col": [col]})


def _fault_in(override: Mapping[str, Any]) -> str | None:
    """What in an override breaks PWG 5100.6 section 4.1, if anything does."""
    selectors = [override[name] for name in SELECTORS if name in override]
    if "pages" not in override or len(override) == len(selectors):
        return "An override needs pages, and an attribute to override."
    for ranges in selectors:
        # Too many ranges are an unsupported value, and are dealt with as those are.
        if isinstance(ranges, Tag) or (len(ranges) <= MAX_RANGES and not ascending(ranges)):
            return "An override's ranges must start at 1 or later, ascend, and not overlap."
    return None
