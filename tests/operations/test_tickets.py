"""Tickets reach the paper."""

import pytest

from firmware.ipp.codes import JobState, Op
from firmware.ipp.message import Range, Resolution
from firmware.ipp.registry import MAX
from firmware.printer.base.user import SYSTEM
from tests.support.documents import LETTER, grey, has_color, is_upright, numbered_pdf, page_number
from tests.support.rig import open_rig, quick_board

LONG, SHORT = "two-sided-long-edge", "two-sided-short-edge"
_ = None


@pytest.mark.parametrize(
    ("ticket", "pages"),
    [
        ({"copies": 2}, [1, 2, 3, 1, 2, 3]),
        ({"copies": 2, "sheet_collate": "uncollated"}, [1, 1, 2, 2, 3, 3]),
        (
            {"copies": 2, "multiple_document_handling": "separate-documents-uncollated-copies"},
            [1, 1, 2, 2, 3, 3],
        ),
        ({"copies": 2, "sides": LONG}, [1, 2, 3, _, 1, 2, 3, _]),
        ({"page_ranges": [Range(1, 1), Range(3, 9)]}, [1, 3]),
        ({"output_bin": "face-up"}, [3, 2, 1]),
        ({"output_bin": "face-up", "sides": SHORT}, [3, _, 1, 2]),
        ({"sides": LONG, "overrides": [{"pages": [Range(1, 1)], "sides": "one-sided"}]}, [1, 2, 3]),
    ],
)
async def test_order_of_sides(rig, ticket, pages):
    assert await rig.printed(await rig.guest.print(3, ticket)) == pages


@pytest.mark.parametrize(
    ("handling", "pages"),
    [
        ("single-document", [1, 11, 12, _] * 2),
        ("single-document-new-sheet", [1, _, 11, 12] * 2),
        ("separate-documents-collated-copies", [1, _, 11, 12] * 2),
        ("separate-documents-uncollated-copies", [1, _, 1, _, 11, 12, 11, 12]),
    ],
)
async def test_multiple_document_handling(rig, handling, pages):
    ticket = {"copies": 2, "sides": LONG, "multiple_document_handling": handling}
    job_id = (await rig.guest.ok(Op.CREATE_JOB, job=ticket))["job-id"]
    await rig.guest.ok(Op.SEND_DOCUMENT, numbered_pdf(1), job_id=job_id, last_document=False)
    await rig.guest.ok(Op.SEND_DOCUMENT, numbered_pdf(2, 11), job_id=job_id, last_document=True)
    assert await rig.printed(job_id) == pages


async def test_page_ranges_come_before_number_up(rig):
    job_id = await rig.guest.print(8, {"number_up": 4, "page_ranges": [Range(2, 6)]})
    await rig.printed(job_id)
    cells = [(x, y) for y in (0.25, 0.75) for x in (0.25, 0.75)]
    found = [[page_number(side, *cell) for cell in cells] for side in rig.sides(job_id)]
    assert found == [[2, 3, 4, 5], [6, _, _, _]]


@pytest.mark.parametrize("convention", ["normal", "flipped", "rotated", "manual-tumble"])
async def test_backs_come_out_upright_under_every_convention(tmp_path, convention):
    async with open_rig(tmp_path, quick_board(sheet_back=convention)) as rig:
        for sides in (LONG, SHORT):
            job_id = await rig.guest.print(2, {"sides": sides})
            assert await rig.printed(job_id) == [1, 2]
            for side in rig.sides(job_id):
                assert is_upright(side)
                assert (side.duplex, side.tumble) == (True, sides == SHORT)


@pytest.mark.parametrize(
    ("ticket", "media", "source"),
    [
        ({}, "iso_a4_210x297mm", "main"),
        ({"media": "na_letter_8.5x11in"}, "na_letter_8.5x11in", "alternate"),
        ({"media": "iso_a5_148x210mm"}, "iso_a5_148x210mm", "by-pass-tray"),
        ({"media_col": {"media-source": "alternate"}}, "na_letter_8.5x11in", "alternate"),
        (
            {"overrides": [{"pages": [Range(1, 1)], "media-col": {"media-source": "alternate"}}]},
            "na_letter_8.5x11in",
            "alternate",
        ),
        ({"media_col": {"media-top-margin": 424}}, "iso_a4_210x297mm", "main"),
        ({"media_col": {"media-type": "cardstock"}}, "iso_a4_210x297mm", "by-pass-tray"),
        (
            {"media_col": {"media-size": {"x-dimension": 20990, "y-dimension": 29704}}},
            "iso_a4_210x297mm",
            "main",
        ),
        ({"media": "custom_card_100x120mm"}, "custom_100x120mm_100x120mm", "by-pass-tray"),
    ],
)
async def test_paper_and_tray(rig, ticket, media, source):
    job_id = await rig.guest.print(1, ticket)
    assert await rig.printed(job_id) == [1]
    assert rig.sides(job_id)[0].media == media
    used = (await rig.guest.job(job_id))["media-col-actual"]
    assert [(each["media-size-name"], each["media-source"]) for each in used] == [(media, source)]


async def test_a_job_waits_for_its_paper(rig):
    wanted = {"media-source": "main", "media-size-name": "iso_a5_148x210mm"}
    job_id = await rig.guest.print(1, {"media_col": wanted})
    await rig.until(job_id, lambda job: job.state is JobState.STOPPED)
    status = await rig.guest.printer()
    assert status["printer-state-reasons"] == ["media-needed-error"]
    assert "A5 paper needed in tray main" in status["printer-state-message"]
    assert rig.sides(job_id) == []
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media_col_ready": [wanted]})
    assert await rig.printed(job_id) == [1]
    assert (await rig.guest.printer())["printer-state-reasons"] == ["none"]


