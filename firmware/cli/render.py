"""`platen render`: turns a document into a board's PWG Raster, with no printer running."""

import argparse
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from firmware.cli.common import Parsers, UsageError, add_board

if TYPE_CHECKING:
    from firmware.render.workers.fork_client import ForkClient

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


def run(arguments: argparse.Namespace) -> None:
    from firmware.render.workers.fork_client import ForkClient

    # Importing takes as long as drawing 40 pages. So the workers warm up beside it, and the
    # collector stays out of it, and of the exit.
    with arguments.file.open("rb") as file:
        server = ForkClient()
        if b"%PDF-" in file.read(1024):
            server.expect_pdf()
    gc.disable()
    import trio

    trio.run(_render, arguments, server)
    gc.freeze()


async def _render(arguments: argparse.Namespace, server: "ForkClient") -> None:
    from firmware.render.pool import open_renderer

    async with open_renderer(server=server) as renderer:
        from firmware.boards.loader import load_board
        from firmware.ipp.options import parse_option
        from firmware.render.offline import render_file
        from firmware.render.side import DocumentError

        gc.freeze()
        gc.enable()
        board, attributes = load_board(arguments.board), dict(map(parse_option, arguments.options))
        if arguments.output.exists() and arguments.output.samefile(arguments.file):
            raise UsageError("the output would overwrite the document")
        try:
            with _whole(arguments.output) as output:
                if not await render_file(
                    renderer, arguments.file, output, board, attributes, _show, _warn
                ):
                    raise UsageError("the page ranges select no page")
        except DocumentError as error:
            raise DocumentError(
                error.reason, f"{arguments.file}: {error} ({error.reason})"
            ) from None


@contextmanager
def _whole(path: Path) -> Iterator[BinaryIO]:
    """Opens an output file that appears only when complete.

    A failure leaves an earlier file of that name as it was. A symbolic link or a device is written
    directly.
    """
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


def _warn(warning: str) -> None:
    print(f"platen: warning: {warning}", file=sys.stderr)
