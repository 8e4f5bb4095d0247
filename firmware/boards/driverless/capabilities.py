"""Turns what a driverless printer says of itself into a Board."""

import re
from dataclasses import replace
from typing import Any

from firmware.boards.described import described_board, open_trays
from firmware.boards.driverless.paper import with_paper
from firmware.boards.driverless.raster_format import RasterFormat
from firmware.boards.driverless.reply import PeerAttributes
from firmware.ipp.message import Resolution
from firmware.printer.base.board import (
    Bin,
    Board,
    DriverConfig,
    Supply,
    Tray,
)
from firmware.printer.tickets.templates import TEMPLATES

AS_SENT = "same-order-face-up"
_SIZES = ("iso_a4_210x297mm", "na_letter_8.5x11in")
# What is offered until the printer has answered once. No job is planned with it.
GUESSED = Board(
    "Driverless",
    "printer",
    DriverConfig("ipp"),
    pixels=("sgray_8", "srgb_8"),
    resolutions=(300,),
    sizes=_SIZES,
    trays=open_trays(["main"], _SIZES),
    duplex=True,
)
_COLORANTS = {"#000000": "black", "#00FFFF": "cyan", "#FF00FF": "magenta", "#FFFF00": "yellow"}
_LEAST_USUAL_DPI = 300


def printer_board(configured: Board, said: PeerAttributes, raster: RasterFormat) -> Board:
    """The printer's capabilities, with the drivers and any names that the board file gives."""
    board = with_paper(described_board(said.plain()), said)
    make, model = make_and_model(said)
    types = _default_first(board.types, "stationery")
    dpi, stacks_face_up = _usual_dpi(said, raster), any(each.face_up for each in board.bins)
    return replace(
        board,
        make=make if configured.make == GUESSED.make else configured.make,
        model=model if configured.model == GUESSED.model else configured.model,
        kinds=board.kinds if configured.kinds == GUESSED.kinds else configured.kinds,
        serial_number=configured.serial_number,
        mopria_certified=configured.mopria_certified,
        icon=configured.icon,
        engine=configured.engine,
        storage=configured.storage,
        console=configured.console,
        reader=configured.reader,
        pixels=raster.pixels,
        resolutions=raster.resolutions,
        sheet_back=raster.sheet_back,
        pages_per_minute=max(0, said.first("pages-per-minute", 0)) or GUESSED.pages_per_minute,
        types=types,
        trays=tuple(_tray(replace(each, type=types[0]), board, said) for each in board.trays),
        bins=_bins(board, said),
        supplies=_supplies(said),
        templates=_templates(said, dpi),
        duplex_face_down=stacks_face_up,
    )


def make_and_model(said: PeerAttributes) -> tuple[str, str]:
    make, _, model = said.first("printer-make-and-model", "").partition(" ")
    return (make, model.strip()) if model else (make or GUESSED.make, GUESSED.model)


def tray_fields(said: PeerAttributes, source: str) -> dict[str, int]:
    """The numbers in a source's `printer-input-tray`, which is parallel to the list of sources."""
    sources, trays = said.row("media-source-supported"), said.row("printer-input-tray")
    tray = dict(zip(sources, trays, strict=False)).get(source)
    if len(sources) != len(trays) or not isinstance(tray, bytes):
        return {}
    pairs = re.findall(rb"(?:^|;)([a-z]+)=(-?\d{1,9})(?=;|$)", tray)
    return {key.decode(): int(value) for key, value in pairs}


def reverses_jobs(said: PeerAttributes, output_bin: str) -> bool:
    """Whether the printer itself prints a job last sheet first, for this bin."""
    bins, trays = said.row("output-bin-supported"), said.row("printer-output-tray")
    tray = dict(zip(bins, trays, strict=False)).get(output_bin)
    if not isinstance(tray, bytes) or b"stackingorder=firstToLast" not in tray:
        return False
    return output_bin == "face-up" or b"=faceUp" in tray


def _default_first(names: tuple[str, ...], default: str) -> tuple[str, ...]:
    return tuple(sorted(names, key=lambda name: name != default))


def _tray(tray: Tray, board: Board, said: PeerAttributes) -> Tray:
    capacity = tray_fields(said, tray.source).get("maxcapacity", 0)
    return replace(
        tray, color=board.colors[0], capacity=capacity if capacity > 0 else tray.capacity
    )


def _bins(board: Board, said: PeerAttributes) -> tuple[Bin, ...]:
    """The bins, the default first.

    If the printer can leave the reversing to Platen, it does: a count of sheets then says which.
    """
    default, obeys = said.first("output-bin-default", ""), said.listed("page-delivery", AS_SENT)
    bins = (
        replace(each, face_up=True) if obeys and reverses_jobs(said, each.name) else each
        for each in board.bins
    )
    return tuple(sorted(bins, key=lambda each: each.name != default))


def _supplies(said: PeerAttributes) -> tuple[Supply, ...]:
    def at(name: str, index: int) -> str:
        found = said.row(name)[index : index + 1]
        return found[0] if found and isinstance(found[0], str) else ""

    def keyword(kind: str) -> str:  # many printers write inkCartridge for ink-cartridge
        words = re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", "-", kind).lower())
        return "-".join(words) or "other"

    return tuple(
        Supply(
            at("marker-names", index) or f"Supply {index + 1}",
            keyword(at("marker-types", index)),
            _COLORANTS.get(color, "multi-color" if color.count("#") > 1 else "unknown"),
        )
        for index in range(len(said.row("marker-levels")))
        for color in [at("marker-colors", index).upper()]
    )


def _usual_dpi(said: PeerAttributes, raster: RasterFormat) -> int:
    preferred = [each.across for each in said.values("printer-resolution-default", Resolution)]
    usual = [dpi for dpi in (*preferred, *raster.resolutions) if dpi >= _LEAST_USUAL_DPI]
    return next((each for each in usual if each in raster.resolutions), raster.resolutions[-1])


def _templates(said: PeerAttributes, dpi: int) -> dict[str, Any]:
    qualities = [each for each in (3, 4, 5) if said.listed("print-quality", each)] or [4]
    return {
        "print-quality": TEMPLATES["print-quality"]._replace(supported=qualities),
        "printer-resolution": TEMPLATES["printer-resolution"]._replace(
            default=Resolution(dpi, dpi)
        ),
    }
