"""Reads and checks a board file. docs/porting/boards.md describes the format."""

import codecs
import difflib
import re
import tomllib
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import board as boards
from firmware.ipp import registry
from firmware.ipp.options import FINISHINGS, parse_value
from firmware.printer.base.board import Bin, Board, DriverConfig, Supply, Tray
from firmware.printer.tickets import media
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.media_spelling import respelled

FORMAT = 1
BUILT_IN = Path(boards.__file__).parent
MAX_UNITS = 16  # trays or supplies that the engine's header has room for
_REQUIRED: Any = object()
_KEYWORD = re.compile(r"[a-z][-a-z0-9._]*")
_SOURCES = re.compile(
    r"alternate(-roll)?|bottom|by-pass-tray|center|disc|envelope|hagaki|large-capacity|left"
    r"|main(-roll)?|manual|middle|photo|rear|right|side|top|tray-(1?[1-9]|[12]0)|roll-([1-9]|10)"
)


class BoardError(Exception):
    """A board file is missing or invalid. The message is one line, and names the file and key."""


class _Table:
    """One table of the file. It knows which keys were read, so that it can name the others."""

    def __init__(self, values: dict[str, Any], name: str = "") -> None:
        self.values = {key.lower().replace("_", "-"): value for key, value in values.items()}
        self._name = name
        self._asked: list[str] = []
        self._inner: list[_Table] = []

    def error(self, key: str, problem: str) -> BoardError:
        return BoardError(f"{self._name}{key} {problem}")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        self._asked.append(key)
        if key not in self.values:
            if default is not _REQUIRED:
                return default
            others = [name for name in self.values if name not in self._asked]
            near = difflib.get_close_matches(key, others, n=1, cutoff=0.75)
            raise self.error(key, "is missing" + (f"; is {near[0]} a misspelling?" if near else ""))
        value = self._typed(key, self.values[key], kind)
        if value == "" and default is _REQUIRED:
            raise self.error(key, "must not be empty")
        return value

    def _typed(self, key: str, value: Any, kind: type) -> Any:
        if type(value) is not kind and (type(value), kind) != (int, float):
            words = {str: "text in quotes", int: "a whole number", bool: "true or false"}
            words |= {float: "a number", dict: "a table", list: "a list"}
            raise self.error(key, f"must be {words[kind]}, not {value!r}")
        return value.strip() if isinstance(value, str) else value

    def number(self, key: str, least: float, most: float, default: float) -> Any:
        return self._within(key, self.get(key, type(default), default), least, most)

    def _within(self, key: str, value: float, least: float, most: float) -> float:
        if not least <= value <= most:
            raise self.error(key, f"must be from {least} to {most}, not {value}")
        return value

    def numbers(self, key: str, kind: type, least: int, most: int, default: Any = _REQUIRED) -> Any:
        return tuple(self._within(key, n, least, most) for n in self._items(key, kind, default))

    def keyword(self, key: str, among: Collection[str] = (), default: Any = _REQUIRED) -> str:
        return self._keyword(key, self.get(key, str, default), among)

    def keywords(self, key: str, among: Collection[str] = (), default: Any = _REQUIRED) -> Any:
        items = self._items(key, str, default)
        return tuple(dict.fromkeys(self._keyword(key, each, among) for each in items))

    def _items(self, key: str, kind: type, default: Any) -> list[Any]:
        if key in self.values and not isinstance(self.values[key], list):
            self.values[key] = [self.values[key]]
        items = [self._typed(key, each, kind) for each in self.get(key, list, default)]
        if not items and default != ():
            raise self.error(key, "must not be empty")
        return items

    def _keyword(self, key: str, value: str, among: Collection[str]) -> str:
        value = value.lower()
        if among and value not in among:
            raise self.error(key, f"cannot be '{value}'; choose from {', '.join(among)}")
        if not _KEYWORD.fullmatch(value):
            raise self.error(key, f"must be an IPP keyword, not '{value}'")
        return value

    def table(self, key: str, default: Any = _REQUIRED) -> "_Table":
        self._inner.append(_Table(self.get(key, dict, default), f"{self._name}{key}."))
        return self._inner[-1]

    def tables(self, key: str, default: Any = _REQUIRED) -> list["_Table"]:
        items = self._items(key, dict, default)
        if len(items) > MAX_UNITS:
            raise self.error(key, f"can have {MAX_UNITS} entries")
        tables = [_Table(each, f"{key}[{n}].") for n, each in enumerate(items, start=1)]
        self._inner += tables
        return tables

    def refuse_unknown(self) -> None:
        for key in self.values:
            if key not in self._asked:
                near = difflib.get_close_matches(key, self._asked, n=1)
                raise self.error(key, "is not a known key" + (f"; try {near[0]}" if near else ""))
        for table in self._inner:
            table.refuse_unknown()


