"""Breaks plain text into rows of character cells, as a terminal or a line printer would.

Widths come from Unicode's tables, so the rows do not depend on which fonts are installed.
"""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, IntFlag, auto
from functools import lru_cache
from typing import NamedTuple

TAB_STOPS = 8
ROW_SOURCE = 4096  # the most characters that start a token in one row, however few take room
LOOKAHEAD = 2 * ROW_SOURCE + 64  # which `next_row` may read
MAX_CLUSTER = 32  # characters in a cell
JOINER, EMOJI_STYLE = "\u200d", "\ufe0f"
BLANKS = frozenset(" \t\u3000")
# Signs that span the digits after them, such as the end of a verse.
_VISIBLE_FORMAT = frozenset("\u0600\u0601\u0602\u0603\u0604\u0605\u06dd\u070f\u08e2")
_NEVER_FIRST = frozenset("、。，．：；！？）」』】〉》〕ー々,.:;!?)")  # in a row of CJK
_TOKEN = re.compile(
    r"(?P<ascii>[ -~]{1,32})"
    r"|(?P<newline>\r{0,2}\n|[\r\v\x85\u2028\u2029])"
    r"|(?P<form_feed>\f(?:\r?\n)?)"
    r"|(?P<tab>\t)"
    r"|(?P<backspace>\x08)"
    r"|\x1b\[(?P<rendition>[\d;:]{0,128})m"
    r"|\x1b\[(?P<forward>\d{0,3})C"
    # A terminal's other commands, and controls that leave no mark.
    r"|(?P<silent>\x1b\[[0-?]{0,128}[ -/]{0,4}[@-~]|\x1b\][^\a\x1b\n]{0,4000}(?:\a|\x1b\\)"
    r"|\x1b[ -/]{0,4}[0-~]|[\0\x04\a\x0e\x0f\x1a\x7f]{1,4000})"
    r"|(?P<other>.)",
    re.ASCII | re.DOTALL,
)


class Emphasis(IntFlag):
    """Whether a cell is bold, underlined or both."""

    BOLD = 1
    UNDERLINE = 2


PLAIN = Emphasis(0)


class Ending(Enum):
    """The reason why a row ended."""

    WRAP = auto()
    NEWLINE = auto()
    FORM_FEED = auto()


@dataclass(slots=True)
class Cell:
    """One character and its combining marks, as a place in a row."""

    text: str
    width: int  # in columns
    source: int  # where it starts in the text
    inherited: Emphasis  # from escape sequences
    struck: Emphasis = PLAIN  # from backspaces
    over: str = ""  # other characters that were typed in the same place

    @property
    def emphasis(self) -> Emphasis:
        return self.inherited | self.struck


class CellRow(NamedTuple):
    """One row of cells, and the state that the next row starts from."""

    cells: list[Cell]
    ending: Ending
    end: int  # where the next row starts in the text
    emphasis: Emphasis  # that it starts with


def next_row(text: str, start: int, columns: int, emphasis: Emphasis = PLAIN) -> CellRow:
    """Returns the row that begins at `start` in the text.

    A line that is too long is broken between words if it has any, and otherwise anywhere.
    """
    line, at = _Line(), start
    while at < start + ROW_SOURCE and (token := _TOKEN.match(text, at)):
        kind, found, source, at = token.lastgroup, token[0], at, token.end()
        if kind == "ascii":
            line.type_ascii(found, source, emphasis)
        elif kind == "other":
            line.type(Cell(found, width_of(found), source, emphasis))
        elif kind == "newline":
            return line.row(columns, Ending.NEWLINE, at, emphasis)
        elif kind == "form_feed":
            return line.row(columns, Ending.FORM_FEED, at, emphasis)
        elif kind == "tab":
            line.append(Cell("\t", TAB_STOPS - line.width % TAB_STOPS, source, PLAIN))
        elif kind == "forward":
            line.append(Cell("\t", int(token["forward"] or 1), source, PLAIN))
        elif kind == "backspace":
            line.step_back()
        elif kind == "rendition":
            emphasis = _rendition(token["rendition"], emphasis)
        if line.width > columns and (first := line.first_to_wrap(columns)):
            cell = line.cells[first]
            del line.cells[first:]
            return line.row(columns, Ending.WRAP, cell.source, cell.inherited)
    return line.row(columns, Ending.WRAP, at, emphasis)


@lru_cache(maxsize=4096)
def width_of(character: str) -> int:
    """Returns the columns that a character takes: 0, 1 or 2."""
    category = unicodedata.category(character)
    if character in _VISIBLE_FORMAT:
        return 1
    # Hangul's vowels and final consonants share the cells of the syllable's first letter.
    if category in ("Mn", "Me", "Cf") or "\u1160" <= character <= "\u11ff":
        return 0
    if category == "Cn":  # Python's tables may be older than the text
        return 2 if "\U0001f000" <= character <= "\U0003ffff" else 1
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


