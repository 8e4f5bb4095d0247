"""Labels and receipts, on the boards that the first release's `platen probe` wrote."""

from contextlib import asynccontextmanager
from dataclasses import replace

import numpy as np
import pytest

from firmware.ipp.codes import Op
from firmware.printer.base.board import Tray
from firmware.printer.tickets.capabilities import Capabilities
from tests.hal.languages import read_escpos, read_zpl
from tests.hal.printers import EscposPrinter, ZplPrinter
from tests.hal.wires import TcpWire, until
from tests.render.documents import pdf, pwg, saved
from tests.support.paper import (
    A4,
    LABEL,
    POINTS,
    PROBED_LABELS,
    PROBED_RECEIPTS,
    frame_of,
    framed,
    framed_pdf,
    ink,
    is_frame_upright,
    millimetres,
    png,
    probed_board,
)
from tests.support.rig import open_rig, quick_board


class Bench:
    """A printer, and what its stream driver sends to the far end of the wire."""

    def __init__(self, rig, far_end, read, ending):
        self.rig, self._far_end, self._read, self._ending = rig, far_end, read, ending

    async def print(self, document, ticket=None, sheets=1):
        start = len(self._far_end.received)
        self.job = await self.rig.ended(await self.rig.guest.print(document, ticket))
        assert self.job.printed.sheets == sheets, self.job.message
        await until(lambda: self._far_end.received[start:].count(self._ending) == sheets)
        return self._read(self._far_end.received[start:])


@asynccontextmanager
async def bench(folder, nursery, text):
    is_zpl = "zpl" in text
    wire = await nursery.start(TcpWire(ZplPrinter() if is_zpl else EscposPrinter()).serve)
    async with open_rig(folder, probed_board(folder, text, wire.options["port"])) as rig:
        yield Bench(
            rig, wire.printer, *((read_zpl, b"^XZ") if is_zpl else (read_escpos, b"\x1dr\1"))
        )


@pytest.fixture
async def labels(tmp_path, nursery):
    async with bench(tmp_path, nursery, PROBED_LABELS) as opened:
        yield opened


@pytest.fixture
async def receipts(tmp_path, nursery):
    async with bench(tmp_path, nursery, PROBED_RECEIPTS) as opened:
        yield opened


def size_col(width, length):
    return {"media-col": {"media-size": {"x-dimension": width, "y-dimension": length}}}


async def test_nothing_is_cropped_to_fill_a_label(labels):
    for document, expected in [
        (framed_pdf(*LABEL), (0, 0, 102, 152)),
        (framed_pdf(100, 200), (13, 0, 76, 152)),
        (framed_pdf(*A4), (0, 4, 102, 144)),
        (framed_pdf(102.5, 153.3), (0, 0, 102, 152)),
        (png(framed(300, 600)), (13, 0, 76, 152)),
        (png(framed(1000, 2000), dpi=100), (13, 0, 76, 152)),
        (pwg(framed(827, 1169), "sgray_8"), (0, 4, 102, 144)),
    ]:
        (label,) = await labels.print(document)
        assert label.shape == (1218, 812)
        assert frame_of(label) == expected


async def test_a_small_picture_that_states_its_resolution_keeps_its_size(labels):
    picture = framed(400, 200)
    (label,) = await labels.print(png(picture, dpi=203))
    assert np.array_equal(label[509:709, 206:606], picture == 0)
    assert label.sum() == (picture == 0).sum()


async def test_a_custom_label_is_not_a_listed_one_turned(labels):
    upright = framed_pdf(76.2, 101.6)
    for ticket in (size_col(7620, 10160), {"media": "custom_3x4in_3x4in"}):
        (label,) = await labels.print(upright, ticket)
        assert label.shape == (812, 609)
        assert is_frame_upright(label)
    (label,) = await labels.print(pwg(framed(609, 812), "sgray_8", (203, 203)))
    assert label.shape == (812, 609)
    (label,) = await labels.print(upright, size_col(10160, 7620))
    assert label.shape == (609, 812)


@pytest.mark.parametrize(
    ("name", "dots"), [("oe_4x2-label_4x2in", (406, 812)), ("custom_3x4in_3x4in", (812, 609))]
)
async def test_the_loaded_roll_is_the_default_size(labels, name, dots):
    await labels.rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-ready": [name]})
    said = await labels.rig.guest.printer()
    assert [said["media-default"]] == said["media-ready"]
    assert said["media-col-default"]["media-size"] == said["media-col-ready"][0]["media-size"]
    for document in (png(framed(100, 100)), framed_pdf(*LABEL)):
        assert (await labels.print(document))[0].shape == dots


def test_an_office_printer_keeps_its_default_and_takes_a_sheet_either_way_up():
    ready = {"media-source": "main", "media-size-name": "iso_a5_148x210mm"}
    capabilities = Capabilities(quick_board(), {"media-col-ready": [ready]})
    assert capabilities.default_media.name == "iso_a4_210x297mm"
    assert capabilities.catalog.sized(29700, 21000).name == "iso_a4_210x297mm"


async def test_a_receipt_has_its_own_length_from_the_top(receipts):
    """The head starts 4 mm in, and the blank end is not fed."""
    for length, ticket in [
        (100, None),
        (600, None),
        (600, {"media": "om_receipt_80x297mm"}),
        (100, {"media-col": {"media-source": "main"}}),
    ]:
        ((receipt, cut),) = await receipts.print(framed_pdf(80, length, inset=5), ticket)
        assert cut
        assert frame_of(receipt) == (1, 5, 70, length - 10)
        assert is_frame_upright(receipt)
        assert receipts.job.state_reasons == ["job-completed-successfully"]
        assert receipts.job.actual["media"] == [f"custom_80x{length}mm_80x{length}mm"]


