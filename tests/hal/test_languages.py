"""What the stream engine sends, read back to pixels."""

import ctypes
import os
import re
import select
import subprocess

import numpy as np
import pytest

from hal.engine import Engine, EngineFailed
from tests.hal.languages import UEL, read_escpos, read_pcl, read_zpl
from tests.hal.printers import Printer
from tests.hal.sheets import picture, print_side, read_pwg
from tests.hal.wires import TcpWire, TerminalWire, until
from tests.support.tools import tool


@pytest.fixture
def send(nursery):
    async def send(options, *sides):
        wire = await nursery.start(TcpWire(Printer()).serve)
        confirm = {"confirm": "false"}
        with Engine("stream", wire.options | confirm | options) as engine:
            await engine.start_job(1, 'name"\r\n@PJL DEFAULT COPIES=9', "^XZ user")
            for image, fields in sides:
                await print_side(engine, image, **fields)
            await engine.end_job()
        await until(lambda: wire.connections and not wire.peer)
        assert b"COPIES" not in wire.printer.received
        return wire.printer.received

    return send


def sparse(width, height):
    """A few dots far apart, for the long offsets and long runs of each language."""
    image = picture(width=width, height=height)
    image[20:] = np.random.default_rng(1).random((height - 20, width)) < 0.0005
    image[25] = True
    return image


@pytest.mark.parametrize("pixels", ["black_1", "sgray_8", "srgb_8"])
async def test_pwg(send, pixels):
    front, back = picture(pixels), picture(pixels, seed=1)
    duplex = {"sides": "two-sided-long-edge"}
    flipped = {"back": True, "flip_y": True}
    data = await send({"language": "pwg"}, (front, duplex), (back, duplex | flipped))
    pages = read_pwg(data)
    assert np.array_equal([page.image for page in pages], [front, back])
    assert [page.number(460) for page in pages] == [1, -1]


async def test_pwg_has_both_resolutions(send):
    sides = (picture(), {"feed_dpi": 600}), (picture(), {})
    pages = read_pwg(await send({"language": "pwg"}, *sides))
    assert [(page.number(276), page.number(280)) for page in pages] == [(300, 600), (300, 300)]


