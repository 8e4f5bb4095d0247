"""`platen user`: manages accounts and badges."""

import argparse
import getpass
import sys
from typing import TYPE_CHECKING, Any

from firmware.cli.common import Parsers, UsageError, add_state, call_command

if TYPE_CHECKING:
    from firmware.maintenance.control_socket import Commands
    from firmware.spool.spool import Spool

ROLES = ("user", "operator", "admin", "proxy")


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("user", help="manage accounts and badges")
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    made = {}
    for action, run, text in (
        ("add", _add, "make an account"),
        ("list", _list, "show the accounts"),
        ("remove", _remove, "delete an account"),
        ("passwd", _passwd, "set an account's password"),
    ):
        made[action] = each = actions.add_parser(action, help=text)
        each.set_defaults(run=run)
        if action != "list":
            each.add_argument("name", type=_text, metavar="NAME")
        if action in ("add", "passwd"):
            text = "read the password from the first line of standard input"
            each.add_argument("--password-stdin", action="store_true", help=text)
        add_state(each)
    made["add"].add_argument("--role", choices=ROLES, type=str.lower, default="user")
    for flag, metavar, text in (("--group", "G", "a group"), ("--card", "ID", "a badge's id")):
        text += "; may be repeated"
        made["add"].add_argument(
            flag, action="append", type=_text, default=[], metavar=metavar, help=text
        )


def _text(argument: str) -> str:
    try:
        return argument.encode(errors="surrogateescape").decode()
    except UnicodeError:
        raise argparse.ArgumentTypeError("it is not UTF-8") from None


async def _add(arguments: argparse.Namespace) -> None:
    password = _password(arguments, "Password (none for a badge alone): ")
    details = {"role": arguments.role, "groups": arguments.group, "cards": arguments.card}
    await _call(arguments, "add", name=arguments.name, password=password, **details)
    print(f"Added {arguments.name}{'' if password else ', with no password'}.")


async def _passwd(arguments: argparse.Namespace) -> None:
    if (password := _password(arguments, "New password: ")) is None:
        raise UsageError("no password was given: type one, or use --password-stdin")
    await _call(arguments, "passwd", name=arguments.name, password=password)
    print(f"Changed the password of {arguments.name}.")


async def _remove(arguments: argparse.Namespace) -> None:
    await _call(arguments, "remove", name=arguments.name)
    print(f"Removed {arguments.name}.")


async def _list(arguments: argparse.Namespace) -> None:
    rows = [["NAME", "ROLE", "PASSWORD", "GROUPS", "BADGES"]]
    for user in await _call(arguments, "list"):
        lists = [",".join(user[field]) or "-" for field in ("groups", "cards")]
        rows.append([user["name"], user["role"], "yes" if user["password"] else "no", *lists])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _password(arguments: argparse.Namespace, prompt: str) -> str | None:
    if arguments.password_stdin:
        try:
            return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            raise UsageError("the password is not UTF-8") from None
    if not sys.stdin.isatty():
        return None
    try:
        password = getpass.getpass(prompt)
        if password and getpass.getpass("Again: ") != password:
            raise UsageError("the two passwords differ")
    except EOFError:
        raise UsageError("no password was given") from None
    return password or None


async def _call(arguments: argparse.Namespace, action: str, **details: Any) -> Any:
    return await call_command(arguments.state, _when_stopped, f"user {action}", **details)


def _when_stopped(spool: "Spool") -> "Commands":
    from firmware.accounts.commands import user_commands
    from firmware.accounts.roster import Roster

    return user_commands(Roster(spool.records))
