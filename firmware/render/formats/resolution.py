"""Works out a picture's size on paper, from its pixels and the resolution in its file."""

from typing import NamedTuple

from firmware.render import limits
from firmware.render.layout import Extent, Turn
from firmware.render.side import UNPRINTABLE, DocumentError

UNSCALED_PPI = 200  # under print-scaling none, where the file names no real resolution
SCREEN_PPI = (72, 96)  # what programs write when nobody chose a resolution
SMALL_PICTURE = 600  # pixels a side; to enlarge such a picture is worse than to believe those
MAX_PIXEL_ASPECT = 8


class PictureResolution(NamedTuple):
    """The resolution in a picture's file: pixels an inch, across and down as it is stored."""

    x: float = 0
    y: float = 0
    absolute: bool = True  # false where the file has no unit, and gives only a pixel's shape
    chosen: bool = True  # false for a camera's, which is the same in every picture


def picture_extent(size: tuple[int, int], resolution: PictureResolution, upright: Turn) -> Extent:
    """Returns a picture's size on paper. `upright` turns the stored picture into the one shown."""
    x, y = _whole(resolution.x), _whole(resolution.y)
    if not (y > 0 and 1 / MAX_PIXEL_ASPECT <= x / y <= MAX_PIXEL_ASPECT):
        x, y = (x, x) if x > 0 else (1, 1)
    real = resolution.absolute and 10 <= x <= 9600
    by_default = x == y and round(x) in SCREEN_PPI and max(size) > SMALL_PICTURE
    stated = real and resolution.chosen and not by_default
    if not real:
        x, y = UNSCALED_PPI, UNSCALED_PPI * y / x
    width, height = size[0] * 2540 / x, size[1] * 2540 / y
    if upright.transpose:
        width, height = height, width
    return Extent(width, height, physical=False, stated=stated)


def check_picture_size(width: int, height: int) -> None:
    if width * height > limits.PHOTO_PIXELS or max(width, height) > limits.PHOTO_SIDE:
        raise DocumentError(UNPRINTABLE, f"a picture of {width} by {height} pixels is too large")


def _whole(ppi: float) -> float:
    """Rounds a resolution that is nearly whole, and makes nonsense 0.

    PNG counts whole pixels a metre, which makes 203 an inch 202.997.
    """
    if not 0 < ppi < 2**32:
        return 0
    return round(ppi) if abs(ppi - round(ppi)) < 0.03 else ppi
