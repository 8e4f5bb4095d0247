"""Runs on the board, as the service's user: gives a page to each PPD's filter, in its sandbox.

Prints, as JSON, how each filter was called, how it ended and what it wrote.
"""

import base64
import json
import sys
import zlib
from pathlib import Path

import trio
from native.raster._raster import ffi, lib

from firmware.boards.loader import load_board
from firmware.output.filter.command import command_for
from firmware.output.filter.process import read, running
from firmware.printer.base.board import ModeRequest
from firmware.printer.tickets.media import dimensions
from firmware.render.side import DEPTHS
from native.raster.delivery import Shape
from native.raster.filters import FilterWriter


def write_page(process, command, shape):
    """Black and white bands, one above the other."""
    header = command.file_header + command.page_header
    writer = FilterWriter(process.input.fileno(), shape, command.raster, header)
    size, half = (shape.width * shape.depth + 7) // 8, shape.height // 2
    for value, rows in ((b"\0", half), (b"\xff", shape.height - half)):
        lib.filter_write_line(ffi.cast("void *", writer.context), value * size, rows)
    process.input.close()


async def arguments_for_custom_size(board, mode):
    """foo2zjs's wrappers work these out with sed and dc."""
    if not board.custom:
        return None
    request = ModeRequest(False, 3, mode.resolution, "custom_own_120x190mm", 12000, 19000)
    settings = board.modes.settings_for(mode.name, request, "auto", "")
    return (await command_for(board.modes, settings, (1, 1))).program.arguments


async def run_filter(ppd, folder):
    file = Path(folder, "board.toml")
    file.write_text(f'[engine]\ndriver = "filter"\nppd = "{ppd}"\n')
    board = load_board(str(file))
    media = next((each for each in board.sizes if "_a5_" in each), board.sizes[0])
    request = ModeRequest(False, 3, None, media, *dimensions(media))
    mode = board.modes.mode_for(request)
    request = request._replace(resolution=mode.resolution)
    settings = board.modes.settings_for(mode.name, request, "auto", "")
    size = [mm * dpi // 2540 for mm, dpi in zip(dimensions(media), mode.resolution, strict=True)]
    command = await command_for(board.modes, settings, size)
    output, errors = bytearray(), bytearray()

    async def collect(pipe, into):
        while data := await read(pipe):
            into += data

    async with trio.open_nursery() as feeding, running(command.program) as process:
        shape = Shape(*size, DEPTHS[mode.pixels[-1]])
        feeding.start_soon(trio.to_thread.run_sync, write_page, process, command, shape)
        async with trio.open_nursery() as reading:
            reading.start_soon(collect, process.output, output)
            reading.start_soon(collect, process.errors, errors)
        failure = await process.wait()
    return {
        "arguments": command.program.arguments,
        "custom": await arguments_for_custom_size(board, mode),
        "failure": failure,
        "errors": errors.decode("latin-1"),
        "output": base64.b64encode(zlib.compress(output, 1)).decode(),
    }


if __name__ == "__main__":
    print(json.dumps({ppd: trio.run(run_filter, ppd, sys.argv[1]) for ppd in sys.argv[2:]}))
