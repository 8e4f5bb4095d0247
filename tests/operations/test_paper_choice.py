"""Which paper a job gets when its ticket does not name a size."""

from dataclasses import replace

import pytest

from firmware.ipp.codes import Op
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job import Document, Job
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.limits import PolicyLimits
from firmware.render.plan import Plan
from firmware.render.side import Contents, PageHint
from tests.support.documents import page_number
from tests.support.paper import (
    A3,
    A4,
    A5,
    LABEL,
    LETTER,
    frame_of,
    framed,
    framed_pdf,
    ink,
    millimetres,
    mixed_pdf,
    png,
)
from tests.support.rig import open_rig, quick_board

BYPASS = {"media-col": {"media-source": "by-pass-tray"}}


async def load(rig, size, source="alternate"):
    paper = {"media-source": source, "media-size-name": size}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-col-ready": [paper]})


async def sheets(rig, document, ticket=None):
    await rig.printed(job_id := await rig.guest.print(document, ticket))
    return [(page_number(side), millimetres(side)) for side in rig.sides(job_id)]


async def test_a_fold_out_gets_its_own_paper(rig):
    await load(rig, "iso_a3_297x420mm")
    document = mixed_pdf(A4, A4[::-1], A3[::-1], A4)
    assert await sheets(rig, document) == [(1, A4), (2, A4), (3, A3), (4, A4)]
    assert await sheets(rig, document, {"sides": "two-sided-long-edge"}) == [
        (1, A4), (2, A4), (3, A3), (None, A3), (4, A4), (None, A4),
    ]  # fmt: skip
    assert [size for _, size in await sheets(rig, document, {"number-up": 2})] == [A4, A4]
    assert {size for _, size in await sheets(rig, document, {"media": "iso_a4_210x297mm"})} == {A4}


async def test_a_size_that_is_not_loaded_prints_on_the_default(rig):
    assert await sheets(rig, mixed_pdf(LETTER, A5)) == [(1, (216, 279)), (2, A4)]
    await load(rig, "iso_a4_210x297mm")
    assert await sheets(rig, mixed_pdf(LETTER)) == [(1, A4)]


async def test_paper_of_another_type_or_against_the_policy_is_not_taken(rig):
    plain = {"media-col": {"media-type": "stationery"}}
    assert await sheets(rig, mixed_pdf(LABEL, LETTER), plain) == [(1, A4), (2, (216, 279))]
    await rig.printer.policy.set("guests", PolicyLimits(media=("iso_a4_210x297mm",)), SYSTEM)
    assert await sheets(rig, mixed_pdf(LETTER)) == [(1, A4)]
    assert await sheets(rig, mixed_pdf(A3), BYPASS) == [(1, A4)]


async def test_a_tray_that_feeds_any_size_gets_the_documents(rig):
    sizes = [A5, A4, (120, 170)]
    assert await sheets(rig, mixed_pdf(A5, A4[::-1], (120, 170)), BYPASS) == [*enumerate(sizes, 1)]
    assert (await rig.guest.job(1))["media-col-actual"][0]["media-source"] == "by-pass-tray"
    for sizeless in (png(framed(90, 120)), mixed_pdf((600, 900))):
        assert (await sheets(rig, sizeless, BYPASS))[0][1] == (102, 152)
    assert await sheets(rig, mixed_pdf(LETTER), {"media-col": {"media-source": "main"}}) == [
        (1, A4)
    ]


async def test_the_plan_keeps_to_the_trays_as_they_were_at_the_start(tmp_path):
    ticket = {"sides": "two-sided-long-edge", "copies": 2, "proof-copies": 1}
    async with open_rig(tmp_path) as rig:
        job_id = await rig.guest.print(mixed_pdf(A4, A3, A4), ticket)
        await rig.until(job_id, lambda job: job.awaits_approval)
        await load(rig, "iso_a3_297x420mm")
    async with open_rig(tmp_path) as rig:
        await rig.admin.ok(Op.RESUME_JOB, job_id=job_id)
        assert await rig.printed(job_id) == [1, 2, 3, None] * 2


@pytest.mark.parametrize(
    ("levels", "kept", "expected"),
    [
        ((), None, ["iso_a4", "na_letter"]),
        ((50, 0, 50), None, ["iso_a4"]),
        ((0, 0, 0), None, ["iso_a4", "na_letter"]),
        ((), ("media", "sides"), ["iso_a4"]),  # all that the first release kept of a started job
    ],
)
def test_an_empty_tray_and_an_older_job_use_the_default(levels, kept, expected):
    capabilities = Capabilities(board := quick_board(), {})
    offered, defaults = capabilities.offered_to_pages(levels), capabilities.default_ticket()
    if kept:
        offered = {name: offered[name] for name in kept}
        del defaults["page-delivery"], defaults["imposition-template"]
    job = Job(1, "", "", "", False, 0, {"sides": "two-sided-long-edge"}, defaults=defaults)
    job = replace(job, documents=(Document(1, "", 0, 0, None),), offered=offered)
    contents = Contents("application/pdf", 2, (PageHint(21000, 29700), PageHint(21590, 27940)))
    names = [sheet.paper.media.name for sheet in Plan(board, job, [contents]).sheets()]
    assert [name.rpartition("_")[0] for name in names] == expected


async def test_fit_keeps_a_page_of_the_sheets_size_inside_the_margins(rig):
    for scaling, expected in (("auto", (0, 0, 210, 297)), ("fit", (4, 6, 201, 285))):
        await rig.printed(job := await rig.guest.print(framed_pdf(*A4), {"print-scaling": scaling}))
        assert frame_of(ink(rig.sides(job)[0]), 100) == pytest.approx(expected, abs=1)


async def test_only_a_photo_on_photo_paper_is_filled(rig):
    async def marks(document, size):
        job_id = await rig.guest.print(document, {"media-col": {"media-key": f"{size}_borderless"}})
        await rig.printed(job_id)
        return ink(rig.sides(job_id)[0])

    photo = png(framed(300, 600))
    filled = await marks(photo, "na_index-4x6_4x6in")
    assert filled[:, 0].all()
    assert not filled[:, 200].any()
    assert frame_of(await marks(photo, "iso_a4_210x297mm"), 100)[1::2] == (0, 297)
    assert frame_of(await marks(framed_pdf(100, 200), "na_index-4x6_4x6in"), 100) == (
        13,
        0,
        76,
        152,
    )
