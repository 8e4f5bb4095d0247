"""Opens the engine that a board names."""

from contextlib import AbstractContextManager, closing

from firmware.output.raster.print_engine import PrintEngine
from firmware.printer.base.board import Board
from hal.driver import Options
from hal.engine import Engine


def open_engine(board: Board, options: Options) -> AbstractContextManager[PrintEngine]:
    """Raises DriverError."""
    if board.modes is None:
        return Engine(board.engine.name, options)
    from firmware.output.filter.engine import FilterEngine
    from firmware.output.postscript import PostScriptEngine
    from firmware.ppd.modes import PpdModes

    assert isinstance(board.modes, PpdModes)
    if board.modes.filter:
        return closing(FilterEngine(board.modes, options))
    return PostScriptEngine(board.modes, options)


def counted_within(board: Board) -> int:
    """How far the count may lag with no more sheets repeating after a power cut than anyway can."""
    if board.engine.name != "filter":
        return 0
    from firmware.output.filter.run import SHEETS_INSIDE

    return SHEETS_INSIDE
