"""What the hardware can do. `firmware.boards.loader` reads this from a board's TOML file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_CONTINUOUS_TYPES = ("continuous", "labels-continuous", "roll")  # of PWG 5101.1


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
    """What a side asks of an engine whose resolution and pixels depend on its other settings."""

    color: bool
    quality: int
    resolution: tuple[int, int] | None  # across and along the feed; None leaves it to the quality
    media_type: str


class PrintMode(NamedTuple):
    """How an engine prints a side that was asked for in some way."""

    name: str  # which is passed to the engine
    resolution: tuple[int, int]
    pixels: tuple[str, ...]  # those that it takes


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
    margins: tuple[int, int, int, int] = (423, 423, 423, 423)  # left, top, right, bottom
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
    # The sizes whose margins are not `margins`, and the only ones that can be borderless.
    size_margins: Mapping[str, tuple[int, int, int, int]] = field(default_factory=dict)
    borderless_sizes: frozenset[str] | None = None  # None is all
    mode_for: Callable[[ModeRequest], PrintMode] | None = None

    @property
    def color(self) -> bool:
        return "srgb_8" in self.pixels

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
