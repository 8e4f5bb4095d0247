"""Tickets: Job Template attributes as plain values, and RFC 8011's rules for unsupported ones."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from firmware.ipp.codes import Status
from firmware.ipp.message import Tag
from firmware.printer.capabilities import Capabilities, ascending
from firmware.printer.errors import Refusal
from firmware.printer.templates import ALTERNATIVES, MAX_RANGES, Scope

Ticket = dict[str, Any]


class Checked(NamedTuple):
    ticket: Ticket
    ignored: dict[str, Any]  # for the Unsupported Attributes group


def merge(base: Mapping[str, Any], *layers: Mapping[str, Any]) -> Ticket:
    """Later layers win, also over another way of saying the same. DELETE_ATTRIBUTE removes."""
    merged = dict(base)
    for layer in layers:
        for names in ALTERNATIVES:
            if any(layer.get(name) not in (None, Tag.DELETE_ATTRIBUTE) for name in names):
                merged = {name: value for name, value in merged.items() if name not in names}
        merged.update(layer)
    return {name: value for name, value in merged.items() if value is not Tag.DELETE_ATTRIBUTE}


def sift(asked: Mapping[str, Any], capabilities: Capabilities, scope: Scope) -> Checked:
    """Parts what is supported from what is not."""
    ticket: Ticket = {}
    ignored: dict[str, Any] = {}
    for name, value in asked.items():
        if name not in capabilities.templates or capabilities.templates[name].scope < scope:
            ignored[name] = Tag.UNSUPPORTED
            continue
        if value in (Tag.NO_VALUE, Tag.DEFAULT) and isinstance(value, Tag):
            continue
        if name in ("finishings-col", "media-col") and not isinstance(value, Tag):
            value, unknown = _known_members(value, capabilities.supported[name])
            if unknown:
                ignored[name] = unknown
        if capabilities.accepts(name, value):
            ticket[name] = value
        elif name == "finishings" and isinstance(value, list):
            supported = capabilities.supported[name]
            ignored[name] = [each for each in value if each not in supported]
            ticket[name] = [each for each in value if each in supported] or [3]
        else:
            ignored[name] = value
            if name == "copies" and type(value) is int and value > 0:
                ticket[name] = capabilities.supported[name].upper
    return Checked(ticket, ignored)


def _known_members(value: Any, members: Collection[str]) -> tuple[Any, dict[str, Tag]]:
    """An unknown member of a collection does not spoil the others (RFC 3382 section 4.2)."""
    cols = value if isinstance(value, list) else [value]
    known = [{name: col[name] for name in col if name in members} for col in cols]
    unknown = {name: Tag.UNSUPPORTED for col in cols for name in col if name not in members}
    return known if isinstance(value, list) else known[0], unknown


def check(
    asked: Mapping[str, Any],
    capabilities: Capabilities,
    scope: Scope = Scope.JOB,
    fidelity: bool = False,
    mandatory: Collection[str] = (),
) -> Checked:
    """RFC 8011 section 4.1.7, and `job-mandatory-attributes` of PWG 5100.7."""
    ranges = asked.get("page-ranges")
    if isinstance(ranges, list) and len(ranges) <= MAX_RANGES and not ascending(ranges):
        message = "page-ranges must start at 1 or later, ascend, and not overlap."
        raise Refusal(Status.BAD_REQUEST, message, {"page-ranges": ranges})
    checked = sift(asked, capabilities, scope)
    needed = {name.partition(".")[0] for name in mandatory}
    if refused := [name for name in checked.ignored if fidelity or name in needed]:
        message = f"Not supported, or not allowed for this user: {', '.join(refused)}."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, message, checked.ignored)
    return checked


def refuse_conflicts(ticket: Mapping[str, Any]) -> None:
    """For a whole ticket, once every layer is in."""

    def conflict(message: str, *names: str) -> Refusal:
        blamed = {name: ticket[name] for name in names if name in ticket}
        return Refusal(Status.CONFLICTING_ATTRIBUTES, message, blamed)

    if "proof-copies" in ticket:
        if ticket["proof-copies"] >= ticket.get("copies", 0):
            raise conflict("proof-copies must be less than copies.", "proof-copies", "copies")
        if "proof-print" in ticket:
            raise conflict("Ask for one kind of proof.", "proof-copies", "proof-print")


def enforce(ticket: Mapping[str, Any], capabilities: Capabilities, scope: Scope) -> Ticket:
    """The ticket less what is no longer allowed: policy and settings change while jobs wait."""
    kept = sift(ticket, capabilities, scope).ticket
    if "proof-copies" in kept and kept["proof-copies"] >= kept.get("copies", 0):
        del kept["proof-copies"]
    return kept
