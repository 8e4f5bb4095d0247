"""Starts a printer driver's filter in its sandbox, and writes sides to it.

See ipc/filter_process.h and codecs/filter_raster.h.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from native.raster._raster import ffi, lib
from native.raster.delivery import Shape

MEMORY = 2 << 30  # of address space. escpr keeps four whole pages, and threads reserve much.
FILE_SIZE = 256 << 20


class FilterRaster(NamedTuple):
    """The pixels that a filter reads, and where they lie on a side."""

    width: int
    height: int
    left: int
    top: int
    channels: str
    bits: int
    banded: bool = False
    packed: bool = True
    first_row_blank: bool = False


def spawn(
    program: str,
    arguments: Sequence[str],
    environment: Mapping[str, str],
    readable: Iterable[str],
    folder: str,
    standard: tuple[int, int, int],
) -> int:
    """Starts a program in the sandbox, and returns the id of its process and group.

    It dies with the calling thread. Raises OSError.
    """
    kept: list[Any] = []

    def text(value: str) -> Any:
        kept.append(ffi.new("char[]", os.fsencode(value)))
        return kept[-1]

    def texts(values: Iterable[str]) -> Any:
        kept.append(ffi.new("char *[]", [*map(text, values), ffi.NULL]))
        return kept[-1]

    variables = texts(f"{name}={value}" for name, value in environment.items())
    places = (texts(readable), text(folder))
    fields = (text(program), texts(arguments), variables, *places, standard, MEMORY, FILE_SIZE)
    process: int = lib.filter_spawn(ffi.new("filter_launch *", fields))
    if process < 0:
        raise OSError(-process, os.strerror(-process), program)
    return process


class FilterWriter:
    """A sink that writes one side to a filter's input. Its results are errnos."""

    write_line = int(ffi.cast("uintptr_t", ffi.addressof(lib, "filter_write_line")))
    write_packed = 0

    def __init__(self, descriptor: int, side: Shape, raster: FilterRaster, header: bytes) -> None:
        """Raises ValueError for raster that cannot be made."""
        fields = ffi.new("filter_raster *", {**raster._asdict(), "channels": raster[4].encode()})
        if not (writer := lib.filter_writer_open(descriptor, side, fields, header, len(header))):
            raise ValueError(f"{raster.bits}-bit {raster.channels}, {raster.width} pixels wide")
        self._writer = ffi.gc(writer, lib.filter_writer_close)
        self.context = int(ffi.cast("uintptr_t", writer))

    @property
    def current_write(self) -> int:
        """A number for the write that is under way, or 0."""
        return int(lib.filter_writer_current_write(self._writer))
