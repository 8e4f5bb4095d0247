"""Tickets: Job Template attributes as plain values, and RFC 8011's rules for unsupported ones."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from firmware.ipp.codes import Status
from firmware.ipp.message import Tag
from firmware.printer.base.errors import Refusal
from firmware.printer.tickets.capabilities import SELECTORS, Capabilities, ascending
from firmware.printer.tickets.media_spelling import respelled
from firmware.printer.tickets.templates import ALTERNATIVES, MAX_RANGES, Scope

Ticket = dict[str, Any]
_BY_MEMBER = ("finishings-col", "media-col", "overrides")


class Checked(NamedTuple):
    """The supported part of a ticket, and the attributes that were ignored."""

    ticket: Ticket
    ignored: dict[str, Any]  # for the Unsupported Attributes group


def merge(base: Mapping[str, Any], *layers: Mapping[str, Any]) -> Ticket:
    """Merges tickets. Later layers win, also over an attribute's ALTERNATIVES.

    A value of DELETE_ATTRIBUTE removes the attribute.
    """
    merged = dict(base)
    for layer in layers:
        for names in ALTERNATIVES:
            if any(layer.get(name) not in (None, Tag.DELETE_ATTRIBUTE) for name in names):
                merged = {name: value for name, value in merged.items() if name not in names}
        merged.update(layer)
    return {name: value for name, value in merged.items() if value is not Tag.DELETE_ATTRIBUTE}


def sift(asked: Mapping[str, Any], capabilities: Capabilities, scope: Scope) -> Checked:
    """Splits a ticket into what is supported and what is ignored."""
    ticket: Ticket = {}
    asked, unusable_media = respelled(asked, capabilities)
    ignored: dict[str, Any] = {"media": unusable_media} if unusable_media else {}
    for name, value in asked.items():
        if name not in capabilities.templates or capabilities.templates[name].scope < scope:
            ignored[name] = Tag.UNSUPPORTED
            continue
        if value is Tag.DELETE_ATTRIBUTE:  # there is nothing to delete it from
            ignored[name] = Tag.UNSUPPORTED
            continue
        if name == "finishings-col" and value is Tag.NO_VALUE:  # none, whatever the default is
            ticket.setdefault("finishings", [3])
        if value in (Tag.NO_VALUE, Tag.DEFAULT) and isinstance(value, Tag):
            continue
        if name in _BY_MEMBER and not isinstance(value, Tag):
            value, unusable = _usable_members(name, value, capabilities)
            if unusable:
                ignored[name] = unusable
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


def _usable_members(name: str, value: Any, capabilities: Capabilities) -> tuple[Any, Ticket]:
    """Splits a collection's members into the supported and the unsupported.

    A member that is not supported does not spoil the others (RFC 3382 section 4.2).
    """
    usable, unusable = [], {}
    for col in value if isinstance(value, list) else [value]:
        if "finishing-template" in col:
            template = capabilities.finishing_template(col["finishing-template"])
            col = {**col, "finishing-template": template}
        if name == "overrides":
            asked = {member: col[member] for member in col if member not in SELECTORS}
            kept, dropped = sift(asked, capabilities, Scope.PAGE)
            usable.append({**{m: col[m] for m in SELECTORS if m in col}, **kept})
        else:
            dropped = {m: Tag.UNSUPPORTED for m in col if m not in capabilities.supported[name]}
            if name == "media-col":
                alone = (m for m in col if not capabilities.accepts(name, {m: col[m]}))
                dropped = {**{member: col[member] for member in alone}, **dropped}
            usable.append({member: col[member] for member in col if member not in dropped})
        unusable.update(dropped)
    return usable if isinstance(value, list) else usable[0], unusable


def with_paper_of_trays(ticket: Mapping[str, Any], capabilities: Capabilities) -> Ticket:
    """Fills in the size of each `media-col` that names only a tray, unless it feeds any size."""
    filled = dict(ticket)
    any_size = [tray.source for tray in capabilities.board.trays if tray.feeds_any]
    if "media-col" in ticket and ticket["media-col"].get("media-source") not in any_size:
        filled["media-col"] = capabilities.with_paper_of_tray(ticket["media-col"])
    if "proof-print" in ticket:
        filled["proof-print"] = with_paper_of_trays(ticket["proof-print"], capabilities)
    if "overrides" in ticket:
        filled["overrides"] = [with_paper_of_trays(o, capabilities) for o in ticket["overrides"]]
    return filled


def check(
    asked: Mapping[str, Any],
    capabilities: Capabilities,
    scope: Scope = Scope.JOB,
    fidelity: bool = False,
    mandatory: Collection[str] = (),
) -> Checked:
    """Sifts a ticket, and refuses it if fidelity or a mandatory attribute cannot be honoured.

    The rules are RFC 8011 section 4.1.7, and `job-mandatory-attributes` of PWG 5100.7.
    """
    ranges = asked.get("page-ranges")
    if isinstance(ranges, list) and len(ranges) <= MAX_RANGES and not ascending(ranges):
        message = "page-ranges must start at 1 or later, ascend, and not overlap."
        raise Refusal(Status.BAD_REQUEST, message, {"page-ranges": ranges})
    checked = sift(asked, capabilities, scope)
    needed = {path.partition(".")[0] for path in mandatory if _is_ignored(path, checked)}
    if refused := [name for name in checked.ignored if fidelity or name in needed]:
        message = f"Not supported, or not allowed for this user: {', '.join(refused)}."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, message, checked.ignored)
    return checked


def _is_ignored(path: str, checked: Checked) -> bool:
    """Whether an attribute was ignored, or for a path like `media-col.media-type` that member."""
    name, _, members = path.partition(".")
    ignored = checked.ignored.get(name)
    if members and name in checked.ticket and isinstance(ignored, dict):
        return members.partition(".")[0] in ignored
    return name in checked.ignored


def refuse_conflicts(ticket: Mapping[str, Any]) -> None:
    """Raises Refusal if attributes conflict. Call it on a whole ticket, with every layer merged."""

    def conflict(message: str, *names: str) -> Refusal:
        blamed = {name: ticket[name] for name in names if name in ticket}
        return Refusal(Status.CONFLICTING_ATTRIBUTES, message, blamed)

    if {"media", "media-col"} <= ticket.get("proof-print", {}).keys():
        raise Refusal(Status.BAD_REQUEST, "proof-print takes media or media-col, not both.")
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
