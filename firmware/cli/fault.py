"""`platen fault`: gives the virtual engine a fault, or clears its faults."""

import argparse

from firmware.cli.common import Parsers, add_state

FAULTS = ("jam", "cover-open", "empty", "toner-low", "clear")


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("fault", help="give the virtual engine a fault, or clear them")
    parser.add_argument("fault", choices=FAULTS, type=str.lower)
    add_state(parser)
    parser.set_defaults(run=run)


async def run(arguments: argparse.Namespace) -> None:
    from firmware.maintenance import control_socket

    await control_socket.call(arguments.state, "fault", name=arguments.fault)
