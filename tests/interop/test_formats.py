"""Text, TIFF and WebP from CUPS's programs, with a cupsd and without."""

import os
import subprocess

import pytest

from firmware.output.raster.virtual_tray import job_pages
from tests.interop.test_cups import cups, queue, service
from tests.support.documents import page_number
from tests.support.ocr import read_text
from tests.support.service import eventually
from tests.support.tools import tool
from tests.use_cases.test_formats import POSTSCRIPT, TIFF, WEBP

__all__ = ["cups", "queue", "service"]

TEXT = b"Dear printer,\r\n\tplease print this.\fSecond page"


def words(sides):
    return [read_text(side.image((1240, 1754))).split() for side in sides]


@pytest.fixture
def send(service, tmp_path):
    """Runs a command on a file. Returns what it said, and once there are so many, the sides."""

    def send(data, name, count, program, *arguments):
        (tmp_path / name).write_bytes(data)
        before = set(service.tray.glob("job-*"))
        command = [tool(program), *(each.replace("FILE", name) for each in arguments)]
        plain = os.environ | {"HOME": str(tmp_path), "LC_ALL": "C"}
        done = subprocess.run(command, cwd=tmp_path, env=plain, capture_output=True, text=True)
        assert (done.returncode == 0) == bool(count), done.stdout + done.stderr
        if not count:
            return done.stdout + done.stderr
        (folder,) = eventually(lambda: set(service.tray.glob("job-*")) - before)
        eventually(lambda: len(list(folder.glob("*.pwg"))) == count)
        return job_pages(folder)

    return send


def test_a_driverless_queue_still_prints_text(queue):
    assert words(queue.lp(TEXT)) == [
        ["Dear", "printer,", "please", "print", "this."],
        ["Second", "page"],
    ]


def test_a_raw_queue_survives_a_refusal(cups, service, tmp_path):
    cups.run("lpadmin", "-p", "raw", "-E", "-v", service.uri)
    before = set(service.tray.glob("job-*"))
    for data in (POSTSCRIPT, WEBP):
        (tmp_path / "file").write_bytes(data)
        cups.run("lp", "-d", "raw", "-o", "raw", tmp_path / "file")
    eventually(lambda: not cups.run("lpstat", "-o", "raw"))
    (folder,) = set(service.tray.glob("job-*")) - before
    assert list(map(page_number, job_pages(folder))) == [3]


def test_lp_with_no_cupsd(service, send):
    lp = ["lp", "-h", f"localhost:{service.port}", "FILE"]
    assert words(send(TEXT, "note.txt", 2, *lp))[1] == ["Second", "page"]
    assert list(map(page_number, send(TIFF, "scan.tif", 3, *lp))) == [3, 4, 5]
    assert "it is PostScript" in send(POSTSCRIPT + b"%" * (30 << 20), "page.ps", 0, *lp)


def test_ipptool(service, send):
    ipptool = ["ipptool", "-tv", "-f", "FILE", service.uri, "print-job.test"]
    assert words(send(TEXT, "note.txt", 2, *ipptool))[1] == ["Second", "page"]
    assert list(map(page_number, send(WEBP, "photo.webp", 1, *ipptool))) == [3]
    assert "it is PostScript" in send(POSTSCRIPT, "page.ps", 0, *ipptool)
