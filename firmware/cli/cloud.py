"""`platen cloud`: adds, lists, removes and reconnects cloud services."""

import argparse
import getpass
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firmware.cli.common import Parsers, UsageError, add_state, call_command

if TYPE_CHECKING:
    from firmware.maintenance.control_socket import Commands
    from firmware.spool.spool import Spool

_FILES = {
    "trust": ("CERT.pem", "a CA, or the service's own certificate (default: the system's CAs)"),
    "certificate": ("CERT.pem", "sign in with this client certificate"),
    "key": ("KEY.pem", "its key, unless the certificate's file holds it"),
}
_TEXTS = {
    "user": ("NAME", "sign in with this name, by Basic or Digest"),
    "client-id": ("ID", "sign in by OAuth, or to Universal Print, as this application"),
    "oauth-server": ("URL", "the authorization server that you approve"),
    "login-url": ("URL", "Universal Print's sign-in endpoint, for another tenant or cloud"),
    "register-url": ("URL", "its registration endpoint"),
    "http-proxy": ("URL", "connect through http://[NAME:PASSWORD@]HOST:PORT"),
}


class NotSignedInError(Exception):
    """The service is stored, but the printer cannot sign in there. The exit status is 1."""


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("cloud", help="fetch jobs from a hub or a cloud service")
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    add = actions.add_parser("add", help="join a service, or change how to sign in to it")
    add.add_argument("uri", metavar="URI", help="ipps://HOST:PORT/PATH, or universal-print")
    for name, (metavar, text) in _TEXTS.items():
        add.add_argument(f"--{name}", default="", metavar=metavar, help=text)
    text = "read the password from the first line of standard input"
    add.add_argument("--password-stdin", action="store_true", help=text)
    for name, (metavar, text) in _FILES.items():
        add.add_argument(f"--{name}", type=Path, metavar=metavar, help=text)
    text = "treat the service's users as guests, whatever their names"
    add.add_argument("--guests", action="store_true", help=text)
    show = actions.add_parser("list", help="show each service and its state")
    remove = actions.add_parser("remove", help="leave a service, and erase its credentials")
    retry = actions.add_parser("retry", help="connect now, or get a new sign-in code")
    for each in (remove, retry):
        each.add_argument("which", metavar="ID|URI")
    for each, run in ((add, _add), (show, _list), (remove, _remove), (retry, _retry)):
        add_state(each)
        each.set_defaults(run=run)


async def _add(arguments: argparse.Namespace) -> None:
    given = vars(arguments)
    details = {name: given[name] for name in (each.replace("-", "_") for each in _TEXTS)}
    if not all(text.isprintable() for text in (arguments.uri, *details.values())):
        raise UsageError("an argument holds a control character, or is not UTF-8")
    for name in (name for name in _FILES if given[name]):
        details[name] = given[name].read_bytes()
        if not details[name]:
            raise UsageError(f"{given[name]} is empty")
    details.update(password=_password(arguments), guests=arguments.guests)
    status = await _call(arguments, "add", uri=arguments.uri, **details)
    _report(status, f"Added {status['name']} as service {status['id']}. {status['message']}")


async def _list(arguments: argparse.Namespace) -> None:
    fields = ("id", "uri", "state", "message")
    rows = [[name.upper() for name in fields]]
    rows += [[each[name] for name in fields] for each in await _call(arguments, "list")]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print(*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), sep="\n")


async def _remove(arguments: argparse.Namespace) -> None:
    print(await _call(arguments, "remove", which=arguments.which))


async def _retry(arguments: argparse.Namespace) -> None:
    from firmware.maintenance import control_socket

    status = await control_socket.call(arguments.state, "cloud retry", which=arguments.which)
    _report(status, status["message"])


def _report(status: dict[str, Any], text: str) -> None:
    if status.get("is_refused"):
        raise NotSignedInError(text)
    print(text)


def _password(arguments: argparse.Namespace) -> str:
    try:
        if arguments.password_stdin:
            return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
        return getpass.getpass("Password: ") if arguments.user and sys.stdin.isatty() else ""
    except (UnicodeDecodeError, EOFError):
        raise UsageError("the password is missing, or is not UTF-8") from None


async def _call(arguments: argparse.Namespace, action: str, **details: Any) -> Any:
    return await call_command(arguments.state, _when_stopped, f"cloud {action}", **details)


def _when_stopped(spool: "Spool") -> "Commands":
    from firmware.cloud.services import Services
    from firmware.printer.base.journal import Journal

    return Services(Journal(spool.records, lambda: None)).commands()
