"""When a sheet counts as printed, and what a printer's faults and a broken link do."""

import numpy as np
import pytest
import trio

from hal.driver import DriverError
from hal.engine import Condition, Engine, EngineFailed, EngineStopped
from tests.hal.fake_usb import UsbPrinterDevice
from tests.hal.languages import read_pcl
from tests.hal.printers import EscposPrinter, PjlPrinter, Printer, ZplPrinter
from tests.hal.sheets import feed, picture, print_side, read_pwg, side_for
from tests.hal.wires import TcpWire, TerminalWire, until

PRINTERS = {"pcl": PjlPrinter, "zpl": ZplPrinter, "escpos": EscposPrinter}
USB = {"transport": "usb"}


async def print_job(engine, outcome=None, image=None):
    try:
        await engine.start_job(1, "name", "user")
        await print_side(engine, picture() if image is None else image)
        result = "printed"
    except (EngineStopped, EngineFailed) as error:
        result = error
    finally:
        await engine.end_job()
    if outcome is not None:
        outcome.append(result)
    return result


async def shows(engine, conditions):
    await until(lambda: engine.status().conditions == conditions)


@pytest.fixture(params=["tcp", "device", "usb"])
def attach(request, nursery, usb_bus):
    async def attach(printer):
        if request.param == "usb":
            usb_bus.append(UsbPrinterDevice(printer))
            return USB
        wire = TcpWire if request.param == "tcp" else TerminalWire
        return (await nursery.start(wire(printer).serve)).options

    return attach


@pytest.mark.parametrize("language", PRINTERS)
async def test_a_sheet_is_printed_only_when_the_printer_says_so(attach, language):
    printer, outcome = PRINTERS[language](), []
    printer.holding = True
    with Engine("stream", await attach(printer) | {"language": language, "confirm": "true"}) as it:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(print_job, it, outcome)
            await until(lambda: printer.held)
            await trio.sleep(0.25)
            assert outcome == []
            printer.release()
    assert outcome == ["printed"]


async def test_a_jam_is_shown_and_the_sheet_is_not_sent_twice(attach):
    printer, outcome = PjlPrinter(), []
    printer.holding = True
    with Engine("stream", await attach(printer) | {"language": "pcl", "confirm": "true"}) as engine:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(print_job, engine, outcome)
            await until(lambda: printer.held)
            printer.show(42104, "13.1 JAM IN TRAY 2")
            await shows(engine, Condition.JAM)
            assert (engine.status().message, outcome) == ("13.1 JAM IN TRAY 2", [])
            printer.show(10001, "Ready", online=True)
            printer.release()
    assert outcome == ["printed"]
    assert len(read_pcl(printer.received)) == 1


async def test_pjl_codes_become_conditions(nursery):
    printer = PjlPrinter()
    wire = await nursery.start(TerminalWire(printer).serve)
    with Engine("stream", wire.options | {"language": "pcl"}) as engine:
        for code, online, condition in [
            (41102, False, Condition.MEDIA_EMPTY),
            (11102, True, 0),  # another tray has paper
            (40021, False, Condition.COVER_OPEN),
            (40000, False, 0),  # asleep
            (10006, True, Condition.SUPPLY_LOW),
            (40010, False, Condition.SUPPLY_EMPTY),
            (40019, False, Condition.OUTPUT_FULL),
            (30016, False, Condition.OTHER_FAULT),  # it waits for its Continue key
            (15011, False, Condition.OUTPUT_FULL),
            (40079, False, Condition.OFFLINE),
            (50004, False, Condition.OTHER_FAULT),
        ]:
            printer.show(code, "display", online)
            await shows(engine, condition)
        assert isinstance(await print_job(engine), EngineStopped)
    assert read_pcl(printer.received) == []


@pytest.mark.parametrize(
    ("flags", "condition"),
    [
        (["paper_out", "paused"], Condition.MEDIA_EMPTY),
        (["head_up", "paused"], Condition.COVER_OPEN),
        (["ribbon_out"], Condition.SUPPLY_EMPTY),
        (["paused"], Condition.OFFLINE),
    ],
)
async def test_zpl_flags_become_conditions(nursery, flags, condition):
    printer = ZplPrinter()
    vars(printer).update(dict.fromkeys(flags, 1))
    wire = await nursery.start(TcpWire(printer).serve)
    with Engine("stream", wire.options | {"language": "zpl"}) as engine:
        await shows(engine, condition)


async def test_escpos_reports_become_conditions(nursery):
    printer = EscposPrinter()
    wire = await nursery.start(TerminalWire(printer).serve)
    with Engine("stream", wire.options | {"language": "escpos"}) as engine:
        for state, condition in [
            (b"\x3c\0\0\x0f", Condition.COVER_OPEN),
            (b"\x1c\0\x0f\x0f", Condition.MEDIA_EMPTY),
            (b"\x14\0\x03\x0f", 0),  # near the roll's end
            (b"\x1c\x08\0\x0f", Condition.JAM),
        ]:
            printer.show(state)
            await shows(engine, condition)


async def test_a_sheet_cancelled_at_the_printer_fails(nursery):
    printer = PjlPrinter()
    printer.ending = b"CANCELED"
    wire = await nursery.start(TcpWire(printer).serve)
    with Engine("stream", wire.options | {"language": "pcl", "confirm": "true"}) as engine:
        error = await print_job(engine)
    assert isinstance(error, EngineFailed)
    assert "cancelled there" in str(error)


async def test_a_printer_that_never_answers_is_not_waited_for(nursery):
    wire = await nursery.start(TcpWire(Printer()).serve)
    with Engine("stream", wire.options | {"language": "pcl"}) as engine:
        assert await print_job(engine) == "printed"


