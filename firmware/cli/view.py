"""`platen view`: turns a virtual engine's printed sheets into a PDF or into PNGs."""

import argparse
from pathlib import Path

from firmware.cli.common import Parsers, UsageError, positive


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser("view", help="turn printed sheets into a PDF or into PNGs")
    text = "a job's folder in the tray, or a PWG Raster file"
    parser.add_argument("sheets", type=Path, metavar="JOB|FILE", help=text)
    text = "a .pdf; a .png, numbered if there are several sides; or a folder for PNGs"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=text)
    text = "the most dots an inch (default: %(default)s)"
    parser.add_argument("--dpi", type=positive, default=150, metavar="N", help=text)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from firmware.output.raster import virtual_tray

    sheets, output = arguments.sheets, arguments.output
    pages = virtual_tray.job_pages(sheets) if sheets.is_dir() else virtual_tray.read_pages(sheets)
    if not pages:
        raise UsageError(f"{sheets} holds no sheets; name a job's folder, such as tray/job-1")
    if output.suffix.lower() == ".pdf":
        written = [output]
        with output.open("wb") as file:
            virtual_tray.write_pdf(pages, file, arguments.dpi)
    elif output.suffix.lower() == ".png":
        numbered = [output.with_stem(f"{output.stem}-{n}") for n in range(1, len(pages) + 1)]
        written = numbered if len(pages) > 1 else [output]
        for page, path in zip(pages, written, strict=True):
            with path.open("wb") as file:
                virtual_tray.write_png(page, file, arguments.dpi)
    else:
        written = virtual_tray.write_pngs(pages, output, arguments.dpi)
    print(*written, sep="\n")
