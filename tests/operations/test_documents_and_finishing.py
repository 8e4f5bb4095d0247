"""What PWG 5100.1, 5100.5, 5100.6, 5100.8, 5100.9 and 5102.4 ask of a printer."""

import re
from dataclasses import replace

import numpy as np
import pytest

from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Attribute, GroupTag, Range, Resolution, Tag, Value
from firmware.printer.attributes import subunits
from firmware.printer.attributes.actuals import OF_A_DOCUMENT, OF_A_JOB
from tests.render.documents import pwg_page
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig, quick_board, wire

A4, LETTER, LONG = "iso_a4_210x297mm", "na_letter_8.5x11in", "two-sided-long-edge"
HELD = {"job-hold-until": "indefinite"}
FIRST, SECOND = [Range(1, 1)], [Range(2, 2)]
STAPLE = [{"finishing-template": "staple"}]


async def job_of(caller, ticket, *documents):
    """A job of two-page documents, each with its own ticket."""
    job_id = (await caller.ok(Op.CREATE_JOB, job=ticket))["job-id"]
    for number, own in enumerate(documents, start=1):
        more = {"job_id": job_id, "last_document": number == len(documents)}
        await caller.ok(Op.SEND_DOCUMENT, numbered_pdf(2, 10 * number), document=own, **more)
    return job_id


async def documents_of(caller, job_id, requested="all"):
    answer = await caller.ok(Op.GET_DOCUMENTS, job_id=job_id, requested_attributes=requested)
    return answer.each(GroupTag.DOCUMENT)


async def test_each_document_has_actual_values_of_its_own_which_last(tmp_path):
    async with open_rig(tmp_path) as rig:
        own = {"copies": 2, "sides": LONG, "media": LETTER, "page-ranges": SECOND}
        await rig.printed(await job_of(rig.guest, {}, {}, own))
        record = rig.printer.queue.get(1).record()
        assert not any("actual" in each for each in record["documents"]), "a release refuses it"
        assert record["actual"].keys().isdisjoint({"imposition-template", "page-delivery"})
    async with open_rig(tmp_path) as rig:
        names = ("copies", "sides", "media", "page-ranges")
        documents = await documents_of(rig.guest, 1)
        assert [[each[f"{name}-actual"] for name in names] for each in documents] == [
            [[1], ["one-sided"], [A4], [Range(1, 2)]],
            [[2], [LONG], [LETTER], SECOND],
        ]
        assert [(each["impressions"], each["media-sheets"]) for each in documents] == [(2, 2)] * 2
        assert (await rig.guest.job(1))["sides-actual"] == ["one-sided", LONG]


async def test_actual_values_are_unknown_until_they_are_known(rig):
    job_id = await job_of(rig.guest, HELD, {})
    job = await rig.guest.ok(
        Op.GET_JOB_ATTRIBUTES, job_id=job_id, requested_attributes="job-actual"
    )
    assert job.jobs == [{f"{name}-actual": Tag.UNKNOWN for name in OF_A_JOB}]
    unknown = {f"{name}-actual": Tag.UNKNOWN for name in OF_A_DOCUMENT}
    assert await documents_of(rig.guest, job_id, "document-actual") == [unknown]
    await rig.guest.ok(Op.RELEASE_JOB, job_id=job_id)
    await rig.printed(job_id)
    for described in (await rig.guest.job(job_id), *await documents_of(rig.guest, job_id)):
        assert [name for name, value in described.items() if value is Tag.UNKNOWN] == []


async def test_the_copies_so_far_are_not_given_as_the_actual_number(rig):
    job_id = await rig.guest.print(1, {"copies": 3, "proof-copies": 1})
    await rig.until(job_id, lambda job: job.awaits_approval)
    job = await rig.guest.job(job_id)
    assert (job["copies-actual"], job["sides-actual"]) == (Tag.UNKNOWN, ["one-sided"])


async def test_a_canceled_document_keeps_the_message(rig):
    job_id = await job_of(rig.guest, HELD, {}, {})
    await rig.guest.ok(
        Op.CANCEL_DOCUMENT, job_id=job_id, document_number=2, document_message="Typo"
    )
    documents = await documents_of(rig.guest, job_id)
    assert [each.get("document-message") for each in documents] == [None, "Typo"]
    assert documents[1]["document-state-message"] == "Canceled."


async def test_the_groups_of_template_attributes(rig):
    for_documents = await rig.guest.printer("document-template")
    assert {"sides-supported", "copies-default", "overrides-supported"} <= for_documents.keys()
    assert "job-priority-supported" not in for_documents
    assert for_documents.keys() < (await rig.guest.printer("job-template")).keys()
    for_events = await rig.guest.printer("subscription-template")
    assert {"charset-supported", "generated-natural-language-supported"} <= for_events.keys()


