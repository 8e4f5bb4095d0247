"""Turns a PPD's name, as CUPS spells it, into a file."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial
from pathlib import Path

from firmware.models.cache import cache_folder, digest, stamp, write_whole
from firmware.models.errors import ModelError
from firmware.models.families import DRV_FOLDER, PPD_FOLDERS, PROGRAM_FOLDER, family_of
from firmware.models.sources import (
    THIS_MACHINE,
    Installation,
    PpdArchive,
    compiled_ppds,
    drv_names,
    is_archive,
    plain_ppd,
)
from firmware.models.store import PpdStore

_DRV_NAME = re.compile(r"drv:/+([\w.+-]+\.drv)/[^/]+")
_PROGRAM_NAME = re.compile(r"(\w[\w.+-]*):.+")
# brlaser renamed these between Debian 12 and 13.
_RENAMED = {
    "br1910w": "br1910",
    "br2270dw": "br2270d",
    "br7065dn": "br7065d",
    "br7360n": "br7360",
    "br7365dn": "br7365d",
    "brl2540": "brl2540d",
    "brl2710": "brl2710w",
}


def ppd_path(name: str, installation: Installation = THIS_MACHINE) -> Path:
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
    if (store := PpdStore.find(installation.root)) and not name.startswith("/"):
        with suppress(ModelError):
            return store.path, partial(store.ppd, _present_name(name, store.places))
    make: Callable[[str, Path, Installation], bytes]
    if found := _DRV_NAME.fullmatch(name):
        file, make = f"{DRV_FOLDER}/{found[1]}", _compiled
    elif found := _PROGRAM_NAME.fullmatch(name):
        file, make = f"{PROGRAM_FOLDER}/{found[1]}", _from_program
    else:
        path = _plain_file(name, installation.root)
        with path.open("rb") as opened:
            return path, partial(plain_ppd, path) if opened.read(2) == b"\x1f\x8b" else None
    family = family_of(file)
    if found[1].startswith("driverless"):
        raise ModelError(f'{name} is no PPD that Platen uses: set the engine\'s driver to "ipp"')
    path = installation.root / file
    if family and family.name == "gutenprint" and not path.exists():
        # The program's name has its version in it.
        path = max(installation.root.glob(family.files), default=path)
    if store and family and not path.is_file():
        raise ModelError(f"this system has no PPD {name}: `platen drivers` lists those that it has")
    if not path.is_file():
        package = f"the package {family.package}" if family else f"the package that has /{file}"
        raise ModelError(f"the PPD {name} is not installed: install {package}")
    return path, partial(make, name, path, installation)


def _plain_file(name: str, root: Path) -> Path:
    places = [
        root / folder / name.removeprefix(at) for at, folder in PPD_FOLDERS if name.startswith(at)
    ]
    for place in places:
        # A package may begin or cease to compress its files.
        bare = str(place).removesuffix(".gz")
        for path in (place, Path(bare), Path(bare + ".gz")):
            if path.is_file():
                return path
    raise ModelError(f"there is no PPD {name}: `platen drivers` lists those that are installed")


def _compiled(name: str, drv: Path, installation: Installation) -> bytes:
    ppds = compiled_ppds(drv, installation, only=name if name in drv_names(drv) else "")
    return ppds[_present_name(name, ppds)]


def _from_program(name: str, program: Path, installation: Installation) -> bytes:
    if is_archive(program):
        archive = PpdArchive(program)
        return dict(archive.ppds([_present_name(name, archive.names)])).popitem()[1]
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
    base, source = _base_name(name), re.split("[:/]+", name.removeprefix("drv:///"))[0]
    bases = {base, _RENAMED.get(base), *(old for old, new in _RENAMED.items() if new == base)}
    if moved := [each for each in names if source in each and _base_name(each) in bases]:
        parts = set(name.split("/"))
        return max(moved, key=lambda each: len(parts & set(each.split("/"))))
    raise ModelError(
        f"the installed driver has no PPD {name}: `platen probe` or `platen drivers` finds another"
    )
