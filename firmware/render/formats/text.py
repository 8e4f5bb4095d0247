"""Reads plain text, and sets it in a monospaced font for the job's own paper."""

import codecs
from collections.abc import Iterator
from typing import NamedTuple, Self

from PIL import Image

from firmware.lettering.monospace import Mark, Typesetter
from firmware.printer.documents import charsets
from firmware.printer.documents.formats import TEXT
from firmware.render.formats import text_pages
from firmware.render.formats.base import File, arrange, check_page_count
from firmware.render.formats.text_pages import BLOCK, Bookmark, TextLine, TextReader
from firmware.render.layout import Extent, Placement
from firmware.render.side import FORMAT_ERROR, Contents, DocumentError, PageHint, TextPaper
from firmware.render.style import Style
from native.raster.pipeline import Rows, Strip

# In hundredths of a millimetre. The cell gives 66 lines on Letter, as `pr` and `man` expect, and
# 132 columns across A4. The narrow one is a receipt printer's: 48 columns on an 80 mm roll.
CELL, NARROW_CELL = (200, 390), (150, 300)
NARROW_PAPER = 9000
OFFICE_PAPER = 13900  # from half Letter up, on its shorter side
OFFICE_MARGINS, LABEL_MARGINS = (1270, 1000), (200, 200)  # at the sides; above and below
BASELINE = 0.79  # of a row's height
UNEQUAL = 1.05  # a ratio of resolutions that is more than rounding
STRIP_ROWS = 256
_CONTINUATIONS = bytes(range(0x80, 0xC0))  # of UTF-8


class Grid(NamedTuple):
    """The grid of character cells on a page. Lengths are in hundredths of a millimetre."""

    left: int
    top: int
    bottom: int
    columns: int
    rows: int
    cell: tuple[int, int]

    @classmethod
    def of(cls, paper: TextPaper) -> Self:
        cell = NARROW_CELL if paper.width < NARROW_PAPER else CELL
        is_office = min(paper.width, paper.length) >= OFFICE_PAPER
        side, end = OFFICE_MARGINS if is_office else LABEL_MARGINS
        side = 0 if paper.roll and cell == NARROW_CELL else side  # a receipt needs every column
        left, top, right, bottom = map(max, paper.margins, (side, end, side, end))
        columns = max((paper.width - left - right) // cell[0], 2)
        rows = max((paper.length - top - bottom) // cell[1], 1)
        return cls(left, top, bottom, columns, rows, cell)


class TextPage:
    """A page of plain text, as a `Picture`."""

    def __init__(self, lines: list[TextLine], grid: Grid, size: tuple[int, int]) -> None:
        self._lines = lines
        self._grid = grid
        self._missing = ""
        self.extent = Extent(*size)

    def missing_characters(self) -> str:
        return self._missing

    def rows(self, placement: Placement, style: Style) -> Rows:
        """Returns the page's rows. Letters are drawn at their final size, and never scaled."""
        whole = placement.whole.transposed() if placement.turn.transpose else placement.whole
        # Letters have square pixels. For an engine that has not, the page is scaled down to it.
        scales = whole.width / self.extent.width, whole.height / self.extent.height
        if max(scales) > UNEQUAL * min(scales):
            width, height = (round(each * max(scales)) for each in self.extent[:2])
            whole = whole._replace(width=width, height=height)
        grid, across = self._grid, whole.width / self.extent.width
        down = whole.height / self.extent.height
        typesetter = Typesetter(grid.columns, grid.cell[0] * across)
        left = round(grid.left * across)
        baselines = [
            round((grid.top + (number + BASELINE) * grid.cell[1]) * down)
            for number in range(len(self._lines))
        ]
        # What is missing must be known before the first strip. The ink is not kept: a long
        # receipt in a script of many letters has too much of it.
        for line in self._lines:
            typesetter.find_missing(*line)
        self._missing = "".join(typesetter.missing)
        reach = 2 * typesetter.size
        marks: dict[int, list[Mark]] = {}

        def strip(y: int) -> Strip:
            nonlocal marks
            top = y - y % STRIP_ROWS
            bottom = min(top + STRIP_ROWS, whole.height)
            marks = {
                number: marks.get(number) or list(typesetter.marks(*self._lines[number]))
                for number, baseline in enumerate(baselines)
                if top - reach < baseline < bottom + reach
            }
            if not any(marks.values()):
                return Strip(top, bottom)
            image = Image.new("L", (whole.width, bottom - top), 255)
            for number, row in marks.items():
                for ink, x, rise in row:
                    if -ink.height < (at := baselines[number] + rise - top) < image.height:
                        image.paste(0, (left + x, at), ink)
            return Strip(top, bottom, image.tobytes())

        return arrange(Rows.from_strips(whole.width, whole.height, 1, strip), placement, style)


class TextDocument:
    """An open plain text document, broken into pages for one paper."""

    def __init__(self, file: File, codec: str, paper: TextPaper) -> None:
        self._file = file
        self._codec = codec
        self._paper = paper
        self._grid = Grid.of(paper)

    def inspect(self) -> Contents:
        start = self._start()
        offsets, used, count = [], [], 1
        for bookmark, rows in text_pages.pages(self._reader(start), self._grid.rows):
            offsets.append(bookmark.packed())
            used.append(rows)
            check_page_count(len(offsets))
            count = len(offsets) if rows else count  # blank pages at the end are left out
        hints = [PageHint(*self._size(rows)) for rows in used or [0] if self._paper.roll]
        offsets = offsets or [start.packed()]
        return Contents(TEXT, count, tuple(hints[:count]), tuple(offsets[:count]), color=False)

    def page(self, number: int, offset: int) -> TextPage:
        lines = self._reader(Bookmark.unpacked(offset)).lines(self._grid.rows)
        while lines and not any(cell.width for cell in lines[-1].cells):
            lines.pop()
        return TextPage(lines, self._grid, self._size(len(lines)))

    def _size(self, rows: int) -> tuple[int, int]:
        paper, grid = self._paper, self._grid
        used = grid.top + max(rows, 1) * grid.cell[1] + grid.bottom
        return paper.width, used if paper.roll else paper.length

    def _start(self) -> Bookmark:
        self._file.seek(0)
        head = self._file.read(len(codecs.BOM_UTF32)) or b""
        for mark in charsets.BYTE_ORDER_MARKS:
            if head.startswith(mark):
                return Bookmark(len(mark))
        if self._codec != charsets.UTF_8_OR_1252:
            return Bookmark()
        return Bookmark(windows_1252=not charsets.is_utf_8(self._checked_blocks()))

    def _checked_blocks(self) -> Iterator[bytes]:
        """Yields the file's blocks, and raises DocumentError at one that is not text.

        A program may follow a long script, and would make thousands of pages of nonsense.
        """
        self._file.seek(0)
        while block := self._file.read(BLOCK):
            # A crash leaves zeros in a log, and a block may start within a character.
            sample = block.replace(b"\0", b"").lstrip(_CONTINUATIONS)
            if len(sample) > BLOCK // 8 and not charsets.text_codec(sample):
                raise DocumentError(FORMAT_ERROR, "the document starts as text, but is not text")
            yield block

    def _reader(self, start: Bookmark) -> TextReader:
        return TextReader(self._file, self._codec, self._grid.columns, start)