def load_board(name_or_path: str) -> Board:
    """Reads a built-in board by its name, or any other by its path. Raises BoardError."""
    path = BUILT_IN / name_or_path.lower() / "board.toml"
    if "/" in name_or_path or not path.is_file():
        path = Path(name_or_path)
        path = path / "board.toml" if path.is_dir() else path
    try:
        top = _Table(tomllib.loads(_decoded(path.read_bytes())))
        board = _board(top, path.absolute().parent)
        top.refuse_unknown()
    except FileNotFoundError:
        names = ", ".join(sorted(each.parent.name for each in BUILT_IN.glob("*/board.toml")))
        raise BoardError(
            f"there is no board '{name_or_path}': give a file, or one of {names}"
        ) from None
    except (BoardError, OSError, tomllib.TOMLDecodeError) as error:
        raise BoardError(f"{path}: {error}") from None
    return board


def _decoded(data: bytes) -> str:
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BoardError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    return re.sub("\r\n?", "\n", text)


def _board(top: _Table, folder: Path) -> Board:
    if top.get("format", int, FORMAT) > FORMAT:
        raise top.error("format", f"is from a newer Platen; this one reads format {FORMAT}")
    if _names_driver(top, "ipp"):
        return _driverless_board(top, folder)
    printer, engine, paper = top.table("printer"), top.table("engine"), top.table("media")
    pixels = engine.keywords("pixels", ("black_1", "sgray_8", "srgb_8"))
    if pixels == ("srgb_8",):
        raise engine.error("pixels", "needs sgray_8 or black_1 too, for monochrome jobs")
    icon = printer.get("icon", str, "")
    if icon and not (folder / icon).is_file():
        raise printer.error("icon", f"names {icon}, which does not exist")
    backs = ("normal", "flipped", "rotated", "manual-tumble")
    board = Board(
        make=printer.get("make", str),
        model=printer.get("model", str),
        kinds=printer.keywords("kinds", default=["document"]),
        serial_number=printer.get("serial-number", str, ""),
        mopria_certified=printer.get("mopria-certified", str, ""),
        icon=icon and str(folder / icon),
        engine=_driver(engine, folder),
        pixels=pixels,
        resolutions=tuple(sorted(set(engine.numbers("resolutions", int, 72, 2400)))),
        duplex=engine.get("duplex", bool, False),
        sheet_back=engine.keyword("sheet-back", backs, "normal"),
        finishings=engine.keywords("finishings", list(FINISHINGS)[1:], ()),
        pages_per_minute=engine.number("pages-per-minute", 1, 1000, 20),
        gamma=float(engine.number("gamma", 0.2, 5, 1.0)),
        sizes=_sizes(paper, "sizes"),
        types=paper.keywords("types", default=["stationery"]),
        colors=paper.keywords("colors", default=["white"]),
        margins=_margins(paper),
        borderless=paper.get("borderless", bool, False),
        custom=_custom(paper),
        trays=(),
        bins=tuple(map(_bin, top.tables("bins", [{"name": "face-down"}]))),
        supplies=tuple(map(_supply, top.tables("supplies", ()))),
        storage=_driver(top.table("storage", {"driver": "file"}), folder),
        console=_driver(top.table("console"), folder) if "console" in top.values else None,
        reader=_driver(top.table("reader"), folder) if "reader" in top.values else None,
    )
    trays = tuple(_tray(table, board) for table in top.tables("trays"))
    if len({tray.source for tray in trays}) < len(trays):
        raise top.error("trays", "has two trays with the same source")
    board = replace(board, trays=trays)
    # A misspelt key is the likelier cause of a preset that the board cannot do.
    engine.refuse_unknown()
    paper.refuse_unknown()
    return replace(board, presets=tuple(_preset(each, board) for each in top.tables("presets", ())))


def _names_driver(top: _Table, name: str) -> bool:
    engine = top.values.get("engine")
    given = _Table(engine).values.get("driver") if isinstance(engine, dict) else None
    return str(given).strip().lower() == name


