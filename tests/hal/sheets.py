"""Feeding an engine from arrays, as the raster pipeline does from C, and reading PWG Raster."""

import ctypes
import itertools
import struct
from typing import NamedTuple

import numpy as np

from hal.engine import EngineSide

WRITE_LINE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_uint32)
WRITE_PACKED = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t)


def picture(pixels="black_1", width=203, height=40, seed=0):
    """Noise, long runs, repeated lines and blank lines; lopsided, so that a flip shows."""
    shape = (height, width, 3) if pixels == "srgb_8" else (height, width)
    image = np.random.default_rng(seed).integers(0, 256, shape, dtype=np.uint8)
    image[2:9, width // 5 :] = 0
    image[10:14] = image[10]
    image[15:20] = image[-3:] = 0 if pixels == "black_1" else 255
    return image > 127 if pixels == "black_1" else image


def side_for(image, dpi=300, **fields):
    pixels = "black_1" if image.dtype == bool else "sgray_8" if image.ndim == 2 else "srgb_8"
    height, width = image.shape[:2]
    size = {"media": "iso_a4_210x297mm", "media_width": 21000, "media_length": 29700}
    return EngineSide(width, height, dpi, pixels, **(size | fields))


def lines_of(image):
    rows = np.packbits(image, axis=1) if image.dtype == bool else image
    return [(line, len(list(same))) for line, same in itertools.groupby(r.tobytes() for r in rows)]


def pack(line, repeat, unit):
    runs = b""
    for at in range(0, len(line), 128 * unit):
        part = line[at : at + 128 * unit]
        count = len(part) // unit
        same = part == part[:unit] * count
        runs += bytes([count - 1]) + part[:unit] if same else bytes([257 - count]) + part
    return b"".join(bytes([min(left, 256) - 1]) + runs for left in range(repeat, 0, -256))


async def feed(engine, image):
    sink = engine.sink

    def write():
        for line, repeat in lines_of(image):
            if sink.write_line:
                result = WRITE_LINE(sink.write_line)(sink.context, line, repeat)
            else:
                packed = pack(line, repeat, 3 if image.ndim == 3 else 1)
                result = WRITE_PACKED(sink.write_packed)(sink.context, packed, len(packed))
            if result:
                return result
        return 0

    engine.check(await engine.run(write))


async def print_side(engine, image, **fields):
    await engine.start_side(side_for(image, **fields))
    await feed(engine, image)
    await engine.end_side()


class PwgPage(NamedTuple):
    header: bytes
    image: np.ndarray

    def number(self, offset):
        return struct.unpack_from(">i", self.header, offset)[0]

    def text(self, offset):
        return self.header[offset:].split(b"\0")[0].decode()


def read_pwg(data):
    assert data[:4] == b"RaS2"
    at, pages = 4, []
    while at < len(data):
        header = data[at : at + 1796]
        at += 1796
        width, height, _, _, bits, line_size = struct.unpack_from(">6I", header, 372)
        unit, rows = max(bits // 8, 1), []
        while len(rows) < height:
            repeat, line = data[at] + 1, bytearray()
            at += 1
            while len(line) < line_size:
                code = data[at]
                size = unit if code < 128 else (257 - code) * unit
                line += data[at + 1 : at + 1 + size] * (code + 1 if code < 128 else 1)
                at += 1 + size
            rows += [line] * repeat
        image = np.frombuffer(b"".join(rows), np.uint8).reshape(height, line_size)
        if bits == 1:
            image = np.unpackbits(image, axis=1)[:, :width].astype(bool)
        pages.append(PwgPage(header, image.reshape(height, width, 3) if bits == 24 else image))
    return pages
