"""The levels of supplies and trays, for the gauges. What a hub's devices send may be anything."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from firmware.printer.attributes import subunits
from firmware.printer.base.board import Tray
from firmware.printer.printer import Printer
from firmware.printer.tickets.media import Media

MAX_SUPPLIES = 16


class SupplyLevel(NamedTuple):
    """One supply's name, colorant and level. The level is None if it is unknown."""

    name: str
    colorant: str  # a key of subunits.COLORS, or empty
    percent: int | None


class LoadedTray(NamedTuple):
    """A tray, the paper in it, and how full it is, if that is known."""

    tray: Tray
    paper: Media
    percent: int | None


def trays(printer: Printer) -> list[LoadedTray]:
    fitted = zip(printer.board.trays, printer.settings.loaded(), strict=True)
    return [
        LoadedTray(tray, paper, _percent(subunits.level(printer.status.engine.trays, index)))
        for index, (tray, paper) in enumerate(fitted)
    ]


def supplies(attributes: Mapping[str, Any]) -> list[SupplyLevel]:
    """Reads supply levels from `printer-supply` (PWG 5100.13), or CUPS's `marker-` attributes."""

    def column(name: str) -> dict[int, Any]:
        values = attributes.get(name)
        return dict(enumerate(values[:MAX_SUPPLIES] if isinstance(values, list) else ()))

    if entries := column("printer-supply"):
        names = column("printer-supply-description")
        return [_described(entry, names.get(index)) for index, entry in entries.items()]
    levels, colors = column("marker-levels"), column("marker-colors")
    colorants = {code: colorant for colorant, code in subunits.COLORS.items()}
    return [
        SupplyLevel(
            str(name), colorants.get(str(colors.get(at)).upper(), ""), _percent(levels.get(at))
        )
        for at, name in column("marker-names").items()
    ]


def _described(entry: Any, name: Any) -> SupplyLevel:
    text = entry.decode(errors="replace") if isinstance(entry, bytes) else ""
    numbers = {key: int(n) for key, n in re.findall(r"(\w+)=(\d{1,9})(?:;|$)", text, re.ASCII)}
    colorant = next((each for each in subunits.COLORS if f"colorantname={each}" in text), "")
    level, full = numbers.get("level"), numbers.get("maxcapacity")
    percent = None if level is None or not full else _percent(100 * level // full)
    return SupplyLevel(str(name or colorant.capitalize() or "Supply"), colorant, percent)


def _percent(level: Any) -> int | None:
    return min(level, 100) if type(level) is int and level >= 0 else None