def _driverless_board(top: _Table, folder: Path) -> Board:
    """The board of an IPP printer, whose capabilities are only guessed until it is asked."""
    from firmware.boards.driverless.capabilities import GUESSED
    from firmware.boards.driverless.options import DriverlessError, read_options

    printer, engine = top.table("printer", {}), _driver(top.table("engine"), folder)
    try:
        read_options(engine.options)
    except DriverlessError as error:
        raise top.error("engine.options:", str(error)) from None
    icon = printer.get("icon", str, "")
    if icon and not (folder / icon).is_file():
        raise printer.error("icon", f"names {icon}, which does not exist")
    return replace(
        GUESSED,
        make=printer.get("make", str, "") or GUESSED.make,
        model=printer.get("model", str, "") or GUESSED.model,
        kinds=printer.keywords("kinds", default=list(GUESSED.kinds)),
        serial_number=printer.get("serial-number", str, ""),
        mopria_certified=printer.get("mopria-certified", str, ""),
        icon=icon and str(folder / icon),
        engine=engine,
        storage=_driver(top.table("storage", {"driver": "file"}), folder),
        console=_driver(top.table("console"), folder) if "console" in top.values else None,
        reader=_driver(top.table("reader"), folder) if "reader" in top.values else None,
    )


def _driver(table: _Table, folder: Path) -> DriverConfig:
    name = table.get("driver", str)
    options = {
        key: str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in table.get("options", dict, {}).items()
    }
    is_path = "/" in name or name.endswith(".so")
    return DriverConfig(str(folder / name) if is_path else name.lower(), options)


def _sizes(table: _Table, key: str, default: Any = _REQUIRED) -> Any:
    names = table.keywords(key, default=default)
    for name in names:
        if not all(media.dimensions(name) or [0]):
            raise table.error(key, f"has '{name}', which is not a name like iso_a4_210x297mm")
    return names


def _margins(paper: _Table) -> tuple[int, int, int, int]:
    given = paper.numbers("margins", float, 0, 100, [4.23])
    if len(given) not in (1, 4):
        raise paper.error("margins", "must be one length in mm, or four: left, top, right, bottom")
    left, top, right, bottom = (round(mm * 100) for mm in given * (4 // len(given)))
    return left, top, right, bottom


def _custom(paper: _Table) -> tuple[str, str] | None:
    names = _sizes(paper, "custom", ())
    sizes = [media.dimensions(name) or (0, 0) for name in names]
    if names and (len(names) != 2 or any(low > high for low, high in zip(*sizes, strict=True))):
        raise paper.error("custom", "must be the smallest size and then the largest")
    return (names[0], names[1]) if names else None


def _tray(table: _Table, board: Board) -> Tray:
    source = table.keyword("source")
    if not _SOURCES.fullmatch(source):
        raise table.error("source", f"'{source}' is not a registered name, such as main or tray-2")
    return Tray(
        source,
        table.keyword("media", board.sizes, board.sizes[0]),
        table.keyword("type", board.types, board.types[0]),
        table.keyword("color", board.colors, board.colors[0]),
        table.number("capacity", 1, 100_000, 250),
        table.get("feeds-any", bool, False),
    )


def _bin(table: _Table) -> Bin:
    name = table.keyword("name")
    face_up = table.get("face-up", bool, name == "face-up")
    return Bin(name, face_up, table.number("capacity", 1, 100_000, 250))


def _supply(table: _Table) -> Supply:
    kind, colorant = (
        table.keyword("type", default="toner"),
        table.keyword("colorant", default="black"),
    )
    return Supply(table.get("name", str), kind, colorant)


def _preset(table: _Table, board: Board) -> dict[str, Any]:
    preset = {"preset-name": table.get("name", str)}
    capabilities = Capabilities(board, {})
    for key in [key for key in table.values if key != "name"]:
        text = str(table.get(key, type(table.values[key])))
        try:
            preset[key] = parse_value(key, text)
        except registry.WrongSyntaxError as error:
            raise table.error(key, f"is wrong: {error}") from None
        spelt, unusable = respelled({key: preset.pop(key)}, capabilities)
        if unusable or not all(capabilities.accepts(*each) for each in spelt.items()):
            raise table.error(key, f"is '{text}', which this board cannot do")
        preset |= spelt
    return preset