class _Line:
    def __init__(self) -> None:
        self.cells: list[Cell] = []
        self.width = 0
        self._behind = 0  # cells that backspaces have passed
        self._spare_steps = 0  # programs step over a wide character with one backspace, or two

    def append(self, cell: Cell) -> None:
        self.cells.append(cell)
        self.width += cell.width
        self._behind = self._spare_steps = 0

    def type_ascii(self, text: str, source: int, emphasis: Emphasis) -> None:
        cells = [Cell(each, 1, at, emphasis) for at, each in enumerate(text, source)]
        while cells and self._behind:
            self._strike(cells.pop(0))
        self.cells += cells
        self.width += len(cells)

    def type(self, cell: Cell) -> None:
        done = len(self.cells) - self._behind
        before = self.cells[done - 1] if done else None
        if before and (added := _added_width(before, cell)) is not None:
            if not (before.struck and cell.text in before.text):  # a mark that is typed twice
                before.text += cell.text
                before.width += added
                self.width += added
        elif self._behind:
            self._strike(cell)
        else:
            if unicodedata.category(cell.text) in ("Mn", "Me") and not is_invisible(cell.text):
                cell.text, cell.width = "\xa0" + cell.text, 1  # a mark with nothing to stand on
            self.append(cell)

    def step_back(self) -> None:
        if self._spare_steps:
            self._spare_steps -= 1
        elif self._behind < len(self.cells):
            self._behind += 1
            cell = self.cells[-self._behind]
            self._spare_steps = int(cell.width == 2)

    def _strike(self, new: Cell) -> None:
        """Overstrikes a cell, as in a manual page: twice the same is bold, and `_` underlines."""
        old = self.cells[-self._behind]
        self._behind, self._spare_steps = self._behind - 1, 0
        if new.text == old.text[0]:
            old.struck |= Emphasis.BOLD
        elif new.text == "_":
            old.struck |= Emphasis.UNDERLINE
        elif old.text in ("_", " ") and new.text != " ":
            old.struck = Emphasis.UNDERLINE if old.text == "_" else PLAIN
            if new.width > old.width and self._behind:
                self.width -= self.cells.pop(-self._behind).width
                self._behind -= 1
            self.width += new.width - old.width
            old.text, old.width = new.text, new.width
        elif new.text not in f" {old.over}":
            old.over += new.text

    def first_to_wrap(self, columns: int) -> int:
        """The index of the cell that starts the next row, or 0. Blanks may hang in the margin."""
        cells, right, beyond = self.cells, self.width, 0
        for index in range(len(cells) - 1, 0, -1):
            if right <= columns:
                break
            if cells[index].width and cells[index].text not in BLANKS:
                beyond = index
            right -= cells[index].width
        if not beyond:
            return 0
        indent = next(index for index, cell in enumerate(cells) if cell.text not in BLANKS)
        breaks = (at for at in range(beyond, indent, -1) if _may_break(cells[at - 1], cells[at]))
        return next(breaks, beyond)

    def row(self, columns: int, ending: Ending, end: int, emphasis: Emphasis) -> CellRow:
        """Finishes the row.

        Trailing blanks are dropped, but for underlined ones, which are a form's line to write on.
        """
        cells, width = self.cells, sum(cell.width for cell in self.cells)
        while cells and (cells[-1].text in BLANKS or (width > columns and not cells[-1].width)):
            if width <= columns and Emphasis.UNDERLINE in cells[-1].emphasis:
                break
            width -= cells.pop().width
        return CellRow(cells, ending, end, emphasis)


def is_invisible(character: str) -> bool:
    """Whether a character only steers a font, as joiners and variation selectors do."""
    formats = unicodedata.category(character) == "Cf" and character not in _VISIBLE_FORMAT
    selects = "\ufe00" <= character <= "\ufe0f" or "\U000e0100" <= character <= "\U000e01ef"
    return selects or character == "\u034f" or formats


def _added_width(before: Cell, new: Cell) -> int | None:
    """How much wider a cell gets with a character that belongs to it; None for any other."""
    character = new.text
    if before.text in BLANKS or not before.width or len(before.text) >= MAX_CLUSTER:
        return None
    if character == EMOJI_STYLE:
        return max(2 - before.width, 0)
    if not new.width:
        return None if character in "\u200b\u200e\u200f\u061c" else 0
    if unicodedata.category(character) == "Mc":
        return new.width
    is_skin_tone = "\U0001f3fb" <= character <= "\U0001f3ff" and before.width == 2
    if is_skin_tone or (before.text[-1] == JOINER and unicodedata.category(character) == "So"):
        return 0
    is_flag = all("\U0001f1e6" <= each <= "\U0001f1ff" for each in (before.text, character))
    return 1 if is_flag and len(before.text) == 1 else None


def _may_break(before: Cell, after: Cell) -> bool:
    if after.text in BLANKS or not after.width:
        return False
    if before.text in BLANKS or before.text == "\u200b":
        return True
    is_wide = 2 in (width_of(before.text[0]), width_of(after.text[0]))
    return is_wide and after.text not in _NEVER_FIRST


def _rendition(parameters: str, emphasis: Emphasis) -> Emphasis:
    """Applies the parameters of an SGR escape sequence to an emphasis.

    Colours are dropped: they were chosen for a screen, and some would not show on paper.
    """
    codes = iter(parameters.split(";"))
    for code in codes:
        match code.lstrip("0").split(":"):
            case [""]:
                emphasis = PLAIN
            case ["1"]:
                emphasis |= Emphasis.BOLD
            case ["22"]:
                emphasis &= ~Emphasis.BOLD
            case ["24"] | ["4", "0"]:
                emphasis &= ~Emphasis.UNDERLINE
            case ["4", *_]:
                emphasis |= Emphasis.UNDERLINE
            case ["38" | "48" | "58"]:  # followed by an index, or by red, green and blue
                for _ in range(3 if next(codes, "") == "2" else 1):
                    next(codes, "")
    return emphasis
