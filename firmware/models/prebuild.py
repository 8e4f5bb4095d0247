"""Builds the index of models and the store of PPDs ahead, for a system image.

python -m firmware.models.prebuild ROOT [PREFIX...]
"""

import io
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path

from firmware.models.cache import write_whole
from firmware.models.errors import ModelError
from firmware.models.families import PROGRAM_FOLDER
from firmware.models.index import ModelIndex
from firmware.models.scan import package_files, scan
from firmware.models.sources import Installation
from firmware.models.store import STORE, PpdStoreWriter


def prebuild(root: Path, prefix: Sequence[str] = ()) -> list[Path]:
    """Writes ROOT/usr/share/platen/ppds.zip from the driver packages unpacked in `root`.

    Returns the files that the store replaces, which the caller may delete: .drv files, archives and
    loose PPDs. Gutenprint's program in /usr/lib/cups/driver and /usr/share/gutenprint must stay,
    since its PPDs are generated when needed. Raises ModelError if a package cannot be read.

    The filters must be in `root` already. This machine needs ppdc (the package cups-ppdc), and
    `root` does not. `prefix` is a command that runs a program by its path inside `root`, such as
    `["chroot", root]`. If it is given, Gutenprint's program is run once, to check that it works.
    """

    def refuse(trouble: str) -> None:
        raise ModelError(trouble)

    installation, entries, packed = Installation(root.absolute(), prefix), [], io.BytesIO()
    with zipfile.ZipFile(packed, "w") as file:
        writer = PpdStoreWriter(file)
        for entry, ppd in scan(installation, refuse):
            entries.append(entry)
            if entry.ppd and ppd:
                writer.add(entry.ppd, ppd)
        writer.finish(ModelIndex(entries).to_json())
    if not entries:
        raise ModelError(f"{root} has no printer drivers")
    generated = next((each.ppd for each in entries if each.family == "gutenprint"), "")
    if prefix and generated:
        program = f"{PROGRAM_FOLDER}/{generated.partition(':')[0]}"
        installation.run_program(program, "cat", generated)
    write_whole(root / STORE, packed.getvalue())
    return [path for family, path in package_files(root) if family != "gutenprint"]


def main(arguments: list[str]) -> None:
    """Builds the store, and prints the files that it replaces."""
    if not arguments or arguments[0].startswith("-"):
        raise SystemExit(__doc__)
    try:
        print(*prebuild(Path(arguments[0]), arguments[1:]), sep="\n")
    except (ModelError, OSError) as error:
        raise SystemExit(f"prebuild: {error}") from None


if __name__ == "__main__":
    main(sys.argv[1:])
