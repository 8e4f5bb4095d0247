"""Declares the raster pipeline's extension module. Its interface is read from the C headers."""

import re
from pathlib import Path

from cffi import FFI

HERE = Path("native/raster")
HEADERS = [
    "stages/rows",
    "codecs/stream",
    "stages/sheet",
    "ipc/delivery",
    "ipc/channel",
    "pdfium/pdfium",
    "pdfium/pdf_page",
    "pdfium/pdf_codes",
    "pdfium/pdf_cmyk",
    "codecs/png_filter",
    "ipc/sandbox",
    "codecs/pwg_header",
    "codecs/filter_raster",
    "ipc/filter_process",
]
CALLBACKS = """
extern "Python" bool supply_strip(void *context, uint32_t y, strip *out);
extern "Python" int64_t supply_bytes(void *context, uint64_t offset, uint8_t *to, size_t size);
"""


def declarations(header: str) -> str:
    """The header without the directives that cffi cannot read: all but numeric constants."""
    return re.sub(r"(?m)^#(?!define \w+ \d+$).*$", "", (HERE / f"{header}.h").read_text())


ffi = FFI()
ffi.cdef("".join(map(declarations, HEADERS)) + CALLBACKS)
ffi.set_source(
    "native.raster._raster",
    "".join(f'#include "{header}.h"\n' for header in HEADERS),
    sources=sorted(path.as_posix() for path in HERE.glob("*/*.c")),
    depends=sorted(path.as_posix() for path in [*HERE.glob("*/*.h"), *HERE.glob("*/*.inc")]),
    include_dirs=[HERE.as_posix()],
    libraries=["m"],
    extra_compile_args=["-O3", "-fvisibility=hidden"],
)
