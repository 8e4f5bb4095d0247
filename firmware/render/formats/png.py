"""Shrinks a PNG that is too large to hold, strip by strip as it is decoded."""

import struct
import zlib
from collections.abc import Iterator

from PIL import Image
from PIL.PngImagePlugin import PngImageFile

from firmware.render.formats.base import File
from firmware.render.formats.colour import flatten
from native.raster.pipeline import unfilter_png

SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # a pixel, by colour type
STRIP_BYTES = 1 << 20


def shrunk(file: File, header: PngImageFile, factor: int) -> Image.Image:
    """The picture, flattened, with each side divided by `factor`. It must not be interlaced."""
    result = None
    for top, strip in _strips(file, header, factor):
        small = flatten(strip).reduce(factor)
        result = result or Image.new(small.mode, (small.width, -(-header.height // factor)))
        result.paste(small, (0, top // factor))
    assert result
    return result


def _strips(file: File, header: PngImageFile, multiple: int) -> Iterator[tuple[int, Image.Image]]:
    file.seek(24)
    bits, colour_type = file.read(2) or b""
    bits *= SAMPLES[colour_type]
    stride = 1 + (header.width * bits + 7) // 8
    step = multiple * max(STRIP_BYTES // max(stride, header.width) // multiple, 1)
    pieces, inflater = _compressed(file), zlib.decompressobj()
    rows = bytearray(stride)
    for top in range(0, header.height, step):
        count = min(step, header.height - top)
        del rows[:-stride]
        while missing := (count + 1) * stride - len(rows):
            piece = inflater.unconsumed_tail or next(pieces, b"")
            inflated = inflater.decompress(piece, missing)
            if not inflated and (not piece or inflater.eof):
                raise OSError("its pixels are cut off")
            rows += inflated
        if not unfilter_png(rows, stride, (bits + 7) // 8):
            raise OSError("a row has an unknown filter")
        # Each row's filter byte is passed over as the padding of the row before.
        pixels, layout = bytes(rows[stride + 1 :]) + b"\0", header.tile[0].args
        strip = Image.frombytes(header.mode, (header.width, count), pixels, "raw", layout, stride)
        strip.info = header.info
        if header.palette:
            strip.putpalette(header.palette.palette)
        yield top, strip


def _compressed(file: File) -> Iterator[bytes]:
    position = 8
    while file.seek(position) and len(start := file.read(8) or b"") == 8:
        size, kind = struct.unpack(">I4s", start)
        position += size + 12
        while kind == b"IDAT" and (piece := file.read(min(size, 65536))):
            size -= len(piece)
            yield piece
