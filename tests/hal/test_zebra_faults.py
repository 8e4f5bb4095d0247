"""A Zebra does not answer ~HS while it lacks labels or ribbon, or its head is open."""

import numpy as np
import pytest
import trio

from hal.engine import Condition, Engine, EngineStopped
from tests.hal.languages import read_zpl
from tests.hal.printers import ZplPrinter
from tests.hal.sheets import picture
from tests.hal.test_stream_engine import print_job, shows
from tests.hal.wires import TcpWire, until


@pytest.fixture
async def zebra(nursery):
    printer = ZplPrinter()
    printer.silent_at_faults = True
    wire = await nursery.start(TcpWire(printer).serve)
    with Engine("stream", wire.options | {"language": "zpl", "report-wait-ms": "1000"}) as engine:
        yield printer, engine


@pytest.mark.parametrize(
    ("fault", "knows_hqes", "condition"),
    [
        ("paper_out", True, Condition.MEDIA_EMPTY),
        ("ribbon_out", True, Condition.SUPPLY_EMPTY),
        ("head_up", True, Condition.COVER_OPEN),
        ("paper_out", False, Condition.OTHER_FAULT),
    ],
)
async def test_a_label_waits_through_a_fault_and_is_sent_once(zebra, fault, knows_hqes, condition):
    (printer, engine), outcome = zebra, []
    printer.holding, printer.knows_hqes = True, knows_hqes
    async with trio.open_nursery() as nursery:
        nursery.start_soon(print_job, engine, outcome)
        await until(lambda: printer.held)
        vars(printer).update({fault: 1, "paused": 1})
        await shows(engine, condition)
        assert knows_hqes or "does not answer" in engine.status().message
        setattr(printer, fault, 0)
        await shows(engine, Condition.OFFLINE)
        assert (engine.status().message, outcome) == ("paused", [])
        printer.paused = 0
        printer.release()
    assert outcome == ["printed"]
    assert np.array_equal(read_zpl(printer.received), [picture()])


async def test_a_printer_found_without_labels_is_not_taken_for_one_that_never_answers(nursery):
    printer = ZplPrinter()
    printer.silent_at_faults = printer.paper_out = 1
    wire = await nursery.start(TcpWire(printer).serve)
    with Engine("stream", wire.options | {"language": "zpl"}) as engine:
        assert isinstance(await print_job(engine), EngineStopped)
        assert engine.status().conditions == Condition.MEDIA_EMPTY
    assert read_zpl(printer.received) == []


async def test_silence_on_a_new_connection_is_a_fault_if_the_printer_has_answered(nursery):
    printer, outcome = ZplPrinter(), []
    printer.silent_at_faults, printer.knows_hqes = True, False
    wire = await nursery.start(TcpWire(printer).serve)
    with Engine("stream", wire.options | {"language": "zpl", "report-wait-ms": "1000"}) as engine:
        await until(lambda: wire.connections and not wire.peer)
        printer.paper_out = 1
        async with trio.open_nursery() as inner:
            inner.start_soon(print_job, engine, outcome)
            await until(lambda: outcome or engine.status().stopped)
            assert outcome == []
            printer.paper_out = 0
    assert outcome == ["printed"]
    assert len(read_zpl(printer.received)) == 1
