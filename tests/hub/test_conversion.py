"""Use case 3.2.3 of PWG 5100.18: a PDF for a printer that cannot read it."""

import io

import pytest
from PIL import Image

from firmware.http.client import ClientError
from firmware.ipp.client import IppClient
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag, Range
from firmware.output.raster.virtual_tray import read_pages
from tests.hub.support import A3, INKJET, LASER
from tests.support.documents import LETTER, grey, is_upright, numbered_pdf, page_number
from tests.support.rig import wire


@pytest.fixture
def pages_in(tmp_path):
    def read(data):
        path = tmp_path / f"{len(data)}-{hash(data)}.pwg"
        path.write_bytes(data)
        return read_pages(path)

    return read


async def test_print_a_pdf_to_a_raster_printer(hub, jane, pages_in):
    device = await hub.simulated(INKJET)
    ticket = {"copies": 2, "number-up": 2, "page-ranges": [Range(2, 4)], "print-quality": 5}
    job_id = await jane.print(5, ticket)
    fetched = (await device.accept(job_id)).jobs[0]
    assert {name for name in ticket if name in fetched} == {"print-quality"}

    answer, data = await device.document(job_id)
    assert (answer["document-format"], answer["document-preprocessed"]) == (
        "image/pwg-raster",
        True,
    )
    sides = pages_in(data)
    assert [(side.width, side.height) for side in sides] == [(826, 1169)] * 4
    halves = [{page_number(side, y=0.25), page_number(side, y=0.75)} for side in sides]
    assert halves == [{2, 3}, {4, None}] * 2
    await device.report(
        job_id, JobState.COMPLETED, number_up_actual=[1], sides_actual=["one-sided"]
    )
    job = await jane.job(job_id)
    assert (job["number-up-actual"], job["copies-actual"]) == ([2], [2])
    assert job["sides-actual"] == ["one-sided"]


async def test_pages_are_ordered_and_turned_as_the_device_needs(hub, jane, pages_in):
    needs = {"pwg-raster-document-sheet-back": "rotated", "output-bin-supported": ["face-up"]}
    device = await hub.simulated({**INKJET, **needs, "sides-supported": LASER["sides-supported"]})
    await device.accept(job_id := await jane.print(4, {"sides": "two-sided-long-edge"}))
    sides = pages_in((await device.document(job_id))[1])
    assert list(map(page_number, sides)) == [3, 4, 1, 2]
    assert list(map(is_upright, sides)) == [True, False, True, False]


async def test_only_what_a_device_cannot_do_is_converted(hub, jane, pages_in):
    device, pdf = await hub.simulated(LASER), numbered_pdf(2, size=LETTER)
    await device.accept(job_id := await jane.print(pdf, {"number-up": 2}))
    assert (await device.document(job_id))[1] == pdf
    answer, data = await device.document(job_id, document_format_accepted=["image/pwg-raster"])
    assert (len(pages_in(data)), answer.each(GroupTag.DOCUMENT)[0]["number-up"]) == (1, 1)
    refused = await device.document(job_id, document_format_accepted=["application/postscript"])
    assert refused[0].status == Status.NOT_FETCHABLE

    await device.accept(job_id := await jane.print(pdf, {"number-up": 9}))
    assert (await device.document(job_id))[0]["document-preprocessed"]

    photo = io.BytesIO()
    Image.new("L", (210, 297), 42).save(photo, "PNG")
    job_id = (await jane.ok(Op.CREATE_JOB, job={"number-up": 2}))["job-id"]
    for data, last in ((pdf, False), (photo.getvalue(), True)):
        await jane.ok(Op.SEND_DOCUMENT, data, job_id=job_id, last_document=last)
    assert "number-up" not in (await device.accept(job_id)).jobs[0]
    answer, data = await device.document(job_id, 1)
    assert (data, answer["number-up"]) == (pdf, 2)
    (side,) = pages_in((await device.document(job_id, 2))[1])
    assert {page_number(side, y=0.25), page_number(side, y=0.75)} == {7, None}


async def test_a_document_that_cannot_be_read_aborts_its_job(hub, jane):
    device = await hub.simulated(INKJET)
    job_id = await jane.print(b"%PDF-1.4\nnothing", document_format="application/pdf")
    await device.accept(job_id)
    assert (await device.document(job_id))[0].status == Status.NOT_FETCHABLE
    assert (await hub.ended(job_id)).reasons[0] == "document-format-error"


async def test_a_damaged_spool_never_looks_like_a_whole_document(hub, jane):
    device = await hub.simulated(LASER)
    job_id = await jane.print(numbered_pdf() + bytes(1 << 20), document_format="application/pdf")
    await device.accept(job_id)
    with open(hub.hub.files.path(hub.hub.queue.get(job_id).files[0]), "r+b") as file:
        file.seek(600_000)
        file.write(b"rot")
    with pytest.raises(ClientError):
        await device.document(job_id)
    assert (await hub.ended(job_id)).reasons[0] == "document-access-error"


async def test_a_device_that_leaves_midway_can_fetch_again(hub, jane, pages_in):
    device = await hub.simulated(INKJET)
    noise = io.BytesIO()
    Image.effect_noise((826, 1169), 80).save(noise, "PNG")
    await device.accept(job_id := await jane.print(noise.getvalue(), {"copies": 12}))
    client = IppClient(hub.secure_uri, device.http)
    asked = wire({"job_id": job_id, "document_number": 1, "output_device_uuid": device.uuid})
    for _ in range(5):  # more than may be converted at once
        async with client.stream(client.request(Op.FETCH_DOCUMENT, asked)) as (_, pieces):
            await anext(pieces)
    assert len(pages_in((await device.document(job_id))[1])) == 12


async def test_banners_and_overrides_are_applied_for_a_device_without_them(hub, jane, pages_in):
    device = await hub.simulated(LASER)
    overrides = [{"pages": [Range(2, 2)], "media": A3}]
    job_id = await jane.print(2, {"job-sheets": "standard", "overrides": overrides})
    assert (await device.accept(job_id)).jobs[0].keys().isdisjoint({"job-sheets", "overrides"})
    banner, *sides = pages_in((await device.document(job_id))[1])
    assert grey(banner).min() < 128
    assert [(page_number(side), side.width) for side in sides] == [(1, 826), (2, 1169)]
    assert (await jane.job(job_id))["overrides-actual"] == overrides


async def test_joined_pdfs_are_drawn_for_another_maker_s_printer(hub, jane, pages_in):
    device = await hub.simulated(LASER)
    await device.accept(job_id := await jane.print(numbered_pdf(2) + numbered_pdf(1, first=7)))
    answer, data = await device.document(job_id)
    assert answer["document-format"] == "image/pwg-raster"
    assert list(map(page_number, pages_in(data))) == [1, 2, 7]


async def test_joined_pdfs_are_refused_for_one_that_takes_no_raster(hub, jane):
    device = await hub.simulated({**LASER, "document-format-supported": ["application/pdf"]})
    await device.accept(job_id := await jane.print(numbered_pdf(2) * 2))
    assert (await device.document(job_id))[0].status == Status.NOT_FETCHABLE
    assert "only the last of the files" in (await jane.job(job_id))["job-state-message"]
