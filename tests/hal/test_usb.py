"""Which interface of a USB device is used, and printers that depart from the printer class."""

import array
import errno
import re
import threading
import tomllib
from pathlib import Path

import numpy as np
import pytest
import usb.core

from hal.driver import DriverError
from hal.drivers.usb.printer import attached_printers, device_id, speaks_ipp
from hal.drivers.usb.quirks import Quirk, listed_quirks
from hal.engine import Condition, Engine, EngineStopped
from hal.reader import Reader
from tests.hal.fake_usb import CcidDevice, Setting, UsbPrinterDevice
from tests.hal.languages import read_escpos, read_zpl
from tests.hal.printers import EscposPrinter, Printer, ZplPrinter
from tests.hal.sheets import picture
from tests.hal.test_stream_engine import print_job, shows
from tests.hal.wires import until
from tests.support.tools import ROOT, unavailable

CUPS_QUIRKS = Path("/usr/share/cups/usb/org.cups.usb-quirks")
ZPL = {"transport": "usb", "language": "zpl"}
UNCONFIRMED = ZPL | {"confirm": "false"}


def stall(*arguments, **more):
    raise usb.core.USBError("Pipe error", errno=errno.EPIPE)


def add_interface(device, number, kind, **more):
    """Adds an interface that leads nowhere. Returns the list of what is written to it."""
    written = []

    def write(data, timeout):
        written.append(data)
        return len(data)

    device.settings.append(Setting(number, kind, write, device.read, **more))
    return written


def attach(usb_bus, printer, usb_id="1209:0001"):
    usb_bus.append(device := UsbPrinterDevice(printer))
    device.idVendor, device.idProduct = (int(each, 16) for each in usb_id.split(":"))
    return device


async def prints_one_label(device, options):
    with Engine("stream", options) as engine:
        await shows(engine, 0)
        assert await print_job(engine) == "printed"
    assert np.array_equal(read_zpl(device.printer.received), [picture()])


@pytest.mark.parametrize(("printer", "fax", "name"), [(1, 2, ""), (2, 1, "FAX")])
async def test_the_printer_is_chosen_and_not_the_fax(usb_bus, printer, fax, name):
    device = attach(usb_bus, Printer())
    device.setting.bInterfaceNumber = printer
    faxed = add_interface(device, fax, (7, 1, 2), name=name)
    assert [each.number for each in attached_printers()] == [printer]
    await prints_one_label(device, UNCONFIRMED)
    assert faxed == []


async def test_an_interface_can_be_named(usb_bus):
    device = attach(usb_bus, Printer())
    device.setting.bInterfaceNumber = 3
    add_interface(device, 1, (7, 1, 2))
    await prints_one_label(device, UNCONFIRMED | {"interface": "3"})
    with Engine("stream", ZPL | {"interface": "2"}) as engine:
        assert "interface 2 is missing" in str(await print_job(engine))


def test_the_setting_with_a_back_channel_is_preferred(usb_bus):
    device = attach(usb_bus, Printer())
    device.setting.bInterfaceProtocol = 1
    add_interface(device, 0, (7, 1, 2), alternate=1)
    assert [each.setting.bAlternateSetting for each in attached_printers()] == [1]


@pytest.mark.parametrize(
    ("usb_id", "kind", "expected"),
    [
        ("04a9:1234", (7, 1, 4), True),
        ("03f0:1234", (255, 9, 1), True),
        ("04a9:1234", (255, 9, 1), False),
        ("03f0:1234", (7, 1, 3), False),
    ],
)
def test_ipp_over_usb_is_noticed(usb_bus, usb_id, kind, expected):
    device = attach(usb_bus, Printer(), usb_id)
    add_interface(device, 1, kind)
    assert [(each.number, speaks_ipp(each)) for each in attached_printers()] == [(0, expected)]
    del device.settings[0]
    assert [each.number for each in attached_printers()] == [1] * expected


@pytest.mark.parametrize(
    ("usb_id", "options"),
    [("04b8:0202", {}), ("1209:0001", {"quirks": "vendor-class", "usb-id": "1209:0001"})],
)
async def test_a_vendor_class_printer_is_driven_and_missed_when_unplugged(usb_bus, usb_id, options):
    device = attach(usb_bus, EscposPrinter(), usb_id)
    device.setting.bInterfaceClass = device.setting.bInterfaceProtocol = 255
    device.port_status = 0x20  # the request means something else to it
    image = np.ones((8, 16), bool)
    with Engine("stream", ZPL | {"language": "escpos"} | options) as engine:
        assert await print_job(engine, image=image) == "printed"
        device.plugged = False
        await shows(engine, Condition.OFFLINE)
    assert np.array_equal(read_escpos(device.printer.received)[0][0], image)


def test_only_listed_vendor_class_devices_are_printers(usb_bus):
    for usb_id in ("04b8:0202", "04b8:0130"):  # the second is a scanner
        device = attach(usb_bus, Printer(), usb_id)
        device.setting.bInterfaceClass, device.backend.ctrl_transfer = 255, stall
        device.manufacturer, device.product = "EPSON", "TM-T88V"
    assert [device_id(each) for each in attached_printers()] == [
        {"MFG": "EPSON", "MDL": "TM-T88V", "CMD": "ESC/POS"}
    ]


