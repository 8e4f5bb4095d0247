"""Reads WebP. An animation prints its first frame.

Pillow's reader holds four copies of a picture at full size. So a still picture goes straight to
the libwebp that Pillow is linked with, which shrinks it while decoding.
"""

import ctypes
import io
import math
import os
import struct
from contextlib import suppress
from ctypes import c_int, c_size_t, c_uint32, c_void_p

from PIL import Image, _webp
from PIL.WebPImagePlugin import WebPImageFile

from firmware.printer.documents.formats import WEBP
from firmware.render import limits
from firmware.render.formats import joined
from firmware.render.formats.base import File, arrange
from firmware.render.formats.photo import ORIENTATION_TAG, exif_resolution, image_rows, turn_for
from firmware.render.formats.resolution import check_picture_size, picture_extent
from firmware.render.layout import Placement, Turn
from firmware.render.side import FORMAT_ERROR, Contents, DocumentError
from firmware.render.style import Style
from native.raster.pipeline import Rows

# From webp/decode.h. The library checks that the version's first byte is its own.
ABI_VERSION = 0x0209
MODE_RGBA = 1
OUT_OF_MEMORY = 1
SIZE_WITHIN = 64  # bytes from the start of the file

_library = ctypes.CDLL(_webp.__file__)


class _Buffer(ctypes.Structure):
    """libwebp's WebPDecBuffer."""

    _fields_ = (
        *((name, c_int) for name in ("colorspace", "width", "height", "is_external_memory")),
        ("rgba", c_void_p),
        ("stride", c_int),
        ("size", c_size_t),
        # The rest of a union, whose other member has four pointers, four strides and four sizes.
        ("rest_of_planes", c_size_t * 5),
        ("rest_of_strides", c_int * 4),
        ("pad", c_uint32 * 4),
        ("private_memory", c_void_p),
    )


class _Config(ctypes.Structure):
    """libwebp's WebPDecoderConfig."""

    _fields_ = (
        ("input", c_int * 10),
        ("output", _Buffer),
        ("filtering_and_cropping", c_int * 7),
        *((name, c_int) for name in ("use_scaling", "scaled_width", "scaled_height")),
        ("other_options", c_int * 9),
    )


class WebpDocument:
    """A WebP document, which is also its own only page."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._end = _end_of_riff(file)
        self._chunks = _chunks(file, self._end)
        self._size = self._canvas()
        if not all(self._size) or self._chunks.keys().isdisjoint((b"VP8 ", b"VP8L", b"ANMF")):
            raise _damaged("it holds no picture")
        check_picture_size(*self._size)
        exif, self._upright = Image.Exif(), Turn()
        with suppress(Exception):  # damaged EXIF data costs only the orientation
            exif.load(self._chunk(b"EXIF"))
            self._upright = turn_for(exif.get(ORIENTATION_TAG))
        self.extent = picture_extent(self._size, exif_resolution(exif), self._upright)

    def inspect(self) -> Contents:
        rest = joined.leading_bytes(self._file, self._end)
        return Contents(WEBP, 1, has_unread_file=joined.is_a_file(rest))

    def page(self, number: int, offset: int) -> "WebpDocument":
        return self

    def rows(self, placement: Placement, style: Style) -> Rows:
        turn = self._upright.then(placement.turn)
        whole = placement.whole.transposed() if turn.transpose else placement.whole
        (width, height), memory = self._size, limits.PICTURE_MEMORY // style.share
        self._file.seek(0)
        data = self._file.read() or b""
        if b"ANMF" in self._chunks:
            image = _first_frame(data)
        else:
            spare = min(width // whole.width, height // whole.height)
            factor = max(spare, math.ceil(math.sqrt(4 * width * height / memory)))
            image = _decode(data, -(-width // factor), -(-height // factor), factor > 1)
        rows = image_rows(image, turn, self._chunk(b"ICCP"), style.intent)
        return arrange(rows, placement._replace(turn=Turn()), style)

    def _canvas(self) -> tuple[int, int]:
        if header := self._chunk(b"VP8X"):
            width, height = (int.from_bytes(header[at : at + 3], "little") + 1 for at in (4, 7))
            return width, height
        self._file.seek(0)
        head, across, down = self._file.read(SIZE_WITHIN) or b"", c_int(), c_int()
        _library.WebPGetInfo(head, c_size_t(len(head)), ctypes.byref(across), ctypes.byref(down))
        return across.value, down.value

    def _chunk(self, name: bytes) -> bytes:
        start, size = self._chunks.get(name, (0, 0))
        self._file.seek(start)
        return self._file.read(size) or b""


def _end_of_riff(file: File) -> int:
    file.seek(4)
    end = 8 + int.from_bytes(file.read(4) or b"", "little")
    if end > file.seek(0, os.SEEK_END):
        raise _damaged("it is cut off")
    return end


def _chunks(file: File, end: int) -> dict[bytes, tuple[int, int]]:
    """Where the first chunk of each kind starts, and its size."""
    chunks: dict[bytes, tuple[int, int]] = {}
    position = 12
    while position + 8 <= end:
        file.seek(position)
        name, size = struct.unpack("<4sI", file.read(8) or b"")
        if position + 8 + size > end:
            raise _damaged("it is cut off")
        chunks.setdefault(name, (position + 8, size))
        position += 8 + size + size % 2
    return chunks


def _decode(data: bytes, width: int, height: int, scaled: bool) -> Image.Image:
    config, pixels = _Config(), bytearray(4 * width * height)
    if not _library.WebPInitDecoderConfigInternal(ctypes.byref(config), ABI_VERSION):
        raise RuntimeError("libwebp is of an unknown version")
    config.use_scaling, config.scaled_width, config.scaled_height = scaled, width, height
    output = config.output
    output.colorspace, output.is_external_memory = MODE_RGBA, 1
    output.rgba = ctypes.addressof(ctypes.c_char.from_buffer(pixels))
    output.stride, output.size = 4 * width, len(pixels)
    status = _library.WebPDecode(data, c_size_t(len(data)), ctypes.byref(config))
    if status == OUT_OF_MEMORY:
        raise MemoryError
    if status:
        raise _damaged("its pixels cannot be decoded")
    return Image.frombuffer("RGBA", (width, height), pixels, "raw", "RGBA", 0, 1)


def _first_frame(data: bytes) -> Image.Image:
    try:
        with WebPImageFile(io.BytesIO(data)) as animation:
            return animation.copy()
    except (OSError, EOFError, SyntaxError) as error:
        raise _damaged(str(error)) from None


def _damaged(how: str) -> DocumentError:
    return DocumentError(FORMAT_ERROR, f"the WebP is damaged: {how}")
