"""What each tests/fuzz/NAME.c links with, and the inputs that it starts from."""

import struct
import tempfile
import zlib
from pathlib import Path

import pypdfium2_raw
from native.raster._raster import ffi

from tests.native.ipp.samples import write_samples
from tests.render import test_pdf_shortcuts
from tests.render.documents import grey, packed_lines, pdf, pwg, pwg_page, scene, stream
from tests.support.tools import ROOT, SANITIZERS, compile_c

HERE = Path(__file__).parent
FINDINGS = HERE / "findings"  # NAME/FILE: inputs that once failed
PIPELINE = "native/raster/kernels/*.c native/raster/ipc/delivery.c"
STAGES = "native/raster/stages/rows.c native/raster/stages/scale.c"
LANGUAGES = ("language", "pwg", "pcl", "zpl", "escpos", "receipt", "tspl", "star")
LANGUAGES += ("postscript", "raw", "pjl", "sheet_count")
FLAGS = [
    "-D_GNU_SOURCE",
    "-Ihal/include",
    "-Inative/raster",
    f'-DPDFIUM_LIBRARY="{Path(pypdfium2_raw.__file__).with_name("libpdfium.so")}"',
    "-DPDFIUM_CALLS=" + ",".join(f'"{name}"' for name, _ in ffi.typeof("pdfium_calls").fields),
    "-lm",
]
RGB = scene(16, 24)


def ipp_messages():
    with tempfile.TemporaryDirectory() as folder:
        yield from map(Path.read_bytes, write_samples(Path(folder)))


def printer_answers():
    answers = [
        packed_lines([row.tobytes() for row in grey(RGB)], 1),
        b'@PJL INFO STATUS\r\nCODE=41213\r\nDISPLAY="LOAD A4"\r\nONLINE=FALSE\r\n\f'
        b'@PJL USTATUS JOB\r\nSTART\r\nNAME="Platen job 1"\r\n\f@PJL USTATUS PAGE\r\n1\r\n\f'
        b'@PJL USTATUS JOB\r\nEND\r\nNAME="Platen job 2"\r\nPAGES=1\r\n\f',
        b"\x02030,0,0,1245,000,0,0,0,000,0,0,0\x03\r\n\x02001,0,0,0,1,2,6,0,00000000,1,000\x03\r\n",
        b"\x14\0\0\x0f\0",
    ]
    for language, answer in enumerate(answers):
        for pixels in range(3):
            yield bytes([language, 0, 16, 12, 30, pixels, 3, 9]) + answer
    for language in (6, 7):  # PostScript, and raw bytes
        for pixels in range(3):
            for answer in answers[:2]:
                yield bytes([language, 0, 19, 200, 30, pixels, 3, 9]) + answer


def raster_documents():
    urf = b"UNIRAST\0\0\0\0\1" + struct.pack(">4B8x3I8x", 24, 1, 1, 4, 16, 24, 300)
    documents = [
        pwg(RGB) + pwg_page(grey(RGB) < 128, "black_1"),
        pwg(grey(RGB), "sgray_16", fields={456: -1}),
        pwg(RGB[..., [0, 1, 2, 0]], "cmyk_8"),
        urf + packed_lines([row.tobytes() for row in RGB], 3),
    ]
    for index, document in enumerate(documents):
        for size in (9, 24, 90):
            yield bytes([size, size + index, 3, 1, 37 * size % 256, index + size]) + document


def raster_lines():
    for depth, picture in enumerate((grey(RGB)[:, :2], grey(RGB), RGB)):
        yield bytes([0, 16, 24, depth]) + packed_lines(
            [row.tobytes() for row in picture], depth // 2 * 2 + 1
        )
        yield bytes([0, 16, 24, depth]) + b"".join(
            bytes([y % 5]) + picture[y].tobytes() for y in range(24)
        )


def filter_sides():
    for depth in range(3):
        for layout in range(32):
            left, top = (7 * layout) % 256, (250 + 5 * depth) % 256
            yield bytes([90, 30, depth, 60 + layout, 20, left, top, layout]) + RGB.tobytes()


def pdf_pages():
    for turn, (content, options) in enumerate(test_pdf_shortcuts.CASES.values()):
        yield bytes([turn]) + pdf(content, size=(144, 72), **options)
    image = stream(
        zlib.compress(grey(scene(40, 40)).tobytes()),
        "/Subtype/Image/Width 40/Height 40/BitsPerComponent 8"
        "/ColorSpace/DeviceGray/Filter/FlateDecode",
    )
    for turn, matrix in enumerate(("99 0 0 60 9 9", "0 70 -150 0 140 1", "-99 0 0 -90 120 80")):
        content = f"q 5 5 130 66 re W n {matrix} cm /I Do Q " + test_pdf_shortcuts.LINE
        yield bytes([turn]) + pdf(
            content, size=(144, 72), resources="/XObject<</I 3 0 R>>", objects=[image]
        )


TARGETS = {
    "ipp_codec": ("native/ipp/*.c", ipp_messages),
    "engine_languages": (
        " ".join(f"hal/drivers/engine/stream/{name}.c" for name in LANGUAGES)
        + " hal/drivers/engine/runs.c hal/drivers/engine/page_header.c"
        + " hal/drivers/common/support.c native/raster/codecs/pwg_header.c",
        printer_answers,
    ),
    "raster_stream": (
        f"{PIPELINE} {STAGES} native/raster/codecs/stream.c "
        "native/raster/stages/sheet.c native/raster/stages/halftone.c",
        raster_documents,
    ),
    "raster_lines": (
        f"{PIPELINE} native/raster/codecs/png_filter.c native/raster/codecs/pwg_header.c",
        raster_lines,
    ),
    "filter_raster": (
        f"{PIPELINE} native/raster/codecs/filter_raster.c native/raster/stages/halftone.c",
        filter_sides,
    ),
    "raster_pdf": (f"{PIPELINE} {STAGES} native/raster/pdfium/*.c", pdf_pages),
}


def build(name, program, more, compiler="cc"):
    sources = [path for pattern in TARGETS[name][0].split() for path in ROOT.glob(pattern)]
    return compile_c(
        program, [HERE / f"{name}.c", *sources], [*more, *SANITIZERS, *FLAGS], compiler
    )


def write_seeds(name, folder):
    folder.mkdir(parents=True, exist_ok=True)
    found = map(Path.read_bytes, sorted((FINDINGS / name).glob("*")))
    for number, data in enumerate([*TARGETS[name][1](), *found]):
        (folder / f"seed-{number}").write_bytes(data)
