"""The forms in which packages hold PPDs: plain files, .drv files, archives and programs."""

import base64
import gzip
import io
import json
import lzma
import re
import shlex
import subprocess
import tempfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmware.models.errors import ModelError

PPDC = Path("/usr/bin/ppdc")
_MAX_BYTES = 32 << 20
_PATIENCE = 300  # seconds for a program, which may be running under an emulator
_ARCHIVE = re.compile(rb'^ppds_compressed_b64 = b?"([^"]*)"', re.MULTILINE)
_FILE_NAME = re.compile(rb'^[ \t]*PCFileName\s+"([^"]+)\.ppd"', re.MULTILINE)


@dataclass(frozen=True)
class Installation:
    """A root folder with driver packages in it, and the command prefix that runs its programs."""

    root: Path = Path("/")
    prefix: Sequence[str] = ()

    def run(self, command: Sequence[str | Path]) -> bytes:
        """Returns a program's output. Raises ModelError if it fails."""
        environment = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL": "C"}
        words, name = list(map(str, command)), Path(command[0]).name
        try:
            done = subprocess.run(
                words,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE,
                env=environment,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise ModelError(f"{name} did not run: {error}") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ModelError(f"{shlex.join(words)} failed: {said or done.returncode}")
        return done.stdout

    def run_program(self, file: str, *arguments: str) -> bytes:
        """Runs one of the installation's own programs, given by its path below the root."""
        path = f"/{file}" if self.prefix else self.root / file
        return self.run([*self.prefix, path, *arguments])


THIS_MACHINE = Installation()


def plain_ppd(path: Path) -> bytes:
    """Returns the PPD in a file, which may be gzipped."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(_MAX_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise ModelError(f"{path} is damaged") from None
    if len(data) > _MAX_BYTES:
        raise ModelError(f"{path} is too large for a PPD")
    return data


def _drv_name(drv: Path, found: re.Match[bytes], seen: Counter[bytes]) -> str:
    # Some of hpcups's entries share a file name. CUPS means the first by it.
    seen[found[1]] += 1
    number = f"-{seen[found[1]]}" if seen[found[1]] > 1 else ""
    return f"drv:///{drv.name}/{found[1].decode('latin-1')}{number}.ppd"


def drv_names(drv: Path) -> list[str]:
    """Returns the names of the PPDs that a .drv file spells out."""
    seen: Counter[bytes] = Counter()
    return [_drv_name(drv, found, seen) for found in _FILE_NAME.finditer(drv.read_bytes())]


def compiled_ppds(drv: Path, installation: Installation, only: str = "") -> dict[str, bytes]:
    """Returns a .drv file's PPDs by name, or only one. It takes this machine's ppdc."""
    if not PPDC.exists():
        raise ModelError("some drivers' PPDs need ppdc: install the package cups-ppdc")
    seen: Counter[bytes] = Counter()

    def apart(found: re.Match[bytes]) -> bytes:
        name = _drv_name(drv, found, seen)
        if only not in ("", name):
            return b""  # ppdc skips a model that has no file name
        return b'PCFileName "%s"' % name.rpartition("/")[2].encode("latin-1")

    with tempfile.TemporaryDirectory(prefix="platen-ppdc-") as folder:
        source, made = Path(folder, drv.name), Path(folder, "ppd")
        source.write_bytes(_FILE_NAME.sub(apart, drv.read_bytes()))
        includes = ["-I", str(drv.parent), "-I", str(installation.root / "usr/share/cups/ppdc")]
        installation.run([PPDC, *includes, "-d", made, source])
        return {
            f"drv:///{drv.name}/{each.name}": each.read_bytes() for each in sorted(made.glob("*"))
        }


def is_archive(program: Path) -> bool:
    with program.open("rb") as file:
        head = file.read(16384)
    return head.startswith(b"#!") and b"ppds_compressed_b64" in head


class PpdArchive:
    """A driver program made by pyppd: a Python script around one solid xz archive of PPDs.

    It is read as data, which is quicker than running it, and can give all its PPDs in one pass.
    """

    def __init__(self, program: Path) -> None:
        self._program = program
        try:
            (packed,) = _ARCHIVE.findall(program.read_bytes())
            contents: dict[str, Any] = json.loads(lzma.decompress(base64.b64decode(packed)))
            self._archive = base64.b64decode(contents.pop("ARCHIVE"))
        except (ValueError, KeyError, lzma.LZMAError):
            raise ModelError(f"{program} is damaged: install its package again") from None
        self._places = {f"{program.name}:{key}": each[:2] for key, each in contents.items()}
        self.names = self._places.keys()

    def ppds(self, names: Collection[str]) -> Iterator[tuple[str, bytes]]:
        """Yields the named PPDs, in the order in which they are stored."""
        try:
            with lzma.open(io.BytesIO(self._archive)) as stream:
                for name in sorted(names, key=self._places.__getitem__):
                    start, length = self._places[name]
                    while (gap := start - stream.tell()) > 0 and stream.read(min(gap, 1 << 20)):
                        pass
                    stream.seek(start)
                    yield name, stream.read(length)
        except (EOFError, lzma.LZMAError):
            raise ModelError(f"{self._program} is damaged: install its package again") from None
