"""Breaks a text file into pages, holding only a little of it at a time."""

import codecs
import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple, Self

from firmware.lettering import cells
from firmware.lettering.cells import Cell, Emphasis, Ending
from firmware.lettering.direction import runs_backwards
from firmware.render.formats.base import File

BLOCK = 32 * 1024  # bytes


class Bookmark(NamedTuple):
    """A reader's state at the start of a row, from which it can go on.

    It packs into a page's offset.
    """

    block: int = 0  # where to start decoding, in bytes
    skip: int = 0  # characters from there
    emphasis: Emphasis = cells.PLAIN
    backwards: bool | None = None  # the direction of a paragraph that is under way
    windows_1252: bool = False

    def packed(self) -> int:
        direction = (None, False, True).index(self.backwards)
        flags = self.emphasis.value << 3 | direction << 1 | self.windows_1252
        return (self.block << 16 | self.skip) << 5 | flags

    @classmethod
    def unpacked(cls, number: int) -> Self:
        backwards = (None, False, True)[number >> 1 & 3]
        emphasis = Emphasis(number >> 3 & 3)
        return cls(number >> 21, number >> 5 & 0xFFFF, emphasis, backwards, bool(number & 1))


class TextLine(NamedTuple):
    """One row's cells, and whether it runs from right to left."""

    cells: list[Cell]
    backwards: bool


class TextReader:
    """Reads a text file as rows of cells, starting at a bookmark."""

    def __init__(self, file: File, codec: str, columns: int, start: Bookmark) -> None:
        self._file = file
        self._columns = columns
        self._start = start
        self._decoder = codecs.getincrementaldecoder("cp1252" if start.windows_1252 else codec)(
            "replace"
        )
        self._plain_line = re.compile(rf"[ -~]{{0,{columns}}}\r?\n")
        self._position = start.block
        self._text, self._at = "", start.skip
        self._blocks: list[tuple[int, int]] = []  # where each starts in the text and in the file
        self._exhausted = False
        self._emphasis, self._backwards = start.emphasis, start.backwards

    def bookmark(self) -> Bookmark:
        self._fill()
        index = bisect_right(self._blocks, self._at, key=lambda block: block[0]) - 1
        first, block = self._blocks[index]
        return Bookmark(
            block, self._at - first, self._emphasis, self._backwards, self._start.windows_1252
        )

    def has_more(self) -> bool:
        self._fill()
        return self._at < len(self._text)

    def lines(self, most: int) -> list[TextLine]:
        """Reads the lines of one page: up to `most`, or to a form feed."""
        lines: list[TextLine] = []
        ending = Ending.NEWLINE
        while len(lines) < most and ending is not Ending.FORM_FEED and self.has_more():
            line, ending = self._line()
            if line.cells or ending is Ending.NEWLINE:
                lines.append(line)
        return lines

    def skip_page(self, most: int) -> tuple[int, bool]:
        """Passes over one page, faster than `lines` reads it.

        Returns the number of rows up to the last mark, and whether a form feed ended the page.
        """
        rows = used = 0
        while rows < most and self.has_more():
            plain = not self._emphasis and self._plain_line.match(self._text, self._at)
            if plain:
                self._at, self._backwards = plain.end(), None
                marked, ending = not plain[0].isspace(), Ending.NEWLINE
            else:
                line, ending = self._line()
                marked = any(cell.width for cell in line.cells)
                if not line.cells and ending is not Ending.NEWLINE:
                    rows -= 1
            rows += 1
            used = rows if marked else used
            if ending is Ending.FORM_FEED:
                return used, True
        return used, False

    def _line(self) -> tuple[TextLine, Ending]:
        row = cells.next_row(self._text, self._at, self._columns, self._emphasis)
        backwards = self._backwards
        if backwards is None:
            backwards = runs_backwards("".join(cell.text for cell in row.cells))
        self._at, self._emphasis = row.end, row.emphasis
        self._backwards = backwards if row.ending is Ending.WRAP else None
        return TextLine(row.cells, backwards), row.ending

    def _fill(self) -> None:
        while len(self._text) - self._at < cells.LOOKAHEAD and not self._exhausted:
            done = min(self._at, len(self._text))
            self._text, self._at = self._text[done:], self._at - done
            self._blocks = [
                (at - done, block) for at, block in self._blocks if at - done > -2 * BLOCK
            ]
            held_back = len(self._decoder.getstate()[0])
            self._blocks.append((len(self._text), self._position - held_back))
            self._file.seek(self._position)
            data = self._file.read(BLOCK) or b""
            self._position += len(data)
            self._exhausted = not data
            self._text += self._decoder.decode(data, final=self._exhausted)


def pages(reader: TextReader, rows: int) -> Iterator[tuple[Bookmark, int]]:
    """Each page's start, and the rows that it uses. Some at the end may be blank.

    A form feed at the top of a page does nothing, unless it follows another.
    """
    fed = False
    while reader.has_more():
        start, was_fed = reader.bookmark(), fed
        used, fed = reader.skip_page(rows)
        if used or was_fed or not fed:
            yield start, used
