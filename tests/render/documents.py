"""Small documents, written from the formats' descriptions without any of Platen's code."""

import io
import struct
import zlib
from itertools import groupby

import numpy as np
from PIL import Image

SPACES = {"black": 3, "sgray": 18, "srgb": 19, "cmyk": 6}


def scene(width=120, height=160):
    """RGB with no symmetry: slopes, a block in one corner, and noise in another."""
    y, x = np.mgrid[:height, :width]
    picture = np.dstack(
        [x * 255 // width, y * 255 // height, 200 - (x + y) * 200 // (width + height)]
    )
    picture[: height // 4, : width // 3] = (200, 20, 20)
    picture[-height // 8 :] = 255
    corner = picture[height // 2 : height // 2 + 8, -16:]
    corner[:] = np.random.default_rng(1).integers(60, 200, corner.shape)
    return picture.astype(np.uint8)


def grey(picture):
    return np.asarray(Image.fromarray(picture).convert("L"))


def packed_lines(lines, unit):
    """Runs only: literals come from the other programs' files."""
    data = bytearray()
    for line, equal in groupby(lines):
        runs = bytearray()
        for pixel, run in groupby(line[at : at + unit] for at in range(0, len(line), unit)):
            for left in range(len(list(run)), 0, -128):
                runs += bytes([min(left, 128) - 1]) + pixel
        for left in range(len(list(equal)), 0, -256):
            data += bytes([min(left, 256) - 1]) + runs
    return bytes(data)


def pwg_page(samples, kind="srgb_8", dpi=(100, 100), fields=()):
    """`fields` are numbers by their offset in the header."""
    space, bits = kind.split("_")
    height, width, colors = np.atleast_3d(samples).shape
    depth = int(bits) * colors
    rows = np.packbits(samples, axis=1) if bits == "1" else samples.astype(f">u{int(bits) // 8}")
    numbers = {276: dpi[0], 280: dpi[1], 372: width, 376: height, 384: int(bits), 388: depth}
    numbers |= {392: (width * depth + 7) // 8, 400: SPACES[space], 420: colors, **dict(fields)}
    header = bytearray(b"PwgRaster".ljust(1796, b"\0"))
    for offset, number in numbers.items():
        struct.pack_into(">I", header, offset, number % 2**32)
    return bytes(header) + packed_lines([row.tobytes() for row in rows], max(depth // 8, 1))


def pwg(*arguments, **options):
    return b"RaS2" + pwg_page(*arguments, **options)


def stream(data, entries=""):
    data = data.encode() if isinstance(data, str) else data
    return f"<<{entries}/Length {len(data)}>>\nstream\n".encode() + data + b"\nendstream"


def image_object(picture, entries="", jpeg=False):
    space = "DeviceRGB" if picture.ndim == 3 else "DeviceGray"
    data = saved(picture, "JPEG", quality=95) if jpeg else zlib.compress(picture.tobytes())
    return stream(
        data,
        f"/Subtype/Image/Width {picture.shape[1]}/Height {picture.shape[0]}/BitsPerComponent 8"
        f"/ColorSpace/{space}/Filter/{'DCTDecode' if jpeg else 'FlateDecode'}{entries}",
    )


def pdf(*contents, size=(595.28, 841.89), page="", resources="", catalog="", objects=(), head=""):
    """A page for each content stream, with Helvetica as /F. `objects` are numbered from 3."""
    first = 3 + len(objects)
    kids = " ".join(f"{first + 2 * index} 0 R" for index in range(len(contents)))
    bodies = [
        f"<</Type/Catalog/Pages 2 0 R{catalog}>>",
        f"<</Type/Pages/Count {len(contents)}/Kids[{kids}]>>",
        *objects,
    ]
    font = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>"
    for content in contents:
        bodies.append(
            f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {size[0]} {size[1]}]{page}"
            f"/Resources<<{'' if '/Font' in resources else font}{resources}>>"
            f"/Contents {len(bodies) + 2} 0 R>>"
        )
        bodies.append(stream(content))
    data, table = bytearray(f"%PDF-1.7\n{head}".encode()), ""
    for number, body in enumerate(bodies, 1):
        table += f"{len(data):010} 00000 n \n"
        body = body.encode() if isinstance(body, str) else body
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    count = len(bodies) + 1
    trailer = f"trailer\n<</Size {count}/Root 1 0 R>>\nstartxref\n{len(data)}\n%%EOF\n"
    return bytes(data) + f"xref\n0 {count}\n0000000000 65535 f \n{table}{trailer}".encode()


def saved(picture, format, **options):
    file = io.BytesIO()
    image = picture if isinstance(picture, Image.Image) else Image.fromarray(picture)
    image.save(file, format, **options)
    return file.getvalue()
