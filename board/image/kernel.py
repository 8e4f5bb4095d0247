"""Debian's kernel, the few modules that a board needs, and the initial RAM disk."""

import lzma
import shutil
from collections.abc import Iterable
from fnmatch import fnmatch
from pathlib import Path

from board.image import recipe
from board.image.host import CACHE, HERE, cached, fresh, put, run


def unpacked(name: str) -> Path:
    """Returns the folder into which a Debian package is unpacked."""
    package = recipe.package(name)

    def unpack(root: Path) -> None:
        package.unpack(root)
        for modules in root.glob("usr/lib/modules/*"):
            run("depmod", "-b", root / "usr", modules.name)

    return cached(name, package, unpack)


def image() -> Path:
    return next(unpacked(recipe.KERNEL).glob("boot/vmlinuz-*"))


def _modules_folder() -> Path:
    return next(unpacked(recipe.KERNEL).glob("usr/lib/modules/*"))


def _in_loading_order(patterns: Iterable[str]) -> list[str]:
    folder = _modules_folder()
    needs = dict(line.split(":") for line in (folder / "modules.dep").read_text().splitlines())
    built_in = (folder / "modules.builtin").read_text().split()
    ordered: list[str] = []
    for pattern in patterns:
        matches = [path for path in [*needs, *built_in] if fnmatch(path, f"*/{pattern}.ko*")]
        if not matches:
            raise SystemExit(f"the kernel has no module {pattern}")
        for path in filter(needs.__contains__, matches):
            ordered += [*reversed(needs[path].split()), path]
    return list(dict.fromkeys(ordered))


def _module(path: str) -> bytes:
    return lzma.decompress((_modules_folder() / path).read_bytes())


def install_modules(board: recipe.Recipe, root: Path) -> None:
    source = _modules_folder()
    target = root / "usr/lib/modules" / source.name
    for path in _in_loading_order([*board.early_modules, *board.modules]):
        put(target / path.removesuffix(".xz"), _module(path))
    for name in ("modules.builtin", "modules.builtin.modinfo", "modules.order"):
        shutil.copy(source / name, target)
    run("depmod", "-b", root / "usr", source.name)


def make_initrd(board: recipe.Recipe, root: Path, output: Path) -> None:
    tree = fresh(CACHE / "initrd")
    for name in ("bin", "dev", "proc", "sys", "slot", "root", "lib"):
        (tree / name).mkdir()
    shutil.copy(root / "usr/bin/busybox", tree / "bin")
    for library in ("ld-linux-aarch64.so.1", "libc.so.6", "libresolv.so.2"):
        shutil.copy(root / "usr/lib/aarch64-linux-gnu" / library, tree / "lib")
    for number, path in enumerate(_in_loading_order(board.early_modules)):
        put(tree / f"modules/{number:02}-{Path(path).stem}", _module(path))
    shutil.copy(HERE / "initrd-init", tree / "init")
    (tree / "init").chmod(0o755)
    names = "".join(f"{path.relative_to(tree)}\n" for path in sorted(tree.rglob("*")))
    run("cpio", "-o", "-H", "newc", "-R", "0:0", "-O", output, input=names, cwd=tree)
