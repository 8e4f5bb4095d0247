"""See pdf_page.h. PDFium's functions and handles come as ctypes has them."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from native.raster._raster import ffi, lib
from native.raster.pipeline import Filter, Rows


def _pointer(handle: Any, kind: Any = "void *") -> Any:
    return ffi.cast(kind, ctypes.cast(handle, ctypes.c_void_p).value)


def bind(pdfium: object) -> None:
    for name, field in ffi.typeof("pdfium_calls").fields:
        setattr(lib.pdfium, name, _pointer(getattr(pdfium, name), field.type))


def memory_at(address: Any, size: int) -> memoryview:
    """Unlike ctypes, this makes no new type for each size."""
    return memoryview(ffi.buffer(_pointer(address, "char *"), size))


class GlyphCache:
    """Close it before its document."""

    def __init__(self, document: Any) -> None:
        self.pointer = lib.glyph_cache_new(_pointer(document))

    def close(self) -> None:
        lib.glyph_cache_free(self.pointer)
        self.pointer = ffi.NULL


class Request(NamedTuple):
    width: int
    height: int
    channels: int
    from_view: Sequence[float]
    from_page: Sequence[float]
    filter: Filter
    smooth: bool
    annotated: bool
    share: int


def page_rows(page: Any, request: Request, glyphs: GlyphCache, check: Callable[[], None]) -> Rows:
    """Takes over the page. `check` must keep the document alive."""
    return Rows(
        lib.pdf_rows(_pointer(page), ffi.new("pdf_request *", (*request, glyphs.pointer))),
        glyphs,
        check,
    )
