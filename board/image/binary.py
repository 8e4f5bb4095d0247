"""Builds dist/platen, one file that needs no Python: `python -m board.image.binary [arm64]`."""

import argparse
import platform
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from board.image import python, recipe
from board.image.host import CACHE, HERE, PROJECT, cached, fresh, put, run

PYINSTALLER = "pyinstaller==6.22.3"
# Optional imports of our libraries that happen to be installed for the tests.
_LEFT_OUT = [
    *("numpy", "tkinter", "setuptools", "pkg_resources", "pytest", "_pytest", "hypothesis", "mypy"),
    *("unittest", "pydoc", "pdb", "readline", "curses", "rich", "pycparser", "board.image"),
    *("PIL._avif", "PIL._imagingtk"),
]
# It would pack libcups and all that that needs, and has no option to leave a library out. The
# system's is used instead, which the drivers' packages bring.
_RUN_PYINSTALLER = """
from PyInstaller.__main__ import run
from PyInstaller.depend import dylib

dylib.exclude_list = dylib.MatchList({*dylib._excludes, "libcups[.]so.*"})
run()
"""


def _contents(site: Path, suffix: str) -> Iterator[str]:
    """Yields arguments for what PyInstaller cannot find by following imports."""
    for driver in site.glob(f"hal/drivers/*{suffix}"):
        yield f"--add-binary={driver}:hal/drivers"
    patterns = ("firmware/**/*", "hal/**/*.toml", "board/*/board.toml")
    for path in (path for pattern in patterns for path in site.glob(pattern)):
        inside = path.relative_to(site)
        if path.suffix == ".py":
            module = ".".join(inside.with_suffix("").parts).removesuffix(".__init__")
            yield f"--hidden-import={module}"
        elif path.is_file() and "__pycache__" not in inside.parts:
            yield f"--add-data={path}:{inside.parent}"


def _arguments(site: Path, suffix: str, name: str) -> list[object]:
    work = fresh(CACHE / "binary")
    put(work / "platen.py", (HERE / "root/usr/bin/platen").read_bytes())
    return [
        *("--onefile", "--noconfirm", "--log-level=WARN", f"--name={name}", f"--paths={site}"),
        *(f"--distpath={PROJECT / 'dist'}", f"--workpath={work}", f"--specpath={work}"),
        "--hidden-import=_cffi_backend",
        *(f"--exclude-module={module}" for module in _LEFT_OUT),
        *_contents(site, suffix),
        work / "platen.py",
    ]


def for_this_machine() -> None:
    def install(folder: Path) -> None:
        run(sys.executable, "-m", "pip", "install", "--target", folder, PYINSTALLER)

    tools = cached("pyinstaller", (PYINSTALLER, sys.version), install)
    arguments = _arguments(PROJECT, f"{sys.version_info.minor}-*.so", "platen")
    run(
        sys.executable,
        "-c",
        _RUN_PYINSTALLER,
        "--strip",
        *arguments,
        env={"PYTHONPATH": str(tools)},
    )


def for_arm64() -> None:
    """Cross-builds for arm64, with PyInstaller emulated and wrappers for the programs it starts."""
    root, site, stand_ins = python.toolchain(), python.platen(), fresh(CACHE / "stand-ins")
    libraries = root / "usr/lib/aarch64-linux-gnu"
    emulator = ["qemu-aarch64-static", "-cpu", "cortex-a53", "-L", root]
    programs: dict[str, list[object]] = {
        "python": [*emulator, "-0", stand_ins / "python", root / "usr/bin" / recipe.PYTHON],
        "ldd": [*emulator, libraries / "ld-linux-aarch64.so.1", "--list"],
        "objdump": ["aarch64-linux-gnu-objdump"],
        "objcopy": ["aarch64-linux-gnu-objcopy"],
    }
    for name, command in programs.items():
        put(stand_ins / name, f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
        (stand_ins / name).chmod(0o755)
    tools = python.wheels("pyinstaller-arm64", [PYINSTALLER], compiled=True)
    env = {
        "PATH": f"{stand_ins}:/usr/bin:/bin",
        "PYTHONHOME": str(root / "usr"),
        "PYTHONPATH": f"{tools}:{python.libraries()}",
        "PYTHONDONTWRITEBYTECODE": "1",
        "LD_LIBRARY_PATH": str(libraries),
    }
    arguments = _arguments(site, ".so", "platen-arm64")
    run(stand_ins / "python", "-c", _RUN_PYINSTALLER, *arguments, env=env, cwd=stand_ins)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make binary")
    parser.add_argument("arch", nargs="?", choices=["arm64"])
    crossing = parser.parse_args().arch and platform.machine() != "aarch64"
    (for_arm64 if crossing else for_this_machine)()
    made = PROJECT / "dist" / ("platen-arm64" if crossing else "platen")
    print(f"{made}  {made.stat().st_size / 2**20:.1f} MiB")


if __name__ == "__main__":
    main()
