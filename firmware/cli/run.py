"""`platen run`: runs the printer until it is signalled to stop."""

import argparse
import signal
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from firmware.cli.common import (
    Parsers,
    UsageError,
    add_board,
    add_listening,
    add_state,
    greet,
    positive,
)

if TYPE_CHECKING:
    from firmware.service.device import Options


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("run", help="run the printer")
    add_state(parser)
    add_board(parser)
    add_listening(parser)
    text = "where a virtual engine puts its sheets (default: %(default)s)"
    parser.add_argument("--tray", type=Path, default="tray", metavar="DIR", help=text)
    text = "a virtual engine's sides a minute (default: as fast as it is fed)"
    parser.add_argument("--ppm", type=positive, default=0, metavar="N", help=text)
    parser.add_argument("--name", default="", help="its name until an administrator changes it")
    parser.set_defaults(run=run)


async def run(arguments: argparse.Namespace) -> None:
    import logging

    import trio

    with trio.open_signal_receiver(signal.SIGTERM, signal.SIGINT) as signals:
        from firmware.boards.loader import load_board
        from firmware.service.device import Options

        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
        options = Options(
            arguments.state,
            load_board(arguments.board),
            arguments.listen,
            arguments.port,
            arguments.tray.absolute(),
            arguments.ppm,
            arguments.name.strip(),
        )
        if options.is_virtual and options.tray.resolve().is_relative_to(options.state.resolve()):
            raise UsageError("the tray is not encrypted, so it must lie outside the state folder")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_keep_running, options)
            await anext(signals)
            nursery.cancel_scope.cancel()


async def _keep_running(options: "Options") -> None:
    import trio

    from firmware.service.device import open_device

    while True:
        async with open_device(options) as device:
            greet(device, options.listen, _places(options))
            await device.wants_restart.wait()
            await trio.sleep(0.5)  # for the answer to reach whoever asked for it
        options = replace(options, port=device.port)


def _places(options: "Options") -> dict[str, str]:
    return {
        "Print to": "ipp://HOST/ipp/print",
        "With TLS": "ipps://HOST/ipp/print",
        "Web page": "http://HOST/",
        "Tray": str(options.tray) if options.is_virtual else "",
        "State": str(options.state),
    }
