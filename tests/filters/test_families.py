"""A job over IPP, through each of Debian's drivers, to a stand-in."""

import re
import subprocess

import numpy as np
import pytest
from PIL import Image

from firmware.ipp.message import Resolution
from tests.filters.decoders import coarse, escpr_pages, foo2_planes
from tests.filters.support import A5, A6, drawn, letter, open_printer, output_of, ppd, with_filter
from tests.render.documents import pdf
from tests.support.tools import tool

A5_POINTS = (419.53, 595.28)


def marked(pixels):
    """The smallest rectangle that holds every dot."""
    rows, columns = (np.flatnonzero(pixels.any(axis=axis)) for axis in (1, 0))
    return pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def corner(pixels):
    return [np.flatnonzero(pixels.any(axis=axis))[0] for axis in (0, 1)]


@pytest.mark.parametrize(
    ("name", "decoder", "clipped"),
    [("zjs", "zjsdecode", [192, 96]), ("xqx", "xqxdecode", None), ("qpdl", "qpdldecode", None)],
)
async def test_foo2zjs_s_decoders_give_back_every_dot(tmp_path, name, decoder, clipped):
    document = letter(A5_POINTS, pages=2)
    async with open_printer(tmp_path, ppd(name)) as rig:
        data = await output_of(rig, document, media=A5, print_color_mode="monochrome")
    sides = drawn(tmp_path, document, media=A5, print_color_mode="monochrome")
    pages = foo2_planes(decoder, data, tmp_path)
    assert len(pages) == rig.last_job.printed.sheets == 2
    for (dots,), side in zip(pages, sides, strict=True):
        assert np.array_equal(marked(dots), marked(side == 0))
        if clipped:  # which the printer adds again
            assert np.add(corner(dots), clipped).tolist() == corner(side == 0)


async def test_foo2zjs_takes_a_custom_size(tmp_path):
    size = "custom_own_111x166mm"
    async with open_printer(tmp_path, ppd("xqx")) as rig:
        ((dots,),) = foo2_planes("xqxdecode", await output_of(rig, letter(), media=size), tmp_path)
    assert np.array_equal(marked(dots), marked(drawn(tmp_path, letter(), media=size)[0] == 0))


async def test_foo2zjs_prints_each_ink_in_its_place(tmp_path):
    async with open_printer(tmp_path, ppd("zjs-color")) as rig:
        data = await output_of(rig, letter(), media=A6)
    (planes,) = foo2_planes("zjsdecode", data, tmp_path)
    inks = coarse(np.dstack(planes), (100, 100))
    patches = [inks[66, x].round().tolist() for x in (23, 39, 56, 72)]
    assert patches == [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 1, 1, 0]]
    assert inks[18, 19].tolist() == [0, 0, 0, 1]


async def test_a_driver_that_keeps_a_page_in_a_temporary_file_prints_both_sides(tmp_path):
    document = letter(A5_POINTS, pages=2, color=False)
    async with open_printer(tmp_path, ppd("zjs-duplex")) as rig:
        data = await output_of(rig, document, media=A5, sides="two-sided-short-edge")
    front, back = drawn(tmp_path, document, media=A5)
    (first,), (second,) = foo2_planes("zjsdecode", data, tmp_path)
    assert np.array_equal(marked(first), marked(back == 0))
    assert np.array_equal(marked(second), marked(front == 0))


async def test_escpr_gives_back_every_pixel(tmp_path):
    document = letter(pages=3)
    async with open_printer(tmp_path, ppd("escpr")) as rig:
        pages = escpr_pages(await output_of(rig, document, media=A6))
    sides = drawn(tmp_path, document, media=A6)
    assert len(pages) == 3
    for page, side in zip(pages, sides, strict=True):
        assert np.array_equal(page[:2000, :1400], side[42:2042, 42:1442])


