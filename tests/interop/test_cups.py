"""Debian's cupsd adds Platen as a driverless printer, and lp prints through it."""

import re

import pytest

from tests.interop.cupsd import Queue, running_cupsd
from tests.support.documents import LETTER, has_color, is_upright, numbered_pdf, page_number
from tests.support.service import running


@pytest.fixture(scope="module")
def cups():
    with running_cupsd() as cups:
        yield cups


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with running(tmp_path_factory.mktemp("platen")) as service:
        yield service


@pytest.fixture(scope="module")
def queue(cups, service):
    return Queue(cups, service, "platen", service.uri)


def test_the_queue_offers_what_the_printer_can_do(cups, queue):
    lines = cups.run("lpoptions", "-p", queue.name, "-l").splitlines()
    offered = {line.partition("/")[0]: line.partition(": ")[2].split() for line in lines}
    assert {"*A4", "Letter"} <= set(offered["PageSize"])
    assert offered["Duplex"] == ["*None", "DuplexNoTumble", "DuplexTumble"]
    assert {"Gray", "*RGB"} <= set(offered["ColorModel"])
    assert len(offered["InputSlot"]) >= 3


def test_duplex_copies_and_a_page_range(queue):
    options = ["-n", "2", "-P", "2-4", "-o", "sides=two-sided-long-edge", "-o", "collate=true"]
    sides = queue.lp(numbered_pdf(5), *options)
    assert [page_number(side) for side in sides] == [2, 3, 4, None] * 2
    assert all(side.duplex and not side.tumble for side in sides)
    assert all(is_upright(side) for side in sides if page_number(side))


def test_paper_and_colour_over_tls(cups, service):
    queue = Queue(cups, service, "secure", service.uri.replace("ipp:", "ipps:"))
    document = numbered_pdf(1, first=7, size=LETTER, color=True)
    (color,) = queue.lp(document, "-o", "media=Letter")
    (grey,) = queue.lp(document, "-o", "media=Letter", "-o", "print-color-mode=monochrome")
    assert (page_number(color), color.points, has_color(color)) == (7, LETTER, True)
    assert (page_number(grey), grey.points, has_color(grey)) == (7, LETTER, False)


def test_raster_as_cups_draws_it(cups, service):
    """With PDF taken out of its driver CUPS sends compressed raster, as it does for a bad PDF."""
    queue = Queue(cups, service, "raster", service.uri)
    driver = cups.root / "raster.ppd"
    driver.write_text(re.sub(r"(?m)^\*cupsFilter2:.*pdf.*\n", "", queue.ppd.read_text()))
    cups.run("lpadmin", "-p", queue.name, "-P", driver)
    sides = queue.lp(numbered_pdf(2), "-o", "sides=two-sided-short-edge", "-o", "ColorModel=Gray")
    assert "FINAL_CONTENT_TYPE=image/urf" in cups.log()
    assert [page_number(side) for side in sides] == [1, 2]
    assert all(side.tumble and is_upright(side) for side in sides)
