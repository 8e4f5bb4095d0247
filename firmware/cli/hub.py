"""`platen hub`."""

import argparse
import signal
import sys
from typing import TYPE_CHECKING

from firmware.cli.common import Parsers, add_listening, add_state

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
            _greet(host, arguments.listen or "localhost")
            await anext(signals)


def pages(host: "Host[Hub]") -> "Web":
    from firmware.web.door import Web
    from firmware.web.parts import Parts

    return Web(Parts(host.printer, host.accounts, host.certificates, fleet=host.printer.fleet))


def _greet(host: "Host[Hub]", name: str) -> None:
    if name in ("0.0.0.0", "::"):
        name = host.certificates.names()[0]
    authority = f"[{name.strip('[]')}]:{host.port}" if ":" in name else f"{name}:{host.port}"
    lines = {
        "Print to": f"ipps://{authority}/ipp/print",
        "Join at": f"ipps://{authority}/ipp/system",
        "Web page": f"https://{authority}/",
        "Mode": host.printer.settings["printer-mode-configured"],
        "State": host.state,
    }
    # Only for a person at a terminal: anything else may be a log.
    if sys.stdout.isatty() and (password := host.accounts.initial_password):
        lines["Sign in"] = f"admin, with the password {password}"
    rows = "".join(f"\n  {label:<9} {value}" for label, value in lines.items())
    print(f"{host.printer.settings['printer-name']} is ready.{rows}", flush=True)
