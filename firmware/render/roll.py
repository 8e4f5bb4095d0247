"""Lays a page out on a continuous roll: from the top, on a sheet of the page's own length."""

from collections.abc import Collection, Iterator

from firmware.printer.base.board import Board
from firmware.printer.tickets import media
from firmware.printer.tickets.media import TOLERANCE
from firmware.render.layout import QUARTER_TURNS, ROUNDING, SAME_SIZE
from firmware.render.page_setup import PageSetup
from firmware.render.side import (
    UNPRINTABLE,
    DocumentError,
    Page,
    PageHint,
    Side,
    side_size,
    with_square_pixels,
)

LONGEST_PAGE = 5_000_000  # hundredths of a millimetre: most of a receipt roll


def on_roll(
    board: Board, listed: Collection[str], page: Page, style: PageSetup, hint: PageHint
) -> Iterator[tuple[Page, PageSetup]]:
    """The page on one sheet, or in parts if it is longer than the longest that the board takes.

    The length of a size that is `listed` means nothing on a roll. A custom one is the least.
    """
    side, roll = with_square_pixels(style.side), style.paper.media
    shortest, longest = _lengths(board, roll.length)
    asked = 0 if roll.name in listed else roll.length
    _, top, _, bottom = side.margins
    quarters = _quarters(side, page, hint)
    width, length = (hint.length, hint.width) if quarters % 2 else (hint.width, hint.length)
    width, length = max(width, 1), max(length, 1)
    left, printable = _printable(side)
    sheet_width = side_size(side)[0]

    if page.scaling == "none" or _keeps_size(side, page, hint, width):
        columns, rows = _dots(width, side), _dots(length, side)
        x = 0 if abs(width - side.width) <= SAME_SIZE else (sheet_width - columns) // 2
        if not hint.picture and length <= longest:  # a document brings its own margins
            top = bottom = 0
    else:
        left, printable = (0, sheet_width) if page.scaling == "fill" else (left, printable)
        scale = printable / width
        room = _dots(max((asked or longest) - top - bottom, 1), side) / length
        if page.scaling == "fit" and asked:
            scale = min(scale, room)
        elif page.scaling != "fill":  # never enlarged into parts
            scale = min(scale, max(room, side.dpi / 2540))
        columns, rows = max(round(width * scale), 1), max(round(length * scale), 1)
        x = left + (printable - columns) // 2
        length = 0
    if _length_of(rows, side) > LONGEST_PAGE:
        metres = _length_of(rows, side) / 100_000
        limit = f"the most is {LONGEST_PAGE // 100_000} m"
        raise DocumentError(
            UNPRINTABLE, f"page {page.number} would take {metres:,.0f} m of the roll, and {limit}"
        )

    most = max((longest - top - bottom) * side.dpi // 2540, 1)
    if max(length, _length_of(rows, side)) + top + bottom <= longest + ROUNDING:
        most = rows
    y = _dots(top, side) if top else 0
    for done in range(0, rows, most):
        needed = _length_of(y + min(rows - done, most), side) + bottom
        if most >= rows:
            needed = max(needed, length, asked if asked > length + TOLERANCE else 0)
        needed = max(needed, shortest)
        name = roll.name
        if abs(needed - roll.length) > TOLERANCE:
            name = media.custom_name(roll.width, needed)
        paper = style.paper._replace(
            media=roll._replace(name=name, length=needed),
            sides=style.paper.sides if most >= rows else "one-sided",
            continued=done + most < rows,
        )
        margins = (side.margins[0], top, side.margins[2], bottom)
        yield (
            page._replace(spot=(quarters, x, y - done, columns, rows)),
            style._replace(paper=paper, side=style.side._replace(length=needed, margins=margins)),
        )


def _lengths(board: Board, nominal: int) -> tuple[int, int]:
    """The shortest and the longest sheet."""
    ends = [(media.dimensions(name) or (0, 0))[1] for name in board.custom or ()]
    return min(ends, default=1), max([*ends, nominal])


def _quarters(side: Side, page: Page, hint: PageHint) -> int:
    """Returns a page's quarter turns on the roll.

    Unasked, only a document that is too wide for the roll, and wider than long, is turned.
    """
    if page.orientation in QUARTER_TURNS:
        return QUARTER_TURNS[page.orientation]
    is_picture = hint.picture or hint.stated  # a fax's page is both a document and a picture
    return int(not is_picture and hint.width > max(hint.length, side.width + SAME_SIZE))


def _keeps_size(side: Side, page: Page, hint: PageHint, width: int) -> bool:
    has_margins = bool(side.margins[0] or side.margins[2])
    as_wide = -SAME_SIZE <= width - side.width <= (SAME_SIZE if has_margins else ROUNDING)
    if page.scaling in ("fit", "fill"):
        return as_wide and not has_margins and page.scaling == "fill"
    if hint.picture:
        printable = side.width - side.margins[0] - side.margins[2]
        return hint.stated and (as_wide or width <= printable + ROUNDING)
    return as_wide or width <= side.width


def _printable(side: Side) -> tuple[int, int]:
    """Returns the printable area's first dot, and its width in dots.

    They are rounded as print heads are built: 72 mm is 576 dots at 203 dpi.
    """
    left, _, right, _ = side.margins
    sheet = side_size(side)[0]
    if left + right >= side.width:
        return 0, sheet
    x = left * side.dpi // 2540
    return x, min(-(-(side.width - left - right) * side.dpi // 2540), sheet - x)


def _dots(length: int, side: Side) -> int:
    return max(round(length * side.dpi / 2540), 1)


def _length_of(rows: int, side: Side) -> int:
    """The least length that has that many rows."""
    return -(-rows * 2540 // side.dpi)
