"""Reads PCLm: a subset of PDF in which each page is a stack of image strips.

Drawn as PDF, each strip would be resampled on its own and the seams would show. So the strips are
taken as the rows of one picture.
"""

import ctypes
import re
from bisect import bisect_right
from itertools import pairwise
from typing import Any, NamedTuple

import pypdfium2_raw as pdfium
from PIL import Image

from firmware.render.formats.base import Picture, arrange
from firmware.render.formats.pdf import POINT, PdfDocument
from firmware.render.formats.pdfium import OpenPage
from firmware.render.layout import Extent, Placement
from firmware.render.side import FORMAT_ERROR, DocumentError
from firmware.render.style import Style
from native.raster.pipeline import Rows, Strip

MAX_PIXELS = 65536  # along a page
MAX_STRIP_PIXELS = 4_000_000
# As in `OpenPage.copy`.
_MORE_THAN_PIXELS = re.compile(rb"/(S?Mask[ \[]|ImageMask true|Type/OC[GM]|UserUnit|ExtGState<</)")
LAYOUTS = {
    pdfium.FPDFBitmap_Gray: ("L", "L"),
    pdfium.FPDFBitmap_BGR: ("RGB", "BGR"),
    pdfium.FPDFBitmap_BGRx: ("RGB", "BGRX"),
    pdfium.FPDFBitmap_BGRA: ("RGB", "BGRX"),
}


class _Image(NamedTuple):
    top: int
    bottom: int
    left: int
    handle: Any


class PclmDocument(PdfDocument):
    """An open PCLm document."""

    format = "application/PCLm"

    def page(self, number: int, offset: int) -> Picture:
        """Opens a page as strips, or as ordinary PDF if it holds anything else."""
        page = PclmPage(OpenPage(*self.locate(number, offset)))
        return page if page.find_strips() else super().page(number, offset)


class PclmPage:
    """A PCLm page, whose strips are read as one picture."""

    def __init__(self, page: OpenPage) -> None:
        self._page = page
        self._points = (
            pdfium.FPDF_GetPageWidthF(page.handle),
            pdfium.FPDF_GetPageHeightF(page.handle),
        )
        self._images: list[_Image] = []
        self._dpi = (0, 0)
        self._size = (0, 0)

    @property
    def extent(self) -> Extent:
        width, height = (
            pixels / dpi * 72 * POINT for pixels, dpi in zip(self._size, self._dpi, strict=True)
        )
        return Extent(width, height, imposed=True)

    def find_strips(self) -> bool:
        """Collects the page's strips, and returns whether they are all that it holds."""
        box = pdfium.FS_RECTF()
        pdfium.FPDF_GetPageBoundingBox(self._page.handle, box)
        matrix, width, height = pdfium.FS_MATRIX(), ctypes.c_uint(), ctypes.c_uint()
        resolutions = set()
        for image in self._page.objects():
            if not (
                pdfium.FPDFImageObj_GetImagePixelSize(image, width, height)
                and pdfium.FPDFPageObj_GetMatrix(image, matrix)
                and not pdfium.FPDFPageObj_HasTransparency(image)
                and pdfium.FPDFClipPath_CountPaths(pdfium.FPDFPageObj_GetClipPath(image)) <= 0
                and matrix.b == matrix.c == 0
                and 0 < matrix.a < 1e6
                and 0 < matrix.d < 1e6
                and 0 < width.value * height.value <= MAX_STRIP_PIXELS
            ):
                return False
            self._dpi = round(width.value * 72 / matrix.a), round(height.value * 72 / matrix.d)
            resolutions.add(self._dpi)
            top = round((box.top - matrix.f - matrix.d) * self._dpi[1] / 72)
            left = round((matrix.e - box.left) * self._dpi[0] / 72)
            self._images.append(_Image(top, top + height.value, left, image))
        self._images.sort(key=lambda image: image.top)
        self._size = (
            round(self._points[0] * self._dpi[0] / 72),
            round(self._points[1] * self._dpi[1] / 72),
        )
        return (
            len(resolutions) == 1
            and all(0 < pixels <= MAX_PIXELS for pixels in self._size)
            and not pdfium.FPDFPage_GetRotation(self._page.handle)
            and not pdfium.FPDFPage_GetAnnotCount(self._page.handle)
            and all(upper.bottom <= lower.top for upper, lower in pairwise(self._images))
            and not _MORE_THAN_PIXELS.search(self._page.copy())
        )

    def rows(self, placement: Placement, style: Style) -> Rows:
        mode = "L" if style.grey else "RGB"
        rows = Rows.from_strips(*self._size, len(mode), lambda y: self._strip(y, mode))
        return arrange(rows, placement, style)

    def _strip(self, y: int, mode: str) -> Strip:
        width, height = self._size
        index = bisect_right(self._images, y, key=lambda image: image.top)
        if not index or y >= self._images[index - 1].bottom:
            below = self._images[index].top if index < len(self._images) else height
            return Strip(
                0 if not index else max(self._images[index - 1].bottom, 0), min(below, height)
            )
        image = self._images[index - 1]
        top, bottom = max(image.top, 0), min(image.bottom, height)
        decoded = self._decode(image.handle)
        if decoded.size != (width, bottom - top) or image.left:
            whole = Image.new(decoded.mode, (width, bottom - top), "white")
            whole.paste(decoded, (image.left, image.top - top))
            decoded = whole
        return Strip(
            top, bottom, (decoded if decoded.mode == mode else decoded.convert(mode)).tobytes()
        )

    def _decode(self, image: Any) -> Image.Image:
        bitmap = pdfium.FPDFImageObj_GetBitmap(image)
        self._page.file.check()
        if not bitmap:
            raise DocumentError(FORMAT_ERROR, "a strip of the PCLm page is damaged")
        try:
            size = pdfium.FPDFBitmap_GetWidth(bitmap), pdfium.FPDFBitmap_GetHeight(bitmap)
            stride = pdfium.FPDFBitmap_GetStride(bitmap)
            pixels = ctypes.string_at(pdfium.FPDFBitmap_GetBuffer(bitmap), stride * size[1])
            mode, layout = LAYOUTS[pdfium.FPDFBitmap_GetFormat(bitmap)]
            return Image.frombytes(mode, size, pixels, "raw", layout, stride)
        finally:
            pdfium.FPDFBitmap_Destroy(bitmap)
