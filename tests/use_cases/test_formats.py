"""Whichever way a file comes in, it prints or is refused there and then, by name."""

import pytest
from PIL import Image

from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.output.raster.virtual_tray import read_pages
from tests.cloud.support import join
from tests.hub.conftest import cheap_passwords, hub, jane
from tests.hub.support import INKJET, LASER, LETTER
from tests.render.documents import saved
from tests.support.documents import STEP, numbered_pdf, page_number
from tests.support.ocr import read_text
from tests.support.paper import PROBED_LABELS, PROBED_RECEIPTS, millimetres, probed_board
from tests.support.rig import open_rig, quick_board
from tests.support.service import platen
from tests.web.conftest import close_clients, site

__all__ = ["cheap_passwords", "close_clients", "hub", "jane", "site"]

POSTSCRIPT = b"%!PS-Adobe-3.0\nshowpage\n"
HEIC = b"\0\0\0\x18ftypheic\0\0\0\0mif1heic" + bytes(200_000)
FIRST, *OTHERS = (Image.new("L", (210, 297), number * STEP) for number in (3, 4, 5))
TIFF = saved(FIRST, "TIFF", save_all=True, append_images=OTHERS)
WEBP = saved(FIRST, "WEBP", lossless=True)
LINES = "".join(f"line {number}\n" for number in range(1, 71)).encode()  # one A4, or two Letter


def spooled(rig):
    return list((rig.device.options.state / "documents").iterdir())


async def test_the_new_formats_are_advertised_and_print(rig):
    said = await rig.guest.printer("document-format-supported", "printer-device-id")
    assert ",TIFF,image/webp,SimpleText;" in said["printer-device-id"]
    for data, format, pages in ((TIFF, "image/tiff", [3, 4, 5]), (WEBP, "image/webp", [3])):
        assert format in said["document-format-supported"]
        assert await rig.printed(await rig.guest.print(data, document_format=format)) == pages
    assert "text/plain" in said["document-format-supported"]
    assert len(await rig.printed(await rig.guest.print(LINES))) == 1
    assert (
        len(
            await rig.printed(
                await rig.guest.print(
                    LINES, {"media": "iso_a4_210x297mm", "orientation-requested": 4}
                )
            )
        )
        == 2
    )


async def test_a_text_job_warns_of_a_character_that_no_font_has(rig):
    job = await rig.guest.job((await rig.ended(await rig.guest.print("a\U0010fffd".encode()))).id)
    assert "job-completed-with-warnings" in job["job-state-reasons"]
    assert "U+10FFFD" in job["job-state-message"]


@pytest.mark.parametrize(
    ("data", "declared", "name"),
    [
        (POSTSCRIPT, "application/octet-stream", "PostScript"),
        (HEIC, "image/jpeg", "HEIC"),
        (b"x", "application/msword", "Word"),
        (b"x", "text/plain; charset=utf-7", "utf-7"),
    ],
)
async def test_print_job_makes_no_job(rig, data, declared, name):
    answer = await rig.guest(Op.PRINT_JOB, data, document_format=declared)
    assert answer.status == Status.FORMAT_NOT_SUPPORTED
    assert name in answer["status-message"]
    assert (spooled(rig), rig.printer.queue.find(1)) == ([], None)


async def test_the_format_is_found_however_the_bytes_are_cut_up(rig):
    def dribbled(data):
        async def pieces():
            for at in range(0, len(data), 3):
                yield data[at : at + 3]

        return pieces

    assert await rig.printed(await rig.guest.print(dribbled(WEBP))) == [3]
    answer = await rig.guest(Op.PRINT_JOB, dribbled(POSTSCRIPT))
    assert "PostScript" in answer["status-message"]


@pytest.mark.parametrize("declared", ["application/octet-stream", "application/postscript"])
async def test_a_job_does_not_print_without_its_refused_document(rig, declared):
    job_id = (await rig.guest.ok(Op.CREATE_JOB))["job-id"]
    await rig.guest.ok(Op.SEND_DOCUMENT, numbered_pdf(), job_id=job_id, last_document=False)
    second = {"job_id": job_id, "last_document": False, "document_format": declared}
    assert (
        await rig.guest(Op.SEND_DOCUMENT, POSTSCRIPT, **second)
    ).status == Status.FORMAT_NOT_SUPPORTED
    job = await rig.guest.job(job_id)
    assert job["job-state"] == JobState.ABORTED
    assert "unsupported-document-format" in job["job-state-reasons"]
    assert "PostScript" in job["job-state-message"]
    assert await rig.printed(await rig.guest.print(1)) == [1]
    assert rig.sides(job_id) == []


async def test_the_web_page(rig, site):
    guest = site.guest()
    assert "TIFF, WebP, plain text" in await guest.get("/print")
    answer = await guest.upload("/print", ("file", "photo.heic", HEIC))
    assert (400 <= answer.status < 500, "HEIC" in answer, spooled(rig)) == (True, True, [])
    assert await rig.printed(await guest.print(TIFF, "scan.tif")) == [3, 4, 5]
    assert len(await rig.printed(await guest.print("a\fb".encode("utf-16"), "note.txt"))) == 2


