"""TSPL and Star's raster mode: their pixels, their status, and a job from IPP to the printer."""

import io
import re

import numpy as np
import pytest
import trio
from PIL import Image

from hal.engine import Condition, Engine
from tests.hal.ipp import job_state
from tests.hal.ipp import print_job as print_over_ipp
from tests.hal.languages import read_star, read_tspl
from tests.hal.printers import Printer, StarPrinter, TsplPrinter
from tests.hal.sheets import picture, print_side
from tests.hal.test_stream_engine import print_job, shows
from tests.hal.wires import TcpWire, until
from tests.support.service import eventually, running

PRINTERS = {"tspl": TsplPrinter, "star": StarPrinter}


@pytest.fixture
def send(nursery):
    async def send(options, *jobs):
        wire = await nursery.start(TcpWire(Printer()).serve)
        with Engine("stream", wire.options | {"confirm": "false"} | options) as engine:
            for sides in jobs:
                await engine.start_job(1, "name", "user")
                for image, fields in sides:
                    await print_side(engine, image, **{"dpi": 203} | fields)
                await engine.end_job()
        ending = rb"PRINT 1,1\r\n" if options["language"] == "tspl" else rb"\x1b\*rB\x17"
        await until(lambda: len(re.findall(ending, wire.printer.received)) == sum(map(len, jobs)))
        return wire.printer.received

    return send


@pytest.mark.parametrize(
    ("width", "height", "dpi", "size"),
    [
        (812, 1218, 203, "102 mm,153 mm"),
        (400, 240, 203, "50 mm,30 mm"),
        (591, 300, 300, "50 mm,26 mm"),
    ],
)
async def test_tspl_pixels_and_size(send, width, height, dpi, size):
    image = picture(width=width, height=height)
    (label,) = read_tspl(await send({"language": "tspl"}, [(image, {"dpi": dpi})]))
    assert label.settings["SIZE"] == size
    assert np.array_equal(label.image[:, :width], image)
    assert not label.image[:, width:].any()


async def test_tspl_is_centred_on_the_head(send):
    image = picture(width=900)
    (label,) = read_tspl(await send({"language": "tspl", "head-width": "832"}, [(image, {})]))
    assert label.settings["SIZE"].startswith("105 mm")
    assert np.array_equal(label.image, image[:, 34:866])


@pytest.mark.parametrize(
    ("media_type", "options", "expected"),
    [
        ("labels", {}, {"GAP": "3 mm,0 mm"}),
        ("labels-continuous", {}, {"GAP": "0 mm,0 mm"}),
        ("stationery", {}, {}),
        ("labels", {"tracking": "mark", "gap-mm": "5"}, {"BLINE": "5 mm,0 mm"}),
        ("labels", {"tracking": "printer"}, {}),
    ],
)
async def test_tspl_tracks_the_media(send, media_type, options, expected):
    data = await send({"language": "tspl"} | options, [(picture(), {"media_type": media_type})])
    settings = read_tspl(data)[0].settings
    assert {key: settings[key] for key in settings.keys() & {"GAP", "BLINE"}} == expected


async def test_tspl_pixels_cannot_spell_an_immediate_command(send):
    spelt = np.frombuffer(b"\x1b!R~!T\0\x1b" + b"!C\x1b\x1b!.~~" + b"!!\x1b!\x1b!\0\x1b", np.uint8)
    image = np.unpackbits(spelt.reshape(3, 8), axis=1) == 0
    data = await send({"language": "tspl"}, [(image, {}), (~image, {})])
    assert not re.search(rb"[\x1b~]!", data.replace(b"\x1b!?\r\n", b""))
    assert np.array_equal([label.image for label in read_tspl(data)], [image, ~image])


async def test_star_is_centred_on_the_head_trimmed_and_cut(send):
    image = picture(width=639, height=300)
    data = await send({"language": "star", "head-width": "576"}, [(image, {})])
    ((receipt, ending),) = read_star(data, 576)
    assert ending == 13
    assert np.array_equal(receipt, image[:-3, 31:607])


@pytest.mark.parametrize(("has_cutter", "expected"), [(True, 2), (False, 3)])
async def test_star_uncut_and_untrimmed(send, has_cutter, expected):
    data = await send({"language": "star", "cut": "false", "trim": "false"}, [(picture(), {})])
    ((receipt, ending),) = read_star(data, 203, has_cutter)
    assert ending == expected
    assert np.array_equal(receipt, picture())


