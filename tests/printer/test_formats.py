"""What leading bytes are taken for."""

import gzip
import io
import random
import tarfile
import zipfile
from email.message import EmailMessage

import pytest

from firmware.printer.documents.formats import (
    ANY,
    HEAD,
    PDF,
    PWG,
    TEXT,
    UnsupportedFormatError,
    identify,
)
from tests.render.documents import saved, scene
from tests.render.oracles import output_of
from tests.support.documents import numbered_pdf
from tests.support.tools import ROOT

ASCII_PDF = numbered_pdf()
BINARY_PDF = ASCII_PDF.replace(b"\n", b"\n%\xe2\xe3\xcf\xd3\n", 1)
UEL = b"\x1b%-12345X"
PJL = UEL + b"@PJL JOB\r\n" + b'@PJL COMMENT "set by a driver"\r\n' * 100
COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".ljust(1024, b"\0")
RUSSIAN = "Съешь ещё этих мягких французских булок, да выпей чаю. Сегодня хорошая погода.\n"
JAPANESE = "これは日本語の文章です。今日はとても良い天気ですね。明日も晴れるでしょうか。\n"


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("a.pdf")).size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def mailed(data):
    message = EmailMessage()
    message["From"] = "sender@example.org"
    message.set_content("See the attachment.")
    message.add_attachment(data, "application", "pdf", cte="8bit")
    return bytes(message)


def name_of(data, declared=ANY):
    with pytest.raises(UnsupportedFormatError) as caught:
        identify(data, declared)
    return caught.value.found.name


@pytest.mark.parametrize(
    ("device", "name"),
    [
        ("ps2write", "PostScript"),
        ("eps2write", "EPS"),
        ("ljet4", "PCL"),
        ("ljet4pjl", "PCL"),
        ("pxlmono", "PCL XL"),
        ("xpswrite", "XPS"),
        ("epson", "ESC/P"),
        ("bmpgray", "BMP"),
        ("pgmraw", "Netpbm"),
        ("psdrgb", "Photoshop"),
        ("cups", "CUPS Raster"),
    ],
)
def test_what_ghostscript_writes_is_named(tmp_path, device, name):
    resolution = [] if device == "epson" else ["-r75"]
    options = ["-q", f"-sDEVICE={device}", *resolution, "-o", tmp_path / "out", "-"]
    output_of("gs", *options, data=ASCII_PDF)
    for declared in (ANY, TEXT, PDF):
        assert name in name_of((tmp_path / "out").read_bytes(), declared)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (saved(scene(), "GIF"), "GIF"),
        (saved(scene(), "AVIF"), "AVIF"),
        (saved(scene(), "JPEG2000"), "JPEG 2000"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "HEIC"),
        (b"II*\0\x10\0\0\0CR\x02\0", "raw"),
        (COMPOUND + "WordDocument\0".encode("utf-16-le"), "a Word document"),
        (COMPOUND + "Workbook\0".encode("utf-16-le") + ASCII_PDF, "an Excel"),
        (COMPOUND, "Microsoft Office"),
        (zipped(**{"[Content_Types].xml": "", "word/embeddings/a.pdf": BINARY_PDF}), "a Word"),
        (zipped(**{"[Content_Types].xml": "", "xl/workbook.xml": ""}), "an Excel"),
        (zipped(**{"ppt/presentation.xml": ""}), "a PowerPoint"),
        (zipped(mimetype="application/vnd.oasis.opendocument.text"), "OpenDocument"),
        (zipped(**{"a.pdf": BINARY_PDF}), "ZIP"),
        (tarred(BINARY_PDF), "tar"),
        (gzip.compress(ASCII_PDF), "gzip"),
        (mailed(BINARY_PDF), "e-mail"),
        (b"{\\rtf1\\ansi Dear printer}", "RTF"),
        (b"\x04%!\nshowpage\n", "PostScript"),
        (b"\xef\xbb\xbf%!PS\n(%PDF-1.4) show\n", "PostScript"),
        ("%!PS\nshowpage\n".encode("utf-16"), "PostScript"),
        (PJL + b"@PJL ENTER LANGUAGE = POSTSCRIPT\n%!PS-Adobe-3.0\n", "PostScript"),
        (PJL + b"@PJL ENTER LANGUAGE=PCL\nDear printer", "PCL"),
        (PJL + b"@PJL ENTER LANGUAGE=QPDL\n\0\1", "QPDL"),
        (b"\r\n^XA\n^FO50,50^FDLabel^FS\n^XZ", "ZPL"),
        (b'\nN\nq812\nA50,50,0,4,1,1,N,"Label"\nP1\n', "EPL"),
        (b"SIZE 100 mm,150 mm\r\nGAP 3 mm,0\r\nCLS\r\nPRINT 1\r\n", "TSPL"),
        (b"\n<!-- saved -->\n<!DOCTYPE HTML>\n<p>Dear printer", "HTML"),
        ("<html><p>Dear printer".encode("utf-16"), "HTML"),
        (b'<?xml version="1.0"?>\n<!DOCTYPE svg PUBLIC "a" "b">\n<svg width="1"/>', "SVG"),
        (RUSSIAN.encode("cp1251"), "not text in UTF-8"),
        (JAPANESE.encode("shift_jis"), "not text in UTF-8"),
        (JAPANESE.encode("euc_jp"), "not text in UTF-8"),
        (bytes(5000), "no known format"),
        (bytes(range(256)), "no known format"),
    ],
)
def test_other_formats_are_named(data, name):
    assert name in name_of(data)


