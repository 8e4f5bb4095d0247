"""Works out from a ticket the paper for one page, and how its side is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from firmware.ipp.options import FINISHINGS
from firmware.printer.base.board import Board
from firmware.printer.tickets.media import Media
from firmware.printer.tickets.templates import BOOKLET_SIDES
from firmware.printer.tickets.ticket import merge
from firmware.render.paper_choice import PaperChoice
from firmware.render.side import PageHint, Side

# How an engine wants a back side mirrored, across and along the feed (PWG 5102.4 table 9).
_BACK_FLIPS = {
    ("flipped", "two-sided-long-edge"): (False, True),
    ("flipped", "two-sided-short-edge"): (True, False),
    ("rotated", "two-sided-long-edge"): (True, True),
    ("manual-tumble", "two-sided-short-edge"): (True, True),
}


class Paper(NamedTuple):
    """The media, sides, bin and finishings of a sheet: what both of its sides share."""

    media: Media
    sides: str
    output_bin: str
    finishings: tuple[str, ...]
    last_first: bool = False  # the sheets are printed in reverse
    continued: bool = False  # on a roll: the next sheet has more of the same page


class PageSetup(NamedTuple):
    """The paper and the drawing settings for one page.

    Pages share a sheet only if their `paper` is equal, and a side only if `side` is too.
    """

    paper: Paper
    side: Side  # with no pages yet
    orientation: int | None
    scaling: str
    booklet: bool = False


def page_setup_of(
    board: Board,
    defaults: Mapping[str, Any],
    asked: Mapping[str, Any],
    offered: Mapping[str, Sequence[Any]],
    hint: PageHint | None = None,
    has_color: bool = True,
    is_raster: bool = True,
) -> PageSetup:
    """Returns a page's setup.

    Where the ticket is silent, it gets the paper that it was made for.
    """
    ticket = merge(defaults, asked)
    choice = PaperChoice(board, defaults, offered)
    media = choice.paper(asked, hint, is_raster, alone=not shares_sides(ticket))
    booklet = ticket.get("imposition-template") == "booklet"
    sides = ticket["sides"]
    if booklet:
        sides = BOOKLET_SIDES
    elif (
        hint
        and "sides" not in asked
        and hint.sides != "one-sided"
        and hint.sides in offered["sides"]
    ):
        sides = hint.sides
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
    output_bin, last_first = _delivery(board, ticket, asked, offered.get("output-bin", ()))
    paper = Paper(media, sides, output_bin, _finishings(ticket), last_first)
    scaling = ticket["print-scaling"]
    if scaling == "auto" and not choice.is_photo_paper(media):  # where nothing may be cropped
        scaling = "auto-fit"
    return PageSetup(paper, side, None if orientation == 7 else orientation, scaling, booklet)


def shares_sides(ticket: Mapping[str, Any]) -> bool:
    """Whether several pages go on a side."""
    return bool(ticket["number-up"] > 1 or ticket.get("imposition-template") == "booklet")


def _delivery(
    board: Board, ticket: Mapping[str, Any], asked: Mapping[str, Any], bins: Sequence[str]
) -> tuple[str, bool]:
    """The bin, and whether the last sheet comes first (PWG 5100.3 section 5.2.14)."""
    face_up = {each.name for each in board.bins if each.face_up}
    chosen, delivery = ticket["output-bin"], ticket.get("page-delivery", "system-specified")
    order, _, face = delivery.partition("-order-")
    facing = [name for name in (chosen, *bins) if (name in face_up) == (face == "face-up")]
    if face and facing and "output-bin" not in asked:
        chosen = facing[0]
    if face and (chosen in facing or "page-delivery" in asked):
        return chosen, order == "reverse"
    return chosen, chosen in face_up  # so that the stack reads in order


def as_back(side: Side, board: Board, sides: str) -> Side:
    """Returns the side, mirrored as the engine wants the back of a sheet."""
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
    return tuple(name for name in dict.fromkeys(names) if name != "none")
