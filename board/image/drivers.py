"""Debian's printer drivers in an image: what is left out, and the store that holds their PPDs."""

from pathlib import Path

from board.image import debian, recipe
from board.image.host import PROJECT, cached, remove
from firmware.models.errors import ModelError
from firmware.models.prebuild import prebuild
from firmware.models.scan import package_files
from firmware.models.store import STORE

# What serves only cupsd, Ghostscript or a desktop.
_UNUSED = [
    *("usr/lib/cups/backend", "usr/lib/firmware/hp"),
    *(f"usr/share/{name}" for name in ("cups", "ppd", "foo2*")),
    *(f"usr/lib/cups/filter/{name}" for name in ("command*", "hpcupsfax", "hpps", "pstoqpdl")),
    *(f"usr/bin/{name}" for name in ("arm2hpdl", "cups-calibrate", "printer-profile")),
    *("usr/bin/usb_printerid", "usr/bin/foo2zjs-icc2ps", "usr/sbin/cups-genppd*"),
    *(f"usr/bin/{name}decode" for name in ("ddst", "gipd", "hbpl", "hiperc", "lava", "oak")),
    *(f"usr/bin/{name}decode" for name in ("opl", "qpdl", "slx", "xqx", "zjs")),
    *(f"usr/share/{name}" for name in ("applications", "bug", "menu", "metainfo", "pixmaps")),
]


def prune(root: Path) -> None:
    """Removes what Platen never uses of the unpacked drivers, and what the store replaces."""
    for family, path in package_files(root):
        if family != "gutenprint":  # its PPDs are generated when they are needed
            path.unlink()
    remove(root, *_UNUSED)


def ppd_store() -> Path:
    """Returns a tree with only the index of models and the repacked PPDs."""
    packages = debian.with_dependencies(recipe.PRINTING, recipe.all_packages())

    def build(folder: Path) -> None:
        root = folder / "unpacked"
        for package in packages:
            package.unpack(root)
        try:
            prebuild(root)
        except ModelError as error:
            raise SystemExit(f"the printer drivers cannot be indexed: {error}") from None
        (folder / STORE).parent.mkdir(parents=True)
        (root / STORE).rename(folder / STORE)
        remove(folder, root.name)

    code = [each.read_bytes() for each in sorted(PROJECT.glob("firmware/models/*.py"))]
    return cached("ppds", (packages, code), build)
