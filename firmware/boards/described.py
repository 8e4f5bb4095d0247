"""Reads the attributes of another IPP printer as a Board."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from firmware.ipp.message import Resolution
from firmware.ipp.options import FINISHINGS
from firmware.printer.base.board import Bin, Board, DriverConfig, Tray
from firmware.printer.tickets import media

_PIXELS = ("black_1", "sgray_8", "srgb_8")
_SIZES = ("iso_a4_210x297mm", "na_letter_8.5x11in")
DRAWABLE = range(50, 2401)  # dots an inch


def described_board(said: Mapping[str, Any]) -> Board:
    """The Board that a device's attributes describe, usable even if they are few or nonsense."""

    def named(attribute: str, otherwise: str) -> tuple[str, ...]:
        names = dict.fromkeys(each for each in said.get(attribute, ()) if each != "auto")
        return tuple(names) or (otherwise,)

    names = [name for name in said.get("media-supported", ()) if is_size(name)]
    ends = [[name for name in names if f"_{end}_" in name] for end in ("min", "max")]
    sizes = [name for name in names if name not in ends[0] + ends[1]]
    sizes.sort(key=lambda name: name != said.get("media-default"))
    margins = [said.get(f"{edge}-supported", [423]) for edge in media.MARGINS]
    widest = (min(max(0, *each), 2540) for each in margins)
    left, top, right, bottom = (each if each > media.HAIRLINE else 0 for each in widest)
    sizes = list(dict.fromkeys(sizes or _SIZES))
    finishings = said.get("finishings-supported", ())
    return Board(
        "",
        "",
        DriverConfig("proxy"),
        pixels=_pixels(said),
        resolutions=_resolutions(said),
        sizes=tuple(sizes),
        trays=open_trays(named("media-source-supported", "main"), sizes),
        bins=tuple(_bin(name, said) for name in named("output-bin-supported", "face-down")),
        duplex="two-sided-long-edge" in said.get("sides-supported", ()),
        sheet_back=said.get("pwg-raster-document-sheet-back", "normal"),
        finishings=tuple(n for n, code in FINISHINGS.items() if code in finishings and n != "none"),
        pages_per_minute=max(1, said.get("pages-per-minute", 20)),
        types=named("media-type-supported", "stationery"),
        colors=named("media-color-supported", "white"),
        margins=(left, top, right, bottom),
        borderless=all(0 in each for each in margins),
        custom=(ends[0][0], ends[1][0]) if all(ends) else None,
        kinds=named("printer-kind", "document"),
    )


def is_size(name: str) -> bool:
    return all(media.dimensions(name) or [0])


def _pixels(said: Mapping[str, Any]) -> tuple[str, ...]:
    if known := [p for p in _PIXELS if p in said.get("pwg-raster-document-type-supported", ())]:
        return tuple(known)
    color = said.get("color-supported") or "color" in said.get("print-color-mode-supported", ())
    return ("sgray_8", "srgb_8") if color else ("sgray_8",)


def _resolutions(said: Mapping[str, Any]) -> tuple[int, ...]:
    def square(name: str) -> list[int]:
        listed = said.get(f"{name}-resolution-supported", ())
        return [r.across for r in listed if r == Resolution(r[0], r[0]) and r.across in DRAWABLE]

    engine, raster = square("printer"), square("pwg-raster-document")
    return tuple(sorted({*([dpi for dpi in engine if dpi in raster] or raster or engine or [600])}))


def _bin(name: str, said: Mapping[str, Any]) -> Bin:
    """The Bin with this name.

    Converted pages go last first to a bin that stacks them so (section 4.1.1).
    """
    bins, trays = said.get("output-bin-supported", ()), said.get("printer-output-tray", ())
    tray = dict(zip(bins, trays, strict=False)).get(name, b"")
    if b"stackingorder=firstToLast" in tray:
        return Bin(name)
    return Bin(name, face_up=name == "face-up" or b"stackingorder=lastToFirst" in tray)


def open_trays(sources: Iterable[str], sizes: Sequence[str]) -> tuple[Tray, ...]:
    """Trays that feed any paper."""
    return tuple(Tray(source, sizes[0], feeds_any=True) for source in sources)
