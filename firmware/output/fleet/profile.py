"""Reads a device's capabilities from its attributes as a Board, and merges a fleet's into one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from firmware.boards.described import described_board, open_trays
from firmware.ipp.infra import RASTER
from firmware.ipp.message import Range, Tag
from firmware.output.fleet import constraints
from firmware.output.fleet.constraints import Constraint
from firmware.output.fleet.device_attributes import DeviceAttributes
from firmware.printer.base.board import Bin, Board, DriverConfig
from firmware.printer.jobs.job_request import FORMATS
from firmware.printer.tickets import media
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.templates import Scope, Template

T = TypeVar("T")

_FEEDS = ("short-edge-first",)
# Only a device can do these. The hub offers a job to the devices that come closest.
_HARDWARE = (
    "finishings",
    "finishings-col",
    "imposition-template",  # the hub can lay a booklet out, but not print both sides of it
    "media",
    "media-col",
    "output-bin",
    "print-color-mode",
    "printer-resolution",
    "sides",
)
_PROOFS = ("proof-copies", "proof-print")
_BEFORE_ANY_JOINS = {
    "color-supported": True,
    "proof-copies-supported": Range(1, 1),
    "sides-supported": ["two-sided-long-edge"],
}
_ALSO_READ = (
    "media-default",
    "pages-per-minute",
    "printer-kind",
    "printer-output-tray",
    "pwg-raster-document-sheet-back",
)


def shapes_profile(name: str) -> bool:
    """Whether the attribute with this name is one that a Profile is made from."""
    return name.endswith("-supported") or name in _ALSO_READ


class Profile:
    """A device's capabilities. Devices with the same capabilities share one."""

    def __init__(self, attributes: Mapping[str, Any]) -> None:
        self.attributes = attributes
        self.board = described_board(attributes)
        self.capabilities = Capabilities(self.board, {})
        self.formats = [each.lower() for each in attributes.get("document-format-supported", ())]
        self.constraints = (
            constraints.read(attributes) if isinstance(attributes, DeviceAttributes) else []
        )
        self.feeds: Sequence[str] = attributes.get("feed-orientation-supported", _FEEDS)

    @property
    def takes_raster(self) -> bool:
        return RASTER in self.formats

    @property
    def is_platen(self) -> bool:
        """Whether the device lists every format that the hub does, as a Platen printer would."""
        return all(each.lower() in self.formats for each in FORMATS)

    def supports(self, name: str, value: Any) -> bool:
        """Whether the device's own "xxx-supported" allows this value."""
        supported = self.attributes.get(f"{name}-supported")
        if not isinstance(supported, list | Range) or isinstance(value, list | dict):
            return bool(supported)
        choices = [supported] if isinstance(supported, Range) else supported
        return any(
            each.lower <= value <= each.upper if isinstance(each, Range) else each == value
            for each in choices
        )

    def face_up_bins(self) -> list[str]:
        said = self.attributes
        trays = dict(
            zip(
                said.get("output-bin-supported", ()),
                said.get("printer-output-tray", ()),
                strict=False,
            )
        )
        return [
            each.name
            for each in self.board.bins
            if each.face_up or each.name == "face-up" or b"=faceUp" in trays.get(each.name, b"")
        ]

    def can_hold(self, action: str) -> bool:
        """Whether the device supports this release action."""
        if action == "job-password":
            return bool(self.attributes.get("job-password-supported"))
        return action in self.attributes.get("job-release-action-supported", ())

    def misses(self, ticket: Mapping[str, Any]) -> int:
        """How many of the things that a ticket asks for the device cannot do."""
        return len(self.missed(ticket)) + bool(self.conflicts(ticket))

    def conflicts(self, ticket: Mapping[str, Any]) -> list[str]:
        """The attributes of the first of the device's constraints that a ticket breaks, if any."""
        if not self.constraints:
            return []
        # A constraint may name paper in either way.
        asked, catalog = self.adapted(ticket), self.capabilities.catalog
        named = {"media-size-name": asked["media"]} if "media" in asked else None
        col = asked.get("media-col", named)
        if paper := col and catalog.from_col(col, self.capabilities.default_media):
            asked |= {"media": paper.name, "media-col": paper.col()}
        return next(([*each.values] for each in self.constraints if each.is_broken_by(asked)), [])

    def cannot_print(self, constraint: Constraint) -> bool:
        """Whether the device has this constraint too, or lacks all values of one member."""
        return any(each.members == constraint.members for each in self.constraints) or any(
            all(self.missed({name: [each] if name == "finishings" else each}) for each in values)
            for name, values in constraint.values.items()
            if values
            and name in _HARDWARE
            and not any(isinstance(each, Tag | dict) for each in values)
        )

    def missed(self, ticket: Mapping[str, Any]) -> dict[str, Any]:
        """The attributes of a ticket that the device cannot follow, nor the hub apply for it."""
        return {
            name: value
            for name, value in self.adapted(ticket).items()
            if (name in _HARDWARE and not self.capabilities.accepts(name, value))
            or (name in _PROOFS and not self.supports(name, value))
            or (name == "feed-orientation" and value not in self.feeds)
        }

    def adapted(self, ticket: Mapping[str, Any]) -> dict[str, Any]:
        """The ticket with the device's margins in each `media-col`.

        Clients ask for the hub's margins, and a device would refuse any but its own.
        """
        adapted = dict(ticket)
        if "media-col" in ticket:
            adapted["media-col"] = with_margins(ticket["media-col"], self.board)
        if "overrides" in ticket:
            adapted["overrides"] = list(map(self.adapted, ticket["overrides"]))
        return adapted


