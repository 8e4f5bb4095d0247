"""Reads every model out of the installed driver packages."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from firmware.models.entries import ModelEntry, entry_of_ppd, gutenprint_entries
from firmware.models.errors import ModelError
from firmware.models.families import FAMILIES, FILTER_FOLDER, PPD_FOLDERS
from firmware.models.sources import Installation, PpdArchive, compiled_ppds, plain_ppd

# Translations, and PPDs for PDF and PCL XL, are half of openprinting-ppds.
_UNUSED = re.compile(r"/(PDF|PXL|de|es|fr|it|pt|French|German|Italian|Portuguese|Spanish)/")
# CUPS's generic PPDs and HP's fax PPDs name no printer.
_NO_MODELS = re.compile("/usr/share/ppd/(cupsfilters|hplip/HP/HP-Fax)")


def package_files(root: Path) -> list[tuple[str, Path]]:
    """Returns each file that holds or generates PPDs, after the name of its family."""
    found = [(each.name, path) for each in FAMILIES for path in sorted(root.glob(each.files))]
    for folder in dict.fromkeys(folder for _, folder in PPD_FOLDERS):
        paths = sorted((root / folder).rglob("*.[pP][pP][dD]*"))
        found += [("other", path) for path in paths if not _NO_MODELS.search(str(path))]
    return found


def scan(
    installation: Installation, on_trouble: Callable[[str], None]
) -> Iterator[tuple[ModelEntry, bytes]]:
    """Yields each entry with its PPD, which is empty for Gutenprint.

    A file that cannot be read is reported and skipped, so that it costs only its own models.
    """
    root = installation.root
    for family, path in package_files(root):
        try:
            if family == "gutenprint":
                yield from ((entry, b"") for entry in gutenprint_entries(root, path.name))
                continue
            for name, ppd in _ppds(family, path, installation):
                entry = entry_of_ppd(family, name, ppd, root / FILTER_FOLDER)
                if entry.makers not in ([], ["generic"]) and "Test Driver" not in entry.title:
                    yield entry, ppd
        except (ModelError, OSError) as error:
            on_trouble(str(error))


def _ppds(family: str, path: Path, installation: Installation) -> Iterator[tuple[str, bytes]]:
    if family == "other":
        for prefix, folder in PPD_FOLDERS:
            if path.is_relative_to(installation.root / folder):
                yield f"{prefix}{path.relative_to(installation.root / folder)}", plain_ppd(path)
                return
    elif path.suffix == ".drv":
        yield from compiled_ppds(path, installation).items()
    else:
        archive = PpdArchive(path)
        yield from archive.ppds([name for name in archive.names if not _UNUSED.search(name)])
