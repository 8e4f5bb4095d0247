"""Rewrites `media` and `media-col` as people type them into the form that the printer advertises.

`media` may be a list, as in `A4,tray-2,Transparency`. One that says more than a size becomes a
`media-col`.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from firmware.printer.tickets import media_names
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.media import MARGINS, SOURCE_PROPERTIES

_BORDERLESS = ("borderless", "fullbleed", "fb")
_ENDING = re.compile(rf"[._](?=(?:{'|'.join(_BORDERLESS)})$)", re.IGNORECASE)
# A media-key may go on after its size: iso_a4_210x297mm_main_stationery.
_KEY = re.compile(r"([^_]+_[^_]+_[\d.]+x[\d.]+(?:mm|in))_(.+)", re.IGNORECASE)
_NO_PREFERENCE = ("", "auto", "default")


class Respelled(NamedTuple):
    """A ticket with its paper in canonical form, and the words that could not be used."""

    ticket: dict[str, Any]
    unusable: str = ""  # the words of `media` that name nothing that the printer has


def respelled(asked: Mapping[str, Any], capabilities: Capabilities) -> Respelled:
    """The ticket with its paper in canonical form. What cannot be read stays as it is."""
    ticket = dict(asked)
    if isinstance(col := ticket.get("media-col"), dict):
        ticket["media-col"] = respelled_col(col, capabilities)
    if isinstance(proof := ticket.get("proof-print"), dict):
        proof, unusable = respelled(proof, capabilities)
        if not unusable:
            ticket["proof-print"] = proof
    typed = ticket.get("media")
    if not isinstance(typed, str) or capabilities.accepts("media", typed):
        return Respelled(ticket)
    del ticket["media"]
    col, unusable = _read(typed, capabilities)
    if set(col) - {"media-size-name"} and "media-col" not in ticket:
        ticket["media-col"] = col
    elif "media-size-name" in col:
        ticket["media"] = col["media-size-name"]
    return Respelled(ticket, unusable if col else unusable and typed)


def respelled_col(col: Mapping[str, Any], capabilities: Capabilities) -> dict[str, Any]:
    spelt = {member: col[member] for member in col if member != SOURCE_PROPERTIES}
    for member, supported in _choices(capabilities).items():
        if isinstance(typed := col.get(member), str) and typed not in supported:
            spelt[member] = media_names.keyword(typed, ["auto", *supported]) or typed
    if isinstance(typed := col.get("media-key"), str):
        keys = capabilities.catalog.keys()
        spelt["media-key"] = typed.lower() if typed.lower() in keys else typed
    typed = col.get("media-size-name")
    if isinstance(typed, str) and not capabilities.accepts("media", typed):
        read, unusable = _read(typed, capabilities)
        if "media-size-name" in read and not unusable:
            return {**read, **spelt, "media-size-name": read["media-size-name"]}
    return spelt


def respelled_setting(name: str, value: Any, capabilities: Capabilities) -> tuple[str, Any]:
    """A printer's setting in canonical form. `media-default` may become `media-col-default`."""
    if name in ("media-default", "media-col-default"):
        ticket, unusable = respelled({name.removesuffix("-default"): value}, capabilities)
        for template in ticket if not unusable else ():
            return f"{template}-default", ticket[template]
    elif name == "media-col-ready" and isinstance(value, list):
        return name, [respelled_col(col, capabilities) for col in value]
    elif name in ("media-ready", "media-supported") and isinstance(value, list):
        names = capabilities.catalog.names
        return name, [n if n in names else _size(str(n), capabilities) or n for n in value]
    return name, value


def _choices(capabilities: Capabilities) -> dict[str, list[str]]:
    board = capabilities.board
    return {
        "media-source": [tray.source for tray in board.trays],
        "media-type": list(board.types),
        "media-color": list(board.colors),
    }


def _size(typed: str, capabilities: Capabilities) -> str | None:
    """The name of a size that the printer has: as it is listed, if it is."""
    catalog = capabilities.catalog
    name = media_names.size_name(typed, catalog.sizes)
    paper = catalog.named(name) if name else None
    return paper and (paper.name if paper.name in catalog.sizes else name)


def _words(typed: str) -> list[str]:
    words = []
    for part in map(str.strip, typed.split(",")):
        key = _KEY.fullmatch(part)
        words += [key[1], *key[2].split("_")] if key else _ENDING.split(part)
    return [word for word in words if word.lower() not in _NO_PREFERENCE]


def _read(typed: str, capabilities: Capabilities) -> tuple[dict[str, Any], str]:
    """The `media-col` that a value of `media` means, and the words that are left over."""
    col: dict[str, Any] = {}
    unusable = []
    for word in _words(typed):
        meanings: list[dict[str, Any]] = [{"media-size-name": _size(word, capabilities)}]
        for member, supported in _choices(capabilities).items():
            meanings.append({member: media_names.keyword(word, supported)})
        no_margins = dict.fromkeys(MARGINS, 0)
        if word.lower() in _BORDERLESS and capabilities.accepts("media-col", no_margins):
            meanings.append(no_margins)
        usable = (m for m in meanings if None not in m.values() and col.keys().isdisjoint(m))
        if meaning := next(usable, None):
            col |= meaning
        else:
            unusable.append(word)
    return col, ",".join(unusable)