def read_with_libcups(data, path):
    """The pixels of each page of one file."""
    tool("ipptool")  # which brings the library
    cups = ctypes.CDLL("libcups.so.2")
    cups.cupsRasterOpen.restype = ctypes.c_void_p
    path.write_bytes(data)
    raster = ctypes.c_void_p(cups.cupsRasterOpen(file := os.open(path, os.O_RDONLY), 0))
    header, pages = (ctypes.c_uint32 * 449)(), []
    while cups.cupsRasterReadHeader2(raster, header):
        pixels = ctypes.create_string_buffer(header[376 // 4] * header[392 // 4])
        assert cups.cupsRasterReadPixels(raster, pixels, len(pixels)) == len(pixels)
        pages.append(pixels.raw)
    cups.cupsRasterClose(raster)
    os.close(file)
    return pages


@pytest.mark.parametrize("pjl", ["false", "true"])
async def test_pwg_jobs_on_one_link_are_files_that_libcups_reads(nursery, tmp_path, pjl):
    wire = await nursery.start(TerminalWire(Printer()).serve)
    jobs = [[picture("sgray_8", seed=2 * job + page) for page in range(2)] for job in range(2)]
    options = {"language": "pwg", "pjl": pjl, "confirm": "false"}

    def files():
        return [part for part in re.split(rb"%s(?:@PJL.*\n)*" % UEL, wire.printer.received) if part]

    with Engine("stream", wire.options | options) as engine:
        for images in jobs:
            async with engine.job(1, "name", "user"):
                for image in images:
                    await print_side(engine, image)
                await engine.finish()
        await until(lambda: not select.select([wire.ours], [], [], 0.02)[0])
    assert wire.printer.received.count(b"@PJL ENTER LANGUAGE=PWGRASTER\r\nRaS2") == 2 * (
        pjl == "true"
    )
    assert [read_with_libcups(file, tmp_path / "file") for file in files()] == [
        [image.tobytes() for image in images] for images in jobs
    ]


@pytest.mark.parametrize("compression", ["none", "packbits", "delta", "best"])
@pytest.mark.parametrize(
    ("media", "dpi", "code", "inset"),
    [("iso_a4_210x297mm", 600, 26, 142), ("na_letter_8.5x11in", 300, 2, 75)],
)
async def test_pcl_pixels(send, compression, media, dpi, code, inset):
    image = sparse(4961, 120)
    options = {"language": "pcl", "compression": compression}
    (side,) = read_pcl(await send(options, (image, {"media": media, "dpi": dpi})))
    assert (side.settings["&lA"], side.settings["*tR"]) == (code, dpi)
    assert np.array_equal(side.image(side.settings["*rS"], 120), image[:, inset:-inset])


async def test_the_best_pcl_compression_beats_both_of_its_parts(send):
    image = sparse(4961, 120)
    sizes = [
        len(await send({"language": "pcl", "compression": compression}, (image, {})))
        for compression in ("best", "packbits", "delta")
    ]
    assert sizes[0] < min(sizes[1:])


async def test_pcl_duplex_tray_and_blank_backs(send):
    how = {"sides": "two-sided-short-edge", "source": "manual", "quality": 3}
    image, blank = picture(), np.zeros((40, 203), bool)
    data = await send({"language": "pcl"}, (image, how), (blank, how | {"back": True}), (image, {}))
    sides = read_pcl(data)
    assert [(s.settings["&lS"], s.settings["&lH"]) for s in sides] == [(2, 2), (2, 2), (0, 7)]
    assert sides[1].rows == []
    assert re.findall(rb"ECONOMODE=(\w+)", data) == [b"ON", b"OFF"]


def test_our_pcl_reader_agrees_with_ghostscript(tmp_path):
    """So that the tests above do not merely show that we agree with ourselves."""
    drawing = "200 400 90 0 360 arc fill 0.5 setgray 100 200 300 90 rectfill showpage"
    for device in ("ljet4", "pbmraw"):
        command = [tool("gs"), "-q", "-r300", "-g2550x3300", f"-sDEVICE={device}"]
        subprocess.run([*command, "-o", tmp_path / device, "-c", drawing], check=True)
    data = (tmp_path / "ljet4").read_bytes()
    assert b"\x1b*b3M" in data and b"\x1b*b2M" in data
    (side,) = read_pcl(data)
    pbm = np.frombuffer((tmp_path / "pbmraw").read_bytes()[-319 * 3300 :], np.uint8)
    expected = np.unpackbits(pbm.reshape(3300, 319), axis=1) > 0

    def disc(image):
        rows = np.flatnonzero(image.any(axis=1))
        top = image[rows[0] : rows[0] + 760]
        return top[:, top.any(axis=0)]

    assert np.array_equal(disc(side.image(2550, 3300)), disc(expected))


async def test_zpl(send):
    large, small = sparse(4000, 450), picture()
    labels = read_zpl(await send({"language": "zpl"}, (large, {}), (small, {})))
    assert np.array_equal(labels[0], large)
    assert np.array_equal(labels[1], small)


async def test_escpos_is_centred_on_the_head_trimmed_and_cut(send):
    image = sparse(639, 300)
    image[:20] = image[0]
    image[0:20, ::2] = False
    image[279], image[280:] = True, False
    image[:20] = np.repeat(image[:20, ::3], 3, axis=1)  # no lone dots, which may be moved
    data = await send({"language": "escpos", "head-width": "576"}, (image, {}))
    ((receipt, cut),) = read_escpos(data)
    assert cut
    assert np.array_equal(receipt, image[:280, 31:607])


async def test_escpos_cuts_off_a_page_that_its_job_left_unfinished(nursery):
    wire, image = await nursery.start(TcpWire(Printer()).serve), np.ones((8, 16), bool)
    with Engine("stream", wire.options | {"language": "escpos", "confirm": "false"}) as engine:
        for parts in ([True, True], [False]):
            await engine.start_job(1, "name", "user")
            for continued in parts:
                await print_side(engine, image, continued=continued)
            await engine.end_job()
    await until(lambda: wire.printer.received.count(b"\x1dr\1") == 3)
    assert [(len(rows), cut) for rows, cut in read_escpos(wire.printer.received)] == [
        (16, True),
        (8, True),
    ]


async def test_escpos_pixels_cannot_spell_a_real_time_command(send):
    drawer = np.array([[0x10, 0x14, 1, 0, 1, 0x10], [0x04, 0x10, 0x05, 2, 0, 0], [0] * 6], np.uint8)
    image = np.unpackbits(drawer, axis=1) > 0
    data = await send({"language": "escpos", "cut": "false", "trim": "false"}, (image, {}))
    assert not re.search(rb"\x10[\x04\x05\x14]", data)
    ((receipt, cut),) = read_escpos(data)
    assert not cut
    assert receipt.sum() == image.sum()
    assert (receipt != image).sum() == 6


@pytest.mark.parametrize(
    ("language", "pixels", "fields", "cause"),
    [
        ("pcl", "srgb_8", {}, "only black_1"),
        ("pcl", "black_1", {"feed_dpi": 600}, "same resolution across and down"),
        ("escpos", "black_1", {"feed_dpi": 600}, "same resolution across and down"),
        ("zpl", "black_1", {"sides": "two-sided-long-edge"}, "one side only"),
    ],
)
async def test_a_side_that_the_language_lacks_is_refused(send, language, pixels, fields, cause):
    with pytest.raises(EngineFailed, match=cause):
        await send({"language": language}, (picture(pixels), fields))
