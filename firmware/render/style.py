"""Turns print quality, content and colour mode into settings of the raster pipeline.

docs/reference/rendering.md has the table.
"""

from typing import NamedTuple

from firmware.render.side import Side
from native.raster.pipeline import Filter, Finish

DRAFT, HIGH = 3, 5
# The contrast between a pixel's neighbours above which it is an edge, and not halftoned.
EDGES = {"photo": 255, "text": 127, "graphic": 127, "text-and-graphic": 159}
USUAL_EDGE = 191


class Style(NamedTuple):
    """How a page is to be drawn."""

    grey: bool
    filter: Filter
    smooth: bool  # anti-alias text and lines
    intent: str
    share: int  # how many pages divide the side's memory


def page_style(side: Side) -> Style:
    if side.quality == DRAFT or side.optimize == "graphic":
        resampling = Filter.NEAREST
    elif side.quality == HIGH or side.optimize == "photo":
        resampling = Filter.CUBIC
    else:
        resampling = Filter.LINEAR
    grey = side.pixels != "srgb_8" or side.bi_level
    return Style(grey, resampling, side.quality != DRAFT, side.intent, max(len(side.pages), 1))


def finish(side: Side) -> Finish:
    """Returns a side's tone curve and halftone settings."""
    tone = bytes(round(255 * _tone(side, level / 255)) for level in range(256))
    diffuse = side.quality == HIGH and not side.bi_level
    return Finish(tone, EDGES.get(side.optimize, USUAL_EDGE), diffuse)


def _tone(side: Side, light: float) -> float:
    if side.bi_level:
        return float(light >= 0.5)
    if side.optimize == "text":  # a scan's paper becomes white, and its print black
        light = min(max((light - 0.15) / 0.77, 0), 1)
    if side.quality == DRAFT:  # saves toner, but leaves black text solid
        light **= 0.75
    return float(light ** (1 / side.gamma))