async def test_ghostscript_reads_the_pclm_of_hpcups(tmp_path):
    document = letter(pages=2, color=False)
    async with open_printer(tmp_path, ppd("hp-pclm")) as rig:
        data = await output_of(rig, document, media=A6)
    (tmp_path / "out.pdf").write_bytes(data[data.index(b"%PDF") : data.rindex(b"%%EOF") + 6])
    command = [tool("gs"), "-q", "-sDEVICE=pgmraw", "-r600", "-o", "%d.pgm", "out.pdf"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    for number, side in enumerate(drawn(tmp_path, document, media=A6), start=1):
        ours, theirs = (
            marked(side < 128),
            marked(np.asarray(Image.open(tmp_path / f"{number}.pgm")) < 128),
        )
        assert ours.shape == theirs.shape
        assert (ours != theirs).mean() < 0.0005  # its strips are JPEG


@pytest.mark.parametrize(
    ("name", "ticket", "options", "sign"),
    [
        (
            "brlaser",
            {"media": A5, "print_quality": 3},
            "PageSize=A5 brlaserEconomode=True",
            b"PAPER = A5",
        ),
        ("splix", {"media": A5}, "PageSize=A5", b"LANGUAGE = QPDL"),
        (
            "hp-inkjet",
            {"media": A6, "print_quality": 3},
            "PageSize=A6 OutputMode=FastDraft",
            b"PCL3GUI",
        ),
        (
            "canon",
            {"media": A6, "print_color_mode": "monochrome"},
            "PageSize=A6 ColorModel=Gray",
            b"\x1b(F",
        ),
        (
            "epson-photo",
            {"media": A6, "print_quality": 3},
            "PageSize=A6 StpQuality=Draft",
            b"REMOTE1",
        ),
        (
            "c2esp",
            {
                "media": "na_index-4x6_4x6in",
                "printer_resolution": Resolution(300, 1200),
                "print_color_mode": "monochrome",
            },
            "PageSize=Photo4x6 Resolution=300x1200dpi ColorModel=Gray",
            b"RasterObject",
        ),
    ],
)
async def test_the_printer_gets_the_bytes_that_cups_makes_of_the_same_raster(
    tmp_path, name, ticket, options, sign
):
    """This checks how the driver is called. test_raster.py checks the raster."""
    outputs = []
    for file in (with_filter(tmp_path, ppd(name), "cat"), ppd(name)):
        async with open_printer(tmp_path, file) as rig:
            outputs.append(await output_of(rig, letter(), **ticket))
    raster, ours = outputs
    (tmp_path / "raster").write_bytes(raster)
    command = [tool("cupsfilter"), "-e", "-p", ppd(name), "-m", "printer/foo", "-o", options]
    command += ["-i", "application/vnd.cups-raster", "-U", "platen", "-t", "Platen", "raster"]
    theirs = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout

    def timeless(data):
        return re.sub(
            rb"(?s)@PJL (COMMENT|\w+ (SERVICEDATE|TIMESTAMP|JOBATTR)).*?\n|TI\x08\0.{8}", b"", data
        )

    assert sign in ours
    assert timeless(ours) == timeless(theirs)


async def test_a_brother_label_has_every_dot(tmp_path):
    document, media = letter((175.7, 150), color=False), "om_62mm_62.1x100.2mm"
    async with open_printer(tmp_path, ppd("ptouch")) as rig:
        data = await output_of(rig, document)
    rows = re.findall(rb"(?s)g\0\x5a(.{90})", data)
    dots = np.unpackbits(np.frombuffer(b"".join(rows), np.uint8)).reshape(-1, 720).astype(bool)
    (side,) = drawn(tmp_path, document, media=media)
    assert np.array_equal(marked(dots[:, ::-1]), marked(side == 0))
    assert len(rows) < 150 * 300 / 72, "the tape is cut to the page's length"


async def test_a_dymo_label_comes_without_a_flood_of_status_requests(tmp_path):
    async with open_printer(tmp_path, ppd("dymo")) as rig:
        data = await output_of(rig, letter((167, 288), pages=2, color=False))
    assert rig.last_job.printed.sheets == 2
    assert data.count(b"\x1bA") < 10 and data.endswith(b"\x1bE")
    assert data.count(b"\x17") > 200, "rows of dots"


@pytest.mark.parametrize(
    "name", ["brlaser", "hp-inkjet", "hp-pclm", "splix", "zjs", "ptouch", "dymo"]
)
async def test_blank_pages_are_printed_and_counted(tmp_path, name):
    async with open_printer(tmp_path, ppd(name)) as rig:
        media = {} if name in ("ptouch", "dymo") else {"media": A5, "print_quality": 3}
        await output_of(rig, pdf("", "0 0 9 9 re f", "", size=(150, 200)), **media)
    assert rig.last_job.printed.sheets == 3