async def test_overrides_change_paper_and_colour_for_their_pages(rig):
    overrides = [
        {"pages": [Range(1, 1)], "print-color-mode": "color"},
        {
            "pages": [Range(MAX, MAX)],
            "document-copies": [Range(2, 2)],
            "media": "na_letter_8.5x11in",
        },
    ]
    ticket = {"print_color_mode": "monochrome", "overrides": overrides, "copies": 2}
    job_id = await rig.guest.print(numbered_pdf(2, color=True), ticket)
    assert await rig.printed(job_id) == [1, 2, 1, 2]
    sides = rig.sides(job_id)
    assert [has_color(side) for side in sides] == [True, False, True, False]
    await rig.printed(await rig.guest.print(1, {"print_color_mode": "color"}))
    assert rig.printer.accounting.lifetime.color == 2, "a grey page is not counted as colour"
    assert [side.points[0] for side in sides] == [595, 595, 595, LETTER[0]]


@pytest.mark.parametrize(
    ("sheets", "banners"), [("standard", [0]), ("job-end-sheet", [2]), ("job-both-sheet", [0, 3])]
)
async def test_banner_sheets(rig, sheets, banners):
    job_id = await rig.guest.print(1, {"job_sheets": sheets, "copies": 2}, job_name="Quarterly")
    pages = await rig.printed(job_id)
    assert len(pages) == 2 + len(banners)
    assert [index for index, page in enumerate(pages) if page != 1] == banners
    assert all(grey(rig.sides(job_id)[index]).min() < 160 for index in banners)


async def test_each_set_is_stapled_and_goes_to_its_bin(rig):
    ticket = {"copies": 2, "finishings_col": [{"finishing-template": "staple-top-left"}]}
    job_id = await rig.guest.print(2, {**ticket, "output_bin": "face-up"})
    await rig.printed(job_id)
    told = [side.vendor_data for side in rig.sides(job_id)]
    assert all(b"bin=face-up" in each and b"staple-top-left" in each for each in told)
    assert [b"ends-set=1" in each for each in told] == [False, True, False, True]


async def test_actual_values_are_what_was_printed(rig):
    ticket = {"copies": 2, "sides": LONG, "page_ranges": [Range(2, 99)], "print_quality": 5}
    job_id = await rig.guest.print(4, ticket)
    await rig.printed(job_id)
    job = await rig.guest.job(job_id)
    expected = {
        "copies-actual": [2],
        "page-ranges-actual": [Range(2, 4)],
        "sides-actual": [LONG],
        "print-quality-actual": [5],
        "printer-resolution-actual": [Resolution(100, 100)],
        "finishings-actual": [3],
        "job-media-sheets-completed": 4,
        "job-impressions-completed": 6,
        "job-pages-completed": 6,
        "job-pages": 4,
    }
    assert {name: job[name] for name in expected} == expected


async def test_documents_have_tickets_of_their_own(rig):
    guest = rig.guest
    job_id = (await guest.ok(Op.CREATE_JOB, job={"job_hold_until": "indefinite"}))["job-id"]
    for first, ticket in ((1, {"copies": 2}), (11, {}), (21, {"page_ranges": [Range(2, 2)]})):
        data, last = numbered_pdf(2, first), first == 21
        await guest.ok(Op.SEND_DOCUMENT, data, document=ticket, job_id=job_id, last_document=last)
    await guest.ok(Op.CANCEL_DOCUMENT, job_id=job_id, document_number=2)
    letter = {"media": "na_letter_8.5x11in", "document_name": "Annex"}
    await guest.ok(Op.SET_DOCUMENT_ATTRIBUTES, document=letter, job_id=job_id, document_number=3)
    await guest.ok(Op.RELEASE_JOB, job_id=job_id)
    assert await rig.printed(job_id) == [1, 2, 22, 1, 2]
    assert rig.sides(job_id)[2].media == "na_letter_8.5x11in"
    answer = await guest.ok(Op.GET_DOCUMENTS, job_id=job_id, requested_attributes="all")
    documents = answer.each(9)
    assert [(d["document-state"], d["impressions-completed"]) for d in documents] == [
        (JobState.COMPLETED, 4),
        (JobState.CANCELED, 0),
        (JobState.COMPLETED, 1),
    ]
    assert documents[2]["document-name"] == "Annex"
    assert documents[0]["document-format-detected"] == "application/pdf"


async def test_ranges_that_select_nothing_are_a_warning(rig):
    job_id = await rig.guest.print(2, {"page_ranges": [Range(5, 6)]})
    assert await rig.printed(job_id) == []
    assert "job-completed-with-warnings" in (await rig.guest.job(job_id))["job-state-reasons"]


async def test_an_unsupported_member_leaves_the_rest_of_media_col(rig):
    col = {"media-size-name": "na_letter_8.5x11in", "media-type": "photographic-glossy"}
    answer = await rig.guest(Op.PRINT_JOB, numbered_pdf(), job={"media_col": col})
    assert answer.unsupported == {"media-col": {"media-type": "photographic-glossy"}}
    await rig.printed(answer["job-id"])
    assert rig.sides(answer["job-id"])[0].media == "na_letter_8.5x11in"


async def test_defaults_that_name_a_tray_or_an_account_take_effect(rig):
    defaults = {"media-col-default": {"media-source": "alternate"}, "job-account-id-default": "Lab"}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=defaults)
    await rig.printed(await rig.guest.print())
    assert rig.sides(1)[0].media == "na_letter_8.5x11in"
    assert next(rig.printer.accounting.jobs(SYSTEM)).account == "Lab"
