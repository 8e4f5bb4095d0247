"""Places pages on a side: scaling (PWG 5100.13), orientation, number-up and booklets."""

from collections.abc import Sequence
from typing import NamedTuple

from firmware.render.side import Page, Side, side_size, with_square_pixels

SAME_SIZE = 105  # hundredths of a millimetre: a millimetre, and what rounding to pixels adds
ROUNDING = 36  # a point, which is all that may be cropped where there are no margins
LEFT, RIGHT = 1, 2  # the halves of a booklet's side
QUARTER_TURNS = {3: 0, 4: 1, 6: 2, 5: 3}  # anticlockwise, by orientation-requested
GRIDS = {1: (1, 1), 2: (1, 2), 4: (2, 2), 6: (2, 3), 9: (3, 3), 16: (4, 4)}  # fewer, more


class Turn(NamedTuple):
    """One of a picture's eight orientations: mirror it, then swap its axes."""

    flip_x: bool = False
    flip_y: bool = False
    transpose: bool = False

    def then(self, other: "Turn") -> "Turn":
        """Returns the turn that equals this one followed by `other`."""
        flip_x, flip_y = (other.flip_y, other.flip_x) if self.transpose else other[:2]
        return Turn(self.flip_x ^ flip_x, self.flip_y ^ flip_y, self.transpose ^ other.transpose)


ROTATIONS = [Turn(), Turn(True, False, True), Turn(True, True), Turn(False, True, True)]


class Box(NamedTuple):
    """A rectangle, by its top left corner and its size."""

    x: int
    y: int
    width: int
    height: int

    def clip(self, other: "Box") -> "Box":
        x, y = max(self.x, other.x), max(self.y, other.y)
        right = min(self.x + self.width, other.x + other.width)
        bottom = min(self.y + self.height, other.y + other.height)
        return Box(x, y, max(right - x, 0), max(bottom - y, 0))

    def turned(self, turn: Turn, width: int, height: int) -> "Box":
        """Returns where the box ends up when the area around it, of that size, is turned."""
        x = width - self.x - self.width if turn.flip_x else self.x
        y = height - self.y - self.height if turn.flip_y else self.y
        box = Box(x, y, self.width, self.height)
        return box.transposed() if turn.transpose else box

    def transposed(self) -> "Box":
        return Box(self.y, self.x, self.height, self.width)


class Extent(NamedTuple):
    """A page's size, in hundredths of a millimetre."""

    width: float
    height: float
    physical: bool = True  # false for a photo, which has only a shape
    imposed: bool = False  # raster, which its client has already turned to suit the sheet
    stated: bool = False  # a picture whose file states its resolution, and so its size


class Placement(NamedTuple):
    """Where a page goes on a side and how it is turned, in the side's pixels."""

    turn: Turn
    whole: Box  # the page, which may reach past the side
    visible: Box

    def part(self) -> Box:
        """What is visible, measured from the page's corner."""
        return self.visible._replace(
            x=self.visible.x - self.whole.x, y=self.visible.y - self.whole.y
        )


def place(side: Side, extents: Sequence[Extent]) -> list[Placement]:
    """A placement for each of the side's pages, which have these extents."""
    if not extents:
        return []
    if (square := with_square_pixels(side)) != side:
        grids = _sheet(square), _sheet(side)
        return [
            Placement(turn, *(_regridded(box, *grids) for box in boxes))
            for turn, *boxes in place(square, extents)
        ]
    if side.pages[0].half:
        upright = _place_in_halves(side, extents)
    elif (spot := side.pages[0].spot) and min(spot[3:]) > 0:
        upright = [_place_on_roll(side, spot[0], Box(*spot[1:]))]
    else:
        upright = _place_upright(side, extents)
    flips, sheet = Turn(side.flip_x, side.flip_y), _sheet(side)
    return [
        Placement(turn.then(flips), *(box.turned(flips, *sheet[2:]) for box in boxes))
        for turn, *boxes in upright
    ]


