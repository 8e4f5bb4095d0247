"""Draws sides into a PWG Raster file, and reads them back."""

from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

from firmware.output.raster.virtual_tray import read_pages
from firmware.render.pool import side_size
from firmware.render.side import DocumentError, Page, Side
from native.raster import PwgFile

A4, LETTER = (21000, 29700), (21590, 27940)
MARGINS, BORDERLESS = (423,) * 4, (0,) * 4


def side(*pages, size=A4, margins=MARGINS, dpi=100, pixels="srgb_8", **fields):
    """Pages are numbers in the first document, or Page tuples."""
    pages = tuple(Page(0, page) if isinstance(page, int) else page for page in pages)
    return Side(*size, margins, dpi, pixels, pages, **fields)


async def print_sides(renderer, sources, sides, output):
    with output.open("wb") as file:
        sink = PwgFile(file)
        async with renderer.job(sources) as job, job.draw(sides) as drawn:
            for each in sides:
                sink.start_page(*side_size(each)[:2], each.dpi, each.pixels)
                sink.check(await drawn.send_next(sink))
    return read_pages(output)


def pixels(page):
    return np.asarray(page.image())


def exact(picture, dpi=100):
    """Arguments to `side` for a sheet of just this picture's size."""
    height, width = picture.shape[:2]
    return {"size": (-(-width * 2540 // dpi), -(-height * 2540 // dpi)), "dpi": dpi}


def ink_box(picture):
    """Left, top, right and bottom of what is not white."""
    marked = (picture < 200).reshape(*picture.shape[:2], -1).any(axis=2)
    columns, rows = np.flatnonzero(marked.any(axis=0)), np.flatnonzero(marked.any(axis=1))
    return columns[0], rows[0], columns[-1] + 1, rows[-1] + 1


def difference(ours, theirs, cell=1):
    """For each square of `cell` pixels that both have, how far their means are apart, of 255."""
    height, width = (
        min(pair) // cell * cell for pair in zip(ours.shape[:2], theirs.shape[:2], strict=True)
    )
    means = (Image.fromarray(picture[:height, :width]).reduce(cell) for picture in (ours, theirs))
    return abs(np.subtract(*map(np.asarray, means), dtype=int))


def strays(ours, theirs, tolerance=64):
    """How many samples of either are unlike all within a pixel of the same place in the other."""

    def nearby(picture, extreme):
        for axis in (0, 1):
            picture = extreme(picture, extreme(*(np.roll(picture, by, axis) for by in (1, -1))))
        return picture

    ours, theirs = ours.astype(np.int16), theirs.astype(np.int16)
    return sum(
        (
            (one < nearby(other, np.minimum) - tolerance)
            | (one > nearby(other, np.maximum) + tolerance)
        ).sum()
        for one, other in ((ours, theirs), (theirs, ours))
    )


@contextmanager
def refused(reason, match=None):
    with pytest.raises(DocumentError, match=match) as caught:
        yield
    assert caught.value.reason == reason
