import gzip
import zlib

import pytest
import trio

from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Attribute, GroupTag, Range, Tag, Value
from tests.support.documents import numbered_pdf


async def test_a_job_reaches_the_paper_and_is_counted(rig):
    job_id = await rig.guest.print(3, job_name="Report", document_format="Application/PDF")
    assert await rig.printed(job_id) == [1, 2, 3]
    job = await rig.guest.job(job_id)
    assert job["job-state-reasons"][0] == "job-completed-successfully"
    assert (job["job-impressions-completed"], job["job-media-sheets-completed"]) == (3, 3)
    assert job["job-name"] == "Report"
    assert (await rig.guest.printer())["printer-impressions-completed"] == 3


async def test_jobs_sent_at_once_each_print_once(rig):
    ids = {}

    async def send(number):
        ids[number] = await rig.guest.print(numbered_pdf(first=number % 40 + 1))

    async with trio.open_nursery() as nursery:
        for number in range(50):
            nursery.start_soon(send, number)
    assert sorted(ids.values()) == list(range(1, 51))
    for number, job_id in ids.items():
        assert await rig.printed(job_id) == [number % 40 + 1]


@pytest.mark.parametrize(
    ("compression", "pack"),
    [("gzip", gzip.compress), ("deflate", lambda data: zlib.compress(data, wbits=-15))],
)
async def test_compressed_documents(rig, compression, pack):
    packed = pack(numbered_pdf(2))
    assert await rig.printed(await rig.guest.print(packed, compression=compression)) == [1, 2]
    cut = await rig.guest(Op.PRINT_JOB, packed[:-20], compression=compression)
    assert cut.status == Status.COMPRESSION_ERROR
    assert "cut off" in cut["status-message"]
    assert len((await rig.guest.ok(Op.GET_JOBS, which_jobs="all")).jobs) == 1


@pytest.mark.parametrize("closing", ["last", "empty", "close"])
async def test_the_ways_to_close_a_job(rig, closing):
    job_id = (await rig.guest.ok(Op.CREATE_JOB))["job-id"]
    for first in (1, 11):
        last = closing == "last" and first == 11
        assert "job-incoming" in (await rig.guest.job(job_id))["job-state-reasons"]
        data = numbered_pdf(2, first)
        sent = await rig.guest.ok(Op.SEND_DOCUMENT, data, job_id=job_id, last_document=last)
    assert sent["document-number"] == 2
    if closing == "empty":
        await rig.guest.ok(Op.SEND_DOCUMENT, job_id=job_id, last_document=True)
    elif closing == "close":
        await rig.guest.ok(Op.CLOSE_JOB, job_id=job_id)
    assert await rig.printed(job_id) == [1, 2, 11, 12]
    late = await rig.guest(Op.SEND_DOCUMENT, data, job_id=job_id, last_document=True)
    assert late.status == Status.NOT_POSSIBLE


async def test_without_fidelity_what_is_unsupported_is_named_and_the_rest_prints(rig):
    ticket = {
        "copies": 2,
        "media": "iso_a0_841x1189mm",
        "finishings": [4, 5],
        "x": Attribute("x-vendor-gloss", (Value(Tag.KEYWORD, "high"),)),
        "number_up": Attribute("number-up", (Value(Tag.KEYWORD, "two"),)),
    }
    answer = await rig.guest(Op.PRINT_JOB, numbered_pdf(), job=ticket)
    assert answer.status == Status.OK_IGNORED_OR_SUBSTITUTED
    assert {a.name: a.values for a in answer.message.group(GroupTag.UNSUPPORTED).attributes} == {
        "media": ((Tag.KEYWORD, "iso_a0_841x1189mm"),),
        "finishings": ((Tag.ENUM, 5),),
        "x-vendor-gloss": ((Tag.UNSUPPORTED, None),),
        "number-up": ((Tag.KEYWORD, "two"),),
    }
    assert await rig.printed(answer["job-id"]) == [1, 1]
    assert rig.sides(answer["job-id"])[0].media == "iso_a4_210x297mm"


@pytest.mark.parametrize(
    "strictness", [{"ipp_attribute_fidelity": True}, {"job_mandatory_attributes": ["number-up"]}]
)
async def test_with_fidelity_no_job_is_made(rig, strictness):
    answer = await rig.guest(Op.PRINT_JOB, numbered_pdf(), job={"number_up": 3}, **strictness)
    assert (answer.status, answer.unsupported) == (Status.VALUES_NOT_SUPPORTED, {"number-up": 3})
    assert (await rig.guest.ok(Op.GET_JOBS, which_jobs="all")).jobs == []


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ({"document_format": "application/postscript"}, Status.FORMAT_NOT_SUPPORTED),
        ({"compression": "compress"}, Status.COMPRESSION_NOT_SUPPORTED),
        ({"job": {"page_ranges": [Range(3, 4), Range(1, 2)]}}, Status.BAD_REQUEST),
        ({"job": {"page_ranges": [Range(4, 3)]}}, Status.BAD_REQUEST),
        ({"job": {"copies": 2, "proof_copies": 2}}, Status.CONFLICTING_ATTRIBUTES),
        ({"data": b""}, Status.BAD_REQUEST),
    ],
)
async def test_refusals_say_why(rig, arguments, status):
    answer = await rig.guest(Op.PRINT_JOB, **{"data": numbered_pdf(), **arguments})
    assert answer.status == status
    assert len(answer["status-message"]) > 10
    assert list((rig.device.options.state / "documents").iterdir()) == []


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (numbered_pdf(2)[:60], "document-format-error"),
        (b"RaS2" + b"\xff" * 3000, "document-format-error"),
        (b"II*\0\xff\xff\0\0", "document-format-error"),
    ],
    ids=["cut-pdf", "absurd-raster", "cut-tiff"],
)
async def test_a_bad_document_aborts_its_job_alone(rig, data, reason):
    bad, good = await rig.guest.print(data), await rig.guest.print(1)
    assert await rig.printed(good) == [1]
    job = await rig.guest.job(bad)
    assert (job["job-state"], job["job-state-reasons"][0]) == (JobState.ABORTED, reason)
    assert rig.sides(bad) == []


async def test_a_name_is_repaired_but_an_identity_is_not(rig):
    title = Attribute("job-name", (Value(Tag.NAME, "Tab\there \udcff" + "é" * 200),))
    name = (await rig.guest.job(await rig.guest.print(job_name=title)))["job-name"]
    assert name.startswith("Tab here \ufffdé")
    assert len(name.encode()) in (254, 255)
    who = Attribute("requesting-user-name", (Value(Tag.NAME, "ann\x00"),))
    assert (await rig.guest(Op.VALIDATE_JOB, requesting_user_name=who)).status == Status.BAD_REQUEST


async def test_a_document_for_a_canceled_job_is_refused_and_erased(rig):
    job_id = (await rig.guest.ok(Op.CREATE_JOB))["job-id"]

    async def slowly():
        yield numbered_pdf()
        await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)

    answer = await rig.guest(Op.SEND_DOCUMENT, slowly, job_id=job_id, last_document=True)
    assert answer.status == Status.JOB_CANCELED
    assert list((rig.device.options.state / "documents").iterdir()) == []
