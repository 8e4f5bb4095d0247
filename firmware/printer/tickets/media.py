"""Paper: PWG 5101.1 size names, `media-col`, and which tray holds what a sheet needs.

Lengths are in hundredths of a millimetre.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from firmware.ipp.message import Range
from firmware.ipp.options import ORIENTATIONS
from firmware.printer.base.board import Board, Margins, Tray

# Clients round sizes differently.
TOLERANCE = 100
MARGINS = ("media-left-margin", "media-top-margin", "media-right-margin", "media-bottom-margin")
SIZE_MEMBERS = frozenset({"media-key", "media-size", "media-size-name"})
MEMBERS = sorted(["media-color", "media-source", "media-type", *SIZE_MEMBERS, *MARGINS])
# Only `media-col-ready` has this member, but clients copy whole values from there.
SOURCE_PROPERTIES = "media-source-properties"
_NUMBER = r"(\d{1,5}(?:\.\d{1,4})?)"
_SIZE_NAME = re.compile(rf"[a-z]+_[a-z0-9][-a-z0-9.]*_{_NUMBER}x{_NUMBER}(mm|in)")
_BORDERLESS = "_borderless"
# The margin that a board with none also advertises. CUPS renames a size without margins, and so
# loses its default; and it crops a larger page to fill such a size.
HAIRLINE = 1


class Media(NamedTuple):
    """Paper that is asked for, where an empty string means any; or paper in a tray."""

    name: str
    width: int
    length: int
    margins: tuple[int, int, int, int]
    source: str = ""
    type: str = ""
    color: str = ""
    continuous: bool = False  # a roll, which is cut to any length

    def has_size(self, width: int, length: int) -> bool:
        """Whether the paper has this size, within a millimetre and in this orientation."""
        return _near((self.width, length if self.continuous else self.length), (width, length))

    def col(self) -> dict[str, Any]:
        """The paper as a value of `media-col`."""
        optional = {
            "media-source": self.source,
            "media-type": self.type,
            "media-color": self.color,
        }
        return {
            "media-size": {"x-dimension": self.width, "y-dimension": self.length},
            "media-size-name": self.name,
            **dict(zip(MARGINS, self.margins, strict=True)),
            **{member: value for member, value in optional.items() if value},
        }

    def ready_col(self) -> dict[str, Any]:
        """The paper as a value of `media-col-ready`. Every side is drawn upright, top first."""
        edge = "long" if self.width > self.length else "short"
        feed = {
            "media-source-feed-direction": f"{edge}-edge-first",
            "media-source-feed-orientation": ORIENTATIONS["portrait"],
        }
        return {**self.col(), SOURCE_PROPERTIES: feed}


@lru_cache(maxsize=256)
def dimensions(name: str) -> tuple[int, int] | None:
    """The width and length that a size name spells out."""
    if not (match := _SIZE_NAME.fullmatch(name)):
        return None
    scale = 100 if match[3] == "mm" else 2540
    return round(float(match[1]) * scale), round(float(match[2]) * scale)


def size_label(name: str) -> str:
    """A size name as a person says it: `iso_a4_210x297mm` is `A4`."""
    family, word, size = name.split("_")
    if family in ("custom", "om", "oe", "roll") or word.startswith("index") or word == size[:-2]:
        return f"{size[:-2].replace('x', ' × ')} {size[-2:]}"
    word = word.upper() if len(word) <= 3 else word.replace("-", " ").title()
    return f"JIS {word}" if family == "jis" else word


def custom_name(width: int, length: int) -> str:
    size = f"{width / 100:g}x{length / 100:g}mm"
    return f"custom_{size}_{size}"


def _size(name: str) -> tuple[int, int]:
    return dimensions(name) or (0, 0)


def _shown(margins: Margins) -> Margins:
    return margins if any(margins) else (HAIRLINE,) * 4


def _near(one: tuple[int, int], other: tuple[int, int]) -> bool:
    return abs(one[0] - other[0]) <= TOLERANCE and abs(one[1] - other[1]) <= TOLERANCE


class Catalog:
    """The paper that may be asked for: the board's, or the part of it that a user may have."""

    def __init__(self, board: Board, names: Sequence[str]) -> None:
        self._board = board
        self.names = list(names)
        self.sizes = [name for name in names if not name.startswith(("custom_min", "custom_max"))]
        self._custom = board.custom if len(self.sizes) < len(names) else None

    def sized(self, width: int, length: int) -> Media | None:
        """A listed size within a millimetre of this one, or a custom size.

        A sheet is the same paper either way up. A label is not, if the board can take it as given.
        """
        if listed := self._listed(width, length):
            return listed
        custom, turned = self._custom_size(width, length), self._listed(length, width)
        if turned and not (custom and self._has_one_way_up(turned)):
            return turned
        return custom if self._custom else None

    def _listed(self, width: int, length: int) -> Media | None:
        name = next((each for each in self.sizes if _near(_size(each), (width, length))), None)
        return self._paper(name, *_size(name)) if name else None

    def _custom_size(self, width: int, length: int) -> Media | None:
        """A custom size, or None if it is outside the board's bounds by more than rounding."""
        if not self._board.custom:
            return None
        least, most = map(_size, self._board.custom)
        size = (min(max(width, least[0]), most[0]), min(max(length, least[1]), most[1]))
        if not _near(size, (width, length)):
            return None
        return self._paper(custom_name(*size), *size)

    def _paper(self, name: str, width: int, length: int) -> Media:
        return Media(name, width, length, self._board.margins_of(name))

    def _has_one_way_up(self, paper: Media) -> bool:
        return self._board.roll_fed or paper.width > paper.length or "label" in paper.name

    def named(self, name: str) -> Media | None:
        if name in self.sizes:
            return self._paper(name, *_size(name))
        size = dimensions(name)
        return self.sized(*size) if size else None

    def from_col(self, col: Mapping[str, Any], default: Media) -> Media | None:
        """The paper that a `media-col` asks for, or None if the printer has no such paper.

        Members that are left out are the default's.
        """
        board = self._board
        media: Media | None = default
        key = col.get("media-key", "")
        if not isinstance(key, str) or (key and key not in self.keys()):
            return None
        if "media-size" in col:
            size = col["media-size"] if isinstance(col["media-size"], dict) else {}
            width, length = size.get("x-dimension"), size.get("y-dimension")
            if type(width) is not int or type(length) is not int:
                return None
            media = self.sized(width, length)
        elif name := col.get("media-size-name", key.removesuffix(_BORDERLESS)):
            media = self.named(name) if isinstance(name, str) else None
        if media is None:
            return None
        usual = (0, 0, 0, 0) if key.endswith(_BORDERLESS) else board.margins_of(media.name)
        left, top, right, bottom = (
            self._margin(media.name, edge, col.get(name, usual[edge]))
            for edge, name in enumerate(MARGINS)
        )
        source, kind, color = (col.get(f"media-{m}", "auto") for m in ("source", "type", "color"))
        if (
            min(left, top, right, bottom) < 0
            or source not in self.sources()
            or kind not in ("auto", *board.types)
            or color not in ("auto", *board.colors)
        ):
            return None
        source, kind, color = ("" if each == "auto" else each for each in (source, kind, color))
        margins = (left, top, right, bottom)
        return media._replace(margins=margins, source=source, type=kind, color=color)

    def _margin(self, size_name: str, edge: int, asked: Any) -> int:
        """The size's margin for a supported one within a millimetre of `asked`, or -1.

        Clients pair any size with any listed margin, so another size's stands for its own.
        """
        if type(asked) is not int:
            return -1
        board, own = self._board, self._board.margins_of(size_name)[edge]
        real = {own, *([0] if board.has_borderless(size_name) else [])}
        nearest = min(sorted(real), key=lambda margin: abs(margin - asked))
        if abs(nearest - asked) <= TOLERANCE:
            return nearest
        return own if any(abs(each - asked) <= TOLERANCE for each in self.margins(edge)) else -1

    def margins(self, edge: int) -> list[int]:
        """The margins that are advertised for an edge, which is an index into MARGINS."""
        every = {self._board.margins, *self._board.size_margins.values()}
        borderless = self._board.borderless or not all(map(any, every))
        return sorted({*(_shown(each)[edge] for each in every), *([0] if borderless else [])})

    def advertised(self, paper: Media) -> Media:
        """The paper as the default is shown to clients."""
        usual = self._board.margins_of(paper.name)
        return paper if any(usual) else paper._replace(margins=_shown(usual))

    def _is_borderless(self, name: str) -> bool:
        return self._board.has_borderless(name) or not any(self._board.margins_of(name))

    def sources(self) -> list[str]:
        return ["auto", *(tray.source for tray in self._board.trays)]

    def keys(self) -> list[str]:
        return [
            name + ending
            for name in self.sizes
            for ending in (("", _BORDERLESS) if self._is_borderless(name) else ("",))
        ]

    def size_list(self) -> list[dict[str, Any]]:
        spans: list[tuple[Any, Any]] = [_size(name) for name in self.sizes]
        if self._custom:
            least, most = map(_size, self._custom)
            spans.append((Range(least[0], most[0]), Range(least[1], most[1])))
        return [{"x-dimension": width, "y-dimension": length} for width, length in spans]

    def database(self) -> list[dict[str, Any]]:
        """The value of `media-col-database`."""
        entries = []
        for key in self.keys():
            name = key.removesuffix(_BORDERLESS)
            margins = _shown(self._board.margins_of(name)) if name == key else (0, 0, 0, 0)
            entries.append({"media-key": key, **Media(name, *_size(name), margins).col()})
        if self._custom:
            edges = dict(zip(MARGINS, _shown(self._board.margins_of("custom")), strict=True))
            entries.append({"media-size": self.size_list()[-1], **edges})
        return entries


