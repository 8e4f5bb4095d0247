"""`platen certificate`: shows or replaces the TLS certificate."""

import argparse
from pathlib import Path

from firmware.cli.common import Parsers, add_state


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("certificate", help="show or replace the TLS certificate")
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    add_state(actions.add_parser("show", help="print the certificate, in PEM"))
    add_state(actions.add_parser("new", help="make a new self-signed one"))
    install = actions.add_parser("install", help="serve your own from now on")
    install.add_argument("chain", type=Path, metavar="CERT", help="PEM, DER or PKCS #12")
    install.add_argument("key", type=Path, metavar="KEY", nargs="?", help="unless CERT holds it")
    add_state(install)
    parser.set_defaults(run=run)


async def run(arguments: argparse.Namespace) -> None:
    from firmware.maintenance import control_socket

    files = {}
    if arguments.action == "install":
        key = arguments.key.read_bytes() if arguments.key else b""
        files = {"chain": arguments.chain.read_bytes(), "key": key}
    shown = await control_socket.call(arguments.state, f"certificate {arguments.action}", **files)
    print(shown.decode() if shown else "New connections get the new certificate.\n", end="")
