"""Which of the loaded papers can stand in for paper that no tray holds."""

from collections.abc import Sequence
from typing import Any

from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.media import Media


def stand_ins(wanted: Media, loaded: Sequence[Media], allowed: Capabilities) -> list[Media]:
    """The loaded papers that the policy allows, the wanted size first, and then the usual one.

    A page that was laid out for a roll cannot go on paper of another width.
    """

    def distance(paper: Media) -> tuple[int, ...]:
        is_other_kind = paper.type != (wanted.type or "stationery") or paper.color != (
            wanted.color or "white"
        )
        gap = abs(paper.width - wanted.width) + abs(paper.length - wanted.length)
        is_usual = paper.name == allowed.default_media.name
        return not paper.has_size(wanted.width, wanted.length), is_other_kind, not is_usual, gap

    usable = (
        paper
        for paper in loaded
        if allowed.catalog.named(paper.name)
        and (not wanted.continuous or paper.has_size(wanted.width, wanted.length))
    )
    return sorted(usable, key=distance)


def substitute(wanted: Media, substitutes: Sequence[Any]) -> Media:
    """The paper to use for a sheet. A substitute that ran out may have a later one itself."""
    for replaced, (name, width, length, margins, *kind) in substitutes:
        if replaced == _key(wanted):
            paper = Media(name, width, length, tuple(margins), "", *kind)
            if paper.has_size(wanted.width, wanted.length):
                paper = wanted._replace(source="", type=paper.type, color=paper.color)
            wanted = paper
    return wanted


def pair(wanted: Media, paper: Media) -> list[Any]:
    """One of a job's `substitutes`, as it is stored."""
    kind = (paper.type, paper.color, paper.continuous)
    return [_key(wanted), [*paper[:3], list(paper.margins), *kind]]


def _key(wanted: Media) -> list[Any]:
    return [wanted.width, wanted.length, wanted.source, wanted.type, wanted.color]
