"""`lp -o raw` joins a job's files. One that is then not printed must not vanish in silence."""

import io

import pytest
from PIL import Image

from firmware.render.side import UNREAD_FILE
from tests.render.documents import saved, scene
from tests.support.documents import numbered_pdf
from tests.support.service import platen

PDF, LINES = numbered_pdf(1), "Dear Ana,\nthe parcel is here.\n"
JPEG, PNG, TIFF, WEBP = (saved(scene(), kind) for kind in ("JPEG", "PNG", "TIFF", "WEBP"))
FAX = saved(Image.fromarray(scene()).convert("1"), "TIFF", compression="group4")


def with_gain_map():
    picture, file = Image.fromarray(scene()), io.BytesIO()
    picture.save(file, "MPO", save_all=True, append_images=[picture.reduce(4)])
    return file.getvalue()


JOINED = {
    "two TIFFs": TIFF + TIFF,
    "two faxes": FAX + FAX,
    "two JPEGs": JPEG + JPEG,
    "a PNG and a PDF": PNG + PDF,
    "two WebPs": WEBP + WEBP,
    "a JPEG between PDFs": PDF + JPEG + PDF,
    "text before a PDF": LINES.encode() + PDF,
    "UTF-16 after a PDF": PDF + LINES.encode("utf-16"),
}
ALONE = {
    "two PDFs": PDF + b"\r\n" + PDF,
    "HTML after a PDF": PDF + b"<html>\n<body>\n</body>\n</html>",
    "a driver's wrapper": b"\x1b%-12345X@PJL JOB\n@PJL SET A=B\n" + PDF + b"\x1b%-12345X@PJL EOJ\n",
    "HTTP headers": b"HTTP/1.1 200 OK\r\nContent-Type: application/pdf\r\n\r\n" + PDF,
    "a byte-order mark": b"\xef\xbb\xbf\r\n" + PDF,
    "no end": PDF[: PDF.rindex(b"startxref")],
    "a gain map": with_gain_map(),
    "a motion photo": JPEG + b"\0\0\0\x18ftypmp42" + bytes(99),
    "padding": TIFF + bytes(512),
}


@pytest.mark.parametrize("case", JOINED)
async def test_a_file_that_is_left_out_gives_a_warning(rig, case):
    job = await rig.ended(await rig.guest.print(JOINED[case]))
    assert (job.completed_with_warnings, job.message) == (True, UNREAD_FILE)


@pytest.mark.parametrize("case", ALONE)
async def test_what_belongs_to_the_document_gives_none(rig, case):
    job = await rig.ended(await rig.guest.print(ALONE[case]))
    assert job.state_reasons == ["job-completed-successfully"]


def test_platen_render_says_so(tmp_path):
    (tmp_path / "two").write_bytes(FAX + FAX)
    assert UNREAD_FILE in platen("render", tmp_path / "two", "-o", tmp_path / "out.pwg").stderr
