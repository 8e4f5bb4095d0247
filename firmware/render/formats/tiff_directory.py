"""Parses a TIFF's directories, each of which describes one picture.

A chain of directories that breaks off is an error here. Libraries take it for a shorter document.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum

from firmware.render.formats.base import File
from firmware.render.side import FORMAT_ERROR, DocumentError


class TiffTag(IntEnum):
    """The TIFF tags that Platen reads."""

    NEW_SUBFILE_TYPE = 254
    SUBFILE_TYPE = 255
    WIDTH = 256
    LENGTH = 257
    BITS_PER_SAMPLE = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES_PER_PIXEL = 277
    ROWS_PER_STRIP = 278
    STRIP_BYTE_COUNTS = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR_CONFIGURATION = 284
    RESOLUTION_UNIT = 296
    COLOR_MAP = 320
    TILE_WIDTH = 322
    TILE_LENGTH = 323
    TILE_OFFSETS = 324
    TILE_BYTE_COUNTS = 325
    SUB_DIRECTORIES = 330
    INK_SET = 332
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    OLD_JPEG_OFFSET = 513
    OLD_JPEG_BYTE_COUNT = 514
    ICC_PROFILE = 34675
    DNG_VERSION = 50706


_INTEGERS = {1: "B", 3: "H", 4: "I", 6: "b", 7: "B", 8: "h", 9: "i", 13: "I", 16: "Q", 18: "Q"}
_REALS = {5: "II", 10: "ii", 11: "f", 12: "d"}
_BIG_TIFF = 43
_PIXEL_TAGS = (
    (TiffTag.STRIP_OFFSETS, TiffTag.STRIP_BYTE_COUNTS),
    (TiffTag.TILE_OFFSETS, TiffTag.TILE_BYTE_COUNTS),
    (TiffTag.OLD_JPEG_OFFSET, TiffTag.OLD_JPEG_BYTE_COUNT),
)


def damaged(how: str) -> DocumentError:
    return DocumentError(FORMAT_ERROR, f"the TIFF is damaged: {how}")


class TiffFile:
    """A TIFF or BigTIFF file, with reads that are checked against its size."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        self.order = "<" if self.read(0, 2) == b"II" else ">"
        big = self.unpack(2, "H")[0] == _BIG_TIFF
        self.pointer, self.counter = ("Q", "Q") if big else ("I", "H")
        self._first: int = self.unpack(8 if big else 4, self.pointer)[0]

    def directories(self) -> Iterator["TiffDirectory"]:
        offset, seen = self._first, set()
        while offset and offset not in seen:
            seen.add(offset)
            directory = TiffDirectory(self, offset)
            yield directory
            offset = directory.next

    def require(self, offset: int, size: int) -> None:
        """Raises DocumentError unless the file holds this range of bytes."""
        if min(offset, size) < 0 or offset + size > self.size:
            raise damaged("it is cut off")

    def read(self, offset: int, size: int) -> bytes:
        self.require(offset, size)
        self.file.seek(offset)
        return self.file.read(size) or b""

    def unpack(self, offset: int, layout: str) -> tuple[int, ...]:
        layout = self.order + layout
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))


class TiffDirectory:
    """An image file directory: the tags of one picture."""

    def __init__(self, tiff: TiffFile, offset: int) -> None:
        self.tiff = tiff
        self.offset = offset
        entry = struct.Struct(f"{tiff.order}HH{tiff.pointer}{struct.calcsize(tiff.pointer)}s")
        start = offset + struct.calcsize(tiff.counter)
        table = tiff.read(start, tiff.unpack(offset, tiff.counter)[0] * entry.size)
        # Of a tag that is there twice the first counts, as it does for libtiff.
        self._entries = {tag: rest for tag, *rest in reversed(list(entry.iter_unpack(table)))}
        self.next = tiff.unpack(start + len(table), tiff.pointer)[0]
        self._table_end = start + len(table) + struct.calcsize(tiff.pointer)

    def __contains__(self, tag: TiffTag) -> bool:
        return tag in self._entries

    def end(self) -> int:
        """The offset just after the last of its table, its tags' values and its pixels."""
        ends = [self._table_end]
        for kind, count, inline in self._entries.values():
            size = count * struct.calcsize("=" + (_INTEGERS | _REALS).get(kind, "B"))
            if size > len(inline):
                ends.append(struct.unpack(self.tiff.order + self.tiff.pointer, inline)[0] + size)
        for offsets, sizes in _PIXEL_TAGS:
            with suppress(DocumentError):  # a thumbnail's may be damaged
                ends += map(sum, zip(self.numbers(offsets), self.numbers(sizes), strict=False))
        return max(ends)

    def number(self, tag: TiffTag, default: int = 0) -> int:
        return (self.numbers(tag) or (default,))[0]

    def numbers(self, tag: TiffTag) -> tuple[int, ...]:
        kind, count, _ = self._entries.get(tag, (0, 0, b""))
        if kind not in _INTEGERS:
            return ()
        data = self.data(tag)
        return struct.unpack(f"{self.tiff.order}{count}{_INTEGERS[kind]}", data)

    def real(self, tag: TiffTag) -> float:
        kind, count, _ = self._entries.get(tag, (0, 0, b""))
        if kind not in _REALS or not count:
            return self.number(tag)
        value, divisor, *_ = *struct.unpack_from(self.tiff.order + _REALS[kind], self.data(tag)), 1
        return float(value / divisor) if divisor else 0

    def data(self, tag: TiffTag) -> bytes:
        kind, count, inline = self._entries.get(tag, (1, 0, b""))
        size = count * struct.calcsize((_INTEGERS | _REALS).get(kind, "B"))
        if size <= len(inline):
            return bytes(inline[:size])
        return self.tiff.read(struct.unpack(self.tiff.order + self.tiff.pointer, inline)[0], size)