async def test_a_text_keeps_its_pages_over_a_restart_and_a_new_default(tmp_path):
    async with open_rig(tmp_path) as rig:
        job_id = await rig.guest.print(LINES * 2, {"copies": 2, "proof-copies": 1})
        await rig.until(job_id, lambda job: job.is_suspended)
        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-default": LETTER})
    async with open_rig(tmp_path) as rig:
        await rig.admin.ok(Op.RESUME_JOB, job_id=job_id)
        await rig.printed(job_id)
        sides = [side.image().tobytes() for side in rig.sides(job_id)]
    assert len(sides) == 4
    assert sides[:2] == sides[2:]


def test_platen_render_names_the_format(tmp_path):
    (tmp_path / "in").write_bytes(POSTSCRIPT)
    done = platen("render", tmp_path / "in", "-o", tmp_path / "out")
    assert (done.returncode, (tmp_path / "out").exists()) == (1, False)
    assert "PostScript. Convert it to PDF" in done.stderr


async def test_the_hub_refuses_too_whatever_its_devices_read(hub, jane):
    await hub.simulated({**LASER, "document-format-supported": ["application/postscript"]})
    answer = await jane(Op.PRINT_JOB, POSTSCRIPT)
    assert answer.status == Status.FORMAT_NOT_SUPPORTED


async def test_the_hub_converts_for_a_device_and_its_paper(hub, jane, tmp_path):
    formats = ["image/pwg-raster", "image/jpeg", "text/plain"]
    device = await hub.simulated(
        {**INKJET, "document-format-supported": formats, "media-default": LETTER}
    )

    async def fetched(data, **more):
        await device.accept(job_id := await jane.print(data, **more))
        (tmp_path / "fetched").write_bytes((await device.document(job_id))[1])
        sides = read_pages(tmp_path / "fetched")
        described = await jane.ok(Op.GET_DOCUMENT_ATTRIBUTES, job_id=job_id, document_number=1)
        assert described.each(GroupTag.DOCUMENT)[0]["pages"] == len(sides)
        return sides

    assert list(map(page_number, await fetched(TIFF))) == [3, 4, 5]
    assert list(map(page_number, await fetched(WEBP, document_format="image/jpeg"))) == [3]
    _, second = await fetched(LINES)
    assert second.points == (612, 792)
    assert read_text(second.image().resize((2550, 3300))).split()[1::2] == ["67", "68", "69", "70"]


async def test_text_reaches_a_platen_printer_with_its_charset(hub, jane, tmp_path):
    async with open_rig(tmp_path / "printer", quick_board()) as rig:
        await join(rig, hub)
        declared = "text/plain; charset=koi8-r"
        job_id = await jane.print("Жук".encode("koi8-r"), document_format=declared)
        assert (await hub.ended(job_id)).state is JobState.COMPLETED
        assert rig.printer.queue.get(1).documents[0].detected == "text/plain"
        await rig.printed(direct := await rig.guest.print("Жук".encode()))
        assert rig.sides(1)[0].image().tobytes() == rig.sides(direct)[0].image().tobytes()


async def test_the_proxy_tells_the_service_why_it_will_not_print(rig, hub, jane, monkeypatch):
    with monkeypatch.context() as lenient:  # as another maker's service would be
        lenient.setattr("firmware.printer.documents.formats.identify", lambda *_: "application/pdf")
        job_id = await jane.print(POSTSCRIPT, document_format="application/pdf")
    await join(rig, hub)
    job = await hub.ended(job_id)
    assert (job.state, "PostScript" in job.message) == (JobState.ABORTED, True)
    assert (spooled(rig), rig.printer.queue.find(1)) == ([], None)


async def test_text_on_a_receipt_roll_is_as_long_as_its_lines(tmp_path):
    async with open_rig(tmp_path, probed_board(tmp_path, PROBED_RECEIPTS)) as rig:
        receipt = "Coffee".ljust(44) + "3.20\n" + "Thank you\n" * 119
        await rig.printed(
            job_id := await rig.guest.print(f"{receipt}\fCopy\n\n\n".encode() + b"Ends")
        )
        long, short = rig.sides(job_id)
    assert [round(millimetres(side)[1]) for side in (long, short)] == [364, 20]
    assert read_text(long.image().crop((0, 0, long.width, 66))).splitlines()[0] == "Coffee 3.20"


async def test_text_on_labels(tmp_path):
    async with open_rig(tmp_path, probed_board(tmp_path, PROBED_LABELS)) as rig:
        await rig.printed(job_id := await rig.guest.print(b"x" * 48 * 38 + b" Parcel 4782"))
        _, second = rig.sides(job_id)
    assert (second.width, read_text(second.image()).strip()) == (812, "Parcel 4782")
