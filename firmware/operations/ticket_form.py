"""Rules for the form of `overrides` and `finishings-col`, whatever values the printer supports."""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

from firmware.ipp.codes import Status
from firmware.ipp.message import Range, Tag
from firmware.printer.base.errors import Refusal
from firmware.printer.tickets.capabilities import SELECTORS, ascending
from firmware.printer.tickets.templates import MAX_RANGES

_ONLY_IN_THE_DATABASE = {
    "imposition-template",
    "media-sheets-supported",
    "media-size",
    "media-size-name",
}


def check_form(asked: Mapping[str, Any], any_order: bool) -> None:
    """Raises Refusal if a client's ticket is malformed.

    `any_order` is for CUPS's commands, which sort the members of a collection by name.
    """
    overrides, finishings = asked.get("overrides"), asked.get("finishings-col")
    # Lists that are too long are unsupported values, and are dealt with as those are.
    is_listed = isinstance(overrides, list) and len(overrides) <= MAX_RANGES
    if is_listed and (fault := _fault_in(asked["overrides"], any_order)):
        raise Refusal(Status.BAD_REQUEST, fault, {"overrides": overrides})
    if isinstance(finishings, list):
        _check_finishings(finishings, asked.get("finishings"))


def _check_finishings(cols: list[dict[str, Any]], finishings: Any) -> None:
    """See PWG 5100.1 sections 5.2 and 6.9."""
    if misplaced := {name for col in cols for name in col} & _ONLY_IN_THE_DATABASE:
        text = f"{min(misplaced)} belongs in finishings-col-database, not in finishings-col."
        raise Refusal(Status.BAD_REQUEST, text, {"finishings-col": cols})
    if isinstance(finishings, list):
        blamed = {"finishings": finishings, "finishings-col": cols}
        raise Refusal(Status.CONFLICTING_ATTRIBUTES, "Give finishings or finishings-col.", blamed)


def _fault_in(overrides: Sequence[Mapping[str, Any]], any_order: bool) -> str | None:
    """What breaks the rules of PWG 5100.6 section 4.1, if anything does."""
    for each in overrides:
        selectors = [name for name in SELECTORS if name in each]
        if "pages" not in each or len(each) == len(selectors):
            return "An override needs pages, and an attribute to override."
        if not any_order and list(each)[: len(selectors)] != selectors:
            return f"An override starts with {', then '.join(SELECTORS)}."
        if any(isinstance(each[name], Tag) for name in selectors):
            return "An override's pages, documents and copies must be ranges."
        if any(len(each[name]) > MAX_RANGES for name in selectors):
            return None
        if not all(ascending(each[name]) for name in selectors):
            return "An override's ranges must start at 1 or later, ascend, and not overlap."
    firsts = [each["document-numbers"][0].lower for each in overrides if "document-numbers" in each]
    if any(one > other for one, other in pairwise(firsts)):
        return "Overrides must be in the order of their document-numbers."
    for one, other in combinations(overrides, 2):
        if all(_meet(one.get(name), other.get(name)) for name in SELECTORS):
            return "Two overrides are for the same page."
    return None


def _meet(one: Sequence[Range] | None, other: Sequence[Range] | None) -> bool:
    """Whether two lists of ascending ranges share a number. None stands for every number."""
    if one is None or other is None:
        return True
    return any(a.upper >= b.lower for a, b in pairwise(sorted([*one, *other])))
