import os
import pty
import signal
import socket
import ssl
import subprocess

import pytest
from PIL import Image

from firmware.output.raster.virtual_tray import job_pages, read_pages
from tests.support.documents import numbered_pdf, page_number
from tests.support.service import PLATEN, eventually, platen, running
from tests.support.tools import tool


@pytest.fixture
def document(tmp_path):
    (tmp_path / "three.pdf").write_bytes(numbered_pdf(3))
    return tmp_path / "three.pdf"


def send(service, document):
    subprocess.run([tool("ipptool"), "-f", document, service.uri, "print-job.test"], check=True)


def fails(done, words):
    assert done.returncode != 0
    (line,) = done.stderr.splitlines()
    assert line.startswith("platen: ")
    assert words in line


def test_a_jam_then_sigterm_then_a_restart_lose_and_repeat_nothing(tmp_path, document):
    with running(tmp_path, "--board", "virtual-mono", "--ppm", 60) as service:
        send(service, document)
        eventually(lambda: service.sheets(1))
        service.command("fault", "jam")
        service.process.send_signal(signal.SIGTERM)
        assert service.process.wait(20) == 0
        assert "Traceback" not in service.log.read_text()
    with running(tmp_path, "--board", "virtual-mono") as service:
        send(service, document)
        eventually(lambda: len(service.sheets(2)) == 3)
        assert [path.name for path in service.sheets(1)] == ["0001.pwg", "0002.pwg", "0003.pwg"]
        sides = job_pages(service.tray / "job-1")
        assert [page_number(side) for side in sides] == [1, 2, 3]
        assert (sides[0].pixels, sides[0].dpi, sides[0].width // 10) == ("black_1", 600, 496)


def test_what_is_in_use_or_absent_gets_one_line(tmp_path):
    with running(tmp_path) as service:
        other = ["--state", tmp_path / "other", "--tray", service.tray]
        fails(platen("run", "--state", service.state, "--port", 0), "in use by another platen")
        with socket.create_server(("127.0.0.1", 0)) as taken:
            fails(platen("run", *other, "--port", taken.getsockname()[1]), "port is in use")
    fails(platen("fault", "jam", "--state", service.state), "no platen is running")
    fails(platen("run", *other, "--board", "nonesuch"), "virtual-mono")
    fails(platen("run", "--state", service.state, "--tray", service.state / "tray"), "outside")
    fails(platen("run", "--state", service.log), "state folder")


def test_the_certificate_stays_until_it_is_replaced(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=office"
    subprocess.run([tool("openssl"), *request.split(), "-out", cert, "-keyout", key], check=True)
    with running(tmp_path) as service:
        first = service.command("certificate", "show")
    with running(tmp_path) as service:
        assert service.command("certificate", "show") == first
        fails(platen("certificate", "install", cert, "--state", service.state), "key")
        service.command("certificate", "install", cert, key)
    with running(tmp_path) as service:
        served = ssl.get_server_certificate(("127.0.0.1", service.port))
        assert served.split() == cert.read_text().split() != first.split()


def test_render_takes_options_as_people_type_them(tmp_path, document):
    options = ["Page-Ranges=1, 3-", "sides=Two-Sided-Long-Edge", "print-quality=high", "copies=2"]
    options += ["media-col={media-size-name=iso_a6_105x148mm}"]
    done = platen(
        "render", document, "-o", tmp_path / "out.pwg", *(f"-O{each}" for each in options)
    )
    assert (done.returncode, done.stderr) == (0, "")
    pages = read_pages(tmp_path / "out.pwg")
    assert [page_number(page) for page in pages] == [1, 3, 1, 3]
    assert {(p.media, p.duplex, p.quality) for p in pages} == {("iso_a6_105x148mm", True, 5)}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["-O", "copies=many"], "'many' is not a value for copies"),
        (["-O", "colour=yes"], "colour is not an attribute"),
        (["-O", "number-up=3"], "number-up"),
        (["-O", "page-ranges=9"], "select no page"),
        (["-O", "print-color-mode=color", "--board", "virtual-mono"], "print-color-mode"),
    ],
)
def test_a_failed_render_names_the_cause_and_keeps_the_old_file(
    tmp_path, document, arguments, words
):
    (tmp_path / "out.pwg").write_text("old")
    fails(platen("render", document, "-o", tmp_path / "out.pwg", *arguments), words)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.pwg", "three.pdf"]
    assert (tmp_path / "out.pwg").read_text() == "old"


def test_render_names_a_bad_document(tmp_path, document):
    fails(platen("render", tmp_path / "gone.pdf", "-o", tmp_path / "out"), "gone.pdf: No such file")
    fails(platen("render", document, "-o", document), "overwrite")
    document.write_bytes(numbered_pdf()[:50])
    fails(platen("render", document, "-o", tmp_path / "out"), "document-format-error")


def test_a_progress_bar_on_a_terminal_then_a_look_at_the_sheets(tmp_path, document):
    ours, theirs = pty.openpty()
    output = tmp_path / "out.pwg"
    subprocess.run([PLATEN, "render", document, "-o", output], stderr=theirs, check=True)
    shown = os.read(ours, 4096).decode()
    os.close(ours), os.close(theirs)
    assert "1 of 3 sides" in shown
    assert "3 of 3 sides" in shown
    pictures = platen("view", output, "-o", tmp_path / "side.png", "--dpi", 50).stdout.split()
    assert [Image.open(each).convert("L").getpixel((200, 300)) for each in pictures] == [6, 12, 18]
    platen("view", output, "-o", tmp_path / "sides.pdf", check=True)
    assert b" 3\n" in subprocess.check_output([tool("pdfinfo"), tmp_path / "sides.pdf"])
