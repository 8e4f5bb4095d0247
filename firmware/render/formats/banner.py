"""Draws banner sheets: a title, and labelled lines beneath it."""

from collections.abc import Iterator
from typing import NamedTuple

from PIL import Image, ImageDraw

from firmware.lettering import lines
from firmware.render.formats.base import arrange
from firmware.render.layout import Extent, Placement
from firmware.render.side import Side, side_size
from firmware.render.style import Style
from native.raster.pipeline import Rows, Strip

MAX_LINES = 3  # for one value
STRIP_ROWS = 256


class _BannerLine(NamedTuple):
    x: int
    baseline: int
    text: str
    size: int


class Banner:
    """The `Picture` of a side's banner text."""

    def __init__(self, side: Side) -> None:
        self._side = side
        self._width, self._height, _ = side_size(side)
        self.extent = Extent(self._width * 2540 / side.dpi, self._height * 2540 / side.dpi)
        self._lines = list(self._typeset())

    def rows(self, placement: Placement, style: Style) -> Rows:
        return arrange(
            Rows.from_strips(self._width, self._height, 1, self._strip), placement, style
        )

    def _typeset(self) -> Iterator[_BannerLine]:
        entries = self._side.banner
        left, top, right, bottom = (
            margin * self._side.dpi // 2540 for margin in self._side.margins
        )
        width, height = self._width - left - right, self._height - top - bottom
        unit = max(min(width // 44, height // (5 * len(entries) + 8)), 4)
        x, baseline = left + 3 * unit, top + 3 * unit
        for index, (label, value) in enumerate(entries):
            for text, size in ((label, unit), (value, unit * 3 // 2 if index else unit * 3)):
                wrapped = lines.wrap(text, lines.TextStyle(size), width - 6 * unit, MAX_LINES)
                for line in filter(None, wrapped):
                    baseline += size * 13 // 10
                    if baseline + size // 3 > top + height:
                        return
                    yield _BannerLine(x, baseline, line, size)
            baseline += unit

    def _strip(self, y: int) -> Strip:
        top = y - y % STRIP_ROWS
        bottom = min(top + STRIP_ROWS, self._height)
        near = [
            line for line in self._lines if top - line.size < line.baseline < bottom + 2 * line.size
        ]
        if not near:
            return Strip(top, bottom)
        image = Image.new("L", (self._width, bottom - top), "white")
        pen = ImageDraw.Draw(image)
        for x, baseline, text, size in near:
            lines.draw(pen, x, baseline - top, text, lines.TextStyle(size), "black")
        return Strip(top, bottom, image.tobytes())
