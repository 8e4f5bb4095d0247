"""What each format provides."""

import io
from typing import Protocol, runtime_checkable

from firmware.render import limits
from firmware.render.layout import Extent, Placement
from firmware.render.side import FORMAT_ERROR, UNPRINTABLE, Contents, DocumentError
from firmware.render.style import Style
from native.raster.pipeline import Rectangle, Rows

File = io.RawIOBase | io.BufferedIOBase


class Picture(Protocol):
    """A page, for as long as one side is being drawn."""

    @property
    def extent(self) -> Extent: ...

    def rows(self, placement: Placement, style: Style) -> Rows:
        """The visible part, in the side's pixels."""


@runtime_checkable
class Lettered(Protocol):
    """A picture with text in it, for which a font may be lacking."""

    def missing_characters(self) -> str:
        """Those that it cannot draw, with U+FFFD for one that has no name. Call after `rows`."""


class RenderableDocument(Protocol):
    def inspect(self) -> Contents: ...

    def page(self, number: int, offset: int) -> Picture:
        """`offset` is the page's entry in `Contents.offsets`, where there is one."""


def check_page_count(count: int) -> None:
    if count < 1:
        raise DocumentError(FORMAT_ERROR, "the document has no pages")
    if count > limits.PAGES:
        raise DocumentError(UNPRINTABLE, f"the document has more than {limits.PAGES} pages")


def arrange(rows: Rows, placement: Placement, style: Style) -> Rows:
    """Takes a page's own pixels through the stages that bring them to their place."""
    turn, whole, part = placement.turn, placement.whole, placement.part()
    if turn.transpose:
        whole, part = whole.transposed(), part.transposed()
    if style.grey:
        rows.grey()
    rows.mirror(turn.flip_x, turn.flip_y)
    rows.scale(whole.width, whole.height, Rectangle(*part), style.filter)
    return rows.transpose(limits.TURNING_MEMORY // style.share) if turn.transpose else rows
