"""A driverless printer's margins, borderless sizes and loaded paper."""

import re
from dataclasses import replace
from typing import Any

from firmware.boards.driverless.reply import PeerAttributes
from firmware.printer.base.board import Board, Margins
from firmware.printer.tickets import media

_WIDEST_MARGIN = 2540
_ENVELOPE = re.compile(r"_(number-\d+|monarch|personal|dl|c[4-6]|chou\d+|kaku\d+|you\d+)_|^na_a2_")


def size_of(col: PeerAttributes) -> tuple[int, int] | None:
    """The size in a `media-col`, unless it is a range."""
    for size in col.collections("media-size"):
        width, length = size.first("x-dimension", 0), size.first("y-dimension", 0)
        return (width, length) if width > 0 and length > 0 else None
    return media.dimensions(col.first("media-size-name", ""))


def is_near(one: tuple[int, int] | None, other: tuple[int, int] | None) -> bool:
    return bool(
        one
        and other
        and all(abs(a - b) <= media.TOLERANCE for a, b in zip(one, other, strict=True))
    )


def with_paper(board: Board, said: PeerAttributes) -> Board:
    """The board with each size's margins, and without a custom range that cannot be true.

    The board's own margins must be the widest that the printer lists.
    """
    widest = board.margins
    default = map(_margins, said.collections("media-col-default"))
    usual = next((each for each in default if each and any(each)), widest)
    database = {(size_of(col), _margins(col)) for col in said.collections("media-col-database")}
    size_margins, borderless = {}, set(board.sizes) - _never_borderless(said)
    for name in board.sizes:
        size = media.dimensions(name)
        listed = [margins for each, margins in database if margins and is_near(each, size)]
        if bordered := [each for each in listed if any(each)]:
            left, top, right, bottom = map(max, zip(*bordered, strict=True))
            size_margins[name] = (left, top, right, bottom)
        elif _ENVELOPE.search(name):  # which is what a printer's wider margins are mostly for
            size_margins[name] = widest
        if listed and all(map(any, listed)):
            borderless.discard(name)
    return replace(
        board,
        margins=usual,
        size_margins={name: each for name, each in size_margins.items() if each != usual},
        borderless=board.borderless and bool(borderless),
        borderless_sizes=frozenset(borderless) if board.borderless else None,
        custom=board.custom if _has_plausible_range(board) else None,
    )


def loaded_paper(board: Board, said: PeerAttributes) -> list[dict[str, Any]]:
    """What the printer says is in its trays, as `media-col-ready` for this board."""
    catalog = media.Catalog(board, media.board_media_names(board))
    sources = [tray.source for tray in board.trays]
    ready = [
        (col.first("media-source", ""), size_of(col), col.first("media-type", ""))
        for col in said.collections("media-col-ready")
    ] or [("", media.dimensions(name), "") for name in said.values("media-ready", str)]
    cols: dict[str, dict[str, Any]] = {}
    for source, size, kind in ready:
        if source not in sources:
            source = next((each for each in sources if each not in cols), "")
        if source and source not in cols and size and (paper := catalog.sized(*size)):
            cols[source] = {
                "media-source": source,
                "media-size-name": paper.name,
                "media-type": kind if kind in board.types else board.types[0],
            }
    return list(cols.values())


def _margins(col: PeerAttributes) -> Margins | None:
    found = [col.first(edge, -1) for edge in media.MARGINS]
    if not all(0 <= each <= _WIDEST_MARGIN for each in found):
        return None
    left, top, right, bottom = (each if each > media.HAIRLINE else 0 for each in found)
    return left, top, right, bottom


def _never_borderless(said: PeerAttributes) -> set[str]:
    """The sizes that a constraint forbids with no margins, as HP's inkjets have."""
    return {
        name
        for each in said.collections("job-constraints-supported")
        if _margins(each) == (0, 0, 0, 0)
        and set(each.wire) <= {"resolver-name", "media", *media.MARGINS}
        for name in each.values("media", str)
    }


def _has_plausible_range(board: Board) -> bool:
    """Canon's MF6100 gives a range that is ten times too large."""
    if not board.custom:
        return False
    least, most = (media.dimensions(name) or (0, 0) for name in board.custom)
    widest = max((media.dimensions(name) or (0, 0))[0] for name in board.sizes)
    return least[0] <= min(widest, most[0]) and least[1] <= most[1]
