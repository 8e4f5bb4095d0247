"""Arguments and helpers that several commands share."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from firmware.maintenance.control_socket import Commands
    from firmware.service.device import Device
    from firmware.service.system import System
    from firmware.spool.spool import Spool

Parsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


class UsageError(Exception):
    """An error in the command's arguments or input. The exit status is 2."""


def add_state(parser: argparse.ArgumentParser, folder: str = "platen") -> None:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    parser.add_argument(
        "--state",
        type=Path,
        default=os.environ.get("PLATEN_STATE") or os.path.join(home, folder),
        metavar="DIR",
        help="the folder of jobs and settings (default: %(default)s)",
    )


def add_board(parser: argparse.ArgumentParser) -> None:
    text = "a built-in board, or a board file (default: %(default)s)"
    parser.add_argument("--board", default="virtual", metavar="NAME|FILE", help=text)


def add_listening(parser: argparse.ArgumentParser) -> None:
    text = "0.0.0.0 or :: opens it to the network (default: loopback only)"
    parser.add_argument("--listen", metavar="ADDRESS", help=text)
    text = "for ipp and ipps alike; 0 picks a free one (default: %(default)s)"
    parser.add_argument("--port", type=int, default=8631, metavar="N", help=text)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of 1 or more")
    return int(text)


def greet(service: "Device | System", listen: str | None, lines: dict[str, str]) -> None:
    """Prints that the service is ready, and where.

    HOST in an address stands for its name and port.
    """
    name = listen or "localhost"
    if name in ("0.0.0.0", "::"):
        name = service.certificates.names()[0]
    authority = f"[{name.strip('[]')}]:{service.port}" if ":" in name else f"{name}:{service.port}"
    lines = {label: text.replace("://HOST/", f"://{authority}/") for label, text in lines.items()}
    # Only for a person at a terminal: anything else may be a log.
    if sys.stdout.isatty() and (password := service.accounts.initial_password):
        lines["Sign in"] = f"admin, with the password {password}"
    rows = "".join(f"\n  {label:<9} {text}" for label, text in lines.items() if text)
    print(f"{service.printer.settings['printer-name']} is ready.{rows}", flush=True)


async def call_command(
    state: Path, when_stopped: "Callable[[Spool], Commands]", name: str, /, **arguments: Any
) -> Any:
    """Runs a control command in the running service, or else directly on the state folder."""
    from firmware.maintenance import control_socket

    try:
        return await control_socket.call(state, name, **arguments)
    except control_socket.NotRunningError:
        from firmware.spool.spool import open_spool

        with open_spool(state) as spool:
            return await control_socket.perform(when_stopped(spool), name, arguments)
