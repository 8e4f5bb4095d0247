"""`platen panel`: sends input to the front panel, or shows its screen."""

import argparse
import sys
from pathlib import Path

from firmware.cli.common import Parsers, add_state


def add_parsers(commands: Parsers) -> None:
    panel = commands.add_parser("panel", help="work the front panel, or look at it")
    actions = panel.add_subparsers(metavar="ACTION", dest="action", required=True)

    def add(name: str, text: str, *sent: str) -> argparse.ArgumentParser:
        parser = actions.add_parser(name, help=text, description=text)
        add_state(parser)
        parser.set_defaults(run=run, sent=sent)
        return parser

    keys = "up, down, left, right, ok, back, cancel, menu, erase, or one character"
    add("press", "press keys in turn", "keys").add_argument(
        "keys", nargs="+", type=_text, metavar="KEY", help=keys
    )
    add("type", "type on the keypad", "text").add_argument("text", type=_text, metavar="TEXT")
    add("card", "tap a badge", "card").add_argument("card", type=_text, metavar="ID")
    touch = add("touch", "touch a pixel of the screen", "x", "y")
    touch.add_argument("x", type=int, metavar="X")
    touch.add_argument("y", type=int, metavar="Y")
    add("text", "print what the screen says; > marks the selection")
    add("screenshot", "save the screen").add_argument("file", type=Path, metavar="FILE.png")


def _text(argument: str) -> str:
    try:
        argument.encode()
    except UnicodeEncodeError:
        raise argparse.ArgumentTypeError("it is not UTF-8") from None
    return argument


async def run(arguments: argparse.Namespace) -> None:
    from firmware.maintenance import control_socket

    sent = {name: getattr(arguments, name) for name in arguments.sent}
    result = await control_socket.call(arguments.state, f"panel {arguments.action}", **sent)
    if arguments.action == "screenshot":
        arguments.file.write_bytes(result)
    elif arguments.action == "text":
        print(result.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding))
