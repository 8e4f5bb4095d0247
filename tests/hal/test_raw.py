"""The language `raw`: a filter's bytes, relayed as they are."""

import random

import pytest
import trio

from hal.driver import DriverError
from hal.engine import Engine, EngineFailed, EngineSide
from tests.hal.fake_usb import UsbPrinterDevice
from tests.hal.languages import UEL
from tests.hal.laser import Laser
from tests.hal.printers import Printer
from tests.hal.sheets import WRITE_PACKED
from tests.hal.wires import TcpWire, until

RAW = {"language": "raw"}
PJL = RAW | {"pjl": "true", "report-wait-ms": "200"}
SIDE = EngineSide(0, 0, 0, "black_1", "", 0, 0)
ENTER, PAGE = b"@PJL ENTER LANGUAGE = PCL\n\x1bE", b"\x1b*b2W\f\f\f"
# What goes before and after the pages, shaped as these filters write it.
ENVELOPES = {
    "brlaser": (
        bytes(128) + UEL + b'@PJL\n@PJL JOB NAME="1/u/t"\n' + UEL + b"@PJL\n" + ENTER,
        UEL + b'@PJL\n@PJL EOJ NAME="1/u/t"\n' + UEL + b"\n",
    ),
    "foo2zjs": (
        UEL + b"@PJL JOB\n@PJL INFO STATUS\n@PJL USTATUS PAGE = ON\n" + UEL + ENTER,
        UEL + b"@PJL EOJ\n" + UEL,
    ),
    "splix": (UEL + b"@PJL SET DUPLEX=OFF\n" + ENTER, UEL),
    "hpcups": (b"\x1bE" + UEL + ENTER, UEL + b"@PJL EOJ\n" + UEL),
}


async def write(engine, data):
    write_packed = WRITE_PACKED(engine.sink.write_packed)
    engine.check(await engine.run(write_packed, engine.sink.context, data, len(data)))


async def send_sheet(engine, data):
    await engine.start_side(SIDE)
    await write(engine, data)
    await engine.end_side()


async def send_job(engine, sheets, done=None):
    async with engine.job(1, "name", "user"):
        for sheet in sheets:
            await send_sheet(engine, sheet)
        await engine.finish()
    if done is not None:
        done.set()


def sheets_of(name, count):
    """A job's bytes, cut a little after the end of each sheet."""
    head, tail = ENVELOPES[name]
    return [head + PAGE + PAGE[:3], *[PAGE[3:] + PAGE[:3]] * (count - 2), PAGE[3:] + tail]


async def test_bytes_go_as_they_are_and_a_job_ends_its_connection(nursery):
    wire = await nursery.start(TcpWire(Printer()).serve)
    sheets = [random.Random(0).randbytes(700_000), b"", b"\x80", b""]
    with Engine("stream", wire.options | RAW) as engine:
        await send_job(engine, sheets)
        assert engine.sheets_out() == 4
        await until(lambda: wire.printer.received and not wire.peer)
    assert wire.printer.received == b"".join(sheets)


async def test_a_large_sheet_is_sent_as_it_comes_and_no_faster_than_it_is_taken(usb_bus, nursery):
    usb_bus.append(device := UsbPrinterDevice(Printer()))
    device.room, written = 300_000, []

    async def pour(engine):
        await engine.start_side(SIDE)
        while True:
            await write(engine, bytes(65536))
            written.append(65536)

    with Engine("stream", RAW | {"transport": "usb"}) as engine:
        await until(lambda: not engine.status().stopped)
        async with engine.job(1, "name", "user"), trio.open_nursery() as pouring:
            pouring.start_soon(pour, engine)
            await until(lambda: not device.room)
            await trio.sleep(0.1)
            pouring.cancel_scope.cancel()
        assert (sum(written) < 1 << 20, engine.sheets_out()) == (True, 0)
        await until(lambda: device.resets)


