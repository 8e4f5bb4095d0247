"""`platen run`."""

import argparse
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from firmware.cli.common import Parsers, UsageError, add_board, add_listening, add_state, positive

if TYPE_CHECKING:
    from firmware.device import Device, Options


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
        from firmware.boardfile import load_board
        from firmware.device import Options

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

    from firmware.device import open_device

    while True:
        async with open_device(options) as device:
            _greet(device)
            await device.wants_restart.wait()
            await trio.sleep(0.5)  # for the answer to reach whoever asked for it
        options = replace(options, port=device.port)


def _greet(device: "Device") -> None:
    options = device.options
    host = options.listen or "localhost"
    if host in ("0.0.0.0", "::"):
        host = device.certificates.names()[0]
    authority = f"[{host.strip('[]')}]:{device.port}" if ":" in host else f"{host}:{device.port}"
    lines = {
        "Print to": f"ipp://{authority}/ipp/print",
        "With TLS": f"ipps://{authority}/ipp/print",
        "Web page": f"http://{authority}/",
        "Tray": options.is_virtual and options.tray,
        "State": options.state,
    }
    # Only for a person at a terminal: anything else may be a log.
    if sys.stdout.isatty() and (password := device.accounts.initial_password):
        lines["Sign in"] = f"admin, with the password {password}"
    rows = "".join(f"\n  {label:<9} {value}" for label, value in lines.items() if value)
    print(f"{device.printer.settings['printer-name']} is ready.{rows}", flush=True)
