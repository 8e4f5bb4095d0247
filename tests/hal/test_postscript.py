"""The stream engine's PostScript, as Ghostscript draws it."""

import re
import subprocess

import numpy as np
import pytest
from PIL import Image

from hal.driver import DriverError
from hal.engine import Engine
from tests.hal.languages import UEL
from tests.hal.printers import Printer
from tests.hal.sheets import picture, print_side
from tests.hal.wires import TcpWire, TerminalWire, until
from tests.support.tools import tool

# Ghostscript's own grey device is off by one at a quarter of the levels, whatever draws on it.
DEVICES = {"black_1": "pbmraw", "sgray_8": "ppmraw", "srgb_8": "ppmraw"}
OPTIONS = {"language": "postscript", "confirm": "false"}
LONG, SHORT = {"sides": "two-sided-long-edge"}, {"sides": "two-sided-short-edge"}
BACK = {"back": True}
LETTER = {"media": "na_letter_8.5x11in", "media_width": 21590, "media_length": 27940}
# Prints what the job has asked for at each page, whether or not Ghostscript's device can do it.
WATCH = """
/Asked 9 dict def
/setpagedevice { dup Asked copy pop (set\n) print systemdict /setpagedevice get exec } bind def
/showpage {
  (page ) print [/PageSize /Duplex /Tumble /ManualFeed] {
    Asked exch 2 copy known { get } { pop pop null } ifelse ==only ( ) print
  } forall (\n) print systemdict /showpage get exec
} bind def
"""


@pytest.fixture
def send(nursery):
    """A job of sides, each an image and its fields, and of commands, each a string."""

    async def send(*steps, options=()):
        wire = await nursery.start(TcpWire(Printer()).serve)
        with Engine("stream", wire.options | OPTIONS | dict(options)) as engine:
            async with engine.job(1, "name) show", "user) show"):
                for step in steps:
                    if isinstance(step, str):
                        engine.control(step)
                    else:
                        await print_side(engine, step[0], **step[1])
                await engine.finish()
        await until(lambda: wire.connections and not wire.peer)
        assert b") show" not in wire.printer.received
        return wire.printer.received

    return send


def ghostscript(data, *arguments):
    command = [tool("gs"), "-q", "-dSAFER", "-dBATCH", "-dNOPAUSE", *map(str, arguments), "-"]
    done = subprocess.run(command, input=data, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b""), done.stdout
    return done.stdout.decode()


def drawn(data, folder, pixels):
    ghostscript(data, f"-sDEVICE={DEVICES[pixels]}", f"-sOutputFile={folder}/%03d.pnm")
    pages = [np.asarray(Image.open(path)) for path in sorted(folder.glob("*.pnm"))]
    if pixels == "sgray_8":
        assert all((page == page[..., :1]).all() for page in pages)
        return [page[..., 0] for page in pages]
    return [~page for page in pages] if pixels == "black_1" else pages


def watched(data):
    """Each page's settings, and how many calls of setpagedevice came before it."""
    text = ghostscript(data, "-sDEVICE=nullpage", "-c", WATCH, "-f")
    return [
        (page, calls.count("set")) for calls, page in re.findall(r"((?:set\n)*)page (.*) ", text)
    ]


def page_of(pixels, width, height, seed=0):
    """Patches with gaps of every length between them, and a dot in each corner."""
    white = 0 if pixels == "black_1" else 255
    patch = picture(pixels, 203, 300, seed)
    image = np.full((height, width, *patch.shape[2:]), white, patch.dtype)
    image[40:340, 37:240] = patch
    image[357:370, -203:] = patch[20:33]
    image[386:390, 100:303] = patch[40:44]
    image[400:700, 9:12] = patch[21, :3] if pixels != "black_1" else True
    image[:: height - 1, :: width - 1] = 1
    return image


@pytest.mark.parametrize(
    ("pixels", "dpi", "feed_dpi", "size", "paper"),
    [
        ("black_1", 600, 0, (4961, 7016), {}),
        ("black_1", 600, 300, (5100, 3300), LETTER),
        ("black_1", 203, 0, (1678, 2374), {}),
        ("sgray_8", 300, 0, (2480, 3508), {}),
        ("srgb_8", 150, 0, (1275, 1650), LETTER),
        ("srgb_8", 72, 144, (595, 1684), {}),
    ],
)
async def test_ghostscript_draws_the_same_pixels(
    send, tmp_path, pixels, dpi, feed_dpi, size, paper
):
    first = page_of(pixels, *size)
    images = [first, np.full_like(first, first[1, 1]), page_of(pixels, *size, seed=1)]
    data = await send(*((each, paper | {"dpi": dpi, "feed_dpi": feed_dpi}) for each in images))
    pages = drawn(data, tmp_path, pixels)
    assert len(pages) == 3
    assert all(np.array_equal(*pair) for pair in zip(pages, images, strict=True))
    assert len(data) < 4 * picture(pixels, 203, 300).nbytes + 20_000  # the blank parts cost nothing


