"""Writes sides to a PWG Raster file, in place of an engine."""

import os
from typing import BinaryIO

from native.raster._raster import ffi, lib

_TYPES = {"black_1": lib.PWG_BLACK_1, "sgray_8": lib.PWG_SGRAY_8, "srgb_8": lib.PWG_SRGB_8}


def page_header(
    width: int, height: int, dpi: int, pixels: str, source: str = "", **fields: int | str
) -> bytes:
    """Returns a page's header.

    `source` is a media-source keyword; `fields` are those of pwg_page in codecs/pwg_header.h.
    """
    values = {
        name: ffi.new("char[]", value.encode()) if isinstance(value, str) else value
        for name, value in fields.items()
    }
    values.update(width=width, height=height, dpi=dpi, type=_TYPES[pixels])
    values.update(media_position=lib.pwg_media_position(source.encode()))
    header = ffi.new("uint8_t[]", lib.PWG_HEADER_SIZE)
    lib.pwg_write_header(header, ffi.new("pwg_page *", values))
    return bytes(header)


class DescriptorSink:
    """A sink that writes packed lines to a blocking descriptor. Its result is an errno."""

    write_line = 0
    write_packed = int(ffi.cast("uintptr_t", ffi.addressof(lib, "write_to_descriptor")))

    def __init__(self, descriptor: int) -> None:
        self._descriptor = ffi.new("int *", descriptor)
        self.context = int(ffi.cast("uintptr_t", self._descriptor))


class PwgFile(DescriptorSink):
    """A sink that writes PWG Raster.

    Call `start_page`, send it a side, and pass the result to `check`.
    """

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file.fileno())
        self._file = file
        self._write(b"RaS2")

    def start_page(
        self, width: int, height: int, dpi: int, pixels: str, source: str = "", **fields: int | str
    ) -> None:
        """Writes a page's header. The arguments are those of `page_header`."""
        self._write(page_header(width, height, dpi, pixels, source, **fields))

    def check(self, result: int) -> None:
        if result:
            raise OSError(result, os.strerror(result))

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._file.flush()
