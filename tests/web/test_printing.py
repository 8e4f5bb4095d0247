"""From the form to the paper, and the buttons on a job."""

import io
import logging
import tracemalloc

import pytest
import trio
from PIL import Image

from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.support.documents import has_color, numbered_pdf
from tests.web.support import BOUNDARY, MULTIPART, multipart

FILE = ("file", "a.pdf", numbered_pdf())


async def test_options_reach_the_paper(rig, site):
    guest = site.guest()
    fields = (await guest.get("/print")).fields | {
        "copies": 2,
        "page-ranges": "4; 1 – 2, 2",
        "media": "iso_a5_148x210mm",
        "media-type": "cardstock",
        "print-color-mode": "monochrome",
    }
    job_id = await guest.print(numbered_pdf(4, color=True), "C:\\docs\\Größe.pdf", **fields)

    assert await rig.printed(job_id) == [1, 2, 4, 1, 2, 4]
    side = rig.sides(job_id)[0]
    assert (side.media, side.media_type) == ("iso_a5_148x210mm", "cardstock")
    assert not has_color(side)
    page = await guest.get(f"/jobs/{job_id}")
    assert "Größe.pdf" in page
    assert "6 sheets" in page


async def test_every_choice_on_the_form_is_accepted(rig, site):
    ann = await site.user("ann", groups=["sales"])
    await rig.printer.status.pause(SYSTEM)
    choices = (await ann.get("/print")).choices
    for turn in range(max(map(len, choices.values()))):
        fields = {name: values[turn % len(values)] for name, values in choices.items()}
        pin = "1234" if fields["job-release-action"] == "job-password" else ""
        job = rig.printer.queue.get(await ann.print(FILE[2], **fields, job_password=pin))
        assert job.ticket["sides"] == fields["sides"]
        assert (await ann.get(f"/jobs/{job.id}")).status == 200


async def test_the_form_follows_the_policy_and_so_does_the_printer(rig, site):
    limits = PolicyLimits(
        color=False, one_sided=False, copies=3, media=("na_letter_8.5x11in",), quota=9
    )
    await rig.printer.policy.set("guests", limits, SYSTEM)
    guest, ann = site.guest(), await site.user("ann")

    page = await guest.get("/print")
    assert page.choices["print-color-mode"] == ["bi-level", "monochrome"]
    assert page.choices["media"] == ["na_letter_8.5x11in"]
    assert "one-sided" not in page.choices["sides"]
    assert "9 sides left" in page
    assert "color" in (await ann.get("/print")).choices["print-color-mode"]
    assert "not allowed" in await guest.upload("/print", FILE, print_color_mode="color")
    job_id = await guest.print(numbered_pdf(color=True))
    await rig.printed(job_id)
    assert not has_color(rig.sides(job_id)[0])


async def test_a_pin_holds_the_job_and_is_kept_nowhere_in_the_clear(rig, site, caplog):
    caplog.set_level(logging.INFO)
    ann, admin = await site.user("ann"), await site.admin()
    job_id = await ann.print(
        numbered_pdf() + b"%secret-body", "secret-name", job_password="secret-pin"
    )

    assert "needs its password" in await admin.post(f"/jobs/{job_id}/release")
    assert "not the job's password" in await ann.post(f"/jobs/{job_id}/release", job_password="0")
    assert rig.pages(job_id) == []
    assert b"secret-pin" not in (await ann.get(f"/jobs/{job_id}")).body
    files = [each for each in rig.device.options.state.rglob("*") if each.is_file()]
    assert not [each for each in files if b"secret-" in each.read_bytes()]

    await ann.do(f"/jobs/{job_id}/release", job_password="secret-pin")
    assert await rig.printed(job_id) == [1]
    log = await admin.get("/log.txt")
    assert f"job {job_id} is completed" in log
    assert "secret-" not in log


async def test_a_stored_job_is_shared_reprinted_and_erased(rig, site):
    ann, bo = await site.user("ann", groups=["a:b"]), await site.user("bo", groups=["a:b"])
    cy = await site.user("cy")
    stored = {"job_storage_disposition": "store-only", "job_storage_for": "group:a:b"}
    job_id = await ann.print(numbered_pdf(), "form.pdf", **stored)

    assert "form.pdf" in await bo.get("/my-jobs")
    assert "form.pdf" not in await cy.get("/my-jobs")
    assert "form.pdf" not in await cy.get("/history")
    assert (await cy.post(f"/jobs/{job_id}/reprint")).status == 403
    await bo.do(f"/jobs/{job_id}/reprint", copies=2)
    assert (rig.pages(job_id), await rig.printed(job_id + 1)) == ([], [1, 1])

    assert (await bo.post(f"/jobs/{job_id}/delete")).status == 403
    await ann.do(f"/jobs/{job_id}/delete")
    assert not rig.printer.queue.get(job_id).files


