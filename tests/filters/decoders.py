"""Reads pixels back from what a driver was sent, or from what it wrote."""

import ctypes
import os
import re
import struct
import subprocess
from typing import NamedTuple

import numpy as np
from PIL import Image

from tests.support.tools import tool

Image.MAX_IMAGE_PIXELS = None


class CupsPage(NamedTuple):
    header: bytes
    pixels: np.ndarray  # rows, columns and channels; a bit is 0 or 255

    def numbers(self, offset, count=1):
        return struct.unpack_from(f"{count}I", self.header, offset)


def read_cups_raster(data):
    """By libcups, as a filter would."""
    cups, pages = ctypes.CDLL("libcups.so.2"), []
    cups.cupsRasterOpen.restype = ctypes.c_void_p
    with open(os.memfd_create("raster"), "w+b") as file:
        file.write(data)
        file.seek(0)
        raster = ctypes.c_void_p(cups.cupsRasterOpen(file.fileno(), 0))
        header = ctypes.create_string_buffer(1796)
        while cups.cupsRasterReadHeader2(raster, header):
            width, height, _, bits, _, size, order = struct.unpack_from("7I", header, 372)
            (count,) = struct.unpack_from("I", header, 420)
            rows = np.zeros((height, size), np.uint8)
            address = ctypes.c_void_p(rows.ctypes.data)
            assert cups.cupsRasterReadPixels(raster, address, rows.size) == rows.size
            rows = rows.reshape(height, count if order else 1, -1)
            rows = np.unpackbits(rows, axis=2) * 255 if bits == 1 else rows
            if order:
                pixels = rows[..., :width].transpose(0, 2, 1)
            else:
                pixels = rows[:, 0, : width * count].reshape(height, width, count)
            pages.append(CupsPage(header.raw, pixels))
        cups.cupsRasterClose(raster)
    return pages


def foo2_planes(decoder, data, folder):
    """By the driver's own decoder: for each page, each plane's dots. Two bits are two dots."""
    out = folder / f"decoded-{len(list(folder.glob('decoded-*')))}"
    out.mkdir()
    subprocess.run([tool(decoder), "-d", "p"], input=data, cwd=out, capture_output=True)
    pages = {}
    for path in sorted(out.iterdir()):
        if path.suffix == ".pgm":
            found = re.match(rb"P5\s+(\d+)\s+(\d+)\s+3\s", raw := path.read_bytes())
            levels = 3 - np.frombuffer(raw[found.end() :], np.uint8).reshape(int(found[2]), -1)
            dots = np.dstack([levels & 2, levels & 1]).reshape(len(levels), -1).astype(bool)
        else:
            dots = ~np.asarray(Image.open(path))
        pages.setdefault(path.name[:4], []).append(dots)
    return list(pages.values())


def escpr_pages(data):
    """ESC/P-R: after a page's start, each row is a `dsnd` command of RGB runs."""
    at = data.index(b"ESCPR\x1b") + 5
    pages = []
    while data[at : at + 2] != b"\x1b@":
        size, name = struct.unpack_from("<I4s", data, at + 2)
        body, at = data[at + 10 : at + 10 + size], at + 10 + size
        if name == b"setj":
            width, height = struct.unpack_from(">2I", body, 12)
        elif name == b"sttp":
            pages.append(np.full((height, width, 3), 255, np.uint8))
        elif name == b"dsnd":
            x, y, is_packed = struct.unpack_from(">2HB", body)
            row, runs = b"" if is_packed else body[7:], 7 if is_packed else len(body)
            while runs < len(body):
                code = body[runs]
                taken = 3 * (code + 1) if code < 128 else 3
                row += body[runs + 1 : runs + 1 + taken] * (1 if code < 128 else 257 - code)
                runs += 1 + taken
            pixels = np.frombuffer(row, np.uint8).reshape(-1, 3)[: width - x]
            pages[-1][y, x : x + len(pixels)] = pixels
    return pages


def coarse(pixels, size):
    """Means over a grid of that many squares across and down, from 0 to 1."""
    planes = np.atleast_3d(pixels * np.uint8(255) if pixels.dtype == bool else pixels)
    each = (Image.fromarray(np.ascontiguousarray(plane)) for plane in planes.transpose(2, 0, 1))
    return np.dstack([np.asarray(plane.resize(size, Image.BOX)) for plane in each]) / 255
