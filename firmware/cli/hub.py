"""`platen hub`."""

import argparse
import signal
from typing import TYPE_CHECKING

from firmware.cli.common import Parsers, add_listening, add_state, greet

if TYPE_CHECKING:
    from firmware.host import Host
    from firmware.hub.model import Hub
    from firmware.web.door import Web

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
        from firmware.hub.service import open_hub

        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
        place = (arguments.state, arguments.listen, arguments.port)
        async with open_hub(*place, pages, arguments.name.strip(), arguments.mode) as host:
            greet(host, arguments.listen, _places(host))
            await anext(signals)


def pages(host: "Host[Hub]") -> "Web":
    from firmware.web.door import Web
    from firmware.web.parts import Parts

    return Web(Parts(host.printer, host.accounts, host.certificates, fleet=host.printer.fleet))


def _places(host: "Host[Hub]") -> dict[str, str]:
    return {
        "Print to": "ipps://HOST/ipp/print",
        "Join at": "ipps://HOST/ipp/system",
        "Web page": "https://HOST/",
        "Mode": host.printer.settings["printer-mode-configured"],
        "State": str(host.state),
    }