async def test_nothing_of_a_cancelled_sheet_is_sent(attach):
    printer = PjlPrinter()
    with Engine("stream", await attach(printer) | {"language": "pcl"}) as engine:
        await engine.start_job(1, "name", "user")
        await print_side(engine, picture(), sides="two-sided-long-edge")
        await engine.end_job()
        assert await print_job(engine) == "printed"
        await until(lambda: b"@PJL EOJ" in printer.received)
    assert [side.settings["&lS"] for side in read_pcl(printer.received)] == [0]


async def test_tcp_is_offline_until_the_printer_listens_and_is_let_go_after_a_job(nursery):
    wire = TcpWire(Printer())
    with Engine("stream", wire.options | {"language": "pwg"}) as engine:
        error = await print_job(engine)
        assert isinstance(error, EngineStopped)
        assert "Connection refused" in str(error)
        assert engine.status().conditions == Condition.OFFLINE
        await nursery.start(wire.serve)
        await shows(engine, 0)
        assert await print_job(engine) == "printed"
        await until(lambda: wire.printer.received and not wire.peer)
    assert len(read_pwg(wire.printer.received)) == 1


async def test_a_sheet_is_not_counted_when_the_link_breaks(nursery):
    printer, outcome = PjlPrinter(), []
    printer.holding = True
    wire = await nursery.start(TcpWire(printer).serve)
    with Engine("stream", wire.options | {"language": "pcl", "confirm": "true"}) as engine:
        nursery.start_soon(print_job, engine, outcome)
        await until(lambda: printer.held)
        wire.hang_up()
        await until(lambda: outcome)
    assert isinstance(outcome[0], EngineStopped)


async def test_a_sheet_too_large_to_hold_back_is_streamed(nursery):
    image = picture("srgb_8", width=2000, height=1600)
    wire = await nursery.start(TcpWire(Printer()).serve)
    with Engine("stream", wire.options | {"language": "pwg"}) as engine:
        await engine.start_job(1, "name", "user")
        await engine.start_side(side_for(image))
        await feed(engine, image)
        await until(lambda: len(wire.printer.received) > 8 << 20)
        await engine.end_side()
        await engine.end_job()
        await until(lambda: not wire.peer)
    assert np.array_equal(read_pwg(wire.printer.received)[0].image, image)


async def test_usb_unplug_and_replug(usb_bus, nursery):
    device, outcome = UsbPrinterDevice(Printer()), []
    device.room = 100
    with Engine("stream", USB | {"language": "pwg", "usb-id": "1209:0001"}) as engine:
        await shows(engine, Condition.OFFLINE)
        assert engine.status().message == "no USB printer 1209:0001 is attached"
        usb_bus.append(device)
        await shows(engine, 0)
        nursery.start_soon(print_job, engine, outcome)
        await until(lambda: not device.room)
        device.plugged = False
        await until(lambda: outcome)
        assert isinstance(outcome[0], EngineStopped)
        await shows(engine, Condition.OFFLINE)

        usb_bus.append(again := UsbPrinterDevice(Printer()))
        await shows(engine, 0)
        assert await print_job(engine) == "printed"
        assert np.array_equal(read_pwg(again.printer.received)[0].image, picture())


async def test_usb_paper_out_holds_a_sheet_up_without_losing_a_byte(usb_bus, nursery):
    device, outcome = UsbPrinterDevice(Printer()), []
    device.room = 2000
    usb_bus.append(device)
    with Engine("stream", USB | {"language": "pwg"}) as engine:
        nursery.start_soon(print_job, engine, outcome)
        await until(lambda: not device.room)
        device.port_status = 0x30
        await shows(engine, Condition.MEDIA_EMPTY)
        assert outcome == []
        device.port_status, device.room = 0x18, float("inf")
        await until(lambda: outcome)
    assert outcome == ["printed"]
    assert np.array_equal(read_pwg(device.printer.received)[0].image, picture())


async def test_cancelling_in_the_middle_of_a_sheet_resets_a_usb_printer(usb_bus):
    device = UsbPrinterDevice(Printer())
    device.room = 2000
    usb_bus.append(device)
    with Engine("stream", USB | {"language": "pwg"}) as engine:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(print_job, engine)
            await until(lambda: not device.room)
            nursery.cancel_scope.cancel()
        await until(lambda: device.resets)
        device.printer.received, device.room = b"", float("inf")
        assert await print_job(engine) == "printed"
    assert len(read_pwg(device.printer.received)) == 1


async def test_a_plain_file_is_not_taken_for_a_device(tmp_path):
    (tmp_path / "notes").write_text("mine")
    options = {"language": "pcl", "transport": "device", "path": str(tmp_path / "notes")}
    with Engine("stream", options) as engine:
        assert "No such device" in str(await print_job(engine))
    assert (tmp_path / "notes").read_text() == "mine"


async def test_the_absent_engine_says_why():
    with Engine("absent", {"reason": "it speaks only ZJS"}) as engine:
        assert str(await print_job(engine)) == "it speaks only ZJS"
        assert engine.status().conditions == Condition.OFFLINE


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (USB, "'language' is needed"),
        ({"language": "ps"}, "'language' must be one of pwg, pcl, .*, not 'ps'"),
        ({"language": "pcl"}, "'transport' is needed"),
        ({"language": "pcl", "transport": "tcp"}, "needs option 'host'"),
        (USB | {"language": "pwg", "confirm": "true"}, "no way to confirm"),
        (USB | {"language": "zpl", "pjl": "true"}, "cannot be sent inside PJL"),
        (USB | {"language": "pcl", "usb-id": "hp"}, "'usb-id' must look like"),
    ],
)
def test_wrong_options(options, cause):
    with pytest.raises(DriverError, match=cause):
        Engine("stream", options)
