"""What the HAL is compiled from: the cffi module, and a shared library for each driver."""

import re
from pathlib import Path

from cffi import FFI
from setuptools import Extension

KINDS = ["common", "engine", "console", "reader", "storage"]
HEADERS = [f"hal/include/platen/{kind}.h" for kind in KINDS]

PWG = ["hal/drivers/page_header.c", "hal/drivers/runs.c", "native/raster/pwg_header.c"]
STREAM = sorted(path.as_posix() for path in Path("hal/drivers/stream").glob("*.c"))

# What each driver needs besides its own file and support.c.
DRIVERS = {
    "engine_virtual": [*PWG, "hal/drivers/tray.c"],
    "engine_stream": [*PWG, *STREAM],
    "engine_absent": [],
    "console_virtual": ["hal/drivers/panel.c"],
    "console_linux": ["hal/drivers/panel.c", "hal/drivers/evdev.c", "hal/drivers/framebuffer.c"],
    "reader_virtual": ["hal/drivers/taps.c"],
    "reader_ccid": ["hal/drivers/taps.c"],
    "reader_keyboard": ["hal/drivers/taps.c", "hal/drivers/evdev.c"],
    "storage_file": [],
}


def declarations(header: str) -> str:
    """A header without the lines that cffi cannot read; numeric constants stay."""
    unreadable = r"^(#(?!define \w+ \d+$)|PLATEN_EXPORT).*$"
    return re.sub(unreadable, "", Path(header).read_text(), flags=re.MULTILINE)


def driver(name: str, sources: list[str]) -> Extension:
    return Extension(
        f"hal.drivers.{name}",
        [f"hal/drivers/{name}.c", "hal/drivers/support.c", *sources],
        include_dirs=["hal/include", "native/raster"],
        define_macros=[("_GNU_SOURCE", None)],
        extra_compile_args=["-fvisibility=hidden"],
        depends=[*HEADERS, *map(str, Path("hal/drivers").rglob("*.h"))],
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
