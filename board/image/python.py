"""Builds Platen and its libraries for arm64, with Python under qemu-user and a cross-compiler."""

import hashlib
import shutil
import sys
import tomllib
from pathlib import Path
from typing import Any

from board.image import debian, recipe
from board.image.host import CACHE, PROJECT, cached, fresh, lay_over, link, put, remove, run
from firmware import __version__

LIBRARY = f"usr/lib/{recipe.PYTHON}"
SITE = "usr/lib/python3/dist-packages"
_TOP_PACKAGES = ("firmware", "hal", "native", "board")
_NOT_INSTALLED = ("__pycache__", "image", "root")


def project() -> dict[str, Any]:
    described: dict[str, Any] = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    return described | {"version": __version__}


def merge_usr(root: Path) -> None:
    for name in ("bin", "sbin", "lib"):
        link(root / name, f"usr/{name}")


def toolchain() -> Path:
    """Returns an arm64 root with Python, its headers and its shared library."""
    headers = recipe.package(f"lib{recipe.PYTHON}-dev")
    names = [recipe.PYTHON, f"lib{recipe.PYTHON}", "libstdc++6", "busybox", "libusb-1.0-0"]
    packages = [*debian.with_dependencies(names, recipe.all_packages()), headers]

    def unpack(root: Path) -> None:
        for package in packages:
            package.unpack(root)
        merge_usr(root)
        # What pyconfig.h includes must be found without Debian's multiarch search path.
        link(root / f"usr/include/{recipe.PYTHON}/aarch64-linux-gnu", "../aarch64-linux-gnu")
        _compile(root, root / LIBRARY, f"/{LIBRARY}")

    return cached("toolchain", packages, unpack)


def emulate(root: Path, *arguments: object, **options: Any) -> str:
    emulator = ["qemu-aarch64-static", "-cpu", "cortex-a53", "-L", root]
    return run(*emulator, root / "usr/bin" / recipe.PYTHON, *arguments, **options)


def _compile(root: Path, folder: Path, installed_at: str) -> None:
    """Compiles a folder to bytecode, which Python cannot do on the board's read-only root."""
    how = ["-q", "--invalidation-mode", "unchecked-hash", "-d", installed_at]
    emulate(root, "-B", "-m", "compileall", *how, "-x", "/test/|/_pyrepl/|/pydoc_data/", folder)


def wheels(name: str, requirements: list[str], *, compiled: bool = False) -> Path:
    """Returns a folder with these requirements installed for arm64; `compiled` adds bytecode."""

    def install(folder: Path) -> None:
        glibcs = ["2014", *(f"_2_{minor}" for minor in range(17, 42))]
        run(
            *(sys.executable, "-m", "pip", "install", "--only-binary=:all:", "--no-compile"),
            *(f"--platform=manylinux{glibc}_aarch64" for glibc in glibcs),
            f"--python-version={recipe.PYTHON.removeprefix('python')}",
            *("--target", folder, *requirements),
        )
        remove(folder, "bin")
        if compiled:
            _compile(toolchain(), folder, f"/{SITE}")

    return cached(name, requirements, install)


def libraries() -> Path:
    return wheels("libraries", project()["dependencies"], compiled=True)


def _copy_sources(target: Path) -> None:
    unwanted = shutil.ignore_patterns("*.so", *_NOT_INSTALLED)
    for name in _TOP_PACKAGES:
        shutil.copytree(PROJECT / name, target / name, ignore=unwanted)


def _digest(*patterns: str) -> str:
    paths = sorted(
        path
        for name in _TOP_PACKAGES
        for pattern in patterns
        for path in (PROJECT / name).rglob(pattern)
        if path.is_file() and set(_NOT_INSTALLED).isdisjoint(path.relative_to(PROJECT).parts)
    )
    return hashlib.sha256(b"".join(bytes(path) + path.read_bytes() for path in paths)).hexdigest()


def _extensions() -> Path:
    """Cross-compiles the extension modules and the drivers.

    setup.py runs emulated, so that it sees an arm64; the compiler that it calls does not.
    """

    def build(folder: Path) -> None:
        sources = fresh(CACHE / "sources")
        _copy_sources(sources)
        for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(PROJECT / name, sources)
        search = f"{libraries()}:{wheels('setuptools', ['setuptools>=77'], compiled=True)}"
        env = {"PYTHONPATH": search, "CC": "aarch64-linux-gnu-gcc", "LDFLAGS": "-s"}
        env["CPPFLAGS"] = f"-I{toolchain()}/usr/include/{recipe.PYTHON}"
        emulate(toolchain(), "-B", "setup.py", "build_ext", "-b", folder, cwd=sources, env=env)

    return cached("extensions", (toolchain(), _digest("*.[ch]", "*.inc", "build.py")), build)


def platen() -> Path:
    """Returns a folder with what `pip install` would put in site-packages on an arm64."""

    def install(folder: Path) -> None:
        _copy_sources(folder)
        remove(folder, "**/*.c", "**/*.inc", "native/**/*.h", "hal/drivers/**/*.h", "*/**/build.py")
        lay_over(extensions, folder)
        version = project()["version"]
        described = f"Metadata-Version: 2.4\nName: platen\nVersion: {version}\n"
        described += f"License-Expression: {project()['license']}\n"
        put(folder / f"platen-{version}.dist-info/METADATA", described)
        put(folder / f"platen-{version}.dist-info/LICENSE", (PROJECT / "LICENSE").read_bytes())
        _compile(toolchain(), folder, f"/{SITE}")

    extensions = _extensions()
    return cached("platen", (extensions, project(), _digest("*")), install)
