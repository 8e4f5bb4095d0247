"""Reads PDF. PDFium draws each page a band at a time, already scaled and turned."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress

import pypdfium2_raw as pdfium

from firmware.render import limits
from firmware.render.formats import joined, pdf_parts
from firmware.render.formats.base import File, Picture, check_page_count
from firmware.render.formats.pdf_font_check import UNKNOWN, FontUse
from firmware.render.formats.pdf_font_source import FALLBACK, family_of
from firmware.render.formats.pdf_parts import Part, PartFile
from firmware.render.formats.pdf_profiles import shown_blacks
from firmware.render.formats.pdf_traits import fonts_with_glyph_maps, traits_of
from firmware.render.formats.pdfium import FONTS, OpenFile, OpenPage
from firmware.render.layout import Extent, Placement
from firmware.render.side import (
    FORMAT_ERROR,
    IN_JOINED_FILE,
    PERMISSION_ERROR,
    Contents,
    DocumentError,
    PageHint,
)
from firmware.render.style import Style
from native.raster.pdf import PageRequest, page_rows
from native.raster.pipeline import Rows

REOPEN_AFTER = 4 * limits.MIB  # of the file read, and so held by PDFium
MAY_PRINT = 1 << 2
POINT = 2540 / 72
# PDFium lays tiles differently in a bitmap that is lower than they are. So a band is drawn with a
# tile's height to spare, up to this many rows.
LARGEST_TILE = 400


class PdfDocument:
    """One PDF file, or several that are joined end to end.

    Most have no `Contents.offsets`. If there are several files, or user units, a page's offset is
    the index of its file times `limits.PAGES`, plus its number there.
    """

    format = "application/pdf"

    def __init__(self, file: File, password: bytes) -> None:
        self._file = file
        self._password = password
        self._part: Part | None = None  # the one that is open
        self._opened: OpenFile | None = None
        self._units: list[float] = []  # of its pages, once they are needed
        self._reopen_at = 0

    def inspect(self) -> Contents:
        hints: list[PageHint] = []
        offsets: list[int] = []
        starts: list[int] = []
        plain = len(self._parts) == 1
        for index, part in enumerate(self._parts):
            try:
                sizes = list(self._page_sizes(part))
            except DocumentError as error:
                if len(self._parts) == 1:
                    raise
                where = f"{IN_JOINED_FILE} {index + 1} of {len(self._parts)}, "
                raise DocumentError(error.reason, f"{where}{error}") from None
            plain &= set(self._units) == {1}
            starts += [len(hints) + 1] if index else []
            hints += sizes
            offsets += (index * limits.PAGES + number for number in range(1, len(sizes) + 1))
            check_page_count(len(hints))
        located = () if plain else tuple(offsets)
        return Contents(
            self.format,
            len(hints),
            tuple(hints),
            located,
            starts=tuple(starts),
            has_unread_file=self._has_unread_file(),
        )

    def page(self, number: int, offset: int) -> Picture:
        opened, number = self.locate(number, offset)
        if offset and not self._units:
            self._units = _user_units(self._open())
        return PdfPage(opened, number, self._units[number - 1] if offset else 1)

    def locate(self, number: int, offset: int) -> tuple[OpenFile, int]:
        """The file that holds a page, and its number there."""
        if offset:
            index, before = divmod(offset - 1, limits.PAGES)
            self._turn_to(self._parts[index])
            number = before + 1
        return self.opened(), number

    def opened(self) -> OpenFile:
        """Returns the current file, reopened now and then so that memory does not grow with it."""
        if not self._opened or self._opened.reader.total > self._reopen_at:
            self._opened = None
            self._opened = self._open()
            cost = self._opened.reader.total  # the whole file, if it had to be repaired
            self._reopen_at = cost + min(max(cost, REOPEN_AFTER), 8 * REOPEN_AFTER)
        return self._opened

    @cached_property
    def _parts(self) -> list[Part]:
        return pdf_parts.find_parts(self._file)

    def _has_unread_file(self) -> bool:
        ends = [0, *(part.end for part in self._parts)]
        starts = [*(part.start for part in self._parts), None]
        gaps = (joined.leading_bytes(self._file, *gap) for gap in zip(ends, starts, strict=True))
        # What follows the last whole object of a file that has lost its end is part of that file.
        whole = [True, *(not part.ending for part in self._parts)]
        return any(map(joined.is_a_file_beside_pdf, compress(gaps, whole)))

    def _turn_to(self, part: Part) -> None:
        if part != self._part:
            self._part, self._opened, self._units = part, None, []

    def _open(self) -> OpenFile:
        self._part = self._part or pdf_parts.only_part(self._file)
        return OpenFile(PartFile(self._file, self._part), self._password)

    def _page_sizes(self, part: Part) -> Iterator[PageHint]:
        """Checks one file, and yields the size of each of its pages."""
        self._turn_to(part)
        opened = self.opened()
        if not pdfium.FPDF_GetDocPermissions(opened.handle) & MAY_PRINT:
            raise DocumentError(
                PERMISSION_ERROR, "the PDF may be printed only with its owner's password"
            )
        count: int = pdfium.FPDF_GetPageCount(opened.handle)
        check_page_count(count)
        sizes = [_size_in_points(opened, number) for number in range(1, count + 1)]
        self._units = _user_units(opened)
        if part.ending and opened.dictionaries.lacks_objects("/Contents", "/Resources", "/Annots"):
            raise pdf_parts.cut_off()
        repaired = not pdfium.FPDF_DocumentHasValidCrossReferenceTable(opened.handle)
        if repaired and opened.dictionaries.lacks_objects("/Contents"):
            raise DocumentError(FORMAT_ERROR, "the PDF is damaged: a page has lost its content")
        for size, unit in zip(sizes, self._units, strict=True):
            width, length = (min(round(points * unit * POINT), 2**31 - 1) for points in size)
            yield PageHint(width, length)


class PdfPage:
    """A PDF page, as a `Picture`."""

    def __init__(self, file: OpenFile, number: int, user_unit: float) -> None:
        self._file = file
        self._number = number
        self._points = _size_in_points(file, number)
        self._missing = ""
        unit = POINT * user_unit
        self.extent = Extent(self._points[0] * unit, self._points[1] * unit)

    def rows(self, placement: Placement, style: Style) -> Rows:
        page, annotated, fonts = self._load(self._file)
        if wanted := _characters_wanted(fonts):
            # PDFium keeps the font that it first chose for as long as the file is open.
            with FONTS.wanting(wanted):
                page, annotated, fonts = self._load(
                    OpenFile(self._file.source, self._file.password)
                )
        copy = page.copy()
        self._missing = page.missing + "".join(font.missing for font in fonts)
        if fonts and {font.name for font in fonts} & fonts_with_glyph_maps(copy):
            self._missing += UNKNOWN
        traits, from_view = traits_of(copy), _matrix(self._points, placement)
        tiles = (math.ceil(size * max(map(abs, from_view[:4]))) for size in traits.tile_sizes)
        request = PageRequest(
            placement.visible.width,
            placement.visible.height,
            channels=1 if style.grey and not traits.blends else 3,  # greys blend differently
            from_view=from_view,
            from_page=_product(page.to_view(), from_view),
            filter=style.filter,
            smooth=style.smooth,
            annotated=annotated,
            share=style.share,
            plain_paint=traits.plain_paint,
            plain_images=traits.plain_images,
            spare_rows=max((rows for rows in tiles if rows <= LARGEST_TILE), default=0),
            blacks=shown_blacks(copy),
        )
        rows = page_rows(page.release_handle(), request, page.file.glyphs, page.file.check)
        return rows.grey() if style.grey else rows

    def missing_characters(self) -> str:
        return self._missing

    def _load(self, file: OpenFile) -> tuple[OpenPage, bool, list[FontUse]]:
        page = OpenPage(file, self._number)
        return page, page.prepare_annotations(), page.fonts_not_embedded()


def _characters_wanted(fonts: list[FontUse]) -> dict[str, str]:
    """Returns, by font family, the characters that a substitute font must have.

    It covers the families for which PDFium's first choice lacks some.
    """
    failing = {family_of(font.name) for font in fonts if font.missing}
    wanted = dict.fromkeys(failing, "")
    for font in fonts:
        if (family := family_of(font.name)) in failing:
            # Liberation may have even an unknown code right, as its glyphs are in Arial's order.
            wanted[family] += font.characters or "a"
    missing = "".join(font.missing for font in fonts).replace(UNKNOWN, "")
    return {FALLBACK: missing, **wanted} if wanted else {}


def _user_units(file: OpenFile) -> list[float]:
    count = pdfium.FPDF_GetPageCount(file.handle)
    return [file.user_unit(number) for number in range(1, count + 1)]


def _product(first: Sequence[float], second: Sequence[float]) -> list[float]:
    a, b, c, d, e, f = second
    product = []
    for x, y, shift in ((*first[:2], 0), (*first[2:4], 0), (*first[4:], 1)):
        product += [x * a + y * c + shift * e, x * b + y * d + shift * f]
    return product


def _matrix(points: tuple[float, float], placement: Placement) -> list[float]:
    """Returns the matrix from the page as shown (points from its top left) to visible pixels."""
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
