"""Chooses between Apple raster (URF) and PWG Raster for a printer."""

from typing import NamedTuple

from firmware.boards.described import DRAWABLE
from firmware.boards.driverless.options import FORMATS, DriverlessError
from firmware.boards.driverless.reply import PeerAttributes
from firmware.ipp.message import Resolution

URF, PWG = FORMATS["urf"], FORMATS["pwg"]
_NAMES = {URF: "URF", PWG: "PWG Raster"}
_PIXELS = ("black_1", "sgray_8", "srgb_8")
_URF_PIXELS = {"sgray_8": ("w", 8), "srgb_8": ("srgb", 24)}
_URF_BACKS = {1: "normal", 2: "flipped", 3: "rotated", 4: "manual-tumble"}
_PER_CENTIMETRE = 4


class RasterFormat(NamedTuple):
    """A document format, with the pixels, resolutions and back sides that a printer takes in it."""

    type: str
    pixels: tuple[str, ...]
    resolutions: tuple[int, ...]
    sheet_back: str

    def covers(self, other: "RasterFormat") -> bool:
        """Whether every side that was drawn for the other can be sent in this one."""
        return (
            set(other.pixels) <= set(self.pixels)
            and set(other.resolutions) <= set(self.resolutions)
            and other.sheet_back == self.sheet_back
        )


def choose_format(said: PeerAttributes, only: str = "") -> RasterFormat:
    """The best format that the printer takes. Raises DriverlessError if there is none.

    URF comes first, as some printers list PWG Raster and do not print it.
    """
    listed = said.keywords("document-format-supported")
    offered = [each for each in _formats(said) if each.type in listed and only in ("", each.type)]
    if not offered:
        lack = f"does not take {_NAMES[only]}" if only else "takes neither URF nor PWG Raster"
        raise DriverlessError(f"the printer {lack}; it lists {', '.join(listed[:12]) or 'nothing'}")
    usable = [each for each in offered if each.resolutions and set(each.pixels) - {"srgb_8"}]
    if not usable:
        lack = "8-bit grey or 1-bit black" if offered[0].resolutions else "usable resolution"
        raise DriverlessError(f"the printer lists no {lack} for {_NAMES[offered[0].type]}")
    return max(usable, key=lambda each: "srgb_8" in each.pixels)


def _formats(said: PeerAttributes) -> tuple[RasterFormat, RasterFormat]:
    """Both formats. What a printer leaves unsaid of PWG Raster is taken from URF."""
    urf = said.keywords("urf-supported")
    pixels = tuple(name for name, (key, bits) in _URF_PIXELS.items() if bits in _numbers(urf, key))
    resolutions = tuple(sorted({dpi for dpi in _numbers(urf, "rs") if dpi in DRAWABLE}))
    backs = [_URF_BACKS[each] for each in _numbers(urf, "dm") if each in _URF_BACKS]
    pwg_backs = [
        each
        for name in ("pwg-raster-document-sheet-back", "pwg-raster-document-sheet-back-supported")
        for each in said.keywords(name)
        if each in _URF_BACKS.values()
    ]
    types = said.keywords("pwg-raster-document-type-supported")
    dots = said.values("pwg-raster-document-resolution-supported", Resolution)
    return (
        RasterFormat(URF, pixels, resolutions, [*backs, *pwg_backs, "normal"][0]),
        RasterFormat(
            PWG,
            tuple(each for each in _PIXELS if each in types) if types else pixels,
            _square(dots) if dots else resolutions,
            [*pwg_backs, *backs, "normal"][0],
        ),
    )


def _numbers(urf: list[str], key: str) -> list[int]:
    """The numbers of a keyword such as RS300-600."""
    rests = (each.removeprefix(key).split("-") for each in urf if each.startswith(key))
    return [int(part) for rest in rests for part in rest if part.isascii() and part.isdigit()]


def _square(listed: list[Resolution]) -> tuple[int, ...]:
    dots = (
        round(each.across * (2.54 if each.units == _PER_CENTIMETRE else 1))
        for each in listed
        if each.across == each.along
    )
    return tuple(sorted({dpi for dpi in dots if dpi in DRAWABLE}))
