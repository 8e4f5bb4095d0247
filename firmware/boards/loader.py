"""Reads and checks a board file. docs/porting/boards.md describes the format."""

import codecs
import re
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import board as boards
from firmware.boards.table import MAX_UNITS, REQUIRED, BoardError, BoardTable
from firmware.ipp import registry
from firmware.ipp.message import Resolution
from firmware.ipp.options import FINISHINGS, parse_value
from firmware.printer.base.board import Bin, Board, DriverConfig, Supply, Tray
from firmware.printer.tickets import media
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.media_spelling import respelled
from firmware.printer.tickets.templates import TEMPLATES

__all__ = ["BUILT_IN", "FORMAT", "MAX_UNITS", "BoardError", "load_board"]

FORMAT = 1
BUILT_IN = Path(boards.__file__).parent
_BACKS = ("normal", "flipped", "rotated", "manual-tumble")
_SOURCES = re.compile(
    r"alternate(-roll)?|bottom|by-pass-tray|center|disc|envelope|hagaki|large-capacity|left"
    r"|main(-roll)?|manual|middle|photo|rear|right|side|top|tray-(1?[1-9]|[12]0)|roll-([1-9]|10)"
)


def load_board(name_or_path: str) -> Board:
    """Reads a built-in board by its name, or any other by its path. Raises BoardError."""
    path = BUILT_IN / name_or_path.lower() / "board.toml"
    if "/" in name_or_path or not path.is_file():
        path = Path(name_or_path)
        path = path / "board.toml" if path.is_dir() else path
    try:
        top = BoardTable(tomllib.loads(_decoded(path.read_bytes())))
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


def _board(top: BoardTable, folder: Path) -> Board:
    if top.get("format", int, FORMAT) > FORMAT:
        raise top.error("format", f"is from a newer Platen; this one reads format {FORMAT}")
    engine = top.table("engine")
    driver = _driver(engine, folder)
    if driver.name == "ipp":
        return _described(_driverless(top, driver), top, top.table("printer", {}), folder)
    if "ppd" in engine.values or driver.name == "filter":
        printer, paper = top.table("printer", {}), top.table("media", {})
        board = _with_ppd(printer, engine, paper, driver, folder)
    else:
        printer, paper = top.table("printer"), top.table("media")
        board = _as_listed(printer, engine, paper, driver)
    board = replace(
        _described(board, top, printer, folder),
        sheet_back=engine.keyword("sheet-back", _BACKS, board.sheet_back),
        pages_per_minute=engine.number("pages-per-minute", 1, 1000, board.pages_per_minute),
        gamma=float(engine.number("gamma", 0.2, 5, 1.0)),
        colors=paper.keywords("colors", default=["white"]),
        supplies=tuple(map(_supply, top.tables("supplies", ()))),
    )
    if "bins" in top.values:
        board = replace(board, bins=tuple(map(_bin, top.tables("bins"))))
    if "trays" in top.values or not board.trays:
        trays = tuple(_tray(table, board) for table in top.tables("trays"))
        if len({tray.source for tray in trays}) < len(trays):
            raise top.error("trays", "has two trays with the same source")
        board = replace(board, trays=trays)
    # A misspelt key is the likelier cause of a preset that the board cannot do.
    engine.refuse_unknown()
    paper.refuse_unknown()
    return replace(board, presets=tuple(_preset(each, board) for each in top.tables("presets", ())))


def _described(board: Board, top: BoardTable, printer: BoardTable, folder: Path) -> Board:
    """The board with what every kind of file says: the printer's names, and the other drivers."""
    icon = printer.get("icon", str, "")
    if icon and not (folder / icon).is_file():
        raise printer.error("icon", f"names {icon}, which does not exist")
    return replace(
        board,
        make=printer.get("make", str, "") or board.make,
        model=printer.get("model", str, "") or board.model,
        kinds=printer.keywords("kinds", default=list(board.kinds)),
        serial_number=printer.get("serial-number", str, ""),
        mopria_certified=printer.get("mopria-certified", str, ""),
        icon=icon and str(folder / icon),
        storage=_driver(top.table("storage", {"driver": "file"}), folder),
        console=_driver(top.table("console"), folder) if "console" in top.values else None,
        reader=_driver(top.table("reader"), folder) if "reader" in top.values else None,
    )


def _as_listed(
    printer: BoardTable, engine: BoardTable, paper: BoardTable, driver: DriverConfig
) -> Board:
    """The board of a file that lists the capabilities itself. It has no trays yet."""
    pixels = engine.keywords("pixels", ("black_1", "sgray_8", "srgb_8"))
    if pixels == ("srgb_8",):
        raise engine.error("pixels", "needs sgray_8 or black_1 too, for monochrome jobs")
    resolutions = _resolutions(engine)
    is_square = all(each.across == each.along for each in resolutions)
    exact = TEMPLATES["printer-resolution"]._replace(supported=resolutions)
    return Board(
        make=printer.get("make", str),
        model=printer.get("model", str),
        engine=driver,
        pixels=pixels,
        resolutions=tuple(sorted({min(each[:2]) for each in resolutions})),
        duplex=engine.get("duplex", bool, False),
        finishings=engine.keywords("finishings", list(FINISHINGS)[1:], ()),
        sizes=_sizes(paper, "sizes"),
        types=paper.keywords("types", default=["stationery"]),
        margins=_margins(paper),
        borderless=paper.get("borderless", bool, False),
        custom=_custom(paper),
        trays=(),
        templates={} if is_square else {"printer-resolution": exact},
    )