async def test_a_printer_whose_reads_stall_still_prints(usb_bus):
    device, cleared = attach(usb_bus, Printer()), []
    device.setting[1].read, device.clear_halt = stall, cleared.append
    with Engine("stream", UNCONFIRMED) as engine:
        await until(lambda: cleared)
        assert await print_job(engine) == "printed"
    assert (cleared[0], device.resets) == (0x81, 0)
    assert np.array_equal(read_zpl(device.printer.received), [picture()])


async def test_a_stalled_write_is_cleared_and_its_sheet_is_not_counted(usb_bus):
    device = attach(usb_bus, Printer())
    with Engine("stream", ZPL | {"language": "pwg"}) as engine:
        device.setting[0].write = stall
        device.clear_halt = lambda _: setattr(device.setting[0], "write", device.write)
        assert isinstance(await print_job(engine), EngineStopped)
        await until(lambda: device.resets)
        await shows(engine, 0)
        assert await print_job(engine) == "printed"


async def test_a_port_status_of_zero_is_no_fault(usb_bus):
    device = attach(usb_bus, Printer())
    device.port_status = 0
    await prints_one_label(device, UNCONFIRMED)


@pytest.mark.parametrize(
    ("usb_id", "options", "is_read"),
    [
        ("04a9:173a", {}, False),
        ("04a9:173a", {"quirks": "none"}, True),
        ("04a9:173a", {"confirm": "true"}, True),
        ("1209:0001", {"quirks": "One-Way, no-soft-reset"}, False),
        ("0a5f:0080", {}, True),
    ],
)
async def test_a_one_way_printer_is_never_read(usb_bus, usb_id, options, is_read):
    device, reads = attach(usb_bus, ZplPrinter(), usb_id), []
    device.setting[1].read = lambda size, timeout: reads.append(1) or device.read(size, 10)
    await prints_one_label(device, ZPL | options)
    assert bool(reads) == (b"~HS" in device.printer.received) == is_read


async def test_a_one_way_printer_cannot_be_made_to_confirm(usb_bus):
    del attach(usb_bus, ZplPrinter()).setting[1]
    with Engine("stream", ZPL | {"confirm": "true"}) as engine:
        assert "it is one-way" in str(await print_job(engine))


async def test_writing_and_reading_do_not_wait_for_each_other(usb_bus):
    device, released = attach(usb_bus, Printer()), threading.Event()

    def read(size, timeout):
        released.wait(30)
        return array.array("B")

    device.setting[1].read = read
    with Engine("stream", UNCONFIRMED) as engine:
        try:
            assert await print_job(engine, image=picture(width=2000, height=400)) == "printed"
            assert not released.is_set()
        finally:
            released.set()


def test_the_list_has_every_one_way_and_vendor_class_printer_that_cups_knows():
    ours = tomllib.loads((ROOT / "hal/drivers/usb/quirks.toml").read_text())["printers"]
    assert all(each["reason"] and Quirk(each["quirk"]) for each in ours)
    if not CUPS_QUIRKS.exists():
        unavailable("cups-server-common is not installed")
    theirs = CUPS_QUIRKS.read_text().lower()
    for word, quirk in [("unidir", Quirk.ONE_WAY), ("vendor-class", Quirk.VENDOR_CLASS)]:
        ids = re.findall(rf"(?m)^0x(\w+)(?: 0x(\w+))? .*{word}", theirs)
        assert ids
        assert [each for each in ids if quirk not in listed_quirks(":".join(each))] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quirks": "unidir"}, "'quirks' must be none, or some of one-way"),
        ({"quirks": "vendor-class"}, "needs option 'usb-id'"),
        ({"interface": "-1"}, "'interface' must be a whole number"),
    ],
)
def test_wrong_options(options, cause):
    with pytest.raises(DriverError, match=cause):
        Engine("stream", ZPL | options)


@pytest.mark.parametrize(
    ("names", "number", "options"),
    [
        (["ACR1252 Dual Reader PICC", "ACR1252 Dual Reader SAM"], 0, {}),
        (["ACR1552 1S CL Reader SAM", "ACR1552 1S CL Reader PICC"], 1, {}),
        (["OMNIKEY 5422CL Smartcard Reader", "OMNIKEY 5422 Smartcard Reader"], 0, {}),
        (["Contacted SmartCard", "Contactless SmartCard"], 1, {}),
        (["CLOUD 4000 F DTC Contact Reader", "CLOUD 4000 F DTC CL Reader"], 1, {}),
        (["Contact Reader", "Contactless Reader", "SAM Reader"], 1, {}),
        (["", ""], 0, {}),
        (["NFC0", "SMC0", "SMC1"], 1, {"interface": "1", "slot": "2"}),
    ],
)
async def test_a_reader_is_polled_on_its_contactless_interface(usb_bus, names, number, options):
    device, polled = CcidDevice(), set()

    def writer(index):
        return lambda message, timeout: (
            polled.add((index, message[5])) or device.write(message, timeout)
        )

    device.settings = [
        Setting(index, (11, 0, 0), writer(index), device.read, name)
        for index, name in enumerate(names)
    ]
    usb_bus.append(device)
    with Reader("ccid", options):
        await until(lambda: polled)
    assert polled == {(number, int(options.get("slot", 0)))}
