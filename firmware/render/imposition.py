"""Lays one copy of some documents out on sheets: ranges, overrides, number-up, booklets, duplex."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence, Set
from itertools import compress, groupby
from typing import Any, NamedTuple

from firmware.printer.base.board import Board
from firmware.printer.jobs.job import Job, Tally
from firmware.printer.tickets.capabilities import SELECTORS
from firmware.printer.tickets.ticket import merge
from firmware.render import limits
from firmware.render.booklet import booklet_sheets
from firmware.render.overrides import overrides_of, selects
from firmware.render.page_setup import PageSetup, Paper, page_setup_of, shares_sides, sides_of_sheet
from firmware.render.paper_choice import PaperChoice, is_current
from firmware.render.roll import on_roll
from firmware.render.side import UNPRINTABLE, Contents, DocumentError, Page, Side


class Sheet(NamedTuple):
    """One sheet of a job: its paper, and what is on each side."""

    paper: Paper
    sides: tuple[Side, ...]  # the front, and for two-sided paper the back, blank or not
    position: int = 0  # in the plan, once it is out
    copy: int = 1
    ends_set: bool = False

    @property
    def pages(self) -> list[Page]:
        return [page for side in self.sides for page in side.pages]

    def without(self, documents: Set[int]) -> "Sheet":
        """Returns the sheet less the pages of these documents."""
        sides = (
            side._replace(pages=tuple(p for p in side.pages if p.document not in documents))
            for side in self.sides
        )
        return self._replace(sides=tuple(sides))

    def tally(self, colored: Sequence[bool] = (), document: int | None = None) -> Tally:
        """Counts the whole sheet, or one document's share of it.

        `colored` says which sides have colour, and is known once they are drawn.
        """
        if document is None:
            pages = self.pages
            marked = [bool(side.pages or side.banner) for side in self.sides]
        else:
            pages = [page for page in self.pages if page.document == document]
            marked = [any(page.document == document for page in side.pages) for side in self.sides]
        # A page in parts counts on the sheet that has its top.
        begun = sum(not page.spot or page.spot[2] >= 0 for page in pages)
        return Tally(1, sum(marked), begun, sum(compress(marked, colored)))


class Imposer:
    """Lays out a job's pages on sheets, one copy at a time."""

    def __init__(
        self,
        board: Board,
        job: Job,
        asked: Mapping[str, Any],
        proof: Mapping[str, Any],
        contents: Sequence[Contents],
    ) -> None:
        self._board = board
        self._job = job
        self._asked = asked
        self._proof = proof  # comes before anything else (PWG 5100.11 section 6.2.3)
        self._contents = contents
        self._overrides = overrides_of(job, asked)
        self._pages_left = limits.PAGES
        self._styles: dict[Any, PageSetup] = {}

    def sheets(
        self, documents: Sequence[int], overrides: Sequence[int], run_on: bool
    ) -> list[Sheet]:
        """Returns the sheets of one copy of the documents.

        Documents and overrides are indexes. With `run_on`, a document may start mid-sheet.
        """
        self._spend(sum(self._contents[index].pages for index in documents))

        def run_of(pair: tuple[Page, PageSetup]) -> tuple[Paper | None, Any]:
            page, style = pair
            return None if style.booklet else style.paper, run_on or self._file_of(page)

        sheets = []
        for (paper, _), group in groupby(self._pages(documents, overrides), run_of):
            if paper is None:
                for folded, front, back in booklet_sheets(list(group)):
                    both = sides_of_sheet(front, back, self._board, folded.sides)
                    sheets.append(Sheet(folded, both))
                continue
            sides = list(_fill_sides(list(group)))
            if paper.sides == "one-sided":
                sheets += [Sheet(paper, (side,)) for side in sides]
                continue
            sides += [sides[-1]._replace(pages=())] * (len(sides) % 2)
            for front, back in zip(sides[::2], sides[1::2], strict=True):
                sheets.append(Sheet(paper, sides_of_sheet(front, back, self._board, paper.sides)))
        return sheets

    def _file_of(self, page: Page) -> tuple[int, int]:
        """Returns a page's document, and which of the files joined in that it is from.

        For a job that an earlier version started, each document is one file.
        """
        starts = self._contents[page.document].starts if is_current(self._job.offered) else ()
        return page.document, bisect_right(starts, page.number)

    def _spend(self, pages: int) -> None:
        self._pages_left -= pages
        if self._pages_left < 0:
            counted = "counting again each copy that an override makes different"
            raise DocumentError(UNPRINTABLE, f"the job has over {limits.PAGES:,} pages, {counted}")

    def _pages(
        self, documents: Sequence[int], overrides: Sequence[int]
    ) -> Iterator[tuple[Page, PageSetup]]:
        """Yields the pages that page-ranges selects, each with its setup.

        The job's ranges run across documents that make one set (RFC 8011 section 5.2.7).
        """
        before = 0
        for index in documents:
            own = self._job.documents[index].ticket.get("page-ranges")
            ranges, offset = (own, 0) if own else (self._asked.get("page-ranges"), before)
            count = self._contents[index].pages
            before += count
            for number in range(1, count + 1):
                if ranges is None or any(low <= number + offset <= high for low, high in ranges):
                    yield from self._parts(index, number, self._style(index, number, overrides))

    def _parts(self, index: int, number: int, style: PageSetup) -> list[tuple[Page, PageSetup]]:
        """The page; or on a roll, each sheet's part of it."""
        page, hints = (
            Page(index, number, style.orientation, style.scaling),
            self._contents[index].hints,
        )
        if (
            not style.paper.media.continuous
            or not hints
            or style.booklet
            or style.side.number_up > 1
        ):
            return [(page, style)]
        listed = self._job.offered["media"]
        parts = list(on_roll(self._board, listed, page, style, hints[number - 1]))
        self._spend(len(parts) - 1)
        return parts

    def _style(self, index: int, number: int, overrides: Sequence[int]) -> PageSetup:
        contents, job = self._contents[index], self._job
        every = self._overrides
        applying = tuple(
            each
            for each in overrides
            if index in every[each].documents
            and selects(every[each].members["pages"], number, contents.pages)
        )
        hint = contents.hints[number - 1] if contents.hints else None
        key = (index, applying, hint)
        if key not in self._styles:
            members = (every[each].members for each in applying)
            layers = [{n: v for n, v in each.items() if n not in SELECTORS} for each in members]
            asked = merge(self._asked, job.documents[index].ticket, *layers, self._proof)
            # Pages of several documents can share a side only if they are drawn alike.
            color = any(each.color for each in self._contents if each.pages)
            defaults, is_raster = job.defaults or {}, PaperChoice.asks_for_paper(contents.format)
            if hint and shares_sides(merge(defaults, asked)):  # and so their paper too
                hint = contents.hints[0]._replace(sides=hint.sides)
            self._styles[key] = page_setup_of(
                self._board, defaults, asked, job.offered, hint, color, is_raster
            )
        return self._styles[key]


def _fill_sides(pages: list[tuple[Page, PageSetup]]) -> Iterator[Side]:
    for side, group in groupby(pages, lambda page: page[1].side):
        alike = tuple(page for page, _ in group)
        for first in range(0, len(alike), side.number_up):
            yield side._replace(pages=alike[first : first + side.number_up])