async def test_a_proof_waits_for_approval(rig, site):
    ann = await site.user("ann")
    job_id = await ann.print(numbered_pdf(), copies=3, proof_copies=1)
    await rig.until(job_id, lambda job: job.awaits_approval)
    assert rig.pages(job_id) == [1]
    assert f"/jobs/{job_id}/approve" in (await ann.get("/jobs")).values("form", "action")
    await ann.do(f"/jobs/{job_id}/approve")
    assert await rig.printed(job_id) == [1, 1, 1]


async def test_an_operator_runs_the_queue(rig, site):
    olga, guest = await site.user("olga", "operator"), site.guest()
    assert "Paused" in await olga.do("/printer/pause")
    first, second, third, fourth = [await rig.guest.print() for _ in range(4)]
    await olga.do(f"/jobs/{first}/hold")
    await olga.do(f"/jobs/{second}/cancel")
    await olga.do(f"/jobs/{fourth}/promote")
    await olga.do("/printer/disable")
    assert "not accepting" in await guest.get("/print")
    assert (await guest.upload("/print", FILE)).status == 503

    await olga.do("/printer/resume")
    assert (await rig.ended(fourth)).ended <= (await rig.ended(third)).started
    assert [rig.pages(each) for each in (first, second, third, fourth)] == [[], [], [1], [1]]
    await olga.do("/printer/cancel-all")
    assert rig.printer.queue.get(first).state.name == "CANCELED"


async def test_the_test_page_shows_in_the_tray(rig, site):
    guest = site.guest()
    await guest.do("/print/test-page")
    await rig.printed(1)
    assert has_color(rig.sides(1)[0])

    source = next(s for s in (await guest.get("/")).values("img", "src") if s.startswith("/tray"))
    picture = Image.open(io.BytesIO((await guest.get(source)).body))
    assert picture.height == 480
    assert picture.getpixel((45, 170)) == pytest.approx((0, 255, 255), abs=4)
    assert (await guest.get("/tray/1.pdf")).body.startswith(b"%PDF")
    for missing in ("/tray/2", "/tray/2.pdf", "/tray/1/2/small.png", "/tray/1/1/huge.png"):
        assert (await guest.get(missing)).status == 404


async def test_bad_uploads_are_explained_and_leave_nothing(rig, site):
    whole = multipart(FILE)
    cases = {
        multipart(("copies", 1)): "Choose a file",
        multipart(("file", "", b"")): "Choose a file",
        multipart(("file", "empty.pdf", b"")): "no document",
        multipart(FILE, ("job-password", "1234")): "after all of the other fields",
        multipart(("job-pasword", "1234"), FILE): "no option called “job-pasword”",
        multipart(("job-release-action", "job-password"), FILE): "Type the PIN",
        multipart(("page-ranges", "first"), FILE): "Pages: “first” is not understood",
        multipart(("copies", 10**30), FILE): "copies",
        multipart(("job-name", "x" * 70_000), FILE): "larger than 64 KiB",
        whole[:-40]: "cut off",
        whole[:-4]: "cut off",
    }
    for body, words in cases.items():
        answer = await site.guest().request("POST", "/print", body, MULTIPART)
        assert (400 <= answer.status < 500, words in answer) == (True, True), (words, answer)
    assert (await site.guest().post("/print", file="a.pdf")).status == 415
    assert rig.printer.queue.find(1) is None
    assert not list((rig.device.options.state / "documents").iterdir())


async def test_a_file_that_cannot_be_printed_says_so(rig, site):
    guest = site.guest()
    job = await rig.ended(await guest.print(FILE[2][:60], "cut.pdf"))
    assert job.message
    assert job.message in await guest.get("/")


async def test_an_upload_is_never_whole_in_memory(rig, site):
    guest, piece = site.guest(), b"text" * (1 << 14)
    await guest.print(FILE[2], job_storage_disposition="store-only")
    start = multipart(("job-storage-disposition", "store-only"), ("file", "big", b"<>"))

    async def body():
        yield start.partition(b"<>")[0]
        for _ in range(512):
            yield piece
            await trio.lowlevel.checkpoint()
        yield f"\r\n--{BOUNDARY}--\r\n".encode()

    tracemalloc.start()
    try:
        assert (await guest.request("POST", "/print", body, MULTIPART)).status == 303
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert rig.printer.queue.get(2).documents[0].size == 32 << 20
    assert peak < 8 << 20


async def test_an_overlong_pin_is_refused_unread(site):
    answer = await site.guest().post("/jobs/1/release", job_password="\u0301\u0316" * 600)
    assert answer.status == 400
    assert "too long" in answer
