"""A system image's store of PPDs, with its index of models.

It is a zip file of small xz blocks, so a PPD is read without ppdc, and with little time and memory.
"""

import json
import lzma
import zipfile
from functools import cached_property
from pathlib import Path

from firmware.models.errors import ModelError

STORE = "usr/share/platen/ppds.zip"
_BLOCK_BYTES = 4 << 20
# A quick search for long matches suits PPDs, which repeat each other.
_XZ = [{"id": lzma.FILTER_LZMA2, "preset": 3, "dict_size": _BLOCK_BYTES, "nice_len": 273}]


class PpdStore:
    """Reads a store."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    def find(cls, root: Path) -> "PpdStore | None":
        return cls(root / STORE) if (root / STORE).is_file() else None

    def index(self) -> bytes:
        return self._member("index")

    @cached_property
    def places(self) -> dict[str, tuple[int, int, int]]:
        """Each PPD's block, start and length, by its name."""
        return dict(json.loads(self._member("places")))

    def ppd(self, name: str) -> bytes:
        block, start, length = self.places[name]
        return self._member(str(block))[start : start + length]

    def _member(self, name: str) -> bytes:
        try:
            with zipfile.ZipFile(self.path) as file:
                return lzma.decompress(file.read(f"{name}.xz"))
        except (zipfile.BadZipFile, KeyError, lzma.LZMAError):
            raise ModelError(f"{self.path} is damaged") from None


class PpdStoreWriter:
    """Writes a store. The same PPDs give the same bytes."""

    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file = file
        self._places: dict[str, tuple[int, int, int]] = {}
        self._block, self._number = bytearray(), 0

    def add(self, name: str, ppd: bytes) -> None:
        if len(self._block) + len(ppd) > _BLOCK_BYTES:
            self._end_block()
        self._places[name] = self._number, len(self._block), len(ppd)
        self._block += ppd

    def finish(self, index: bytes) -> None:
        self._end_block()
        self._write("places", json.dumps(self._places).encode())
        self._write("index", index)

    def _end_block(self) -> None:
        self._write(str(self._number), bytes(self._block))
        self._block, self._number = bytearray(), self._number + 1

    def _write(self, name: str, data: bytes) -> None:
        self._file.writestr(zipfile.ZipInfo(f"{name}.xz"), lzma.compress(data, filters=_XZ))
