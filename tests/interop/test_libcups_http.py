"""libcups against the printer's HTTP: each way of framing a document, starting TLS and refusing."""

import os
import subprocess

import pytest

from firmware.output.raster.virtual_tray import job_pages
from tests.support.documents import numbered_pdf, page_number
from tests.support.service import eventually, running
from tests.support.tools import tool


def request(operation, more="", status="successful-ok"):
    return f"""{{ OPERATION {operation} GROUP operation ATTR charset attributes-charset utf-8
    ATTR language attributes-natural-language en ATTR uri printer-uri $uri {more} STATUS {status} }}
    """


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with running(tmp_path_factory.mktemp("platen")) as service:
        yield service


def ipptool(service, folder, script, document, *options):
    (folder / "script.test").write_text(script)
    (folder / "document.pdf").write_bytes(document)
    command = [tool("ipptool"), "-t", "-T", "30", *options, "-f", "document.pdf", service.uri]
    home = {"HOME": str(folder), "CUPS_SERVERROOT": str(folder)}
    done = subprocess.run(
        [*command, "script.test"],
        cwd=folder,
        env=os.environ | home,
        capture_output=True,
        timeout=50,
    )
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
    return done.stdout.decode()


@pytest.mark.parametrize(
    ("option", "compression"), [("-L", "none"), ("-C", "gzip"), ("-E", "deflate"), ("-S", "none")]
)
def test_a_document_arrives_whole(service, tmp_path, option, compression):
    more = f"ATTR keyword compression {compression} COMPRESSION {compression} FILE $filename"
    shown = ipptool(
        service,
        tmp_path,
        request("Print-Job", f"{more} DISPLAY job-id"),
        numbered_pdf(1, 9),
        option,
    )
    job_id = int(shown.partition("job-id (integer) =")[2].split()[0])
    (sheet,) = eventually(lambda: service.sheets(job_id))
    assert [page_number(side) for side in job_pages(sheet.parent)] == [9]


@pytest.mark.parametrize("option", ["-L", "-C", "-S"])
def test_a_large_document_is_refused_and_the_client_goes_on(service, tmp_path, option):
    more = "ATTR mimeMediaType document-format text/unknown FILE $filename"
    refused = request("Print-Job", more, "client-error-document-format-not-supported")
    ipptool(service, tmp_path, refused + request("Get-Printer-Attributes"), bytes(30 << 20), option)
