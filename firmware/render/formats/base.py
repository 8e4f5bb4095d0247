"""The protocols that every document format implements, and helpers that the formats share."""

import io
from typing import Protocol, runtime_checkable

from firmware.render import limits
from firmware.render.layout import Extent, Placement
from firmware.render.side import FORMAT_ERROR, UNPRINTABLE, Contents, DocumentError
from firmware.render.style import Style
from native.raster.pipeline import Rectangle, Rows

File = io.RawIOBase | io.BufferedIOBase


class Picture(Protocol):
    """A page that can be drawn. It lives only while one side is being drawn."""

    @property
    def extent(self) -> Extent: ...

    def rows(self, placement: Placement, style: Style) -> Rows:
        """Returns the visible part of the page, in the side's pixels."""


@runtime_checkable
class Lettered(Protocol):
    """A picture with text in it, for which a font may be lacking."""

    def missing_characters(self) -> str:
        """Returns the characters that it cannot draw; U+FFFD is an unknown one.

        Call it after `rows`.
        """


class RenderableDocument(Protocol):
    """An open document, in any format."""

    def inspect(self) -> Contents:
        """Checks the document, and returns its format, page count and page sizes."""

    def page(self, number: int, offset: int) -> Picture:
        """Opens a page, counted from 1. `offset` is its entry in `Contents.offsets`, if any."""


def check_page_count(count: int) -> None:
    if count < 1:
        raise DocumentError(FORMAT_ERROR, "the document has no pages")
    if count > limits.PAGES:
        raise DocumentError(UNPRINTABLE, f"the document has more than {limits.PAGES} pages")


def arrange(rows: Rows, placement: Placement, style: Style) -> Rows:
    """Adds the stages that grey, mirror, scale and turn a page's pixels to fit its placement."""
    turn, whole, part = placement.turn, placement.whole, placement.part()
    if turn.transpose:
        whole, part = whole.transposed(), part.transposed()
    if style.grey:
        rows.grey()
    rows.mirror(turn.flip_x, turn.flip_y)
    rows.scale(whole.width, whole.height, Rectangle(*part), style.filter)
    return rows.transpose(limits.TURNING_MEMORY // style.share) if turn.transpose else rows
