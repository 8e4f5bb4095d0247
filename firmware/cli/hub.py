"""`platen hub`: runs a hub, which is one queue for many printers."""

import argparse
import signal
from typing import TYPE_CHECKING

from firmware.cli.common import Parsers, add_listening, add_state, greet

if TYPE_CHECKING:
    from firmware.service.system import System
    from firmware.web.handler import WebHandler

MODES = ("passthrough", "release-action", "release-printing")


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("hub", help="run one queue for many printers")
    add_state(parser, "platen-hub")
    add_listening(parser)
    parser.add_argument("--name", default="", help="its name until an administrator changes it")
    text = "when jobs are held; it is kept for later starts (at first: passthrough)"
    parser.add_argument("--mode", choices=MODES, type=str.lower, help=text)
    parser.set_defaults(run=run)


async def run(arguments: argparse.Namespace) -> None:
    import logging

    import trio

    with trio.open_signal_receiver(signal.SIGTERM, signal.SIGINT) as signals:
        from firmware.service.hub import open_hub

        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
        place = (arguments.state, arguments.listen, arguments.port)
        async with open_hub(*place, pages, arguments.name.strip(), arguments.mode) as system:
            greet(system, arguments.listen, _places(system))
            await anext(signals)


def pages(system: "System") -> "WebHandler":
    from firmware.output.fleet.output import fleet_output
    from firmware.web.handler import WebHandler
    from firmware.web.parts import SiteParts

    return WebHandler(
        SiteParts(
            system.printer,
            system.accounts,
            system.certificates,
            fleet=fleet_output(system.printer).fleet,
        )
    )


def _places(system: "System") -> dict[str, str]:
    return {
        "Print to": "ipps://HOST/ipp/print",
        "Join at": "ipps://HOST/ipp/system",
        "Web page": "https://HOST/",
        "Mode": system.printer.settings["printer-mode-configured"],
        "State": str(system.state),
    }
