"""`platen update`: installs a signed firmware bundle on a board, over the network."""

import argparse
import getpass
import sys
from pathlib import Path
from urllib.parse import urlsplit

from firmware.cli.common import Parsers, UsageError


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("update", help="install a signed bundle on a board")
    parser.add_argument("bundle", type=Path, metavar="BUNDLE", help="a .raucb file")
    parser.add_argument("printer", metavar="PRINTER", help="its name or address: HOST[:PORT]")
    parser.add_argument("--user", default="admin", metavar="NAME", help="an administrator")
    parser.add_argument("--password-stdin", action="store_true", help="instead of asking for it")
    text = "the printer's own certificate, or its CA's"
    parser.add_argument("--trust", type=Path, metavar="CERT.pem", help=text)
    parser.set_defaults(run=run)


def origin_of(printer: str) -> str:
    """The https origin of a printer, from any form of its address."""
    try:
        parts = urlsplit(printer if "://" in printer else f"//{printer}")
        host, port = parts.hostname, parts.port or 631
    except ValueError:
        host = None
    if not host:
        raise UsageError(f"'{printer}' is not an address like platen.local or [fe80::1]:631")
    return f"https://[{host}]:{port}" if ":" in host else f"https://{host}:{port}"


async def run(arguments: argparse.Namespace) -> None:
    from firmware.http.client import Client
    from firmware.http.credentials import PasswordCredentials
    from firmware.maintenance import update

    origin = origin_of(arguments.printer)
    arguments.bundle.open("rb").close()  # so that a wrong name is found before anything is asked
    trust = arguments.trust.read_bytes() if arguments.trust else None
    if arguments.password_stdin:
        password = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")
    else:
        password = getpass.getpass(f"Password of {arguments.user}: ")
    credentials = PasswordCredentials(arguments.user, password, preemptive=True)
    with Client(credentials=credentials, trust=trust) as client:
        version = await update.send(client, origin, arguments.bundle)
    print(f"Installed version {version}. The printer is restarting.")
