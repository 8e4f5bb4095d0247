"""Decides how to drive a printer on the network, asking it where that is needed."""

from collections.abc import Callable

import trio

from firmware.boards.printer_address import PrinterAddress
from firmware.boards.printer_plan import (
    PrinterPlan,
    PrinterPorts,
    no_driver,
    plan_driverless,
    plan_printer,
    plan_with_ppd,
)
from firmware.models.device_id import DeviceId
from firmware.models.errors import ModelError
from firmware.models.index import load_index
from firmware.models.network_id import ask_device_id, ask_ipp


def plan_network(
    address: PrinterAddress, device: DeviceId | None, ppd: str, tell: Callable[[str], None]
) -> tuple[PrinterPlan, DeviceId]:
    """Returns a plan and the printer's ID. With `device` or `ppd`, the printer is not asked."""
    unknown = DeviceId({})
    if address.scheme != "socket":
        return (
            (plan_driverless(device, address), device) if device else _ask_driverless(address, tell)
        )
    if ppd:
        return plan_with_ppd(device or unknown, address, ppd), device or unknown
    try:
        device = device or trio.run(ask_device_id, address.host, address.port, tell)
    except ModelError as error:
        return no_driver(str(error), found=False), unknown
    return plan_printer(device, address, PrinterPorts(), load_index(tell=tell)), device


def _ask_driverless(
    address: PrinterAddress, tell: Callable[[str], None]
) -> tuple[PrinterPlan, DeviceId]:
    from firmware.boards.driverless import DriverlessError, probe_tables

    try:
        tables = probe_tables(address.uri)
    except DriverlessError as error:
        refusal = str(error)
    else:
        names = tables["printer"]
        return PrinterPlan(tables, "ipp"), DeviceId({"MFG": names["make"], "MDL": names["model"]})
    # Older printers answer IPP, but take only their own languages, which they also take on 9100.
    device = trio.run(ask_ipp, address.uri)
    if not device:
        return no_driver(refusal, found=False), DeviceId({})
    raw = PrinterAddress("socket", host=address.host)
    plan = plan_printer(device, raw, PrinterPorts(ipp=False), load_index(tell=tell))
    if plan.driver in ("", "ipp"):
        return no_driver("; ".join(filter(None, (refusal, plan.objection)))), device
    return plan._replace(notes=[f"{refusal}. So this uses port {raw.port}.", *plan.notes]), device
