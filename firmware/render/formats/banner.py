"""Banner sheets: a title, and labelled lines beneath it."""

import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFont

from firmware.render.confine import FONT_FOLDERS
from firmware.render.formats.base import arrange
from firmware.render.layout import Extent, Placement
from firmware.render.side import Side, side_size
from firmware.render.style import Style
from native.raster.pipeline import Rows, Strip

PREFERRED = ["DejaVuSans.ttf", "NotoSans-Regular.ttf", "LiberationSans-Regular.ttf"]
UNASSIGNED = "\U0010fffd"  # every font draws this as its sign for a missing glyph
PROBE_SIZE = 16
MAX_LINES = 3  # for one value
STRIP_ROWS = 256


class _Run(NamedTuple):
    x: int
    baseline: int
    text: str
    font: ImageFont.FreeTypeFont


class Banner:
    def __init__(self, side: Side) -> None:
        self._side = side
        self._width, self._height, _ = side_size(side)
        self.extent = Extent(self._width * 2540 / side.dpi, self._height * 2540 / side.dpi)
        self._runs = list(self._typeset())

    def rows(self, placement: Placement, style: Style) -> Rows:
        return arrange(
            Rows.from_strips(self._width, self._height, 1, self._strip), placement, style
        )

    def _typeset(self) -> Iterator[_Run]:
        lines = self._side.banner
        left, top, right, bottom = (
            margin * self._side.dpi // 2540 for margin in self._side.margins
        )
        width, height = self._width - left - right, self._height - top - bottom
        unit = max(min(width // 44, height // (5 * len(lines) + 8)), 4)
        x, baseline = left + 3 * unit, top + 3 * unit
        for index, (label, value) in enumerate(lines):
            for text, size in ((label, unit), (value, unit * 3 // 2 if index else unit * 3)):
                for line in _wrap(text, size, width - 6 * unit):
                    baseline += size * 13 // 10
                    if baseline + size // 3 > top + height:
                        return
                    advance = 0.0
                    for piece, font in _runs(line, size):
                        yield _Run(x + round(advance), baseline, piece, font)
                        advance += font.getlength(piece)
            baseline += unit

    def _strip(self, y: int) -> Strip:
        top = y - y % STRIP_ROWS
        bottom = min(top + STRIP_ROWS, self._height)
        near = [
            run
            for run in self._runs
            if top - run.font.size < run.baseline < bottom + 2 * run.font.size
        ]
        if not near:
            return Strip(top, bottom)
        image = Image.new("L", (self._width, bottom - top), "white")
        for run in near:
            ImageDraw.Draw(image).text((run.x, run.baseline - top), run.text, 0, run.font, "ls")
        return Strip(top, bottom, image.tobytes())


def _wrap(text: str, size: int, width: int) -> Iterator[str]:
    def fits(line: str) -> bool:
        return sum(font.getlength(piece) for piece, font in _runs(line, size)) <= width

    visible = (" " if unicodedata.category(char) == "Cc" else char for char in text[:1024])
    rest = " ".join(unicodedata.normalize("NFC", "".join(visible)).split())
    for number in range(1, MAX_LINES + 1):
        if not rest:
            return
        end = max(bisect_left(range(1, len(rest) + 1), True, key=lambda n: not fits(rest[:n])), 1)
        if end < len(rest) and number == MAX_LINES:
            yield rest[: max(end - 2, 1)] + "…"
            return
        if end < len(rest) and (space := rest.rfind(" ", 0, end + 1)) > 0:
            end = space
        yield rest[:end]
        rest = rest[end:].lstrip()


def _runs(line: str, size: int) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    """Splits a line where its font must change. Marks and spaces stay with their letter."""
    paths: list[Path | None] = []
    for char in line:
        attached = paths and unicodedata.category(char)[0] in "MZC" and _has(paths[-1], char)
        paths.append(paths[-1] if attached else _font_for(char))
    groups = groupby(zip(line, paths, strict=True), key=lambda pair: pair[1])
    return [("".join(char for char, _ in pairs), _font(path, size)) for path, pairs in groups]


@cache
def _font_for(char: str) -> Path | None:
    return next((path for path in _installed() if _has(path, char)), None)


@cache
def _installed() -> list[Path]:
    def rank(path: Path) -> tuple[int, bool, bool, str]:
        name = path.name
        plain = not any(style in name for style in ("Bold", "Italic", "Oblique", "Mono"))
        place = PREFERRED.index(name) if name in PREFERRED else len(PREFERRED)
        return place, not plain, "Sans" not in name, name

    found = (path for folder in FONT_FOLDERS for path in Path(folder).rglob("*.[ot]t[fc]"))
    return sorted(found, key=rank)


def _has(path: Path | None, char: str) -> bool:
    try:
        font = _font(path, PROBE_SIZE)
        return _shape(font, char) != _shape(font, UNASSIGNED)
    except OSError:  # damaged, or bitmaps of a fixed size
        return False


def _shape(font: ImageFont.FreeTypeFont, char: str) -> tuple[object, bytes]:
    mask = font.getmask(char)
    return mask.size, bytes(mask)


@lru_cache(maxsize=32)
def _font(path: Path | None, size: int) -> ImageFont.FreeTypeFont:
    """With no path, Pillow's own, which has Latin letters only."""
    font = ImageFont.truetype(path, size) if path else ImageFont.load_default(size)
    assert isinstance(font, ImageFont.FreeTypeFont)
    return font