async def test_it_is_plain_text_in_the_document_structuring_conventions(send):
    noise = (picture("sgray_8", 900, 400), {})
    data = await send(noise, (picture(), LONG), (picture(), LONG | BACK))
    assert re.fullmatch(rb"%!PS-Adobe-3.0\n([ -~]{1,255}\n)+\x04", data)
    comments = [line.decode() for line in data.splitlines() if line.startswith(b"%")]
    page = ["%%BeginPageSetup", "%%EndPageSetup", "%%PageTrailer"]
    assert comments[comments.index("%%EndProlog") :] == [
        *("%%EndProlog", "%%BeginSetup", "%%EndSetup"),
        *(line for number in (1, 2, 3) for line in (f"%%Page: {number} {number}", *page)),
        *("%%Trailer", "%%Pages: 3", "%%EOF"),
    ]


async def test_the_page_device_is_set_only_before_a_sheet_that_differs(send):
    sides = [
        LONG,
        LONG | BACK,
        LONG,
        LONG | BACK,
        SHORT,
        SHORT | BACK,
        LETTER | {"source": "manual"},
    ]
    long, short = "[595.28 841.89] true false false", "[595.28 841.89] true true false"
    assert watched(await send(*((picture(), how) for how in sides))) == [
        *((long, 4), (long, 0), (long, 0), (long, 0), (short, 4), (short, 0)),
        ("[612.0 792.0] false false true", 4),
    ]


async def test_a_printer_that_refuses_every_feature_still_prints(send, tmp_path):
    image = picture()
    refusal = b"/setpagedevice { /configurationerror cvx exec } def\n"
    (page,) = drawn(refusal + await send((image, {"dpi": 72})), tmp_path, "black_1")
    assert np.array_equal(page[:40, :203], image)


async def test_a_ppds_commands(send):
    def feature(code):
        return f"postscript-setup [{{ <<{code}>> setpagedevice }} stopped cleartomark"

    side, a5, legal = (picture(), {}), feature("/PageSize[420 595]"), feature("/PageSize[612 1008]")
    data = await send(
        *("postscript-jcl @PJL SET RET=ON", "postscript-prolog /Patched true def\n", a5, side),
        *(a5, side, legal, side, "postscript-jcl @PJL SET RET=OFF\n", side),
        *("postscript-setup", "postscript-prolog ", side),
        options={"pjl": "true"},
    )
    jobs = re.findall(
        rb"(?s)@PJL JOB .*?PAGE=ON\r\n(.*?)@PJL ENTER LANGUAGE=POSTSCRIPT\r\n(.*?)%s@PJL EOJ" % UEL,
        data,
    )
    assert [jcl for jcl, _ in jobs] == [b"@PJL SET RET=ON\n", *[b"@PJL SET RET=OFF\n"] * 2]
    assert [code.count(b"%%BeginProlog\n/Patched true def\n") for _, code in jobs] == [1, 1, 0]
    assert [[(page.split("]")[0], calls) for page, calls in watched(code)] for _, code in jobs] == [
        [("[420 595", 1), ("[420 595", 0), ("[612 1008", 1)],
        [("[612 1008", 1)],
        [("[595.28 841.89", 4)],
    ]


async def test_without_pjl_none_is_sent_and_a_job_left_open_is_ended_first(nursery):
    wire = await nursery.start(TerminalWire(Printer()).serve)
    with Engine("stream", wire.options | OPTIONS) as engine:
        engine.control("postscript-jcl @PJL SET RET=ON")
        for _ in range(2):
            async with engine.job(1, "name", "user"):
                await print_side(engine, picture())
                await print_side(engine, picture(), **LONG)  # cancelled before its back
        await until(lambda: wire.printer.received.count(b"%%EOF\n\x04") == 2)
    before, *jobs, after = wire.printer.received.split(b"\x04")
    assert (before, after, [len(watched(job)) for job in jobs]) == (b"", b"", [1, 1])
    assert all(b"PJL" not in job and b"%%Pages: 1\n" in job for job in jobs)


@pytest.mark.parametrize(("language", "size"), [("postscript", (256 << 10) + 1), ("pcl", 1)])
def test_commands_that_are_too_long_or_for_another_language_are_refused(language, size):
    options = {"language": language, "transport": "device", "path": "/dev/null"}
    with Engine("stream", options) as engine, pytest.raises(DriverError):
        engine.control("postscript-setup " + "x" * size)
