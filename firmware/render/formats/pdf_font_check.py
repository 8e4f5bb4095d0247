"""Finds which characters of a page its fonts cannot draw, among the fonts that are not embedded.

Each code is set alone on a scratch page, to learn its character and whether it leaves a mark.
"""

import ctypes
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pypdfium2_raw as pdfium

from native.raster.pdf import UNREADABLE

UNKNOWN = "\ufffd"
SIZE = 16  # pixels an em
SIDE = 4 * SIZE
# Their letters stand for pictures, so no other font can replace them.
_PICTURE_FONTS = re.compile(
    r"(wing|web)dings|marlett|mt.?extra|barcode|code.?(39|128)|3.?of.?9|idautomation|micr\b|e-?13b",
    re.IGNORECASE,
)


class FontUse(NamedTuple):
    """The characters that a page sets in one font, and those of them that cannot be drawn."""

    name: str
    characters: str  # all that the page sets in it, as far as they are known
    missing: str


class FontCheck:
    """Tests the fonts that a document does not embed. Close it before its document."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self._scratch: Any = None
        self._samples: dict[int, _Sample] = {}

    def uses(self, codes: Mapping[int, Iterable[int]]) -> list[FontUse]:
        """Tests each font's character codes. `codes` is keyed by the font's address."""
        uses = []
        for font, used in codes.items():
            if font not in self._samples:
                self._scratch = self._scratch or pdfium.FPDF_CreateNewDocument()
                self._samples[font] = _Sample(self._document, self._scratch, font)
            uses.append(self._samples[font].use(sorted(used)))
        return uses

    def close(self) -> None:
        for sample in self._samples.values():
            pdfium.FPDF_ClosePage(sample.page)
        self._samples.clear()
        if self._scratch:
            pdfium.FPDF_CloseDocument(self._scratch)
            self._scratch = None


class _Sample:
    """A text object alone on a page. It also keeps its font alive."""

    def __init__(self, document: Any, scratch: Any, address: int) -> None:
        font = ctypes.cast(address, pdfium.FPDF_FONT)
        name = ctypes.create_string_buffer(pdfium.FPDFFont_GetBaseFontName(font, None, 0) + 1)
        pdfium.FPDFFont_GetBaseFontName(font, name, len(name))
        self._name = name.value.decode("latin-1")
        self.page = pdfium.FPDFPage_New(scratch, 0, SIDE, SIDE)
        self._text = pdfium.FPDFPageObj_CreateTextObj(document, font, SIZE)
        pdfium.FPDFPage_InsertObject(self.page, self._text)
        self._known: dict[int, tuple[str, bool]] = {UNREADABLE: (UNKNOWN, False)}

    def use(self, codes: list[int]) -> FontUse:
        for code in codes:
            if code not in self._known:
                self._known[code] = self._try(code)
        found = [self._known[code] for code in codes]
        characters = "".join(each for each, _ in found if each != UNKNOWN)
        return FontUse(self._name, characters, "".join(each for each, drawn in found if not drawn))

    def _try(self, code: int) -> tuple[str, bool]:
        """Returns a code's character, empty for a space, and whether it is drawn correctly."""
        # Twice, as PDFium tells nothing of text that has no width.
        pdfium.FPDFText_SetCharcodes(self._text, (ctypes.c_uint32 * 2)(code, code), 2)
        pdfium.FPDFPageObj_SetMatrix(
            self._text, pdfium.FS_MATRIX(1, 0, 0.01, 1, SIDE / 2, SIDE / 2)
        )
        pdfium.FPDFText_SetPositions(self._text, ctypes.c_float(SIDE), 1)
        character, marks = self._character(), self._marks()
        if character == UNKNOWN:
            return (UNKNOWN, False) if marks or code > ord(" ") else ("", True)
        if unicodedata.category(character) in ("Zs", "Zl", "Zp", "Cc", "Cf"):
            return "", not marks or self._has(character, code)
        if _PICTURE_FONTS.search(self._name) and not self._is_its_own_font():
            return UNKNOWN, False
        return character, marks and self._has(character, code)

    def _character(self) -> str:
        text = pdfium.FPDFText_LoadPage(self.page)
        known = pdfium.FPDFText_HasUnicodeMapError(text, 0) == 0
        value = pdfium.FPDFText_GetUnicode(text, 0)
        pdfium.FPDFText_ClosePage(text)
        return chr(value) if known and 0 < value < 0x110000 else UNKNOWN

    def _marks(self) -> bool:
        pixels = ctypes.create_string_buffer(b"\xff" * SIDE * SIDE, SIDE * SIDE)
        bitmap = pdfium.FPDFBitmap_CreateEx(SIDE, SIDE, pdfium.FPDFBitmap_Gray, pixels, SIDE)
        pdfium.FPDF_RenderPageBitmap(bitmap, self.page, 0, 0, SIDE, SIDE, 0, 0)
        pdfium.FPDFBitmap_Destroy(bitmap)
        return bool(pixels.raw.strip(b"\xff"))

    def _has(self, character: str, code: int) -> bool:
        """Whether a mark is the character, and not the box of a system font that lacks it.

        PDFium's own fonts have no such box, and it draws none for a code of two bytes.
        """
        if character.isascii() or code > 0xFF or not self._file:
            return True
        from firmware.lettering import fonts

        return fonts.has(self._file, character)

    def _is_its_own_font(self) -> bool:
        family = ctypes.create_string_buffer(256)
        pdfium.FPDFFont_GetFamilyName(pdfium.FPDFTextObj_GetFont(self._text), family, len(family))
        return bool(_PICTURE_FONTS.search(family.value.decode("latin-1")))

    @cached_property
    def _file(self) -> Path | None:
        """The system font that stands in, if it is not one of PDFium's own."""
        size = ctypes.c_size_t()
        pdfium.FPDFFont_GetFontData(pdfium.FPDFTextObj_GetFont(self._text), None, 0, size)
        return _installed_by_size().get(size.value)


@cache
def _installed_by_size() -> dict[int, Path]:
    from firmware.lettering import fonts

    return {path.stat().st_size: path for path in fonts.installed() if path.is_file()}