def _regridded(box: Box, old: Box, new: Box) -> Box:
    """Returns the same part of a sheet, where that has `new` pixels in place of `old`."""

    def span(start: int, size: int, before: int, after: int) -> tuple[int, int]:
        first = start * after // before
        return first, -(-(start + size) * after // before) - first if size else 0

    x, width = span(box.x, box.width, old.width, new.width)
    y, height = span(box.y, box.height, old.height, new.height)
    return Box(x, y, width, height)


def _place_upright(side: Side, extents: Sequence[Extent]) -> list[Placement]:
    if side.number_up > 1:
        return _place_in_grid(side, extents)
    return [_place_alone(side, side.pages[0], extents[0])]


def _place_on_roll(side: Side, quarters: int, whole: Box) -> Placement:
    """Places a page where the plan has put it. What lies past the ends is on other sheets."""
    _, top, _, bottom = side.margins
    between = _printable(side._replace(margins=(0, top, 0, bottom)))
    return Placement(ROTATIONS[quarters % 4], whole, whole.clip(between))


def _place_in_halves(side: Side, extents: Sequence[Extent]) -> list[Placement]:
    """Lays out each half of a booklet's side as a sheet, for a reader who holds it across."""
    quarters = int(side.length >= side.width)
    margins = [max(side.margins[0::2]), max(side.margins[1::2])]
    outer, edge = margins[::-1] if quarters else margins
    across, down = sorted((side.width, side.length), reverse=True)
    leaf = side._replace(width=across // 2, length=down, margins=(outer, edge, outer, edge))
    width, height = sorted(_sheet(side)[2:], reverse=True)
    turn, placements = ROTATIONS[quarters], {}
    for x, is_left in ((0, True), (width - _sheet(leaf).width, False)):
        on_it = [i for i, page in enumerate(side.pages) if (page.half == LEFT) == is_left]
        half = leaf._replace(pages=tuple(side.pages[i] for i in on_it))
        placed = _place_upright(half, [extents[i] for i in on_it]) if on_it else []
        for index, (own, *boxes) in zip(on_it, placed, strict=True):
            moved = (box._replace(x=box.x + x).turned(turn, width, height) for box in boxes)
            placements[index] = Placement(own.then(turn), *moved)
    return [placements[index] for index in range(len(extents))]


def _sheet(side: Side) -> Box:
    return Box(0, 0, *side_size(side)[:2])


def _printable(side: Side) -> Box:
    left, top, right, bottom = (round(margin * side.dpi / 2540) for margin in side.margins)
    sheet = _sheet(side)
    area = Box(left, top, sheet.width - left - right, sheet.height - top - bottom)
    return area if area.width > 0 and area.height > 0 else sheet


def _size(extent: Extent, quarters: int) -> tuple[float, float]:
    return (extent.height, extent.width) if quarters % 2 else (extent.width, extent.height)


def _crosswise(size: tuple[float, float], area: Box) -> bool:
    return (size[0] - size[1]) * (area.width - area.height) < 0


def _centred(width: float, height: float, area: Box) -> Box:
    width, height = max(round(width), 1), max(round(height), 1)
    x, y = area.x + (area.width - width) // 2, area.y + (area.height - height) // 2
    return Box(x, y, width, height)


def _scaled(extent: Extent, quarters: int, area: Box, fill: bool) -> Placement:
    width, height = _size(extent, quarters)
    factor = (max if fill else min)(area.width / width, area.height / height)
    whole = _centred(width * factor, height * factor, area)
    return Placement(ROTATIONS[quarters % 4], whole, whole.clip(area))


def _place_alone(side: Side, page: Page, extent: Extent) -> Placement:
    sheet, printable = _sheet(side), _printable(side)
    slack = SAME_SIZE if any(side.margins) or extent.imposed else ROUNDING

    def excess(quarters: int) -> tuple[float, float]:
        width, height = _size(extent, quarters)
        return width - side.width, height - side.length

    def matches(quarters: int) -> bool:
        return extent.physical and all(-SAME_SIZE <= each <= slack for each in excess(quarters))

    def keeps_size(quarters: int) -> bool:
        if page.scaling in ("fit", "fill"):
            return False
        if extent.physical:
            return max(excess(quarters)) <= slack
        # A picture has no margins of its own.
        (wider, longer), (left, top, right, bottom) = excess(quarters), side.margins
        return extent.stated and max(wider + left + right, longer + top + bottom) <= ROUNDING

    quarters = QUARTER_TURNS.get(page.orientation or 0)
    if quarters is None or (quarters % 2 and extent.imposed and matches(0)):
        stays = matches(0) or keeps_size(0) or not _crosswise(_size(extent, 0), sheet)
        quarters = 0 if stays else 1
    # Raster of the sheet's size has been fitted by its client.
    shrinks = page.scaling == "fit" and any(side.margins) and not extent.imposed
    is_the_sheet = matches(quarters) and not shrinks
    if is_the_sheet or keeps_size(quarters) or page.scaling == "none":
        width, height = (length * side.dpi / 2540 for length in _size(extent, quarters))
        is_inside = not extent.physical and keeps_size(quarters)
        whole = _centred(width, height, printable if is_inside else sheet)
        if is_the_sheet:
            whole = whole._replace(x=0, y=0)
        return Placement(ROTATIONS[quarters], whole, whole.clip(sheet))
    # The plan leaves `auto` only for photo paper, and makes it `auto-fit` on any other.
    is_photo = page.scaling == "auto" and not extent.physical and not any(side.margins)
    fill = page.scaling == "fill" or is_photo
    return _scaled(extent, quarters, sheet if fill else printable, fill)


def _place_in_grid(side: Side, extents: Sequence[Extent]) -> list[Placement]:
    """Places several pages on a side, for number-up.

    Pages run left to right and then down, for a reader who turns the sheet to suit the first.
    """
    area = _printable(side)
    fewer, more = GRIDS[side.number_up]
    crosswise = _crosswise(_size(extents[0], 0), _sheet(side))
    quarters = QUARTER_TURNS.get(side.pages[0].orientation or 0, int(crosswise))
    if fewer != more:
        quarters ^= 1
    width, height = (area.height, area.width) if quarters % 2 else (area.width, area.height)
    columns, rows = (more, fewer) if width > height else (fewer, more)
    placements = []
    for index, (page, extent) in enumerate(zip(side.pages, extents, strict=True)):
        row, column = divmod(index, columns)
        x, y = column * width // columns, row * height // rows
        cell = Box(x, y, width // columns, height // rows)
        own = page.orientation not in QUARTER_TURNS and _crosswise(_size(extent, 0), cell)
        cell = cell.turned(ROTATIONS[quarters], width, height)
        cell = cell._replace(x=cell.x + area.x, y=cell.y + area.y)
        placements.append(_scaled(extent, quarters + own, cell, page.scaling == "fill"))
    return placements
