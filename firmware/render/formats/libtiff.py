"""Decodes a TIFF's picture a few rows at a time, with the libtiff that Pillow is linked with.

Pillow's own reader wants the whole file and the whole picture in memory, and knows fewer layouts.
"""

import ctypes
import os
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_char_p, c_int, c_int64, c_ssize_t, c_uint32, c_uint64, c_void_p
from typing import Any, Self

from PIL import _imaging

from firmware.render.formats.tiff_directory import TiffDirectory, TiffTag, damaged

JPEG_COLOR_MODE, JPEG_COLOR_MODE_RGB = 65538, 1
TOP_LEFT = 1

_Transfer = CFUNCTYPE(c_ssize_t, c_void_p, c_void_p, c_ssize_t)
_Seek = CFUNCTYPE(c_uint64, c_void_p, c_int64, c_int)
_Close = CFUNCTYPE(c_int, c_void_p)
_Size = CFUNCTYPE(c_uint64, c_void_p)
_Handler = CFUNCTYPE(None, c_char_p, c_char_p, c_void_p)

_library = ctypes.CDLL(_imaging.__file__)
_library.TIFFClientOpen.restype = c_void_p
for _name in ("TIFFScanlineSize", "TIFFTileSize", "TIFFReadTile"):
    getattr(_library, _name).restype = c_ssize_t

# The decoders of fax and JPEG complain of data that ends early, and then go on as if it had not.
_complaints: list[bytes] = []
_on_error = _Handler(lambda _module, text, _arguments: _complaints.append(text))
_on_warning = _Handler(
    lambda _module, text, _arguments: _complaints.append(text) if b"Premature EOF" in text else None
)


def has_codec(compression: int) -> bool:
    return compression < 2**16 and bool(_library.TIFFIsCODECConfigured(compression))


class TiffDecoder:
    """Decodes one directory's picture into samples in the machine's byte order.

    With `forgiving`, libtiff may mend what it can.
    """

    def __init__(self, directory: TiffDirectory, forgiving: bool) -> None:
        self._tiff = directory.tiff
        self._forgiving = forgiving
        self._position = 0
        self._failure: Exception | None = None
        self._callbacks = (
            _Transfer(self._read),
            _Transfer(lambda *_: -1),
            _Seek(self._seek),
            _Close(lambda _: 0),
            _Size(lambda _: self._tiff.size),
        )
        _library.TIFFSetErrorHandler(_on_error)
        _library.TIFFSetWarningHandler(_on_warning)
        opened = _library.TIFFClientOpen(b"", b"rmh", None, *self._callbacks, None, None)
        self._handle = c_void_p(opened)
        if not opened or not _library.TIFFSetSubDirectory(self._handle, c_uint64(directory.offset)):
            self.close()
            raise self._failure or damaged("a page's description makes no sense")
        _library.TIFFSetField(self._handle, TiffTag.ORIENTATION.value, TOP_LEFT)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._handle:
            _library.TIFFClose(self._handle)
        self._handle = c_void_p()

    def number(self, tag: TiffTag) -> int:
        """Returns a 32-bit tag as libtiff has it, which may have mended it or cut a strip up."""
        value = c_uint32()
        _library.TIFFGetFieldDefaulted(self._handle, tag.value, ctypes.byref(value))
        return value.value

    def decode_jpeg_to_rgb(self) -> None:
        _library.TIFFSetField(self._handle, JPEG_COLOR_MODE, JPEG_COLOR_MODE_RGB)

    def rows(self, top: int, count: int, plane: int) -> bytes:
        """Decodes `count` rows of a plane. Rows must be asked for in order."""
        row, read = self._buffer(_library.TIFFScanlineSize(self._handle)), _library.TIFFReadScanline
        return b"".join(self._filled(read, row, row, y, plane) for y in range(top, top + count))

    def tile(self, x: int, y: int, plane: int) -> bytes:
        tile = self._buffer(_library.TIFFTileSize(self._handle))
        return self._filled(_library.TIFFReadTile, tile, tile, x, y, 0, plane)

    def rgba_strip(self, top: int, pixels: int) -> bytes:
        """Decodes a strip by libtiff's own conversion to RGBA, with the bottom row first."""
        strip = (c_uint32 * pixels)()
        return self._filled(_library.TIFFReadRGBAStripExt, strip, top, strip, 1)

    def rgba_tile(self, x: int, y: int, pixels: int) -> bytes:
        tile = (c_uint32 * pixels)()
        return self._filled(_library.TIFFReadRGBATileExt, tile, x, y, tile, 1)

    def _buffer(self, size: int) -> Any:
        return ctypes.create_string_buffer(max(size, 1))

    def _filled(self, read: Callable[..., int], buffer: Any, *arguments: object) -> bytes:
        _complaints.clear()
        if read(self._handle, *arguments) <= 0 or (_complaints and not self._forgiving):
            raise self._failure or damaged("its pixels cannot be decoded")
        return bytes(buffer)

    def _read(self, _client: object, to: int, size: int) -> int:
        try:
            self._tiff.file.seek(self._position)
            count = self._tiff.file.readinto((ctypes.c_char * size).from_address(to)) or 0
        except Exception as error:  # it cannot pass through C
            self._failure = error
            return -1
        self._position += count
        return count

    def _seek(self, _client: object, offset: int, whence: int) -> int:
        start = {os.SEEK_CUR: self._position, os.SEEK_END: self._tiff.size}.get(whence, 0)
        self._position = start + offset
        return self._position
