"""Orders pages for a booklet: sheets that are stacked, and folded once across their length."""

from collections.abc import Iterator, Sequence

from firmware.render.layout import LEFT, RIGHT
from firmware.render.page_setup import PageSetup, Paper
from firmware.render.side import Page, Side


def booklet_sheets(pages: Sequence[tuple[Page, PageSetup]]) -> Iterator[tuple[Paper, Side, Side]]:
    """Yields the paper, front and back of each sheet, from the outermost in. Blanks go last.

    Where overrides differ, a sheet or a side follows the first page on it.
    """
    number_up = pages[0][1].side.number_up
    halves = [pages[first : first + number_up] for first in range(0, len(pages), number_up)]
    halves += [[]] * (-len(halves) % 4)
    last = len(halves) - 1
    for first in range(0, len(halves) // 2, 2):
        outer = halves[first][0][1]
        sides = []
        for left, right in ((last - first, first), (first + 1, last - first - 1)):
            on_it = [
                (page._replace(half=half), style)
                for index, half in sorted([(left, LEFT), (right, RIGHT)])
                for page, style in halves[index]
            ]
            side = (on_it[0][1] if on_it else outer).side._replace(
                width=outer.side.width,
                length=outer.side.length,
                margins=outer.side.margins,
                number_up=number_up,
                pages=tuple(page for page, _ in on_it),
            )
            sides.append(side)
        yield outer.paper, sides[0], sides[1]
