"""Draws sides into a PWG Raster file, and reads them back."""

import numpy as np

from firmware.render.pool import side_size
from firmware.render.side import Page, Side, Source
from firmware.render.tray import read_pages
from native.raster import PwgFile

A4, LETTER = (21000, 29700), (21590, 27940)
MARGINS, BORDERLESS = (423,) * 4, (0,) * 4


def side(*pages, size=A4, margins=MARGINS, dpi=100, pixels="srgb_8", **fields):
    """Pages are numbers in the first document, or Page tuples."""
    pages = tuple(Page(0, page) if isinstance(page, int) else page for page in pages)
    return Side(*size, margins, dpi, pixels, pages, **fields)


async def print_sides(renderer, sources, sides, output):
    sources = [each if isinstance(each, Source) else Source(str(each)) for each in sources]
    with output.open("wb") as file:
        sink = PwgFile(file)
        async with renderer.job(sources) as job, job.draw(sides) as drawn:
            for each in sides:
                sink.start_page(*side_size(each)[:2], each.dpi, each.pixels)
                sink.check(await drawn.send_next(sink))
    return read_pages(output)


def pixels(page):
    return np.asarray(page.image())
