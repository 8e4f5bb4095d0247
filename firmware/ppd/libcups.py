"""Has libcups turn a PPD's choices into a raster page header, or into PostScript."""

import ctypes
import enum
import os
import struct
import weakref
from ctypes import POINTER, c_char_p, c_float, c_int, c_void_p
from functools import cache
from typing import Any, NamedTuple

from firmware.ppd.file import Choices, Ppd, PpdError

HEADER_SIZE = 1796
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "ppdOpenFd": (c_void_p, [c_int]),
    "ppdClose": (None, [c_void_p]),
    "ppdLastError": (c_int, [POINTER(c_int)]),
    "ppdErrorString": (c_char_p, [c_int]),
    "ppdMarkDefaults": (None, [c_void_p]),
    "ppdMarkOption": (c_int, [c_void_p, c_char_p, c_char_p]),
    "ppdEmitString": (c_void_p, [c_void_p, c_int, c_float]),
    "cupsRasterInterpretPPD": (c_int, [c_void_p, c_void_p, c_int, c_void_p, c_void_p]),
    "cupsRasterErrorString": (c_char_p, []),
    "free": (None, [c_void_p]),
}
# Of each cupsColorSpace that drivers use, as native.raster.filters spells them.
_CHANNELS = {0: "W", 1: "RGB", 3: "K", 4: "CMY", 5: "YMC", 6: "CMYK", 7: "YMCK", 8: "KCMY"}
_CHANNELS |= {17: "RGBW", 18: "W", 19: "RGB"}
# Where fields are in cups_page_header2_t.
_RESOLUTION, _ORIENTATION, _SIZE, _DEPTH, _PAGE_SIZE = 276, 344, 372, 384, 428


class Section(enum.IntEnum):
    """The part of a PostScript job in which an option's code belongs: ppd_section_t."""

    ANY = 0
    DOCUMENT = 1
    JCL = 3
    PAGE = 4
    PROLOG = 5


class PageHeader(NamedTuple):
    """A CUPS Raster page header, in this machine's byte order."""

    data: bytes

    @property
    def resolution(self) -> tuple[int, int]:
        return struct.unpack_from("2I", self.data, _RESOLUTION)

    @property
    def size(self) -> tuple[int, int]:
        """The pixels across and down the imageable area."""
        return struct.unpack_from("2I", self.data, _SIZE)

    @property
    def points(self) -> tuple[float, ...]:
        """The paper's width and length, then the imageable area's left, bottom, right and top."""
        return struct.unpack_from("6f", self.data, _PAGE_SIZE)

    @property
    def pixels(self) -> tuple[str, int, bool]:
        """The channels, the bits of each, and whether they are banded. Raises PpdError."""
        bits, _, _, order, space = struct.unpack_from("5I", self.data, _DEPTH)
        channels = _CHANNELS.get(space, "")
        (turned,) = struct.unpack_from("I", self.data, _ORIENTATION)
        is_padded = (len(channels), bits, order) == (3, 1, 0)
        if not channels or bits not in (1, 8) or order > 1 or is_padded or turned:
            wanted = f"colour space {space}, {bits} bits, order {order}, orientation {turned}"
            raise PpdError(f"Platen cannot make the raster that it asks for ({wanted})")
        return channels, bits, order == 1

    def at_resolution(self, across: int, along: int) -> "PageHeader":
        """Returns the same header of one-bit black, at another resolution."""
        _, _, left, bottom, right, top = self.points
        width, height = round((right - left) * across / 72), round((top - bottom) * along / 72)
        data = bytearray(self.data)
        struct.pack_into("2I", data, _RESOLUTION, across, along)
        struct.pack_into("2I", data, _SIZE, width, height)
        struct.pack_into("I", data, _DEPTH + 8, (width + 7) // 8)
        return PageHeader(bytes(data))


@cache
def _library() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL("libcups.so.2")
        for name, (result, arguments) in _SIGNATURES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (OSError, AttributeError):
        raise PpdError("it needs libcups 2.3 or later: install Debian's libcups2") from None
    return library


class Interpreter:
    """A PPD as libcups has opened it. Use it from one thread at a time."""

    def __init__(self, ppd: Ppd) -> None:
        self._cups = cups = _library()
        with open(os.memfd_create("ppd"), "w+b") as file:
            file.write(ppd.data)
            file.seek(0)
            self._handle = cups.ppdOpenFd(os.dup(file.fileno()))
        if not self._handle:
            line = c_int()
            cause = cups.ppdErrorString(cups.ppdLastError(line)).decode(errors="replace")
            raise PpdError(f"line {line.value}: {cause}")
        weakref.finalize(self, cups.ppdClose, self._handle)

    def header(self, choices: Choices) -> PageHeader:
        """Returns the header for these choices and the other defaults. Raises PpdError."""
        self._mark(choices)
        header = ctypes.create_string_buffer(HEADER_SIZE)
        # It also fails for code that it does not know, which CUPS's own filters pass over.
        self._cups.cupsRasterInterpretPPD(header, self._handle, 0, None, None)
        if not all(PageHeader(header.raw).size):
            cause = (self._cups.cupsRasterErrorString() or b"").decode(errors="replace")
            raise PpdError(f"it gives no page to print on: {' '.join(cause.split())[:100]}")
        return PageHeader(header.raw)

    def code(self, choices: Choices, *sections: Section) -> bytes:
        """Returns the PostScript or PJL of these choices and the other defaults."""
        self._mark(choices)
        parts = []
        for section in sections:
            if text := self._cups.ppdEmitString(self._handle, section, 0):
                parts.append(ctypes.string_at(text))
                self._cups.free(text)
        return b"".join(parts)

    def _mark(self, choices: Choices) -> None:
        self._cups.ppdMarkDefaults(self._handle)
        for names in choices.items():
            self._cups.ppdMarkOption(self._handle, *(each.encode("latin-1") for each in names))