@pytest.mark.parametrize("size", [100, 1000, HEAD])
def test_noise_is_not_text(size):
    for seed in range(200 if size < HEAD else 5):
        assert name_of(random.Random(seed).randbytes(size))


@pytest.mark.parametrize("pdf", [ASCII_PDF, BINARY_PDF])
@pytest.mark.parametrize(
    "wrapper",
    [
        b"\xef\xbb\xbf",
        b"\r\n\r\n",
        bytes(128) + PJL + b"@PJL ENTER LANGUAGE=PDF\r\n",
        b"\x1bE" + PJL + b"@PJL ENTER LANGUAGE=PDF\n\x1bE",
        b"\0\x05a.pdf".ljust(65, b"\0") + b"PDF CARO".ljust(63, b"\0"),
        b"HTTP/1.1 200 OK\r\nSet-Cookie: " + b"a" * 3000 + b"\r\n\r\n",
        b"<html><b>Notice</b>: undefined index<br />\n",
        b"a line that a script printed\n" * 1000,
    ],
)
def test_a_wrapped_pdf_is_a_pdf(wrapper, pdf):
    assert identify(wrapper + pdf) == PDF
    assert identify(wrapper + pdf + b"\n<html></html>", PDF) == PDF


@pytest.mark.parametrize(
    "data",
    [
        b"x",
        b"\xef\xbb\xbf",
        b"A PDF starts with %PDF-1.7 and ends with %%EOF\n",
        b"%PDF-1.4 is what the file starts with.\n",
        b"The smallest PDF:\n" + ASCII_PDF + b"Save that, and open it.\n",
        b"BMW service\n",
        b"MZ 250, built 1975\n",
        b"%!TEX root = main.tex\n",
        b"<?xml version='1.0'?>\n<order/>\n",
        b"<?php echo 1 ?>\n<html>",
        b"From: me\nSubject: note\n\nHello\n",
        b"\x1b[1mbold\x1b(B\x1b[m\n",
        b"8=FIX.4.2\x019=000178\x0135=execution\x01\n",
        b"a log\n" * 100 + b"\0\0" + b"goes on\n" + bytes(4000),
        b"One stray\0 byte in a short note\n",
        b"from DOS\r\n\x1a",
        "àéîõü ÄÖÜäöüß „Gruß“ €€€€ ––––––––\n".encode("cp1252"),
        bytes(range(0xA0, 0x100)),
        *(
            text.encode(codec)
            for text in (RUSSIAN, JAPANESE)
            for codec in ("utf-16-le", "utf-16-be")
        ),
        ("é" * HEAD).encode()[1 - 2 * HEAD :].replace(b"\xa9", b"a", 1),
    ],
)
def test_text_is_text(data):
    assert identify(data) == TEXT


def test_the_projects_own_sources_and_manual_are_text():
    folders = (ROOT / name for name in ("docs", "firmware", "native", "tests"))
    paths = [p for f in folders for p in f.rglob("*") if p.suffix in (".py", ".md", ".c", ".css")]
    assert {identify(path.read_bytes() or b"\n") for path in paths} == {TEXT}


def test_the_declared_format_settles_what_the_bytes_leave_open():
    assert identify(b"<!doctype html><p>source", "Text/Plain; charset=utf-8") == TEXT
    assert identify(RUSSIAN.encode("cp1251"), "text/plain; charset=windows-1251") == TEXT
    assert identify(b"Listing:\n" + ASCII_PDF, TEXT) == TEXT
    assert identify(ASCII_PDF, TEXT) == PDF
    assert identify(gzip.compress(b"RaS2" + bytes(2000)), PDF) == PWG
    assert "is not application/pdf" in name_of(b"404 Not Found", PDF)
