"""Flow control on a serial line, and the status of a printer port such as /dev/usb/lp0."""

import termios

import numpy as np
import pytest
import trio

from hal.driver import INCLUDE
from hal.engine import Condition, Engine
from tests.hal.languages import read_tspl, read_zpl
from tests.hal.printers import EscposPrinter, Printer
from tests.hal.sheets import picture
from tests.hal.test_stream_engine import print_job, shows
from tests.hal.wires import TerminalWire, until
from tests.support.tools import ROOT, compile_c

XON, XOFF = b"\x11", b"\x13"
LARGE = picture(width=800, height=3000)  # more than a terminal holds
HASTY = {"confirm": "false", "report-wait-ms": "400"}


class SmallBuffer(Printer):
    """Says XOFF once, when it has had the start of a label."""

    def take(self, data):
        if len(self.received) < 1000 <= len(self.received) + len(data):
            self.say(XOFF)
        super().take(data)


@pytest.fixture(scope="module")
def port_driver(tmp_path_factory):
    sources = [
        *ROOT.glob("hal/drivers/engine/stream/*.c"),
        *(f"hal/drivers/engine/{name}.c" for name in ("engine_stream", "page_header", "runs")),
        "hal/drivers/common/support.c",
        "native/raster/codecs/pwg_header.c",
        "tests/hal/fake_port.c",
    ]
    flags = ["-shared", "-fPIC", "-D_GNU_SOURCE", f"-I{INCLUDE}", "-Inative/raster"]
    flags += ["-Wl,--wrap=ioctl", "-fsanitize=undefined", "-fno-sanitize-recover=all"]
    return str(compile_c(tmp_path_factory.mktemp("port") / "driver.so", sources, flags))


@pytest.mark.parametrize("flow", [{}, {"flow": "xon-xoff"}])
async def test_nothing_is_sent_between_xoff_and_xon(nursery, flow):
    printer, outcome = SmallBuffer(), []
    wire = await nursery.start(TerminalWire(printer).serve)
    with Engine("stream", wire.options | HASTY | flow | {"language": "zpl"}) as engine:
        nursery.start_soon(print_job, engine, outcome, LARGE)
        await shows(engine, Condition.OFFLINE)  # so that the job is not timed out
        assert "takes no data" in engine.status().message
        assert outcome == []
        assert len(printer.received) < LARGE.size // 8
        printer.say(XON)
        await until(lambda: outcome and b"^XZ" in printer.received)
        await shows(engine, 0)
    assert outcome == ["printed"]
    assert np.array_equal(read_zpl(printer.received), [LARGE])


async def test_flow_control_does_not_spoil_a_binary_report(nursery):
    printer = EscposPrinter()
    printer.state = b"\x1c" + XOFF + b"\0" + XON + b"\x0f\x0f"
    wire = await nursery.start(TerminalWire(printer).serve)
    with Engine("stream", wire.options | {"language": "escpos"}) as engine:
        await shows(engine, Condition.MEDIA_EMPTY)


@pytest.mark.parametrize(
    ("flow", "had_rts_cts", "expected"),
    [
        ("auto", True, (termios.IXON, True)),
        ("auto", False, (termios.IXON, False)),
        ("xon-xoff", True, (termios.IXON, False)),
        ("rts-cts", False, (0, True)),
        ("none", True, (0, False)),
    ],
)
async def test_how_the_line_is_set(nursery, flow, had_rts_cts, expected):
    wire, software = TerminalWire(EscposPrinter()), termios.IXON | termios.IXOFF | termios.IXANY
    line = termios.tcgetattr(wire.theirs)
    line[0] |= software
    line[2] |= termios.CRTSCTS * had_rts_cts
    termios.tcsetattr(wire.theirs, termios.TCSANOW, line)
    await nursery.start(wire.serve)
    with Engine("stream", wire.options | {"language": "escpos", "flow": flow}):
        await until(lambda: wire.printer.received)
        line = termios.tcgetattr(wire.theirs)
    assert (line[0] & software, bool(line[2] & termios.CRTSCTS)) == expected


async def test_nothing_is_sent_without_dsr(nursery, port_driver, tmp_path, monkeypatch):
    signals, outcome = tmp_path / "signals", []
    signals.write_text("0")
    monkeypatch.setenv("FAKE_MODEM_SIGNALS", str(signals))
    wire = await nursery.start(TerminalWire(Printer()).serve)
    options = wire.options | HASTY | {"language": "zpl", "flow": "dtr-dsr"}
    with Engine(port_driver, options) as engine:
        await shows(engine, Condition.OFFLINE)
        assert wire.printer.received == b""
        signals.write_text(str(termios.TIOCM_DSR))
        await shows(engine, 0)
        await print_job(engine, outcome)
        await until(lambda: b"^XZ" in wire.printer.received)
    assert outcome == ["printed"]
    assert np.array_equal(read_zpl(wire.printer.received), [picture()])


async def test_a_line_without_dsr_says_so(nursery):
    wire = await nursery.start(TerminalWire(Printer()).serve)
    with Engine("stream", wire.options | {"language": "zpl", "flow": "dtr-dsr"}) as engine:
        assert "has no DSR signal" in str(await print_job(engine))


async def test_a_port_status_of_zero_is_no_fault(nursery, port_driver, tmp_path, monkeypatch):
    status = tmp_path / "status"
    status.write_text(str(0x30))
    monkeypatch.setenv("FAKE_PORT_STATUS", str(status))
    wire = await nursery.start(TerminalWire(Printer()).serve)
    with Engine(port_driver, wire.options | {"language": "pwg"}) as engine:
        await shows(engine, Condition.MEDIA_EMPTY)
        status.write_text("0")
        await shows(engine, 0)


async def test_a_label_cancelled_on_the_line_does_not_swallow_the_next(nursery):
    wire = await nursery.start(TerminalWire(SmallBuffer()).serve)
    with Engine("stream", wire.options | {"language": "tspl", "confirm": "false"}) as engine:
        async with trio.open_nursery() as first:
            first.start_soon(print_job, engine, None, LARGE)
            await until(lambda: len(wire.printer.received) >= 1000)
            first.cancel_scope.cancel()
        wire.printer.say(XON)
        assert await print_job(engine, image=picture(width=200)) == "printed"
        await until(lambda: wire.printer.received.count(b"PRINT 1,1\r\n") == 2)
    assert np.array_equal(read_tspl(wire.printer.received)[-1].image, picture(width=200))
