"""What a driverless printer is sent: format, pixels, back sides and ticket."""

import numpy as np
import pytest
import trio

from firmware.boards.driverless import DriverlessError, probe_tables
from firmware.ipp import registry
from firmware.ipp.codes import JobState
from firmware.ipp.message import GroupTag, Range, Resolution, Tag
from tests.driverless.mock_printer import (
    A4,
    EDGES,
    MockPrinter,
    noise_page,
    pair,
    serving,
    urf_page_count,
)
from tests.support.documents import numbered_pdf
from tests.support.tools import shared, shared_files

LONG, SHORT = "two-sided-long-edge", "two-sided-short-edge"
A6 = (298, 420)


def listed(printer, name):
    return [each.data for each in printer.said[name].values] if name in printer.said else []


def assert_only_listed_values(printer, attributes):
    for name, (value, *_) in attributes:
        supported = listed(printer, f"{name}-supported")
        if name == "media-col":
            assert {member.name for member in value.data} <= set(supported)
            assert_only_listed_values(printer, value.data)
        elif name == "media-size":
            assert set(value.data) in map(set, supported) or not supported
        elif name == "copies":
            assert value.data == 1 and isinstance(supported[0], Range)
        else:
            assert value.data in supported, name


@pytest.mark.parametrize("path", shared_files("printer-replies"))
async def test_a_real_printer_gets_what_it_lists(tmp_path, decode, path):
    async with pair(tmp_path, MockPrinter(path.read_bytes())) as (rig, printer):
        said, urf = await rig.guest.printer(), listed(printer, "urf-supported")
        assert said["printer-make-and-model"] == listed(printer, "printer-make-and-model")[0]
        assert said["marker-levels"] == listed(printer, "marker-levels")
        assert set(said["sides-supported"]) == set(listed(printer, "sides-supported"))
        assert said["print-quality-supported"] == sorted(listed(printer, "print-quality-supported"))
        assert said["color-supported"] == ("SRGB24" in urf)
        duplex = LONG in said["sides-supported"]
        sides = LONG if duplex else "one-sided"
        ticket = {
            "sides": sides,
            "media": "iso_a6_105x148mm",
            "page-ranges": [Range(1, 1 + duplex)],
        }
        if ticket["media"] not in said["media-supported"]:
            ticket["media"] = "iso_a5_148x210mm"
        job_id = await rig.guest.print(numbered_pdf(2, size=A6), ticket)
        job = await rig.ended(job_id)
        assert (job.state, job.printed.sheets) == (JobState.COMPLETED, 1), job.message
    (sent,) = printer.jobs
    assert sent["document-format"] in listed(printer, "document-format-supported")
    assert_only_listed_values(printer, sent.request.group(GroupTag.JOB).attributes)
    assert sent["sides"] == sides
    front, *backs = pages = decode(sent.data)
    assert [page.number for page in pages] == [1, 2][: 1 + duplex]
    assert front.type == ("srgb_8" if "SRGB24" in urf else "sgray_8")
    assert str(front.dpi) in next(each for each in urf if each[:2] == "RS")[2:].split("-")
    height, width, _ = front.pixels.shape
    square = front.pixels == 0
    assert square[: height // 2, : width // 2].sum() == square.sum() > 0
    for back in backs:
        upright = back.pixels[::-1, ::-1] if "DM3" in urf else back.pixels
        assert (back.duplex, back.tumble) == (1, 0)
        assert np.array_equal(upright == 0, square)


@pytest.mark.parametrize(
    ("name", "kind", "dpi"),
    [
        ("Canon_MF6100", "sgray_8", 300),
        ("EPSON_XP_430", "srgb_8", 360),
        ("Xerox_B235", "black_1", 600),
    ],
)
async def test_pwg_raster_is_sent_as_a_real_printer_lists_it(tmp_path, decode, name, kind, dpi):
    printer = MockPrinter(shared(f"printer-replies/{name}.ipp").read_bytes())
    async with pair(tmp_path, printer, format="pwg") as (rig, _):
        await rig.printed(await rig.guest.print())
    (sent,) = printer.jobs
    assert (sent["document-format"], sent.data[:4]) == ("image/pwg-raster", b"RaS2")
    assert [page[1:3] for page in decode(sent.data)] == [(kind, dpi)]


@pytest.mark.parametrize(
    ("format", "back", "sides", "flips"),
    [
        ("urf", "DM2", LONG, (0,)),
        ("urf", "DM3", SHORT, ()),
        ("urf", "DM4", SHORT, (0, 1)),
        ("pwg-raster", "DM2", SHORT, (1,)),
        ("pwg-raster", "DM3", LONG, (0, 1)),
    ],
)
async def test_pixels_and_back_sides_are_exact(tmp_path, decode, format, back, sides, flips):
    printer = MockPrinter(
        document_format_supported=[f"image/{format}"], urf_supported=["W8", "SRGB24", "RS100", back]
    )
    picture, page = noise_page()
    async with pair(tmp_path, printer) as (rig, _):
        ticket = {"sides": sides, "print-scaling": "none"}
        await rig.printed(await rig.guest.print(b"RaS2" + page * 2, ticket))
    first, second = decode(printer.jobs[0].data)
    assert np.array_equal(first.pixels, picture)
    assert np.array_equal(second.pixels, np.flip(picture, flips))
    assert (second.duplex, second.tumble) == (1, sides == SHORT)


async def test_the_ticket_says_what_was_asked_and_names_nobody(tmp_path, decode):
    col = {"media-size": A4, "media-source": "tray-2", "media-type": "cardstock"}
    asked = {"copies": 2, "print-color-mode": "monochrome", "print-quality": 5, "media-col": col}
    async with pair(tmp_path) as (rig, printer):
        await rig.printed(await rig.claiming("carol").print(2, asked, job_name="Salaries"))
    (sent,) = printer.jobs
    assert registry.plain_values(sent.request.group(GroupTag.JOB).attributes) == {
        "copies": 1,
        "finishings": [3],
        "media-col": col | dict.fromkeys(EDGES, 400),
        "print-color-mode": "monochrome",
        "print-quality": 5,
        "print-scaling": "none",
        "printer-resolution": Resolution(100, 100),
        "sides": "one-sided",
    }
    assert [(p.number, p.position) for p in decode(sent.data)] == [(1, 21), (2, 21)] * 2
    assert "carol" not in str(printer.requests) and "Salaries" not in str(printer.requests)
    assert not any(b"expect" in headers for _, headers in printer.requests)


@pytest.mark.parametrize(
    ("ticket", "most", "jobs", "count"),
    [
        ({}, 2, [[1, 2], [3]], 0),
        ({}, 1, [[1], [2], [3]], 1),
        ({"copies": 2, "finishings": [4]}, 2, [[1, 2, 3], [1, 2, 3]], 0),
        (
            {"overrides": [{"pages": [Range(2, 2)], "media": "iso_a5_148x210mm"}]},
            50,
            [[1], [2], [3]],
            0,
        ),
    ],
)
async def test_sheets_are_grouped_into_jobs(tmp_path, decode, ticket, most, jobs, count):
    async with pair(tmp_path, sheets_per_job=most) as (rig, printer):
        job = await rig.ended(await rig.guest.print(3, ticket))
    assert (job.reasons, job.printed.sheets) == (
        ("job-completed-successfully",),
        sum(map(len, jobs)),
    )
    assert [[page.number for page in decode(each.data)] for each in printer.jobs] == jobs
    assert {urf_page_count(each.data) for each in printer.jobs} == {count}
    assert [each["finishings"] for each in printer.jobs] == [ticket.get("finishings", [3])] * len(
        jobs
    )


async def test_a_face_up_bin_gets_the_last_sheet_first_unless_it_is_turned(tmp_path, decode):
    async with pair(tmp_path, MockPrinter(output_bin_supported=["face-up"])) as (rig, printer):
        await rig.printed(await rig.guest.print(3))
        await rig.printed(await rig.guest.print(4, {"sides": LONG}))
    sent = [[page.number for page in decode(each.data)] for each in printer.jobs]
    assert sent == [[3, 2, 1], [1, 2, 3, 4]]


async def test_margins_and_borderless_sizes_come_from_the_database(tmp_path):
    a5 = {"x-dimension": 14800, "y-dimension": 21000}
    rows = [(A4, 400), (a5, 600), (a5, 0)]
    printer = MockPrinter(
        media_col_database=[{"media-size": size, **dict.fromkeys(EDGES, n)} for size, n in rows],
        media_col_default={"media-size": A4, **dict.fromkeys(EDGES, 400)},
        **{f"{edge}-supported": [0, 400, 600] for edge in EDGES},
    )
    async with pair(tmp_path, printer) as (rig, _):
        database = (await rig.guest.printer("media-col-database"))["media-col-database"]
        assert [(col["media-size"], col["media-top-margin"]) for col in database] == rows
        for size, margin in rows:
            col = {"media-size": size, **dict.fromkeys(EDGES, margin)}
            await rig.printed(await rig.guest.print(1, {"media-col": col}))
            assert printer.jobs[-1]["media-col"].items() >= col.items()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"document_format_supported": ["application/pdf"]}, "takes neither URF nor PWG Raster"),
        ({"urf_supported": ["W8", "RS0"]}, "no usable resolution for URF"),
        ({"urf_supported": Tag.NO_VALUE}, "no usable resolution for URF"),
    ],
)
async def test_a_printer_without_raster_is_named_as_such(tmp_path, changes, cause):
    async with serving(MockPrinter(**changes)) as printer:
        with pytest.raises(DriverlessError, match=cause):
            await trio.to_thread.run_sync(probe_tables, printer.uri)


@pytest.mark.parametrize(
    ("name", "kind"), [("HP_ENVY_5660", "auto"), ("HP_LaserJet_400_M401dw_62146D", "labels")]
)
async def test_paper_that_cannot_be_two_sided_gives_a_warning(tmp_path, name, kind):
    printer = MockPrinter(shared(f"printer-replies/{name}.ipp").read_bytes())
    async with pair(tmp_path, printer) as (rig, _):
        for size, warns in [("iso_a6_105x148mm", True), ("iso_a4_210x297mm", False)]:
            col = {"media-size-name": size, "media-type": kind}
            job = await rig.ended(await rig.guest.print(2, {"sides": LONG, "media-col": col}))
            assert ("cannot print on both sides" in job.message) == warns
