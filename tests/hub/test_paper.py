"""Paper, booklets and the order of sheets, through the hub."""

import pytest

from firmware.ipp.codes import Op
from firmware.output.raster.virtual_tray import read_pages
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.cloud.support import arrived, join
from tests.hub import support
from tests.hub.support import INKJET, LASER
from tests.support.documents import page_number
from tests.support.paper import (
    A3,
    A4,
    A5,
    LETTER,
    PROBED_LABELS,
    PROBED_RECEIPTS,
    frame_of,
    framed_pdf,
    ink,
    millimetres,
    mixed_pdf,
    probed_board,
    read_booklet,
)
from tests.support.rig import open_rig

BOOKLET = {"imposition-template": "booklet"}
BINS = {"output-bin-supported": ["face-down", "face-up"]}


@pytest.fixture
def converted(jane, tmp_path):
    async def converted(device, document, ticket=None):
        """The ticket that the device gets, and the sides."""
        job_id = await jane.print(document, ticket)
        fetched = (await device.accept(job_id)).jobs[0]
        (path := tmp_path / f"{job_id}.pwg").write_bytes((await device.document(job_id))[1])
        return fetched, read_pages(path)

    return converted


async def through(rig, jane, document, ticket=None):
    local = await arrived(rig, await jane.print(document, ticket))
    await rig.printed(local)
    return rig.sides(local)


async def test_pages_keep_their_sizes_within_the_hubs_default_and_policy(hub, jane, rig):
    async def sizes():
        return list(map(millimetres, await through(rig, jane, mixed_pdf(A4, A3, A4, A5, LETTER))))

    trays = {"media-ready": [support.A4, support.LETTER, support.A3]}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=trays)
    await join(rig, hub)
    letter = (216, 279)
    assert await sizes() == [A4, A3, A4, A4, letter]
    await hub.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-default": support.LETTER})
    assert await sizes() == [A4, A3, A4, letter, letter]
    await hub.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-default": support.A4})
    await hub.hub.policy.set("user:jane", PolicyLimits(media=(support.A4, support.LETTER)), SYSTEM)
    assert await sizes() == [A4, A4, A4, A4, letter]
    bypass = {"media-col": {"media-source": "by-pass-tray"}}
    assert list(map(millimetres, await through(rig, jane, mixed_pdf(A3), bypass))) == [A4]


async def test_converted_pages_get_the_devices_loaded_paper(hub, converted):
    sizes = [support.A4, support.A3]
    loaded = {"media-supported": [*sizes, support.LETTER], "media-ready": sizes}
    fetched, sides = await converted(
        await hub.simulated(INKJET | loaded), mixed_pdf(A4, A3, LETTER)
    )
    assert fetched.keys().isdisjoint({"media", "media-col"})
    assert list(map(millimetres, sides)) == [A4, A3, A4]


async def test_a_booklet_is_laid_out_for_a_device_that_cannot(hub, jane, converted):
    simplex = await hub.simulated(INKJET)
    assert (await jane.printer())["imposition-template-supported"] == ["none"]
    device = await hub.simulated(LASER | {"pwg-raster-document-sheet-back": "flipped"})
    await jane.print(5, BOOKLET)
    assert (await simplex.fetchable(), await device.fetchable()) == ([], [1])
    fetched, sides = await converted(device, 5, {**BOOKLET, "sides": "one-sided"})
    assert "imposition-template" not in fetched
    assert fetched["sides"] == "two-sided-short-edge"
    assert read_booklet(sides) == [*((n, "top left") for n in range(1, 6)), None, None, None]


async def test_a_device_that_can_makes_the_booklet_itself(hub, jane, rig):
    await join(rig, hub)
    sides = await through(rig, jane, 3, {**BOOKLET, "page-delivery": "reverse-order-face-up"})
    assert read_booklet(sides) == [*((n, "top left") for n in range(1, 4)), None]
    assert b"bin=face-up;" in sides[0].vendor_data
    assert rig.printer.queue.get(1).documents[0].detected == "application/pdf"


@pytest.mark.parametrize(
    ("said", "delivery", "pages", "passed_on"),
    [
        (LASER, "reverse-order-face-down", [3, 2, 1], {}),
        (LASER | BINS, "same-order-face-up", [1, 2, 3], {"output-bin": "face-up"}),
        (LASER | BINS, "reverse-order-face-up", [3, 2, 1], {"output-bin": "face-up"}),
        (
            LASER | BINS | {"printer-output-tray": [b"stackingorder=firstToLast;"] * 2},
            "reverse-order-face-up",
            [1, 2, 3],  # it reverses them itself
            {"output-bin": "face-up"},
        ),
        (
            INKJET
            | {
                "page-delivery-supported": ["reverse-order-face-up"],
                "output-bin-supported": ["face-up"],
            },
            "reverse-order-face-up",
            [1, 2, 3],
            {"page-delivery": "reverse-order-face-up"},
        ),
    ],
)
async def test_sheets_are_reversed_once(hub, converted, said, delivery, pages, passed_on):
    fetched, sides = await converted(await hub.simulated(said), 3, {"page-delivery": delivery})
    assert list(map(page_number, sides)) == pages
    assert {n: fetched[n] for n in ("output-bin", "page-delivery") if n in fetched} == passed_on


@pytest.mark.parametrize(
    ("text", "document", "sheet", "frame"),
    [
        (PROBED_LABELS, framed_pdf(100, 200), (102, 152), (13, 0, 76, 152)),
        (PROBED_RECEIPTS, framed_pdf(80, 600, 5), (80, 600), (5, 5, 70, 590)),
    ],
    ids=["labels", "receipts"],
)
async def test_labels_and_receipts_as_sent_and_as_converted(
    hub, jane, converted, tmp_path, text, document, sheet, frame
):
    async with open_rig(tmp_path, probed_board(tmp_path, text)) as rig:
        await join(rig, hub)
        sides = await through(rig, jane, document)
        said = await rig.guest.printer()
    kept = {
        n: v
        for n, v in said.items()
        if n.startswith(("media", "printer-kind", "pwg-raster", "printer-res"))
    }
    sides += (await converted(await hub.simulated(INKJET | kept), document))[1]
    assert [(millimetres(side), frame_of(ink(side))) for side in sides] == [(sheet, frame)] * 2
