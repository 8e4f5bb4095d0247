"""Bins, staples, several files, banners, labels and receipts, through a real cupsd."""

import pytest

from firmware.boards.loader import BUILT_IN
from tests.interop.cupsd import Queue, running_cupsd
from tests.support.documents import is_upright, numbered_pdf, page_number
from tests.support.paper import (
    A4,
    LABEL,
    PROBED_LABELS,
    PROBED_RECEIPTS,
    board_file,
    frame_of,
    framed_pdf,
    ink,
    is_frame_upright,
    millimetres,
)
from tests.support.service import running

OFFICE = (BUILT_IN / "virtual" / "board.toml").read_text().replace("[600]", "[100]")
FACE_UP_ONLY = OFFICE.replace('[[bins]]\nname = "face-down"\n', "")


@pytest.fixture(scope="module")
def cups():
    with running_cupsd() as cups:
        yield cups


def queues_of(text):
    @pytest.fixture(scope="module")
    def queues(cups, tmp_path_factory):
        folder = tmp_path_factory.mktemp("platen")
        with running(folder, "--board", board_file(folder, text)) as service:
            yield {
                model: Queue(cups, service, f"{folder.name}-{model}", service.uri, model)
                for model in ("everywhere", "driverless")
            }

    return queues


office, face_up_only = queues_of(OFFICE), queues_of(FACE_UP_ONLY)
labels, receipts = queues_of(PROBED_LABELS), queues_of(PROBED_RECEIPTS)
both_models = pytest.mark.parametrize("model", ["everywhere", "driverless"])


@both_models
def test_a_face_up_bin_is_reversed_once_and_a_template_staples(office, model):
    options = "output-bin=face-up sides=two-sided-long-edge cupsFinishingTemplate=StapleTopLeft"
    sides = office[model].lp(numbered_pdf(3), "-o", options)
    assert list(map(page_number, sides)) == [3, None, 1, 2]
    assert all(b"bin=face-up;finishings=staple-top-left;" in side.vendor_data for side in sides)


@both_models
def test_so_is_a_face_up_bin_that_is_the_default(face_up_only, model):
    assert list(map(page_number, face_up_only[model].lp(numbered_pdf(3)))) == [3, 2, 1]


@both_models
@pytest.mark.parametrize(
    ("page", "options", "sheet", "frame"),
    [
        (LABEL, [], (102, 152), (0, 0, 102, 152)),
        (A4, [], (102, 152), (0, 4, 102, 144)),
        ((76.2, 101.6), ["-o", "media=Custom.3x4in"], (76, 102), (0, 0, 76, 102)),
    ],
)
def test_a_label_comes_out_whole(labels, model, page, options, sheet, frame):
    (side,) = labels[model].lp(framed_pdf(*page), *options)
    assert (millimetres(side), frame_of(ink(side))) == (sheet, frame)
    assert is_frame_upright(ink(side))


@pytest.mark.parametrize(
    ("model", "length", "option"),
    [
        ("everywhere", 100, "media=Custom.80x100mm"),  # CUPS makes that 79.72 by 99.83
        ("driverless", 600, "media=Custom.80x600mm"),
        ("everywhere", 600, "raw"),
    ],
)
def test_a_receipt_has_its_own_length(receipts, model, length, option):
    (side,) = receipts[model].lp(framed_pdf(80, length, inset=5), "-o", option)
    assert (millimetres(side), frame_of(ink(side))) == ((80, length), (5, 5, 70, length - 10))


def read(side):
    """The page's number, or "banner" for a sheet that has marks and is no numbered page."""
    return "banner" if ink(side).any() and not is_upright(side) else page_number(side)


@both_models
def test_several_files_print_in_order_each_on_its_own_sheets(office, model):
    files = [numbered_pdf(3), numbered_pdf(2, first=4), numbered_pdf(1, first=6)]
    sides = office[model].lp(files, "-o", "sides=two-sided-long-edge")
    assert list(map(page_number, sides)) == [1, 2, 3, None, 4, 5, 6, None]


def test_copies_of_several_files_stack_in_order_face_up(office):
    files = [numbered_pdf(2), numbered_pdf(2, first=3)]
    sides = office["everywhere"].lp(files, "-n", "2", "-o", "collate=true output-bin=face-up")
    assert list(map(page_number, sides)) == [4, 3, 2, 1] * 2


@both_models
def test_cupss_banners_print_around_the_job(office, model):
    sides = office[model].lp(numbered_pdf(2), "-o", "job-sheets=standard,standard")
    assert list(map(read, sides)) == ["banner", 1, 2, "banner"]