async def test_star_joins_the_sheets_of_a_page_and_cuts_off_an_unfinished_one(send):
    image, blank, more = picture(), np.zeros((9, 203), bool), {"continued": True}
    whole = [(image, more), (blank, more), (image, more), (blank, {})]
    data = await send({"language": "star"}, whole, [(image, more)], [(image, {})])
    expected = [[image, blank, image, blank[:1]], [image, blank[:1]], [image[:-3]]]
    for (receipt, ending), parts in zip(read_star(data, 203), expected, strict=True):
        assert ending == 13
        assert np.array_equal(receipt, np.vstack(parts))


@pytest.mark.parametrize(
    ("language", "states"),
    [
        ("tspl", {0x05: Condition.COVER_OPEN | Condition.MEDIA_EMPTY, 0x10: Condition.OFFLINE}),
        ("tspl", {0x02: Condition.JAM, 0x08: Condition.SUPPLY_EMPTY, 0x80: Condition.OTHER_FAULT}),
        ("star", {b"\x28\0\0\0": Condition.COVER_OPEN, b"\x08\0\0\x0c": Condition.MEDIA_EMPTY}),
        ("star", {b"\x08\x08\0\0": Condition.JAM, b"\x08\x40\0\x04": 0}),  # hot, near the end
    ],
)
async def test_a_sheet_waits_through_faults_and_is_sent_once(nursery, language, states):
    printer, outcome = PRINTERS[language](), []
    printer.holding, printer.drawing, ready = True, 4, printer.state
    show = getattr(printer, "show", lambda state: setattr(printer, "state", state))
    wire = await nursery.start(TcpWire(printer).serve)
    with Engine("stream", wire.options | {"language": language}) as engine:
        async with trio.open_nursery() as inner:
            inner.start_soon(print_job, engine, outcome)
            await until(lambda: printer.held and (language == "star" or not printer.drawing))
            for state, condition in states.items():
                show(state)
                await shows(engine, condition)
            assert outcome == []
            show(ready)
            printer.release()
    assert outcome == ["printed"]
    data = printer.received
    assert len(read_tspl(data) if language == "tspl" else read_star(data, 203)) == 1


async def test_printers_that_never_answer_are_not_waited_for(nursery):
    async def check(language):
        wire = await nursery.start(TcpWire(Printer()).serve)
        with Engine("stream", wire.options | {"language": language}) as engine:
            assert await print_job(engine) == "printed"

    async with trio.open_nursery() as both:
        for language in PRINTERS:
            both.start_soon(check, language)


BOARD = """
[printer]
make = "Test"
model = "Thermal"
kinds = ["labels"]
[engine]
driver = "stream"
pixels = ["black_1"]
resolutions = [203]
options = {{ language = "{language}", transport = "tcp", host = "127.0.0.1", port = {port} }}
[media]
sizes = ["oe_2x1-label_2x1in"]
types = ["labels"]
margins = 0
[[trays]]
source = "main-roll"
"""


@pytest.mark.parametrize("language", PRINTERS)
async def test_a_job_over_ipp_reaches_the_printer_dot_for_dot(nursery, tmp_path, language):
    wire = await nursery.start(TcpWire(PRINTERS[language]()).serve)
    (tmp_path / "board.toml").write_text(BOARD.format(language=language, port=wire.options["port"]))
    image, document = np.random.default_rng(0).random((203, 406)) < 0.5, io.BytesIO()
    Image.fromarray(~image).save(document, "PNG", dpi=(203, 203))

    def print_it():
        with running(tmp_path, "--board", tmp_path / "board.toml") as service:
            job = print_over_ipp(service.uri, document.getvalue())
            eventually(lambda: job_state(service.uri, job) == "completed")

    await trio.to_thread.run_sync(print_it)
    data = wire.printer.received
    if language == "tspl":
        ((settings, printed),) = read_tspl(data)
        assert (settings["SIZE"], settings["GAP"]) == ("51 mm,26 mm", "3 mm,0 mm")
    else:
        ((printed, _),) = read_star(data, 406)
    assert np.array_equal(printed[:, :406], image)
