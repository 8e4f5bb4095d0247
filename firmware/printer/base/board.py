"""What the hardware can do. `firmware.boards.loader` reads this from a board's TOML file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

_CONTINUOUS_TYPES = ("continuous", "labels-continuous", "roll")  # of PWG 5101.1

Margins = tuple[int, int, int, int]  # left, top, right, bottom, in hundredths of a millimetre


@dataclass(frozen=True, slots=True)
class DriverConfig:
    """Which HAL driver to load, and its options."""

    name: str  # a built-in driver, or the path of a shared library
    options: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Tray:
    """An input tray, and the paper that it holds at first."""

    source: str
    media: str  # what it holds when new; an operator can change that
    type: str = "stationery"
    color: str = "white"
    capacity: int = 250
    feeds_any: bool = False  # supplies whatever no other tray holds


@dataclass(frozen=True, slots=True)
class Bin:
    """An output bin."""

    name: str
    face_up: bool = False
    capacity: int = 250


@dataclass(frozen=True, slots=True)
class Supply:
    """A consumable, such as a toner cartridge."""

    name: str
    type: str = "toner"
    colorant: str = "black"


class ModeRequest(NamedTuple):
    """What a side asks of an engine whose settings depend on each other."""

    color: bool
    quality: int
    resolution: tuple[int, int] | None  # across and along the feed; None leaves it to the quality
    media: str
    width: int
    length: int
    borderless: bool = False
    media_type: str = ""
    sides: str = "one-sided"


class PrintMode(NamedTuple):
    """How to draw a side for such an engine."""

    name: str  # by which the engine knows it again
    resolution: tuple[int, int]
    pixels: tuple[str, ...]  # those that it takes
    margins: Margins  # the least


class PrintModes(Protocol):
    """The ways in which an engine can print."""

    def mode_for(self, request: ModeRequest) -> PrintMode:
        """Returns the mode that comes nearest to the request."""


@dataclass(frozen=True, slots=True)
class Board:
    """A printer model's hardware: its drivers, paper, resolutions and other capabilities."""

    make: str
    model: str
    engine: DriverConfig
    pixels: tuple[str, ...]
    resolutions: tuple[int, ...]
    sizes: tuple[str, ...]  # PWG 5101.1 names; the first is the default
    trays: tuple[Tray, ...]
    bins: tuple[Bin, ...] = (Bin("face-down"),)
    supplies: tuple[Supply, ...] = ()
    duplex: bool = False
    sheet_back: str = "normal"
    finishings: tuple[str, ...] = ()
    pages_per_minute: int = 20
    gamma: float = 1.0
    types: tuple[str, ...] = ("stationery",)
    colors: tuple[str, ...] = ("white",)
    margins: Margins = (423, 423, 423, 423)
    borderless: bool = False
    custom: tuple[str, str] | None = None  # the smallest and the largest size
    kinds: tuple[str, ...] = ("document",)
    serial_number: str = ""
    mopria_certified: str = ""
    icon: str = ""  # the path of a PNG
    presets: tuple[Mapping[str, Any], ...] = ()
    # Rows that it adds to the table of Job Template attributes, or with None takes out.
    templates: Mapping[str, Any] = field(default_factory=dict)
    storage: DriverConfig = DriverConfig("file")
    console: DriverConfig | None = None
    reader: DriverConfig | None = None
    # Of the sizes, and of "custom" ones, whose margins are not `margins`.
    size_margins: Mapping[str, Margins] = field(default_factory=dict)
    borderless_sizes: frozenset[str] | None = None  # the only ones that can be; None is all
    modes: PrintModes | None = None  # if not every pixel kind and resolution suits every side
    duplex_face_down: bool = False  # even in a face-up bin, as an inkjet prints the back last
    picks_tray: bool = False  # the printer finds the paper itself, unless a job names a tray

    @property
    def color(self) -> bool:
        return "srgb_8" in self.pixels

    def margins_of(self, size_name: str) -> Margins:
        listed = size_name in self.sizes
        return self.size_margins.get(size_name if listed else "custom", self.margins)

    def has_borderless(self, size_name: str) -> bool:
        only = self.borderless_sizes
        return self.borderless and (only is None or size_name in only)

    @property
    def roll_fed(self) -> bool:
        """Whether it is a label or receipt printer, whose paper goes in one way only."""
        kinds = set(self.kinds)
        return (bool(kinds & {"labels", "receipt", "roll"}) and "document" not in kinds) or all(
            "roll" in tray.source or tray.type.startswith(("labels", *_CONTINUOUS_TYPES))
            for tray in self.trays
        )

    def is_continuous(self, size_name: str, media_type: str) -> bool:
        """Whether that paper is a roll with no gaps, so that a sheet can have any length."""
        if media_type in _CONTINUOUS_TYPES:
            return True
        named = size_name.startswith("roll_") or "_receipt" in size_name
        return media_type != "labels" and (named or set(self.kinds) <= {"receipt", "roll"})

    @property
    def make_and_model(self) -> str:
        return f"{self.make} {self.model}"
