"""Builds the C parts. Each has a build.py that says what it is made of."""

import os
import runpy
from pathlib import Path

from setuptools import Extension, setup

SCRIPTS = [script.as_posix() for script in sorted(Path().glob("native/*/build.py"))]
SCRIPTS += [script.as_posix() for script in Path().glob("hal/build.py")]
FLAGS = ["-std=gnu11", "-Wall", "-Wextra", *(["-Werror"] if os.environ.get("CI") else [])]


def extensions() -> list[Extension]:
    """A script's `ffi` is a cffi module; its `libraries` are drivers, opened with dlopen."""
    found: list[Extension] = []
    for script in SCRIPTS:
        declared = runpy.run_path(script)
        found.append(declared["ffi"].distutils_extension(tmpdir="build/cffi", verbose=False))
        found.extend(declared.get("libraries", []))
    for extension in found:
        extension.extra_compile_args = [*FLAGS, *extension.extra_compile_args]
    return found


setup(ext_modules=extensions())
