"""Turns a PPD's name, as CUPS spells it, into a file."""

import gzip
import re
import zlib
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from firmware.models.cache import cache_folder, digest, stamp, write_whole
from firmware.models.errors import ModelError
from firmware.models.families import DRV_FOLDER, PROGRAM_FOLDER, family_of
from firmware.models.sources import Installation, PpdArchive, compiled_ppds, is_archive

_DRV_NAME = re.compile(r"drv:/+([\w.+-]+\.drv)/[^/]+")
_PROGRAM_NAME = re.compile(r"(\w[\w.+-]*):.+")
# CUPS's prefixes for PPDs that are plain files, and their folders.
_FOLDERS = (
    ("lsb/usr/", "usr/share/ppd"),
    ("lsb/local/", "usr/local/share/ppd"),
    ("lsb/opt/", "opt/share/ppd"),
    ("", "usr/share/cups/model"),
    ("", "usr/share/ppd"),
)
_MAX_BYTES = 32 << 20
_THIS_MACHINE = Installation()


def ppd_path(name: str, installation: Installation = _THIS_MACHINE) -> Path:
    """Returns an uncompressed file with the named PPD. Raises ModelError.

    The name is one that `lpinfo -m` or `platen drivers` lists, or an absolute path. A PPD that has
    to be generated or unpacked is kept in the cache until its package changes.
    """
    try:
        origin, make = _origin(name.strip(), installation)
        if make is None:
            return origin
        stem = re.sub(r"[^\w-]+", "-", _base_name(name))[:80]
        kept = cache_folder() / "ppd" / f"{stem}-{digest(name)[:8]}-{stamp([origin])}.ppd"
        if not kept.is_file():
            data = make()
            if b"*PPD-Adobe" not in data[:1024]:
                raise ModelError(f"{name} is not a PPD")
            write_whole(kept, data)
        return kept
    except OSError as error:
        raise ModelError(f"the PPD {name} cannot be read: {error}") from None


def _origin(name: str, installation: Installation) -> tuple[Path, Callable[[], bytes] | None]:
    """Returns the file that a PPD comes from and, unless that is the PPD itself, how to make it."""
    make: Callable[[str, Path, Installation], bytes]
    if found := _DRV_NAME.fullmatch(name):
        file, make = f"{DRV_FOLDER}/{found[1]}", _compiled
    elif found := _PROGRAM_NAME.fullmatch(name):
        file, make = f"{PROGRAM_FOLDER}/{found[1]}", _from_program
    else:
        path = _plain_file(name, installation.root)
        with path.open("rb") as opened:
            return path, partial(_gunzipped, path) if opened.read(2) == b"\x1f\x8b" else None
    family = family_of(file)
    if found[1].startswith("driverless"):
        raise ModelError(f'{name} is no PPD that Platen uses: set the engine\'s driver to "ipp"')
    path = installation.root / file
    if family and family.name == "gutenprint" and not path.exists():
        # The program's name has its version in it.
        path = max(installation.root.glob(family.files), default=path)
    if not path.is_file():
        package = f"the package {family.package}" if family else f"the package that has /{file}"
        raise ModelError(f"the PPD {name} is not installed: install {package}")
    return path, partial(make, name, path, installation)


def _plain_file(name: str, root: Path) -> Path:
    places = [
        root / folder / name.removeprefix(at) for at, folder in _FOLDERS if name.startswith(at)
    ]
    for place in places:
        # A package may begin or cease to compress its files.
        bare = str(place).removesuffix(".gz")
        for path in (place, Path(bare), Path(bare + ".gz")):
            if path.is_file():
                return path
    raise ModelError(f"there is no PPD {name}: `platen drivers` lists those that are installed")


def _gunzipped(path: Path) -> bytes:
    try:
        with gzip.open(path) as file:
            data = file.read(_MAX_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise ModelError(f"{path} is damaged") from None
    if len(data) > _MAX_BYTES:
        raise ModelError(f"{path} is too large for a PPD")
    return data


def _compiled(name: str, drv: Path, installation: Installation) -> bytes:
    ppds = compiled_ppds(drv, installation)
    return ppds[_present_name(name, ppds)]


def _from_program(name: str, program: Path, installation: Installation) -> bytes:
    if is_archive(program):
        archive = PpdArchive(program)
        return dict(archive.ppds([_present_name(name, archive.listing)])).popitem()[1]
    file, uri = f"{PROGRAM_FOLDER}/{program.name}", f"{program.name}:{name.partition(':')[2]}"
    try:
        return installation.run_program(file, "cat", uri)
    except ModelError as error:
        raise ModelError(f"there is no PPD {name}: {error}") from None


def _base_name(name: str) -> str:
    parts = name.strip().lower().removesuffix("/expert").removesuffix(".gz").split("/")
    return parts[-1].removesuffix(".ppd")


def _present_name(name: str, names: Collection[str]) -> str:
    """Returns the name that a PPD has in this version of its package, where it may have moved."""
    name = re.sub(r":\d+/", ":0/", name, count=1)  # the number only tells a PPD's ids apart
    if name in names:
        return name
    if moved := [each for each in names if _base_name(each) == _base_name(name)]:
        parts = set(name.split("/"))
        return max(moved, key=lambda each: len(parts & set(each.split("/"))))
    raise ModelError(
        f"the installed driver has no PPD {name}: `platen probe` or `platen drivers` finds another"
    )
