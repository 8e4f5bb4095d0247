"""Draws PDF pages both by Platen and by PDFium alone, and finds the pixels that differ.

`make compare FOLDER=...` does so for every PDF in a folder.
"""

import argparse
import gzip
import sys
import tempfile
from pathlib import Path

import numpy as np
import pypdfium2
import pypdfium2_raw as pdfium
import trio
from PIL import Image

from firmware.render.pool import Renderer
from firmware.render.side import DocumentError, Page, Source
from firmware.render.workers.fork_client import ForkClient
from native.raster.pdf import bind, make_cmyk_black_solid
from tests.render.documents import grey
from tests.render.printing import exact, pixels, print_sides, side

ROUNDING = 6  # of 255
LONGEST_SIDE = 12000  # pixels
STRIP = 64


def pdfium_alone(document, number, dpi, channels=3):
    """The whole page in one call. The only change to PDFium is Platen's table of CMYK colours."""
    bind(pdfium)
    make_cmyk_black_solid()
    with pypdfium2.PdfDocument(document) as opened:
        host = pdfium.FPDF_FORMFILLINFO(version=1)
        page, form = opened[number - 1], pdfium.FPDFDOC_InitFormFillEnvironment(opened, host)
        pdfium.FORM_OnAfterLoadPage(page, form)
        width, height = (round(points * dpi / 72) for points in page.get_size())
        picture = np.full((height, width, channels), 255, np.uint8)
        kind = pdfium.FPDFBitmap_BGR if channels == 3 else pdfium.FPDFBitmap_Gray
        bitmap = pdfium.FPDFBitmap_CreateEx(
            width, height, kind, picture.ctypes.data, width * channels
        )
        flags = pdfium.FPDF_ANNOT | pdfium.FPDF_PRINTING
        flags |= pdfium.FPDF_REVERSE_BYTE_ORDER * (channels == 3)
        pdfium.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, flags)
        _hide_what_is_for_the_screen(page)
        pdfium.FPDF_FFLDraw(form, bitmap, page, 0, 0, width, height, 0, flags)
        pdfium.FPDFBitmap_Destroy(bitmap)
        pdfium.FORM_OnBeforeClosePage(page, form)
        pdfium.FPDFDOC_ExitFormFillEnvironment(form)
    return picture if channels == 3 else picture[..., 0]


def _hide_what_is_for_the_screen(page):
    for index in range(pdfium.FPDFPage_GetAnnotCount(page)):
        annotation = pdfium.FPDFPage_GetAnnot(page, index)
        if not pdfium.FPDFAnnot_GetFlags(annotation) & pdfium.FPDF_ANNOT_FLAG_PRINT:
            pdfium.FPDFAnnot_SetFlags(annotation, pdfium.FPDF_ANNOT_FLAG_HIDDEN)
        pdfium.FPDFPage_CloseAnnot(annotation)


def _unexplained(one, other, places):
    """Whether no shift of up to a pixel could make the samples of `one` from those of `other`.

    A pixel that is shifted lies on at most 2 by 2 others. So it is no darker than all their ink
    together, counted from the lightest thing nearby. The same holds for a white gap, but not for a
    faint one, which opens where two marks that touch have moved apart.
    """
    y, x, channel = (each[:, None, None] for each in places.T)
    steps = np.arange(-2, 3)
    rows = (y + steps[:, None]).clip(0, one.shape[0] - 1)
    around = other[rows, (x + steps).clip(0, one.shape[1] - 1), channel].astype(np.int16)
    value = one[tuple(places.T)].astype(np.int16)
    found = False
    for sign in (1, -1):
        ground = (sign * around).max(axis=(1, 2))
        ink = ground[:, None, None] - sign * around[:, 1:4, 1:4]
        pairs = ink[:, :-1] + ink[:, 1:]
        most = (pairs[:, :, :-1] + pairs[:, :, 1:]).max(axis=(1, 2))
        found |= (ground - sign * value > most + ROUNDING) & ((sign == 1) | (value == 255))
    return found


