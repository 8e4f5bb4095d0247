"""What the HAL is compiled from: the cffi module, and a shared library for each driver."""

import re
from pathlib import Path

from cffi import FFI
from setuptools import Extension

KINDS = ["common", "engine", "console", "reader", "storage"]
HEADERS = [f"hal/include/platen/{kind}.h" for kind in KINDS]

DRIVERS = {
    "engine_virtual": ["hal/drivers/page_header.c", "hal/drivers/runs.c", "hal/drivers/tray.c"],
    "console_virtual": [],
    "reader_virtual": [],
    "storage_file": [],
}


def declarations(header: str) -> str:
    """A header without the lines that cffi cannot read; numeric constants stay."""
    unreadable = r"^(#(?!define \w+ \d+$)|PLATEN_EXPORT).*$"
    return re.sub(unreadable, "", Path(header).read_text(), flags=re.MULTILINE)


def driver(name: str, sources: list[str]) -> Extension:
    if "hal/drivers/page_header.c" in sources:
        sources = [*sources, "native/raster/pwg_header.c"]
    return Extension(
        f"hal.drivers.{name}",
        [f"hal/drivers/{name}.c", "hal/drivers/support.c", *sources],
        include_dirs=["hal/include", "native/raster"],
        define_macros=[("_GNU_SOURCE", None)],
        extra_compile_args=["-fvisibility=hidden"],
        depends=[*HEADERS, *map(str, Path("hal/drivers").glob("*.h"))],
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
