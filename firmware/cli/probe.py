"""`platen probe`: lists the attached hardware, and proposes a board file."""

import argparse

from firmware.cli.common import Parsers

NO_PRINTER, UNKNOWN_LANGUAGE = 3, 4


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser(
        "probe",
        help="list attached hardware, and propose a board file",
        description="Prints a board file for the attached hardware, which it lists in comments.",
        epilog=f"The exit status is {NO_PRINTER} when no USB printer is attached, and "
        f"{UNKNOWN_LANGUAGE} when Platen cannot drive the one that is.",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from firmware.boards.probe import find_hardware, propose

    found = find_hardware()
    print(propose(found), end="", flush=True)
    if not found.printer:
        raise SystemExit(UNKNOWN_LANGUAGE if found.printers else NO_PRINTER)