async def test_a_documents_overrides_replace_the_jobs(rig):
    ticket = {"overrides": [{"pages": FIRST, "media": LETTER}]}
    own = {"overrides": [{"pages": SECOND, "media": LETTER}]}
    job_id = await job_of(rig.guest, ticket, {}, own, {})
    await rig.printed(job_id)
    assert [side.media for side in rig.sides(job_id)] == [LETTER, A4, A4, LETTER, LETTER, A4]
    assert (await documents_of(rig.guest, job_id))[1]["overrides-actual"] == own["overrides"]


@pytest.mark.parametrize(
    "overrides",
    [
        [{"sides": LONG}],
        [{"pages": FIRST}],
        [{"pages": [*SECOND, *FIRST], "sides": LONG}],
        [{"pages": [Range(1, 2), Range(2, 3)], "sides": LONG}],
        [{"pages": Tag.NO_VALUE, "sides": LONG}],
    ],
)
async def test_malformed_overrides_are_a_bad_request(rig, overrides):
    answer = await rig.guest(Op.VALIDATE_JOB, job={"overrides": overrides})
    assert (answer.status, list(answer.unsupported)) == (Status.BAD_REQUEST, ["overrides"])


async def test_overrides_may_overlap_and_have_their_members_in_any_order(rig):
    overrides = [{"media": LETTER, "pages": [Range(1, 2)]}, {"pages": FIRST, "media": A4}]
    await rig.printed(await rig.guest.print(2, {"overrides": overrides}))
    assert [side.media for side in rig.sides(1)] == [A4, LETTER]


async def test_a_member_of_the_finishings_database_is_a_bad_request(rig):
    members = tuple(wire({**STAPLE[0], "media-size-name": A4}))
    copied = Attribute("finishings-col", (Value(Tag.COLLECTION, members),))
    assert (await rig.guest(Op.VALIDATE_JOB, job={"col": copied})).status == Status.BAD_REQUEST


async def test_no_value_is_no_finishing(rig):
    assert (await rig.guest.printer())["finishings-col-default"] is Tag.NO_VALUE
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"finishings-default": [4]})
    assert (await rig.guest.printer())["finishings-col-default"] == STAPLE
    for ticket, stapled in (({}, True), ({"finishings-col": Tag.NO_VALUE}, False)):
        await rig.printed(job_id := await rig.guest.print(1, ticket))
        assert (b"staple" in rig.sides(job_id)[0].vendor_data) == stapled


@pytest.mark.parametrize(
    ("finishings", "kinds"),
    [((), []), (("staple", "staple-top-left", "trim"), [b"type=stitcher", b"type=trimmer"])],
)
async def test_the_finishers_are_listed(tmp_path, finishings, kinds):
    async with open_rig(tmp_path, quick_board(finishings=finishings)) as rig:
        described = await rig.guest.printer()
    assert [each.split(b";")[0] for each in described.get("printer-finisher", [])] == kinds
    assert len(described.get("printer-finisher-description", [])) == len(kinds)


@pytest.mark.parametrize(
    ("condition", "code"),
    [
        ("media-jam", b"jam"),
        ("media-empty", b"inputMediaSupplyEmpty"),
        ("output-area-full", b"outputMediaTrayFull"),
    ],
)
async def test_an_alert_has_the_code_of_its_state_reason(rig, condition, code):
    status = rig.printer.status
    status.report_engine(status.engine._replace(conditions=frozenset({condition})))
    (alert,) = subunits.alerts(rig.printer)["printer-alert"]
    assert re.fullmatch(b"code=%s(;[a-z]+=[A-Za-z0-9]+)+" % code, alert)


async def test_raster_is_taken_at_a_low_resolution_on_any_engine(tmp_path):
    async with open_rig(tmp_path, quick_board(resolutions=(1200,))) as rig:
        described = await rig.guest.printer()
    assert described["pwg-raster-document-resolution-supported"][0] == Resolution(300, 300)


def raster_page(position=0, kind=b""):
    page = bytearray(pwg_page(np.zeros((117, 83), np.uint8), "sgray_8", (10, 10), {324: position}))
    page[128 : 128 + len(kind)] = kind
    return bytes(page)


async def test_a_raster_page_gets_the_paper_that_its_header_names_if_it_is_there(tmp_path):
    board = quick_board()
    main, alternate = board.trays[:2]
    letterhead = replace(alternate, media=main.media, type="stationery-letterhead")
    pages = [(0, b"stationery-letterhead"), (0, b""), (2, b""), (0, b"labels"), (9, b"")]
    data = b"RaS2" + b"".join(raster_page(*each) for each in pages)
    async with open_rig(tmp_path, replace(board, trays=(main, letterhead))) as rig:
        for ticket in ({"media": A4}, {"media-col": {"media-source": "main"}}):
            await rig.ended(await rig.guest.print(data, ticket))
        assert [side.media_position for side in rig.sides(1)] == [2, 1, 2, 1, 1]
        assert [side.media_position for side in rig.sides(2)] == [1] * 5