def with_margins(col: Mapping[str, Any], board: Board) -> dict[str, Any]:
    """A media-col with the margins of this board, unless it is borderless."""
    col = dict(col)
    if isinstance(key := col.pop("media-key", None), str):
        if key.endswith("_borderless"):
            col = {**dict.fromkeys(media.MARGINS, 0), **col}
        if "media-size" not in col:
            col.setdefault("media-size-name", key.removesuffix("_borderless"))
    for edge, margin in zip(media.MARGINS, board.margins, strict=True):
        if col.get(edge):
            col[edge] = margin
    return col


def composite(profiles: Sequence[Profile]) -> Board:
    """A Board that does whatever any of the profiles can, within margins that all can keep."""
    if not profiles:
        profiles = [Profile(_BEFORE_ANY_JOINS)]
    boards = [each.board for each in profiles]
    left, top, right, bottom = map(max, zip(*(each.margins for each in boards), strict=True))
    sizes = _union(each.sizes for each in boards)
    feeds = list(_union(each.feeds for each in profiles))
    proofless = [
        name for name in _PROOFS if not any(p.attributes.get(f"{name}-supported") for p in profiles)
    ]
    face_up = _union(each.face_up_bins() for each in profiles)
    bins = _union([one.name for one in each.bins] for each in boards)
    return Board(
        "Platen",
        "Hub",
        DriverConfig("hub"),
        pixels=_union(each.pixels for each in boards),
        resolutions=_union(each.resolutions for each in boards),
        sizes=sizes,
        trays=open_trays(_union([tray.source for tray in each.trays] for each in boards), sizes),
        bins=tuple(Bin(name, name in face_up) for name in bins),
        duplex=any(each.duplex for each in boards),
        finishings=_union(each.finishings for each in boards),
        pages_per_minute=max(each.pages_per_minute for each in boards),
        types=_union(each.types for each in boards),
        colors=_union(each.colors for each in boards),
        margins=(left, top, right, bottom),
        borderless=any(each.borderless for each in boards),
        custom=max((each.custom for each in boards if each.custom), key=_largest, default=None),
        kinds=_union(each.kinds for each in boards),
        templates={
            "feed-orientation": Template(Scope.DOCUMENT, feeds, feeds[0]),
            "job-pages-per-set": Template(Scope.JOB, True),
            **dict.fromkeys(proofless),
        },
        console=DriverConfig("devices"),  # their panels identify, and release at a button
    )


def _union(each: Iterable[Iterable[T]]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(value for values in each for value in values))


def _largest(custom: tuple[str, str]) -> tuple[int, int]:
    return media.dimensions(custom[1]) or (0, 0)
