"""The file and page headers of URF and PWG Raster, whose packed lines are the same."""

import struct

from firmware.boards.driverless.raster_format import URF
from hal.engine import EngineSide
from native.raster.pipeline import media_position
from native.raster.pwg_file import page_header

_URF_PIXELS = {"sgray_8": (8, 0), "srgb_8": (24, 1)}  # bits, and the colour space
_URF_SIDES = {"one-sided": 1, "two-sided-short-edge": 2, "two-sided-long-edge": 3}
_URF_TYPES = {
    "stationery": 1,
    "transparency": 2,
    "envelope": 3,
    "cardstock": 4,
    "labels": 5,
    "stationery-letterhead": 6,
    "disc": 7,
    "photographic-matte": 8,
    "photographic-satin": 9,
    "photographic-semi-gloss": 10,
    "photographic-glossy": 11,
    "photographic-high-gloss": 12,
}


def file_header(format: str, pages: int) -> bytes:
    """`pages` is 0 if it is not known, as from CUPS's filters."""
    return b"UNIRAST\0" + struct.pack(">I", pages) if format == URF else b"RaS2"


def side_header(format: str, side: EngineSide, pages: int) -> bytes:
    if format == URF:
        paper = (_URF_TYPES.get(side.media_type, 0), media_position(side.source))
        how = (*_URF_PIXELS[side.pixels], _URF_SIDES[side.sides], side.quality, *paper)
        return struct.pack(">6B6x3I8x", *how, side.width, side.height, side.dpi)
    return page_header(
        side.width,
        side.height,
        side.dpi,
        side.pixels,
        side.source,
        media_name=side.media,
        media_type=side.media_type,
        media_width=side.media_width,
        media_length=side.media_length,
        duplex=side.sides != "one-sided",
        tumble=side.sides == "two-sided-short-edge",
        flip_x=side.flip_x,
        flip_y=side.flip_y,
        quality=side.quality,
        total_pages=pages,
    )
