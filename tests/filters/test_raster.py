"""The raster that a filter is given, beside what CUPS would give it."""

import subprocess

import numpy as np
import pytest

from firmware.ipp.message import Resolution
from tests.filters.decoders import coarse, read_cups_raster
from tests.filters.support import A5, A6, drawn, letter, open_printer, output_of, ppd, with_filter
from tests.support.tools import tool

A5_POINTS = (419.53, 595.28)
LONG = {"sides": "two-sided-long-edge"}
# Fields of the header, by offset and count.
DUPLEX_AND_RESOLUTION, MEDIA_POSITION, TUMBLE, WIDTH = (272, 3), (324, 1), (368, 1), (372, 2)
TYPE_AND_DEPTH, ORDER_TO_ROW_STEP, INTEGERS = (380, 3), (396, 6), (452, 16)


async def raster_of(folder, name, document, **ticket):
    async with open_printer(folder, with_filter(folder, ppd(name), "cat")) as rig:
        return read_cups_raster(await output_of(rig, document, **ticket))


def raster_of_cups(folder, name, document, options):
    (folder / "document.pdf").write_bytes(document)
    command = [tool("cupsfilter"), "-p", ppd(name), "-m", "application/vnd.cups-raster"]
    command += ["-o", f"{options} print-scaling=none", "document.pdf"]
    return read_cups_raster(subprocess.run(command, cwd=folder, capture_output=True).stdout)


@pytest.mark.parametrize(
    ("name", "size", "ticket", "options"),
    [
        ("brlaser", A5_POINTS, {"media": A5, **LONG}, "PageSize=A5 Duplex=DuplexNoTumble"),
        (
            "brlaser",
            A5_POINTS,
            {
                "media_col": {
                    "media-size-name": A5,
                    "media-source": "tray-2",
                    "media-type": "stationery-heavyweight",
                },
                "sides": "two-sided-short-edge",
            },
            "PageSize=A5 Duplex=DuplexTumble InputSlot=Tray2 MediaType=THICK",
        ),
        ("hp-inkjet", None, {"media": A6, "print_quality": 3}, "PageSize=A6 OutputMode=FastDraft"),
        ("splix-color", None, {"media": A6}, "PageSize=A6"),
        (
            "epson-photo",
            None,
            {"media": A6, "page_delivery": "same-order-face-up"},
            "PageSize=A6 OutputOrder=Normal",
        ),
        (
            "escpr",
            None,
            {"media": A6, "print_color_mode": "monochrome", "print_quality": 5},
            "PageSize=A6 Ink=MONO MediaType=PLAIN_HIGH",
        ),
    ],
)
async def test_the_header_and_the_marks_are_where_cups_has_them(
    tmp_path, name, size, ticket, options
):
    document = letter(*[size] if size else [], pages=2 if "sides" in ticket else 1)
    ours = await raster_of(tmp_path, name, document, **ticket)
    theirs = raster_of_cups(tmp_path, name, document, options)
    assert len(ours) == len(theirs) > 0
    for our, their in zip(ours, theirs, strict=True):
        for field in (
            DUPLEX_AND_RESOLUTION,
            MEDIA_POSITION,
            TUMBLE,
            TYPE_AND_DEPTH,
            ORDER_TO_ROW_STEP,
            INTEGERS,
        ):
            assert our.numbers(*field) == their.numbers(*field), field
        assert our.header[128:256] == their.header[128:256], "media and output type"
        assert np.abs(np.subtract(our.numbers(*WIDTH), their.numbers(*WIDTH))).max() <= 1
        # CUPS separates colours with a profile, so only the paper and the black are compared.
        marks = [coarse(page.pixels, (60, 80))[:40] for page in (our, their)]
        marks = [np.abs(each - each[0, 0]).max(axis=2) for each in marks]
        assert np.abs(marks[0] - marks[1]).max() < 0.35  # of a square of about 2.5 mm
        assert coarse(our.pixels, (60, 80)).std() > 0.02


async def test_every_dot_of_the_imageable_area_arrives_and_a_back_is_turned(tmp_path):
    document = letter(A5_POINTS, pages=2)
    front, back = await raster_of(tmp_path, "brlaser", document, media=A5, **LONG)
    height, width, _ = front.pixels.shape
    # The PPD's area begins 8 points from the left and 16 from the top.
    area = np.s_[133 : 133 + height, 67 : 67 + width]
    sides = drawn(tmp_path, document, media=A5, **LONG)
    for page, side in zip((front, back), sides, strict=True):
        assert np.array_equal(255 - page.pixels[..., 0], side[area])
    assert front.pixels[: height // 4].any() and not back.pixels[: height // 2].all()
    assert back.pixels[height * 4 // 5, width * 4 // 5] == 255


async def test_rgbw_has_pure_black_in_its_fourth_channel(tmp_path):
    (page,) = await raster_of(tmp_path, "hp-inkjet", letter(), media=A6, print_quality=3)
    (side,) = drawn(tmp_path, letter(), media=A6, print_quality=3)
    height, width, _ = page.pixels.shape
    area = side[35 : 35 + height, 35 : 35 + width]
    assert np.array_equal(page.pixels[..., :3], area)
    assert np.array_equal(page.pixels[..., 3], area.any(axis=2) * 255)


@pytest.mark.parametrize(
    "document", [letter(color=False), b"Page 1: pay 1,234.56\n"], ids=["pdf", "text"]
)
@pytest.mark.parametrize("turn", [3, 4])
async def test_letters_keep_their_shape_in_pixels_that_are_not_square(tmp_path, document, turn):
    ticket = {"media": A6, "orientation_requested": turn, "print_color_mode": "monochrome"}
    async with open_printer(tmp_path, with_filter(tmp_path, ppd("epson-photo"), "cat")) as rig:
        pages = [
            read_cups_raster(await output_of(rig, document, printer_resolution=each, **ticket))[0]
            for each in (Resolution(720, 360), Resolution(360, 360))
        ]
    assert [page.numbers(276, 2) for page in pages] == [(720, 360), (360, 360)]
    wide, square = (coarse(page.pixels, (186, 262)) for page in pages)
    assert square.min() < 0.7 and np.abs(wide - square).max() < 0.3


async def test_a_duplex_sheet_keeps_within_the_margins_that_the_duplexer_needs(tmp_path):
    photo = letter((100, 141.4), pages=2)
    ticket = {"media": "iso_a4_210x297mm", "print_quality": 3, "print_scaling": "fit", **LONG}
    front, back = await raster_of(tmp_path, "hp-duplex", photo, **ticket)
    assert front.header[1732:].startswith(b"A4.Duplex\0") and front.header == back.header


async def test_sheets_with_other_settings_start_the_filter_again(tmp_path):
    own = with_filter(tmp_path, ppd("brlaser"), 'cat >/dev/null; echo "$5"')
    overrides = [{"pages": [(2, 2)], "media": A6}]
    async with open_printer(tmp_path, own) as rig:
        data = await output_of(rig, letter(pages=3), media=A5, overrides=overrides)
    sizes = [word for word in data.split() if word.startswith(b"PageSize")]
    assert sizes == [b"PageSize=A5", b"PageSize=A6", b"PageSize=A5"]
