"""Works out from a ticket the paper for one page, and how its side is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from firmware.ipp.options import FINISHINGS
from firmware.printer.base.board import Board, ModeRequest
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
    shown = "monochrome" if mode == "auto" and not has_color else mode
    side = Side(
        media.width,
        media.length,
        media.margins,
        0,
        _pixels(board.pixels, shown),
        number_up=ticket["number-up"],
        bi_level=mode == "bi-level",
        quality=ticket["print-quality"],
        optimize=ticket["print-content-optimize"],
        intent=ticket["print-rendering-intent"],
        gamma=board.gamma,
    )
    resolution = ticket["printer-resolution"][:2]
    if board.modes:
        is_chosen = "printer-resolution" in asked or resolution != _usual_resolution(board)
        request = ModeRequest(
            side.pixels == "srgb_8",
            side.quality,
            resolution if is_chosen else None,
            *media[:3],
            not any(media.margins),
            choice.type_of(media),
            sides,
        )
        name, resolution, pixels, least = board.modes.mode_for(request)
        left, top, right, bottom = map(max, least, side.margins)
        margins = (left, top, right, bottom)
        side = side._replace(mode=name, pixels=_pixels(pixels, shown), margins=margins)
    across, along = resolution
    side = side._replace(dpi=across, feed_dpi=0 if along == across else along)
    orientation = ticket.get("orientation-requested")
    output_bin, last_first = _delivery(board, ticket, asked, offered.get("output-bin", ()))
    if board.duplex_face_down and sides != "one-sided" and "page-delivery" not in asked:
        last_first = False
    paper = Paper(media, sides, output_bin, _finishings(ticket), last_first)
    scaling = ticket["print-scaling"]
    if scaling == "auto" and not choice.is_photo_paper(media):  # where nothing may be cropped
        scaling = "auto-fit"
    return PageSetup(paper, side, None if orientation == 7 else orientation, scaling, booklet)


def _usual_resolution(board: Board) -> tuple[int, ...]:
    """The resolution that is the default until an administrator sets another."""
    row = board.templates.get("printer-resolution")
    return tuple(row.default[:2]) if row else ()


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
    if side.mode:  # the margins are the engine's, and do not turn with the picture
        left, top, right, bottom = side.margins
        left, right = (right, left) if flip_x else (left, right)
        top, bottom = (bottom, top) if flip_y else (top, bottom)
        side = side._replace(margins=(left, top, right, bottom))
    return side._replace(flip_x=flip_x, flip_y=flip_y)


def sides_of_sheet(front: Side, back: Side, board: Board, sides: str) -> tuple[Side, Side]:
    """Returns a sheet's two sides. They share one print mode, which is colour if either's is."""
    if front.mode:
        lead = back if back.pixels == "srgb_8" != front.pixels else front
        front, back = (
            each._replace(mode=lead.mode, dpi=lead.dpi, feed_dpi=lead.feed_dpi)
            for each in (front, back)
        )
    return front, as_back(back, board, sides)


def _pixels(taken: Sequence[str], mode: str) -> str:
    preferred = {
        "bi-level": ("black_1", "sgray_8"),
        "monochrome": ("sgray_8", "black_1"),
    }.get(mode, ("srgb_8", "sgray_8", "black_1"))
    return next(kind for kind in preferred if kind in taken)


def _finishings(ticket: Mapping[str, Any]) -> tuple[str, ...]:
    names = [each["finishing-template"] for each in ticket.get("finishings-col", ())]
    names += [name for name, code in FINISHINGS.items() if code in ticket.get("finishings", ())]
    return tuple(name for name in dict.fromkeys(names) if name != "none")