@pytest.mark.parametrize("finished", [True, False])
async def test_only_a_job_without_finish_resets_the_printer(usb_bus, finished):
    def is_new_link():
        try:
            engine.control("is-new-link")
        except DriverError:
            return False
        return True

    usb_bus.append(device := UsbPrinterDevice(Printer()))
    with Engine("stream", RAW | {"transport": "usb"}) as engine:
        await until(is_new_link)
        async with engine.job(1, "name", "user"):
            await send_sheet(engine, b"one sheet")
            if finished:
                await engine.finish()
        if finished:
            await send_job(engine, [b", another"])
            assert (device.printer.received, device.resets) == (b"one sheet, another", 0)
        else:
            await until(is_new_link)
            assert device.resets == 1
        assert not is_new_link()


async def test_firmware_goes_bare_and_the_printer_is_then_greeted_again(usb_bus):
    laser = Laser(reports=())
    usb_bus.append(device := UsbPrinterDevice(laser))
    with Engine("stream", PJL | {"transport": "usb", "confirm": "true"}) as engine:
        await until(lambda: laser.received)
        greeting = laser.received
        await engine.start_job(1, "name", "user")
        await send_sheet(engine, b"firmware")
        await engine.end_job()
        laser.reports = ("STATUS", "END")
        await send_job(engine, sheets_of("foo2zjs", 2))
    assert laser.received.startswith(greeting + b"firmware" + greeting)
    assert not device.resets


@pytest.mark.parametrize("name", ENVELOPES)
@pytest.mark.parametrize("boundaries", [True, False])
async def test_with_pjl_sheets_count_by_page_reports(nursery, name, boundaries):
    laser, sheets, done = Laser(holding=True), sheets_of(name, 4), trio.Event()
    wire = await nursery.start(TcpWire(laser).serve)
    if not boundaries:
        sheets = [b"".join(sheets), b"", b"", b""]
    with Engine("stream", wire.options | PJL) as engine:
        nursery.start_soon(send_job, engine, sheets, done)
        await until(lambda: laser.inside == 4)
        laser.show(42104, "Jam")  # which makes Platen ask, where it can
        laser.eject(3)
        await until(lambda: engine.sheets_out() == 3)
        await trio.sleep(0.05)
        assert (engine.sheets_out(), done.is_set(), engine.status().message) == (3, False, "Jam")
        laser.show(10001, "Ready", online=True)
        laser.release()
        await done.wait()
        await until(lambda: not wire.peer)
        assert engine.sheets_out() == 4
    assert b"".join(sheets) in laser.received


@pytest.mark.parametrize(
    "laser",
    [Laser(keeps=5), Laser(("STATUS", "END")), Laser(("STATUS",))],
    ids=["duplexer", "only ends", "no reports"],
)
async def test_with_pjl_more_goes_in_when_nothing_comes_out(nursery, laser):
    wire, sheets = await nursery.start(TcpWire(laser).serve), sheets_of("brlaser", 9)
    with Engine("stream", wire.options | PJL | {"sheets-inside": "3"}) as engine:
        for _ in range(2):
            await send_job(engine, sheets)
            assert engine.sheets_out() == 9
    assert laser.received.count(b"".join(sheets)) == 2


async def test_with_pjl_pages_count_through_several_runs_of_a_filter(nursery):
    wire = await nursery.start(TcpWire(laser := Laser(holding=True)).serve)
    with Engine("stream", wire.options | PJL) as engine:
        done = trio.Event()
        nursery.start_soon(send_job, engine, sheets_of("foo2zjs", 3) * 2, done)
        await until(lambda: laser.inside == 6)
        for out in range(1, 7):
            laser.eject()
            await until(lambda out=out: engine.sheets_out() >= out)
            assert engine.sheets_out() == out
        await done.wait()


async def test_with_pjl_a_cancel_at_the_printer_names_the_inner_job(nursery):
    laser = Laser(holding=True)
    wire = await nursery.start(TcpWire(laser).serve)
    with Engine("stream", wire.options | PJL) as engine, pytest.raises(EngineFailed):
        async with engine.job(1, "name", "user"):
            await send_sheet(engine, sheets_of("brlaser", 2)[0])
            await until(lambda: laser.inside)
            laser.press_cancel()
            await engine.finish()