@pytest.mark.parametrize("points", [(226, 283), (227, 284)])
async def test_a_size_that_was_rounded_to_points_is_the_roll(receipts, points):
    size = [each / POINTS for each in points]
    ticket = size_col(*(int(each * 100) for each in size))
    ((receipt, _),) = await receipts.print(framed_pdf(*size, inset=5), ticket)
    assert frame_of(receipt) == (1, 5, 70, 90)


async def test_raster_and_pictures_reach_the_roll_dot_for_dot(receipts):
    for rows in (60, 801, 3000):
        page = framed(640, rows + 64, inset=32)[32:-32]
        ((receipt, _),) = await receipts.print(pwg(page, "sgray_8", (203, 203)))
        assert np.array_equal(receipt, page[:, 31:607] == 0)
    for picture, dpi, left in [
        (framed(576, 90), None, 0),
        (framed(576, 3000), 203, 0),
        (framed(300, 60), 203, 138),
    ]:
        ((receipt, _),) = await receipts.print(png(picture, dpi))
        assert np.array_equal(receipt[:, left : left + picture.shape[1]], picture == 0)
        assert not receipts.job.warnings


async def test_what_is_too_wide_is_shrunk_to_the_head(receipts):
    for document, expected in [
        (framed_pdf(*A4), (72, 102)),
        (png(framed(1200, 300)), (72, 18)),
        (saved(framed(1200, 300) > 0, "TIFF", dpi=(203, 203)), (72, 18)),
    ]:
        ((receipt, _),) = await receipts.print(document)
        assert frame_of(receipt) == (0, 0, *expected)
        assert is_frame_upright(receipt)
        assert not receipts.job.warnings
    ((receipt, _),) = await receipts.print(framed_pdf(200, 60))
    assert frame_of(receipt) == (6, 0, 60, 200)


async def test_marks_beside_the_head_give_a_warning_and_fit_keeps_them(receipts):
    await receipts.print(framed_pdf(80, 100, inset=1))
    assert "job-completed-with-warnings" in receipts.job.state_reasons
    assert "print head is narrower" in receipts.job.message
    ((receipt, _),) = await receipts.print(framed_pdf(80, 100), {"print-scaling": "fit"})
    assert frame_of(receipt) == (0, 0, 72, 90)
    assert receipts.job.state_reasons == ["job-completed-successfully"]


async def test_a_page_past_the_longest_size_is_one_uncut_receipt(receipts):
    page = np.full((17000, 639), 255, np.uint8)
    page[0:7000:7, 40:300] = page[9000:, 300:600] = page[-1, 40:600] = 0  # blank across a join
    ticket = {
        "copies": 2,
        "sheet-collate": "uncollated",
        "page-delivery": "reverse-order-face-down",
    }
    copies = await receipts.print(pwg(page, "sgray_8", (203, 203)), ticket, sheets=6)
    assert [cut for _, cut in copies] == [True, True]
    assert all(np.array_equal(receipt, page[:, 31:607] == 0) for receipt, _ in copies)
    assert receipts.job.printed.pages == 2
    ((receipt, _),) = await receipts.print(framed_pdf(80, 1500, inset=5), sheets=2)
    assert frame_of(receipt) == (1, 5, 70, 1490)

    await receipts.print(pdf("", size=(226, 200_000)), sheets=0)
    assert "71 m of the roll" in receipts.job.message


async def test_the_sheet_is_as_long_as_the_page_or_as_a_custom_size_asks(tmp_path):
    board = probed_board(tmp_path, PROBED_RECEIPTS)
    async with open_rig(tmp_path, replace(board, trays=(Tray("main", board.sizes[0]),))) as rig:
        for length, ticket, expected in [
            (100, None, 100),
            (600, None, 600),
            (12, None, 20),
            (100, size_col(8000, 15000), 150),
        ]:
            await rig.printed(job_id := await rig.guest.print(framed_pdf(80, length, 1), ticket))
            (side,) = rig.sides(job_id)
            assert millimetres(side) == (80, expected)
            assert frame_of(ink(side)) == (1, 1, 78, length - 2)


async def test_continuous_labels_are_as_long_as_their_pages(tmp_path, nursery):
    text = PROBED_LABELS.replace('types = ["labels"]', 'types = ["labels-continuous", "labels"]')
    async with bench(tmp_path, nursery, text) as labels:
        (label,) = await labels.print(framed_pdf(101.6, 254))
        assert label.shape == (2030, 812)
        die_cut = {"media-source": "main", "media-type": "labels"}
        await labels.rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-col-ready": [die_cut]})
        (label,) = await labels.print(framed_pdf(101.6, 254))
        assert label.shape == (1218, 812)


async def test_the_padding_of_a_page_centred_on_the_listed_size_is_not_fed(receipts):
    for length, top in ((297, 0), (290, 35)):
        ((receipt, _),) = await receipts.print(
            pdf(f"100 0 9 {(length - 35) * POINTS} re f", size=(80 * POINTS, length * POINTS))
        )
        assert round(receipt.any(axis=1).argmax() * 25.4 / 203) == top