def _resolutions(engine: BoardTable) -> list[Resolution]:
    """Each is a number of dpi, or text such as "720x360": across the feed, and along it."""
    given = engine.values.get("resolutions")
    listed = given if isinstance(given, list) else [given]
    pairs = [re.fullmatch(r"(\d+) ?x ?(\d+) ?(?:dpi)?", str(each).lower()) for each in listed]
    if any(pairs):
        engine.values["resolutions"] = [
            dpi
            for each, pair in zip(listed, pairs, strict=True)
            for dpi in (map(int, pair.groups()) if pair else (each, each))
        ]
    dpis = engine.numbers("resolutions", int, 72, 2400)
    across, along = (dpis[::2], dpis[1::2]) if any(pairs) else (dpis, dpis)
    return sorted(set(map(Resolution, across, along)))


def _with_ppd(
    printer: BoardTable, engine: BoardTable, paper: BoardTable, driver: DriverConfig, folder: Path
) -> Board:
    """The board that a PPD describes, less what the file says that the printer lacks."""
    from firmware.models.errors import ModelError
    from firmware.models.ppd_files import ppd_path
    from firmware.ppd.board import board_of
    from firmware.ppd.file import PpdError, read_ppd

    name, choices = engine.get("ppd", str), engine.get("ppd-options", dict, {})
    language = driver.options.get("language", "").lower()
    if driver.name != "filter" and (driver.name, language) != ("stream", "postscript"):
        raise engine.error("ppd", "is only for the driver filter, or the language postscript")
    try:
        path = folder / name if (folder / name).is_file() else ppd_path(name)
        defaults = {option: str(choice) for option, choice in choices.items()}
        board = board_of(read_ppd(path), driver, defaults, printer.get("model", str, ""))
    except (ModelError, PpdError) as error:
        raise engine.error("ppd", f"cannot be used: {error}") from None
    if engine.get("duplex", bool, False) and not board.duplex:
        raise engine.error("duplex", "is not in the PPD, or needs a duplexer in ppd-options")
    sizes = paper.keywords("sizes", board.sizes, list(board.sizes))
    types = paper.keywords("types", board.types, list(board.types))
    return replace(
        board,
        duplex=engine.get("duplex", bool, board.duplex),
        sizes=sizes,
        types=types,
        trays=tuple(replace(each, media=sizes[0], type=types[0]) for each in board.trays),
    )


def _driverless(top: BoardTable, driver: DriverConfig) -> Board:
    """The board of an IPP printer, whose capabilities are only guessed until it is asked."""
    from firmware.boards.driverless.capabilities import GUESSED
    from firmware.boards.driverless.options import DriverlessError, read_options

    try:
        read_options(driver.options)
    except DriverlessError as error:
        raise top.error("engine.options:", str(error)) from None
    return replace(GUESSED, engine=driver)


def _driver(table: BoardTable, folder: Path) -> DriverConfig:
    name = table.get("driver", str)
    options = {
        key: str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in table.get("options", dict, {}).items()
    }
    is_path = "/" in name or name.endswith(".so")
    return DriverConfig(str(folder / name) if is_path else name.lower(), options)


def _sizes(table: BoardTable, key: str, default: Any = REQUIRED) -> Any:
    names = table.keywords(key, default=default)
    for name in names:
        if not all(media.dimensions(name) or [0]):
            raise table.error(key, f"has '{name}', which is not a name like iso_a4_210x297mm")
    return names


def _margins(paper: BoardTable) -> tuple[int, int, int, int]:
    given = paper.numbers("margins", float, 0, 100, [4.23])
    if len(given) not in (1, 4):
        raise paper.error("margins", "must be one length in mm, or four: left, top, right, bottom")
    left, top, right, bottom = (round(mm * 100) for mm in given * (4 // len(given)))
    return left, top, right, bottom


def _custom(paper: BoardTable) -> tuple[str, str] | None:
    names = _sizes(paper, "custom", ())
    sizes = [media.dimensions(name) or (0, 0) for name in names]
    if names and (len(names) != 2 or any(low > high for low, high in zip(*sizes, strict=True))):
        raise paper.error("custom", "must be the smallest size and then the largest")
    return (names[0], names[1]) if names else None


def _tray(table: BoardTable, board: Board) -> Tray:
    source = table.keyword("source", [each.source for each in board.trays])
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


def _bin(table: BoardTable) -> Bin:
    name = table.keyword("name")
    face_up = table.get("face-up", bool, name == "face-up")
    return Bin(name, face_up, table.number("capacity", 1, 100_000, 250))


def _supply(table: BoardTable) -> Supply:
    kind, colorant = (
        table.keyword("type", default="toner"),
        table.keyword("colorant", default="black"),
    )
    return Supply(table.get("name", str), kind, colorant)


def _preset(table: BoardTable, board: Board) -> dict[str, Any]:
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
