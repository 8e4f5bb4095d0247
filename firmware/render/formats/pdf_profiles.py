"""Finds the colour in which PDFium shows black ink, where a page's CMYK has an ICC profile."""

import ctypes
import re
from functools import lru_cache

import pypdfium2_raw as pdfium

# As in `OpenPage.copy`.
_PROFILE = re.compile(rb"<<[^<>]{0,200}/Length (\d+)[^<>]{0,60}/N 4[^\d<>]?[^<>]{0,99}>>stream\r\n")
_BLACK_SQUARE = b"""%%PDF-1.7
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Count 1/Kids[3 0 R]>> endobj
3 0 obj <</Type/Page/Contents 4 0 R/Resources<</ColorSpace<</C[/ICCBased 5 0 R]>>>>>> endobj
4 0 obj <</Length 29>> stream
/C cs 0 0 0 1 sc 0 0 9 9 re f
endstream endobj
5 0 obj %s
endstream endobj
trailer <</Root 1 0 R>>
"""
DARK = 80  # of 255; a profile whose black is lighter than this means something else by it


def shown_blacks(copy: bytes) -> list[int]:
    """Returns black ink's colour as 0xRRGGBB, for up to two CMYK profiles in a page's copy."""
    # PDFium reports a pattern by a colour too, and to replace that colour would lose the pattern.
    if b"/N 4" not in copy or b"/PatternType" in copy:
        return []
    streams = (copy[each.start() : each.end() + int(each[1])] for each in _PROFILE.finditer(copy))
    return list(dict.fromkeys(filter(None, map(_shown_black, streams))))[:2]


@lru_cache(maxsize=2)
def _shown_black(profile: bytes) -> int:
    data = _BLACK_SQUARE % profile
    document = pdfium.FPDF_LoadMemDocument64(data, len(data), None)
    page = pdfium.FPDF_LoadPage(document, 0)
    color = [ctypes.c_uint() for _ in "rgba"]
    pdfium.FPDFPageObj_GetFillColor(pdfium.FPDFPage_GetObject(page, 0), *color)
    pdfium.FPDF_ClosePage(page)
    pdfium.FPDF_CloseDocument(document)
    levels = bytes(each.value for each in color[:3])
    return int.from_bytes(levels) if max(levels) < DARK else 0
