"""Asks a driverless printer about itself, and proposes the tables of its board file."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

import trio

from firmware.boards.driverless.capabilities import make_and_model
from firmware.boards.driverless.connection import PrinterConnection, printer_group
from firmware.boards.driverless.options import DriverlessError, read_options
from firmware.boards.driverless.raster_format import choose_format
from firmware.http.client import ClientError


def probe_tables(uri: str) -> dict[str, dict[str, Any]]:
    """Returns the tables `printer`, `engine` and `engine.options`. Raises DriverlessError.

    `uri` is ipp://, ipps://, or usb://VID:PID with an optional `?serial=`.
    """
    with ThreadPoolExecutor(1) as thread:  # the caller may itself be inside trio
        return thread.submit(trio.run, _ask, uri).result()


async def _ask(uri: str) -> dict[str, dict[str, Any]]:
    options = read_options({"uri": uri})
    with closing(PrinterConnection(options)) as connection:
        try:
            said = printer_group(await connection.describe())
        except ClientError as error:
            raise DriverlessError(str(error)) from None
    choose_format(said)
    make, model = make_and_model(said)
    given = {"uri": options.uri, "serial": options.serial, "certificate": connection.certificate}
    return {
        "printer": {"make": make, "model": model},
        "engine": {"driver": "ipp"},
        "engine.options": {key: value for key, value in given.items() if value},
    }
