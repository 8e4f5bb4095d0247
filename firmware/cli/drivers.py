"""`platen drivers`: lists or searches the printer models that have a driver."""

import argparse

from firmware.cli.common import Parsers
from firmware.cli.probe import tell


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser(
        "drivers",
        help="search the printer models that have a driver",
        description="Prints each model with its driver and its PPD.",
        epilog="The exit status is 1 when no model matches.",
    )
    text = "parts of a maker's, model's or driver's name (default: list all)"
    parser.add_argument("words", nargs="*", metavar="WORDS", help=text)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from firmware.models.errors import ModelError
    from firmware.models.families import PACKAGES
    from firmware.models.index import load_index
    from firmware.models.search import search

    index = load_index(tell=tell)
    for trouble in index.troubles:
        tell(trouble)
    found = search(arguments.words, index)
    if not found:
        missing = [package for name, package in PACKAGES.items() if name not in index.families]
        raise ModelError(
            f"no model matches '{' '.join(arguments.words)}'. A printer with IPP, PostScript or "
            "PCL 5 needs no entry: try `platen probe`"
            + (f". These Debian packages have more: {', '.join(missing)}" if missing else "")
        )
    width = min(max(len(each.model) for each in found), 48)
    rows = (f"{each.model:<{width}}  {each.driver:<10}  {each.ppd}".rstrip() for each in found)
    print("\n".join(rows), flush=True)
