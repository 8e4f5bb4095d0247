"""PDF, drawn by PDFium a band at a time, already scaled and turned."""

import os
from collections.abc import Sequence

import pypdfium2_raw as pdfium

from firmware.render import limits
from firmware.render.formats.base import File, Picture, check_page_count
from firmware.render.formats.pdfium import OpenFile, OpenPage
from firmware.render.layout import Extent, Placement
from firmware.render.side import FORMAT_ERROR, PERMISSION_ERROR, Contents, DocumentError, PageHint
from firmware.render.style import Style
from native.raster.pdf import Request, page_rows
from native.raster.pipeline import Rows

REOPEN_AFTER = 4 * limits.MIB  # of the file read, and so held by PDFium
MAY_PRINT = 1 << 2
POINT = 2540 / 72


class PdfDocument:
    format = "application/pdf"

    def __init__(self, file: File, password: bytes) -> None:
        self._file = file
        self._password = password
        self._opened: OpenFile | None = None
        self._measured: OpenFile | None = None
        self._reopen_at = 0

    def inspect(self) -> Contents:
        opened = self.opened()
        if not pdfium.FPDF_DocumentHasValidCrossReferenceTable(opened.handle):
            self._file.seek(max(self._file.seek(0, os.SEEK_END) - 1024, 0))
            if b"%%EOF" not in (self._file.read(1024) or b""):
                raise DocumentError(FORMAT_ERROR, "the PDF is cut off")
        if not pdfium.FPDF_GetDocPermissions(opened.handle) & MAY_PRINT:
            raise DocumentError(
                PERMISSION_ERROR, "the PDF may be printed only with its owner's password"
            )
        count: int = pdfium.FPDF_GetPageCount(opened.handle)
        check_page_count(count)
        sizes = (_size_in_points(opened, number) for number in range(1, count + 1))
        hints = (PageHint(round(width * POINT), round(height * POINT)) for width, height in sizes)
        return Contents(self.format, count, tuple(hints))

    def page(self, number: int, offset: int) -> Picture:
        opened = self.opened()
        self._measured = self._measured or OpenFile(self._file, self._password)
        return PdfPage(opened, number, self._measured.user_unit(number))

    def opened(self) -> OpenFile:
        """Opened afresh now and then, or memory would grow with the document."""
        if not self._opened or self._opened.reader.total > self._reopen_at:
            self._opened = self._measured = None
            self._opened = OpenFile(self._file, self._password)
            cost = self._opened.reader.total  # the whole file, if it had to be repaired
            self._reopen_at = cost + min(max(cost, REOPEN_AFTER), 8 * REOPEN_AFTER)
        return self._opened


class PdfPage:
    def __init__(self, file: OpenFile, number: int, user_unit: float) -> None:
        self._file = file
        self._number = number
        self._points = _size_in_points(file, number)
        unit = POINT * user_unit
        self.extent = Extent(self._points[0] * unit, self._points[1] * unit)

    def rows(self, placement: Placement, style: Style) -> Rows:
        page = OpenPage(self._file, self._number)
        from_view = _matrix(self._points, placement)
        request = Request(
            placement.visible.width,
            placement.visible.height,
            channels=1 if style.grey else 3,
            from_view=from_view,
            from_page=_product(page.to_view(), from_view),
            filter=style.filter,
            smooth=style.smooth,
            annotated=page.prepare_annotations(),
            share=style.share,
        )
        return page_rows(page.give_up(), request, self._file.glyphs, self._file.check)


def _product(first: Sequence[float], second: Sequence[float]) -> list[float]:
    a, b, c, d, e, f = second
    product = []
    for x, y, shift in ((*first[:2], 0), (*first[2:4], 0), (*first[4:], 1)):
        product += [x * a + y * c + shift * e, x * b + y * d + shift * f]
    return product


def _matrix(points: tuple[float, float], placement: Placement) -> list[float]:
    """From the page as a viewer shows it, in points from its top left, to the visible pixels."""
    turn, part = placement.turn, placement.part()
    _, _, width, height = placement.whole.transposed() if turn.transpose else placement.whole
    x_scale, x_shift = (-width / points[0], width) if turn.flip_x else (width / points[0], 0)
    y_scale, y_shift = (-height / points[1], height) if turn.flip_y else (height / points[1], 0)
    if turn.transpose:
        return [0, x_scale, y_scale, 0, y_shift - part.x, x_shift - part.y]
    return [x_scale, 0, 0, y_scale, x_shift - part.x, y_shift - part.y]


def _size_in_points(file: OpenFile, number: int) -> tuple[float, float]:
    size = pdfium.FS_SIZEF()
    found = pdfium.FPDF_GetPageSizeByIndexF(file.handle, number - 1, size)
    file.check()
    if not found or not all(0.01 < length < 1e7 for length in (size.width, size.height)):
        raise DocumentError(FORMAT_ERROR, f"page {number} of the PDF is damaged")
    return size.width, size.height
