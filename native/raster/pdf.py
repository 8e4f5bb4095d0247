"""Wraps the C code that draws PDF pages; see pdfium/pdf_page.h.

PDFium's functions and handles are passed as ctypes objects.
"""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from native.raster._raster import ffi, lib
from native.raster.pipeline import Filter, Rows

UNREADABLE = -1  # stands for the codes of text that could not be read


def _pointer(handle: Any, kind: Any = "void *") -> Any:
    return ffi.cast(kind, ctypes.cast(handle, ctypes.c_void_p).value)


def bind(pdfium: object) -> None:
    """Gives the C code the addresses of the PDFium functions that it calls."""
    for name, field in ffi.typeof("pdfium_calls").fields:
        setattr(lib.pdfium, name, _pointer(getattr(pdfium, name), field.type))


def memory_at(address: Any, size: int) -> memoryview:
    """Returns a view of C memory. Unlike ctypes, this makes no new type for each size."""
    return memoryview(ffi.buffer(_pointer(address, "char *"), size))


def make_cmyk_black_solid() -> bool:
    """Makes PDFium draw CMYK black as black; see pdfium/pdf_cmyk.h. Call it after `bind`."""
    return bool(lib.pdf_make_cmyk_black_solid())


def codes_not_embedded(
    document: Any, page: Any, more_objects: Iterable[Any] = ()
) -> dict[int, set[int]]:
    """Returns the character codes set in each font that is not embedded, by the font's address.

    See pdfium/pdf_codes.h.
    """
    searches = [(lib.pdf_find_not_embedded, page)]
    searches += [(lib.pdf_find_not_embedded_in, each) for each in more_objects]
    codes: dict[int, set[int]] = {}
    for find, within in searches:
        arguments = _pointer(document), _pointer(within)
        if count := find(*arguments, ffi.NULL, 0):
            found = ffi.new("text_codes[]", count)
            find(*arguments, found, count)
            for text in found:
                used = codes.setdefault(int(ffi.cast("uintptr_t", text.font)), set())
                used.update(ffi.unpack(text.codes, text.count) if text.count else [UNREADABLE])
    return codes


class GlyphCache:
    """The glyphs that PDFium has drawn for one document. Close it before its document."""

    def __init__(self, document: Any) -> None:
        self.pointer = lib.glyph_cache_new(_pointer(document))

    def close(self) -> None:
        lib.glyph_cache_free(self.pointer)
        self.pointer = ffi.NULL


class PageRequest(NamedTuple):
    """How a PDF page is to be drawn. See pdf_request in pdfium/pdf_page.h."""

    width: int
    height: int
    channels: int
    from_view: Sequence[float]
    from_page: Sequence[float]
    filter: Filter
    smooth: bool
    annotated: bool
    share: int
    plain_paint: bool = False
    plain_images: bool = False
    spare_rows: int = 0
    blacks: Sequence[int] = ()


def page_rows(
    page: Any, request: PageRequest, glyphs: GlyphCache, check: Callable[[], None]
) -> Rows:
    """Returns a page as rows, and takes over its handle. `check` must keep the document alive."""
    return Rows(
        lib.pdf_rows(_pointer(page), ffi.new("pdf_request *", (*request, glyphs.pointer))),
        glyphs,
        check,
    )
