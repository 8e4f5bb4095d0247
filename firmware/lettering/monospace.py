"""Typesets rows of character cells: chooses each cell's glyphs, and places them."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from PIL import Image

from firmware.lettering import glyphs
from firmware.lettering.cells import Cell, Emphasis, is_invisible
from firmware.lettering.direction import levels
from firmware.lettering.glyphs import Glyph

ADVANCE = 0.602  # of a monospaced font's size
_PAIRS = "()[]{}<>«»‹›≤≥"
_MIRRORED = str.maketrans(_PAIRS, "".join(_PAIRS[at ^ 1] for at in range(len(_PAIRS))))


class Mark(NamedTuple):
    """A glyph or an underline as a mask, placed from where the row's baseline starts."""

    ink: Image.Image
    x: int
    y: int


class _Piece(NamedTuple):
    """A cell, or a word of a joined script, which is as wide as its font makes it."""

    glyphs: list[Glyph]
    columns: int
    level: int
    underlined: bool
    is_word: bool = False
    is_anchor: bool = False  # whatever comes next starts in its own column


class Typesetter:
    """Turns rows of cells into marks, and records the characters that it cannot draw."""

    def __init__(self, columns: int, cell_width: float) -> None:
        """`cell_width` is in pixels."""
        self._columns = columns
        self._cell = cell_width
        self.size = max(cell_width / ADVANCE, 1)
        self.missing: dict[str, None] = {}  # the characters that could not be drawn, in order

    def find_missing(self, cells: Sequence[Cell], backwards: bool) -> None:
        """Adds a row's undrawable characters to `missing`, without placing any marks."""
        if not all(
            cell.text.isascii() and cell.text.isprintable() and not cell.over for cell in cells
        ):
            list(self._pieces(cells, backwards))

    def marks(self, cells: Sequence[Cell], backwards: bool) -> Iterator[Mark]:
        """Yields a row's marks. A row that runs `backwards` starts at the right margin."""
        pieces = _left_to_right(list(self._pieces(cells, backwards)))
        column = self._columns - sum(piece.columns for piece in pieces) if backwards else 0
        for _, group in groupby(pieces, lambda piece: piece.is_anchor):
            stretch = list(group)
            yield from self._stretch(stretch, column, backwards)
            column += sum(piece.columns for piece in stretch)

    def _stretch(self, pieces: list[_Piece], column: int, backwards: bool) -> Iterator[Mark]:
        """Places pieces in turn. Words keep their widths, unless they overrun their cells."""
        words = [piece for piece in pieces if piece.is_word]
        room = sum(word.columns for word in words) * self._cell
        wanted = sum(word.glyphs[0].advance for word in words)
        factor = room / wanted if wanted > room else 1
        x = column * self._cell + (room - wanted * factor if backwards else 0)
        for piece in pieces:
            width = (
                piece.glyphs[0].advance * factor if piece.is_word else piece.columns * self._cell
            )
            for glyph in piece.glyphs:
                if glyph.advance > width + 1:
                    glyph = glyph.narrowed(width / glyph.advance)
                yield Mark(
                    glyph.ink, round(x + (width - glyph.advance) / 2 + glyph.left), glyph.top
                )
            if piece.underlined:
                size = round(x + width) - round(x), max(round(self.size / 16), 1)
                yield Mark(Image.new("L", size, 255), round(x), max(round(self.size / 9), 1))
            x += width

    def _pieces(self, cells: Sequence[Cell], backwards: bool) -> Iterator[_Piece]:
        def word_of(entry: tuple[int, Cell, int]) -> object:
            index, cell, level = entry
            if not (glyphs.is_joined(cell.text[0]) and glyphs.can_shape()) or cell.over:
                return index
            return level, cell.emphasis, glyphs.face_for(cell.text[0]), cell.width > 0

        entries = zip(range(len(cells)), cells, _levels(cells, backwards), strict=True)
        for key, group in groupby(entries, word_of):
            indexes, word, (level, *_) = zip(*group, strict=True)
            if not isinstance(key, int) and (piece := self._word(word, level)):
                yield piece
                continue
            for index, cell in zip(indexes, word, strict=True):
                drawn = [
                    glyph
                    for text in (cell.text, *cell.over)
                    for glyph in self._glyphs(text, cell, level % 2 == 1)
                ]
                underlined = Emphasis.UNDERLINE in cell.emphasis
                yield _Piece(drawn, cell.width, level, underlined, False, _is_anchor(cells, index))

    def _word(self, cells: Sequence[Cell], level: int) -> _Piece | None:
        text, emphasis = "".join(cell.text for cell in cells), cells[0].emphasis
        columns, face = sum(cell.width for cell in cells), glyphs.face_for(text)
        if not (face and columns):
            return None
        drawn = glyphs.glyph(text, face, self.size, Emphasis.BOLD in emphasis, level % 2 == 1)
        return drawn and _Piece([drawn], columns, level, Emphasis.UNDERLINE in emphasis, True)

    def _glyphs(self, text: str, cell: Cell, backwards: bool) -> list[Glyph]:
        shown = [each for each in text if each != "\t" and not _is_blank(each)]
        if not shown:
            return []
        text = unicodedata.normalize("NFC", text) if len(text) > 1 else text
        text = text.translate(_MIRRORED) if backwards else text
        if "\ufffd" in text or (glyphs.is_joined(text[0]) and not glyphs.can_shape()):
            self.missing[text[0]] = None  # it is drawn, but not as what was meant
        # Pillow mirrors what is set from right to left, which has been done already.
        backwards = backwards and text[0].isalpha()
        face, bold = glyphs.face_for(text), Emphasis.BOLD in cell.emphasis
        if drawn := face and glyphs.glyph(text, face, self.size, bold, backwards):
            return [drawn]
        if len(shown) > 1:  # no one font has the letter and its marks
            self.missing.update(dict.fromkeys(shown[1:]))
            return self._glyphs(shown[0], cell, backwards)
        self.missing[shown[0]] = None
        return [glyphs.empty_box(max(cell.width, 1) * self._cell, self.size)]


def _is_blank(character: str) -> bool:
    return unicodedata.category(character) == "Zs" or is_invisible(character)


def _is_anchor(cells: Sequence[Cell], index: int) -> bool:
    """Whether a cell parts the columns of a table: a tab, a rule, or the second of two spaces."""
    text = cells[index].text
    if text == " ":
        return index > 0 and cells[index - 1].text == " "
    return text in ("\t", "|") or "\u2500" <= text <= "\u257f"


def _levels(cells: Sequence[Cell], backwards: bool) -> list[int]:
    letters = "".join(cell.text[0] for cell in cells)
    if letters.isascii() and not backwards:
        return [0] * len(cells)
    found = levels(letters, "R" if backwards else "L")
    pairs = zip(letters, found, strict=True)
    return [int(backwards) if letter == "\t" else level for letter, level in pairs]


def _left_to_right(pieces: list[_Piece]) -> list[_Piece]:
    """Reverses each stretch at level 2, and then each at 1 or deeper."""
    for level in (2, 1):
        stretches = groupby([(piece.level >= level, piece) for piece in pieces], lambda p: p[0])
        pieces = [p for deep, group in stretches for _, p in list(group)[:: -1 if deep else 1]]
    return pieces
