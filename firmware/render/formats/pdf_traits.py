"""Finds features of a page that PDFium does not report, by searching `OpenPage.copy`.

PDFium writes that copy with one spelling for each name, keys in order, and no needless space. The
data of a stream may match by chance, which costs only time.
"""

import re
from typing import NamedTuple

_BLENDS = re.compile(rb"/BM(?!/Normal|/Compatible)[/\[ ]|/Subtype/Highlight")
_TRANSFERS = re.compile(rb"/TR2?(?!/Identity|/Default)[/\[ <]")
_MASKS = re.compile(rb"/(?:SMask(?!/None)[ <]|Mask[ \[]|JPXDecode)")
_NUMBER = rb"-?\d*\.?\d+"
_TILE = re.compile(
    rb"(?:/Matrix\[ ?(?P<matrix>(?:%s ){4})[^\]]*\])?/PaintType \d/PatternType 1"
    rb".{0,4000}?/XStep (?P<x>%s)/YStep (?P<y>%s)" % (_NUMBER, _NUMBER, _NUMBER),
    re.DOTALL,
)
_GLYPH_MAP = re.compile(rb"/BaseFont/([^/]+)(?:(?!endobj).){0,400}?/CIDToGIDMap \d", re.DOTALL)


class PageTraits(NamedTuple):
    """The features of a page that decide which shortcuts may be taken in drawing it."""

    blends: bool
    plain_paint: bool  # see native/raster/pdfium/pdf_page.h
    plain_images: bool
    tile_sizes: list[float]  # the longer step of each tiling pattern, in points


def traits_of(copy: bytes) -> PageTraits:
    """Returns the traits that a page's copy shows.

    An empty copy is one that could not be made, so anything may be on the page.
    """
    blends = not copy or bool(_BLENDS.search(copy))
    patterned = b"/PatternType" in copy
    return PageTraits(
        blends,
        plain_paint=not (blends or patterned or _TRANSFERS.search(copy)),
        plain_images=not _MASKS.search(copy),
        tile_sizes=list(map(_tile_size, _TILE.finditer(copy))) if patterned else [],
    )


def fonts_with_glyph_maps(copy: bytes) -> set[str]:
    """Returns the names of the fonts that have a CIDToGIDMap stream.

    In place of such a font, PDFium draws the glyphs that have the same numbers in another.
    """
    return {name.decode("latin-1") for name in _GLYPH_MAP.findall(copy)}


def _tile_size(found: re.Match[bytes]) -> float:
    scale = max(abs(float(each)) for each in (found["matrix"] or b"1").split())
    return scale * max(abs(float(found["x"])), abs(float(found["y"])))
