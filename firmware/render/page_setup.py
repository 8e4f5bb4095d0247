"""What a ticket means for one page: its paper, and how its side is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from firmware.ipp.options import FINISHINGS
from firmware.printer.board import Board
from firmware.printer.media import Catalog, Media, board_media_names
from firmware.printer.ticket import merge
from firmware.render.side import PageHint, Side

# How an engine wants a back side mirrored, across and along the feed (PWG 5102.4 table 9).
_BACK_FLIPS = {
    ("flipped", "two-sided-long-edge"): (False, True),
    ("flipped", "two-sided-short-edge"): (True, False),
    ("rotated", "two-sided-long-edge"): (True, True),
    ("manual-tumble", "two-sided-short-edge"): (True, True),
}


class Paper(NamedTuple):
    """What both sides of a sheet share."""

    media: Media
    sides: str
    output_bin: str
    finishings: tuple[str, ...]


class Style(NamedTuple):
    """Pages share a sheet only if their `paper` is equal, and a side only if `side` is too."""

    paper: Paper
    side: Side  # with no pages yet
    orientation: int | None
    scaling: str


def style_of(
    board: Board,
    defaults: Mapping[str, Any],
    asked: Mapping[str, Any],
    offered: Mapping[str, Sequence[str]],
    hint: PageHint | None = None,
    has_color: bool = True,
) -> Style:
    """Where the ticket is silent, a page of raster gets the paper that it was made for."""
    ticket = merge(defaults, asked)
    hint = None if hint and hint.picture else hint
    catalog = Catalog(board, board_media_names(board))
    first = catalog.named(board.sizes[0])
    assert first
    media = catalog.from_col(defaults["media-col"], first) or first
    sides = ticket["sides"]
    if hint and ticket["number-up"] == 1:
        media = Catalog(board, offered["media"]).sized(hint.width, hint.length) or media
    if (
        hint
        and "sides" not in asked
        and hint.sides != "one-sided"
        and hint.sides in offered["sides"]
    ):
        sides = hint.sides
    if "media-col" in asked:
        media = catalog.from_col(asked["media-col"], media) or media
    elif "media" in asked:
        media = catalog.named(asked["media"]) or media
    mode = ticket["print-color-mode"]
    side = Side(
        media.width,
        media.length,
        media.margins,
        ticket["printer-resolution"].across,
        _pixels(board, "monochrome" if mode == "auto" and not has_color else mode),
        number_up=ticket["number-up"],
        bi_level=mode == "bi-level",
        quality=ticket["print-quality"],
        optimize=ticket["print-content-optimize"],
        intent=ticket["print-rendering-intent"],
        gamma=board.gamma,
    )
    orientation = ticket.get("orientation-requested")
    paper = Paper(media, sides, ticket["output-bin"], _finishings(ticket))
    return Style(paper, side, None if orientation == 7 else orientation, ticket["print-scaling"])


def as_back(side: Side, board: Board, sides: str) -> Side:
    flip_x, flip_y = _BACK_FLIPS.get((board.sheet_back, sides), (False, False))
    return side._replace(flip_x=flip_x, flip_y=flip_y)


def _pixels(board: Board, mode: str) -> str:
    preferred = {
        "bi-level": ("black_1", "sgray_8"),
        "monochrome": ("sgray_8", "black_1"),
    }.get(mode, ("srgb_8", "sgray_8", "black_1"))
    return next(kind for kind in preferred if kind in board.pixels)


def _finishings(ticket: Mapping[str, Any]) -> tuple[str, ...]:
    names = [each["finishing-template"] for each in ticket.get("finishings-col", ())]
    names += [name for name, code in FINISHINGS.items() if code in ticket.get("finishings", ())]
    return tuple(name for name in names if name != "none")
