"""Measures, wraps and draws lines of text in any script.

Pillow shapes and orders a run of text in one font, through Raqm. A name may need several fonts,
so this cuts it into runs of one font and one direction, and puts those in order.
"""

import unicodedata
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

from PIL import ImageDraw, ImageFont

from firmware.lettering import fonts
from firmware.lettering.direction import levels, one_line

MAX_CHARACTERS = 400  # more than any screen or banner has room for in one paragraph
_PLAINER = {"•": "*", "…": "...", "×": "x", "ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "€": "EUR"}
_MIRRORED = str.maketrans("()[]{}<>", ")(][}{><")


class TextStyle(NamedTuple):
    """The size of text, in pixels, and its weight."""

    size: int
    bold: bool = False


class Run(NamedTuple):
    """A piece of a line that has one font and one direction."""

    text: str
    face: Path
    backwards: bool


@lru_cache(maxsize=128)
def runs(text: str) -> Sequence[Run]:
    """Cuts a line into runs, ordered from left to right."""
    text = "".join(map(_drawable, one_line(text[:MAX_CHARACTERS])))
    faces: list[Path] = []
    for character in text:
        # Marks, joiners and spaces stay with the letter before them.
        clings = faces and unicodedata.category(character)[0] in "MZC"
        if clings and (fonts.has(faces[-1], character) or unicodedata.category(character) == "Cf"):
            faces.append(faces[-1])
        else:
            faces.append(fonts.face_for(character) or fonts.installed()[0])
    marked = zip(text, levels(text), faces, strict=True)
    pieces = [
        (level, Run("".join(each[0] for each in group), face, level % 2 == 1))
        for (level, face), group in groupby(marked, key=lambda each: each[1:])
    ]
    return [run for _, run in _turned(_turned(pieces, 2), 1)]


def _turned(pieces: list[tuple[int, Run]], level: int) -> list[tuple[int, Run]]:
    """Reverses each stretch that is at that level or deeper."""
    stretches = ((deep, [*group]) for deep, group in groupby(pieces, lambda p: p[0] >= level))
    return [piece for deep, group in stretches for piece in (group[::-1] if deep else group)]


def _drawable(character: str) -> str:
    """Returns the character, or if no font has it a plainer spelling, which beats a box."""
    if character.isascii() or fonts.face_for(character):
        return character
    if unicodedata.category(character) in ("Cf", "Mn"):
        return ""
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _PLAINER.get(character) or bare or character


def _set(
    run: Run, style: TextStyle
) -> tuple[ImageFont.FreeTypeFont, str, Literal["rtl", "ltr"] | None]:
    font = fonts.load(run.face, *style)
    if font.layout_engine == ImageFont.Layout.RAQM:
        return font, run.text, "rtl" if run.backwards else "ltr"
    return font, run.text[::-1].translate(_MIRRORED) if run.backwards else run.text, None


@lru_cache(maxsize=256)
def width(text: str, style: TextStyle) -> float:
    settings = (_set(run, style) for run in runs(text))
    return sum(font.getlength(piece, direction=direction) for font, piece, direction in settings)


def draw(
    pen: ImageDraw.ImageDraw, x: float, baseline: int, text: str, style: TextStyle, color: str
) -> None:
    for run in runs(text):
        font, piece, direction = _set(run, style)
        pen.text((round(x), baseline), piece, color, font, "ls", direction=direction)
        x += font.getlength(piece, direction=direction)


@lru_cache(maxsize=64)
def wrap(text: str, style: TextStyle, room: int, most: int = 1) -> Sequence[str]:
    """Breaks text into at most `most` lines, `room` pixels wide. An ellipsis marks text cut off."""
    rest = unicodedata.normalize("NFC", one_line(text[:MAX_CHARACTERS])).strip()
    lines: list[str] = []
    while width(rest, style) > room and len(rest) > 1:
        if len(lines) == most - 1:
            return [*lines, rest[: _fitting(rest, "…", style, room)].rstrip() + "…"]
        end = _fitting(rest, "", style, room)
        end = rest.rfind(" ", 0, end + 1) + 1 or rest.rfind("/", 0, end) + 1 or end
        lines.append(rest[:end].rstrip())
        rest = rest[end:].lstrip()
    return [*lines, rest]


def _fitting(text: str, ending: str, style: TextStyle, room: int) -> int:
    """How many characters fit, without parting a letter from its marks."""
    cuts = [n for n in range(1, len(text)) if unicodedata.category(text[n])[0] != "M"] or [1]
    fit = bisect_left(cuts, True, key=lambda n: width(text[:n] + ending, style) > room)
    return cuts[max(fit - 1, 0)]
