"""`platen render`."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from firmware.cli.common import Parsers, UsageError, add_board

BAR = 30


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("render", help="turn a document into a board's PWG Raster")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.pwg")
    add_board(parser)
    parser.add_argument(
        "-O",
        dest="options",
        action="append",
        default=[],
        metavar="attribute=value",
        help="an IPP job attribute, such as sides=two-sided-long-edge or page-ranges=1-3,7",
    )
    parser.set_defaults(run=run)


async def run(arguments: argparse.Namespace) -> None:
    from firmware.render.pool import open_renderer

    # First, so that the workers warm up beside the other imports.
    async with open_renderer() as renderer:
        from firmware.boardfile import load_board
        from firmware.ipp.options import parse_option
        from firmware.render.offline import render_file
        from firmware.render.side import DocumentError

        board, attributes = load_board(arguments.board), dict(map(parse_option, arguments.options))
        arguments.file.open("rb").close()
        if arguments.output.exists() and arguments.output.samefile(arguments.file):
            raise UsageError("the output would overwrite the document")
        try:
            with _whole(arguments.output) as output:
                if not await render_file(
                    renderer, arguments.file, output, board, attributes, _show
                ):
                    raise UsageError("the page ranges select no page")
        except DocumentError as error:
            raise DocumentError(
                error.reason, f"{arguments.file}: {error} ({error.reason})"
            ) from None


@contextmanager
def _whole(path: Path) -> Iterator[BinaryIO]:
    """A failure leaves an earlier file of that name as it was."""
    if path.exists() and (path.is_symlink() or not path.is_file()):
        with path.open("wb") as file:
            yield file
        return
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with temporary.open("wb") as file:
            yield file
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def _show(done: int, total: int) -> None:
    if total and sys.stderr.isatty():
        bar = "#" * (BAR * done // total)
        end = "\n" if done == total else ""
        print(f"\r[{bar:<{BAR}}] {done} of {total} sides", end=end, file=sys.stderr, flush=True)
