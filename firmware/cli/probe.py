"""`platen probe`: lists the attached hardware, and proposes a board file."""

import argparse
import sys

from firmware.cli.common import Parsers, UsageError

NO_PRINTER, UNKNOWN_LANGUAGE = 3, 4


def add_parsers(commands: Parsers) -> None:
    parser = commands.add_parser(
        "probe",
        help="find a printer's driver, and propose a board file",
        description="Prints a board file for a printer and for the attached panel and reader, "
        "which it lists in comments.",
        epilog=f"The exit status is {NO_PRINTER} when the printer is not found, and "
        f"{UNKNOWN_LANGUAGE} when Platen has no driver for it.",
    )
    text = "usb://MAKE/MODEL, usb://VID:PID, socket://HOST[:PORT], ipp://… or ipps://… "
    parser.add_argument("uri", nargs="?", metavar="URI", help=text + "(default: any USB printer)")
    text = "the printer's IEEE 1284 device ID, or its make and model; it is then not asked"
    parser.add_argument("--device-id", metavar="ID", help=text)
    text = "use this PPD: a file, or a name that `platen drivers` lists"
    parser.add_argument("--ppd", metavar="FILE", help=text)
    parser.set_defaults(run=run)


def tell(text: str) -> None:
    print("platen:", "".join(c if c.isprintable() else " " for c in text), file=sys.stderr)


def run(arguments: argparse.Namespace) -> None:
    from firmware.boards.printer_address import PrinterAddress
    from firmware.boards.probe import board_text, find_hardware, plan_usb, printer_line
    from firmware.models.device_id import DeviceId

    uri, given, ppd = (getattr(arguments, name, None) for name in ("uri", "device_id", "ppd"))
    try:
        address = PrinterAddress.parse(uri or "usb://")
    except ValueError as error:
        raise UsageError(str(error)) from None
    if ppd and address.scheme in ("ipp", "ipps"):
        raise UsageError("an IPP printer takes no PPD: give --ppd with socket:// or usb://")
    device = None if given is None else DeviceId.parse(given)
    found = find_hardware()
    if address.scheme == "usb":
        plan, lines = plan_usb(found, address, device, ppd or "", tell)
    else:
        from firmware.boards.network_plan import plan_network

        plan, device = plan_network(address, device, ppd or "", tell)
        lines = [printer_line(address.uri, device, plan)]
    print(board_text(found, plan, lines), end="", flush=True)
    for warning in filter(None, (*plan.warnings, plan.objection)):
        tell(warning)
    if not plan.driver:
        raise SystemExit(UNKNOWN_LANGUAGE if plan.found else NO_PRINTER)
