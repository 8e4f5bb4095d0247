"""`imposition-template` and `page-delivery` (PWG 5100.3), as the sheets show them."""

import numpy as np
import pytest

from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Range
from firmware.printer.base.board import Bin
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.support.documents import numbered_pdf, page_number
from tests.support.paper import (
    A4,
    A5,
    frame_of,
    framed_pdf,
    ink,
    is_frame_upright,
    mixed_pdf,
    read_booklet,
)
from tests.support.rig import open_rig, quick_board

BOOKLET = {"imposition-template": "booklet"}


async def sides_of(rig, document, ticket):
    await rig.printed(job_id := await rig.guest.print(document, ticket))
    return rig.sides(job_id)


@pytest.mark.parametrize("back", ["normal", "flipped", "rotated", "manual-tumble"])
async def test_a_booklet_reads_in_order_and_upright(tmp_path, back):
    async with open_rig(tmp_path, quick_board(sheet_back=back)) as rig:
        sides = await sides_of(rig, 6, {**BOOKLET, "sides": "two-sided-long-edge"})
    assert read_booklet(sides) == [*((n, "top left") for n in range(1, 7)), None, None]


async def test_ranges_and_copies_make_whole_booklets_and_count_by_sides(rig):
    ticket = {**BOOKLET, "page-ranges": [Range(2, 2), Range(5, 8)], "copies": 2}
    sides = await sides_of(rig, 9, ticket)
    for copy in (sides[:4], sides[4:]):
        assert [page and page[0] for page in read_booklet(copy)] == [2, 5, 6, 7, 8, *[None] * 3]
    job = await rig.guest.job(1)
    counted = [job[f"job-{name}-completed"] for name in ("media-sheets", "impressions", "pages")]
    assert counted == [4, 8, 10]
    assert job["imposition-template-actual"] == ["booklet"]

    await rig.printer.policy.set("guests", PolicyLimits(quota=8 + 3), SYSTEM)
    assert len(await sides_of(rig, 4, BOOKLET)) == 2
    assert read_booklet(await sides_of(rig, 1, BOOKLET)) == [(1, "top left"), None, None, None]
    assert rig.printer.policy.sides_left(rig.printer.policy.owner(rig.printer.queue.get(1))) == 0


async def test_landscape_pages_turn_as_a_calendar_does(rig):
    sides = await sides_of(rig, mixed_pdf(A4[::-1], A4[::-1], A4, A4[::-1]), BOOKLET)
    corners = ["bottom left", "bottom left", "top left", "bottom left"]
    assert read_booklet(sides) == [*enumerate(corners, start=1)]


async def test_a_page_of_half_the_sheet_keeps_its_size(rig):
    front, _ = await sides_of(rig, framed_pdf(*A5, inset=10), BOOKLET)
    held = np.rot90(ink(front), -1)
    assert frame_of(held, 100) == pytest.approx((158, 10, 128, 190), abs=1)
    assert is_frame_upright(held)


async def test_number_up_comes_before_the_booklet_and_a_banner_stays_plain(rig):
    ticket = {**BOOKLET, "number-up": 4, "job-sheets": "standard"}
    banner, front, back = await sides_of(rig, 6, ticket)
    assert not banner.duplex
    assert [page_number(front, x, y) for x in (0.26, 0.74) for y in (0.37, 0.13)] == [1, 2, 3, 4]
    assert [page_number(back, 0.26, y) for y in (0.87, 0.63)] == [5, 6]


async def test_a_booklet_is_not_offered_without_both_sides(tmp_path):
    async with open_rig(tmp_path, quick_board(duplex=False, bins=(Bin("face-down"),))) as rig:
        offered = await rig.guest.printer()
        assert offered["imposition-template-supported"] == ["none"]
        assert not any("face-up" in each for each in offered["page-delivery-supported"])
        answer = await rig.guest(Op.PRINT_JOB, numbered_pdf(), BOOKLET, ipp_attribute_fidelity=True)
        assert (answer.status, answer.unsupported) == (Status.VALUES_NOT_SUPPORTED, BOOKLET)


async def test_settings_take_away_what_needs_them(rig):
    fewer = {"sides-supported": ["one-sided"], "output-bin-supported": ["face-down"]}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=fewer)
    for ticket in (BOOKLET, {"page-delivery": "same-order-face-up"}):
        assert (await rig.guest(Op.VALIDATE_JOB, job=ticket)).unsupported == ticket


async def test_page_delivery_sets_the_order_and_the_bin(rig):
    for delivery, asked_bin, pages, used_bin in [
        ("same-order-face-down", None, [1, 2, 3], "face-down"),
        ("reverse-order-face-down", None, [3, 2, 1], "face-down"),
        ("same-order-face-up", None, [1, 2, 3], "face-up"),
        ("reverse-order-face-up", None, [3, 2, 1], "face-up"),
        ("reverse-order-face-up", "face-up", [3, 2, 1], "face-up"),
        ("same-order-face-down", "face-up", [1, 2, 3], "face-up"),
        ("system-specified", "face-up", [3, 2, 1], "face-up"),
    ]:
        ticket = {"page-delivery": delivery, **({"output-bin": asked_bin} if asked_bin else {})}
        sides = await sides_of(rig, 3, ticket)
        assert list(map(page_number, sides)) == pages, ticket
        assert all(f"bin={used_bin};".encode() in side.vendor_data for side in sides), ticket
    ticket = {"page-delivery": "reverse-order-face-up", "sides": "two-sided-long-edge", "copies": 2}
    assert list(map(page_number, await sides_of(rig, 3, ticket))) == [3, None, 1, 2] * 2
    banner, *rest = await sides_of(
        rig, 2, {"page-delivery": "same-order-face-up", "job-sheets": "standard"}
    )
    assert b"bin=face-up;" in banner.vendor_data
    assert list(map(page_number, rest)) == [1, 2]