def board_media_names(board: Board) -> list[str]:
    """A board's `media-supported`: its sizes, and the two names that bound custom ones."""
    ends = zip(("min", "max"), board.custom or (), strict=False)
    return [*board.sizes, *(f"custom_{end}_{name.rpartition('_')[2]}" for end, name in ends)]


def in_trays(board: Board, told: Sequence[Mapping[str, Any]]) -> list[Media]:
    """The paper in each tray: what `media-col-ready` was set to, or else what the board says."""
    catalog = Catalog(board, board_media_names(board))
    cols = {col["media-source"]: col for col in told}
    papers = []
    for tray in board.trays:
        margins = board.margins_of(tray.media)
        new = Media(tray.media, *_size(tray.media), margins, tray.source, tray.type, tray.color)
        papers.append((tray.source in cols and catalog.from_col(cols[tray.source], new)) or new)
    return [as_loaded(board, paper) for paper in papers]


def as_loaded(board: Board, paper: Media) -> Media:
    return paper._replace(continuous=board.is_continuous(paper.name, paper.type))


def holds(paper: Media, wanted: Media) -> bool:
    """Whether the paper in a tray is what is wanted."""
    return (
        wanted.source in ("", paper.source)
        and paper.has_size(wanted.width, wanted.length)
        and wanted.type in ("", paper.type)
        and wanted.color in ("", paper.color)
    )


def choose_tray(
    wanted: Media, trays: Sequence[Tray], loaded: Sequence[Media], levels: Sequence[int]
) -> Media | None:
    """The paper to use, preferring a tray that is not empty. None if someone must load it."""
    holding, any_size = [], []
    for index, (tray, paper) in enumerate(zip(trays, loaded, strict=True)):
        if wanted.source not in ("", tray.source):
            continue
        empty = index < len(levels) and levels[index] == 0
        if holds(paper, wanted):
            found = wanted._replace(source=tray.source, type=paper.type, color=paper.color)
            holding.append(((empty, paper.continuous), found))
        elif tray.feeds_any:
            usual = paper.type if tray.type.startswith("labels") else "stationery"
            kind, color = wanted.type or usual, wanted.color or "white"
            found = wanted._replace(source=tray.source, type=kind, color=color)
            any_size.append(((empty, False), found))
    return min(holding or any_size, key=lambda each: each[0], default=(True, None))[1]
