"""Declares how the HAL is compiled: the cffi module, and a shared library for each driver."""

import os
import re
from pathlib import Path

from cffi import FFI
from setuptools import Extension

KINDS = ["common", "engine", "console", "reader", "storage"]
HEADERS = [f"hal/include/platen/{kind}.h" for kind in KINDS]

FOLDER = Path("hal/drivers")
PWG = ["engine/page_header.c", "engine/runs.c", "../../native/raster/codecs/pwg_header.c"]
STREAM = sorted(f"engine/stream/{path.name}" for path in FOLDER.glob("engine/stream/*.c"))

# What each driver needs besides common/support.c and its own file, which is in its kind's folder.
DRIVERS = {
    "engine_virtual": [*PWG, "engine/tray.c"],
    "engine_stream": [*PWG, *STREAM],
    "engine_absent": [],
    "console_virtual": ["console/panel.c"],
    "console_linux": ["console/panel.c", "console/framebuffer.c", "common/evdev.c"],
    "reader_virtual": ["reader/taps.c"],
    "reader_ccid": ["reader/taps.c"],
    "reader_keyboard": ["reader/taps.c", "common/evdev.c"],
    "storage_file": [],
}


def declarations(header: str) -> str:
    """A header without the lines that cffi cannot read; numeric constants stay."""
    unreadable = r"^(#(?!define \w+ \d+$)|PLATEN_EXPORT).*$"
    return re.sub(unreadable, "", Path(header).read_text(), flags=re.MULTILINE)


def driver(name: str, sources: list[str]) -> Extension:
    """Declares the shared library hal/drivers/KIND_NAME. `sources` are relative to that folder."""
    own = f"{name.partition('_')[0]}/{name}.c"
    return Extension(
        f"hal.drivers.{name}",
        [os.path.normpath(FOLDER / each) for each in (own, "common/support.c", *sources)],
        include_dirs=["hal/include", "native/raster"],
        define_macros=[("_GNU_SOURCE", None)],
        extra_compile_args=["-fvisibility=hidden"],
        depends=[*HEADERS, *map(str, FOLDER.rglob("*.h"))],
    )


ffi = FFI()
for each in HEADERS:
    ffi.cdef(declarations(each))
ffi.cdef("""
    #define RTLD_NOW ...
    void *dlopen(const char *path, int flags);
    void *dlsym(void *library, const char *name);
    char *dlerror(void);
""")
ffi.set_source(
    "hal._hal",
    "#include <dlfcn.h>\n" + "".join(f"#include <platen/{kind}.h>\n" for kind in KINDS),
    include_dirs=["hal/include"],
    libraries=["dl"],
    depends=HEADERS,
)

libraries = [driver(name, sources) for name, sources in DRIVERS.items()]
libraries.append(Extension("hal.drivers.filter_tmpfile", [f"{FOLDER}/filter/filter_tmpfile.c"]))
