"""Confines a process with Landlock and seccomp. See ipc/sandbox.h."""

import os
from collections.abc import Iterable

from native.raster._raster import ffi, lib


def missing() -> list[str]:
    """The protections that this kernel lacks."""
    present = {"Landlock": lib.sandbox_has_landlock(), "seccomp": lib.sandbox_has_seccomp()}
    return [name for name, there in present.items() if not there]


def enter(readable: Iterable[str]) -> None:
    """Applies every protection that the kernel has, or raises OSError."""
    paths = [ffi.new("char[]", os.fsencode(path)) for path in readable]
    absent = missing()
    if not (
        lib.sandbox_tie_to_parent()
        and ("Landlock" in absent or lib.sandbox_limit_files(paths, len(paths)))
        and ("seccomp" in absent or lib.sandbox_limit_calls())
    ):
        raise OSError(ffi.errno, f"cannot enter the sandbox: {os.strerror(ffi.errno)}")
