"""Declares the IPP codec's extension module. Its interface is read from codec.h."""

import re
from pathlib import Path

from cffi import FFI

FOLDER = Path("native/ipp")

ffi = FFI()
ffi.cdef(re.sub(r"(?m)^#.*", "", (FOLDER / "codec.h").read_text()))
ffi.set_source(
    "native.ipp._codec",
    '#include "codec.h"',
    sources=sorted(map(str, FOLDER.glob("*.c"))),
    depends=sorted(map(str, FOLDER.glob("*.h"))),
    include_dirs=[str(FOLDER)],
    extra_compile_args=["-O2"],
)
