"""Paper: PWG 5101.1 size names, `media-col`, and which tray holds what a sheet needs.

Lengths are in hundredths of a millimetre.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from firmware.ipp.message import Range
from firmware.printer.board import Board, Tray

# Clients round sizes differently.
TOLERANCE = 100
MARGINS = ("media-left-margin", "media-top-margin", "media-right-margin", "media-bottom-margin")
SIZE_MEMBERS = frozenset({"media-key", "media-size", "media-size-name"})
MEMBERS = sorted(["media-color", "media-source", "media-type", *SIZE_MEMBERS, *MARGINS])
_NUMBER = r"(\d{1,5}(?:\.\d{1,4})?)"
_SIZE_NAME = re.compile(rf"[a-z]+_[a-z0-9][-a-z0-9.]*_{_NUMBER}x{_NUMBER}(mm|in)")
_BORDERLESS = "_borderless"


class Media(NamedTuple):
    """Paper that is asked for, where an empty string means any; or paper in a tray."""

    name: str
    width: int
    length: int
    margins: tuple[int, int, int, int]
    source: str = ""
    type: str = ""
    color: str = ""

    def col(self) -> dict[str, Any]:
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


@lru_cache(maxsize=256)
def dimensions(name: str) -> tuple[int, int] | None:
    """The width and length that a size name spells out."""
    if not (match := _SIZE_NAME.fullmatch(name)):
        return None
    scale = 100 if match[3] == "mm" else 2540
    return round(float(match[1]) * scale), round(float(match[2]) * scale)


def size_label(name: str) -> str:
    """`iso_a4_210x297mm` as a person says it."""
    family, word, size = name.split("_")
    if family in ("custom", "om", "oe", "roll") or word.startswith("index") or word == size[:-2]:
        return f"{size[:-2].replace('x', ' × ')} {size[-2:]}"
    word = word.upper() if len(word) <= 3 else word.replace("-", " ").title()
    return f"JIS {word}" if family == "jis" else word


def _size(name: str) -> tuple[int, int]:
    return dimensions(name) or (0, 0)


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
        """A listed size within a millimetre of this one, either way up; or a custom size."""
        margins = self._board.margins
        for wanted in ((width, length), (length, width)):
            for name in self.sizes:
                if _near(_size(name), wanted):
                    return Media(name, *_size(name), margins)
        if self._custom:
            least, most = map(_size, self._custom)
            if least[0] <= width <= most[0] and least[1] <= length <= most[1]:
                size = f"{width / 100:g}x{length / 100:g}mm"
                return Media(f"custom_{size}_{size}", width, length, margins)
        return None

    def named(self, name: str) -> Media | None:
        if name in self.sizes:
            return Media(name, *_size(name), self._board.margins)
        size = dimensions(name)
        return self.sized(*size) if size else None

    def from_col(self, col: Mapping[str, Any], default: Media) -> Media | None:
        """None if the printer has no such paper. Members left out are the default's."""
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
        usual = (0, 0, 0, 0) if key.endswith(_BORDERLESS) else board.margins
        left, top, right, bottom = (
            self._margin(edge, col.get(name, usual[edge])) for edge, name in enumerate(MARGINS)
        )
        source, kind, color = (col.get(f"media-{m}", "auto") for m in ("source", "type", "color"))
        if (
            media is None
            or min(left, top, right, bottom) < 0
            or source not in self.sources()
            or kind not in ("auto", *board.types)
            or color not in ("auto", *board.colors)
        ):
            return None
        source, kind, color = ("" if each == "auto" else each for each in (source, kind, color))
        margins = (left, top, right, bottom)
        return media._replace(margins=margins, source=source, type=kind, color=color)

    def _margin(self, edge: int, asked: Any) -> int:
        """The supported margin within a millimetre of that one, or -1."""
        if type(asked) is not int:
            return -1
        nearest = min(self.margins(edge), key=lambda margin: abs(margin - asked))
        return nearest if abs(nearest - asked) <= TOLERANCE else -1

    def margins(self, edge: int) -> list[int]:
        return sorted({self._board.margins[edge], *([0] if self._board.borderless else [])})

    def sources(self) -> list[str]:
        return ["auto", *(tray.source for tray in self._board.trays)]

    def keys(self) -> list[str]:
        borderless = self._board.borderless and any(self._board.margins)
        endings = ("", _BORDERLESS) if borderless else ("",)
        return [name + ending for name in self.sizes for ending in endings]

    def size_list(self) -> list[dict[str, Any]]:
        spans: list[tuple[Any, Any]] = [_size(name) for name in self.sizes]
        if self._custom:
            least, most = map(_size, self._custom)
            spans.append((Range(least[0], most[0]), Range(least[1], most[1])))
        return [{"x-dimension": width, "y-dimension": length} for width, length in spans]

    def database(self) -> list[dict[str, Any]]:
        entries = []
        for key in self.keys():
            name = key.removesuffix(_BORDERLESS)
            margins = self._board.margins if name == key else (0, 0, 0, 0)
            entries.append({"media-key": key, **Media(name, *_size(name), margins).col()})
        if self._custom:
            edges = dict(zip(MARGINS, self._board.margins, strict=True))
            entries.append({"media-size": self.size_list()[-1], **edges})
        return entries


def board_media_names(board: Board) -> list[str]:
    """`media-supported`: the sizes, and the two names that bound custom ones."""
    ends = zip(("min", "max"), board.custom or (), strict=False)
    return [*board.sizes, *(f"custom_{end}_{name.rpartition('_')[2]}" for end, name in ends)]


def in_trays(board: Board, told: Sequence[Mapping[str, Any]]) -> list[Media]:
    """The paper in each tray: what `media-col-ready` was set to, or else what the board says."""
    catalog = Catalog(board, board_media_names(board))
    cols = {col["media-source"]: col for col in told}
    papers = []
    for tray in board.trays:
        new = Media(
            tray.media, *_size(tray.media), board.margins, tray.source, tray.type, tray.color
        )
        papers.append((tray.source in cols and catalog.from_col(cols[tray.source], new)) or new)
    return papers


def choose_tray(
    wanted: Media, trays: Sequence[Tray], loaded: Sequence[Media], levels: Sequence[int]
) -> Media | None:
    """The paper to use, preferring a tray that is not empty. None if someone must load it."""
    holding, any_size = [], []
    for index, (tray, paper) in enumerate(zip(trays, loaded, strict=True)):
        if wanted.source not in ("", tray.source):
            continue
        empty = index < len(levels) and levels[index] == 0
        if (
            _near((paper.width, paper.length), (wanted.width, wanted.length))
            and wanted.type in ("", paper.type)
            and wanted.color in ("", paper.color)
        ):
            found = wanted._replace(source=tray.source, type=paper.type, color=paper.color)
            holding.append((empty, found))
        elif tray.feeds_any:
            kind, color = wanted.type or "stationery", wanted.color or "white"
            any_size.append((empty, wanted._replace(source=tray.source, type=kind, color=color)))
    return min(holding or any_size, key=lambda each: each[0], default=(True, None))[1]