def stray_pixels(ours, theirs):
    """Row and column of each pixel that differs by more than a shift of one pixel."""
    assert ours.shape == theirs.shape
    ours, theirs, found = np.atleast_3d(ours), np.atleast_3d(theirs), [np.empty((0, 2), int)]
    for top in range(0, len(ours), STRIP):
        one, other = ours[top : top + STRIP], theirs[top : top + STRIP]
        flat = np.flatnonzero(np.maximum(one, other) - np.minimum(one, other) > ROUNDING)
        places = np.transpose(np.unravel_index(flat, one.shape)) + np.array([top, 0, 0])
        stray = _unexplained(ours, theirs, places) | _unexplained(theirs, ours, places)
        found.append(places[stray, :2])
    return np.unique(np.concatenate(found), axis=0)


def compared(draw, document, number, dpi, kinds=("srgb_8", "sgray_8")):
    """For each kind of pixel: Platen's picture, PDFium's, and the strays."""
    colour = pdfium_alone(document, number, dpi)
    for kind in kinds:
        printed = draw(side(Page(0, number, 3), **exact(colour, dpi), pixels=kind))
        wanted = colour if kind == "srgb_8" else grey(colour)
        strays = stray_pixels(printed, wanted)
        if len(strays) and kind == "sgray_8":  # PDFium places small letters differently in grey
            wanted = pdfium_alone(document, number, dpi, channels=1)
            strays = stray_pixels(printed, wanted)
        yield kind, printed, wanted, strays


def unpacked(path):
    data = path.read_bytes()
    return gzip.decompress(data) if path.suffix == ".gz" else data


def spread(count, most):
    """At most so many page numbers, from the first to the last."""
    return sorted({round(number) for number in np.linspace(1, count, min(count, most or count))})


def _save_around(path, place, *pictures):
    top, left = (max(each - 150, 0) for each in place)
    parts = [picture[top : top + 300, left : left + 300] for picture in pictures]
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.hstack(parts)).save(path)


def _compare_file(path, renderer, scratch, arguments):
    """Returns whether each page differs."""
    document = unpacked(path)
    (scratch / "document").write_bytes(document)
    sources = [Source(str(scratch / "document"))]

    def draw(sheet):
        return pixels(trio.run(print_sides, renderer, sources, [sheet], scratch / "drawn.pwg")[0])

    with pypdfium2.PdfDocument(document) as opened:
        sizes = {n: opened[n - 1].get_size() for n in spread(len(opened), arguments.pages)}
    for number, size in sizes.items():
        dpi, differs = min(arguments.dpi, int(LONGEST_SIDE * 72 / max(*size, 1))), False
        for kind, printed, wanted, strays in compared(draw, document, number, dpi):
            if len(strays):
                picture = arguments.output / f"{path.name}-{number}-{kind}.png"
                _save_around(picture, strays[len(strays) // 2], printed, wanted)
                print(f"{path}, page {number}, {kind}: {len(strays)} pixels differ; see {picture}")
                differs = True
        yield differs


def main():
    parser = argparse.ArgumentParser(prog="make compare", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--dpi", type=int, default=600)
    parser.add_argument("--pages", type=int, help="at most so many of each file")
    parser.add_argument("--output", type=Path, default=Path("build/compare"))
    arguments = parser.parse_args()
    names = (".pdf", ".pdf.gz")
    paths = sorted(
        each for each in arguments.folder.rglob("*") if each.name.lower().endswith(names)
    )
    if not paths:
        parser.error(f"there is no PDF in {arguments.folder}")
    server, results, refused = ForkClient(), [], 0
    with tempfile.TemporaryDirectory() as scratch:
        for path in paths:
            try:
                results += _compare_file(path, Renderer(server, 1), Path(scratch), arguments)
            except (pypdfium2.PdfiumError, OSError) as error:
                print(f"{path}: left out, as PDFium cannot open it: {error}")
            except DocumentError as error:
                print(f"{path}: Platen refuses it: {error}")
                refused += 1
    server.close()
    print(f"{len(paths)} files, {refused} refused; {sum(results)} of {len(results)} pages differ")
    sys.exit(bool(refused or any(results)))


if __name__ == "__main__":
    main()
