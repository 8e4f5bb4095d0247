"""Debian's conformance suites for ipptool, and CUPS's own commands, against `platen run`."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from firmware.output.raster.virtual_tray import job_pages
from tests.support.documents import LETTER, numbered_pdf, page_number
from tests.support.service import eventually, running
from tests.support.tools import tool

SUITES = Path("/usr/share/cups/ipptool")
# docs/reference/conformance.md gives the reasons.
RESTART_JOB = 'operations-supported WITH-VALUE "0x000E"'
PURGE_JOBS = 'operations-supported WITH-VALUE "0x0012"'
DOCUMENT_NUMBER = 'overrides-supported WITH-VALUE "document-number"'


@pytest.fixture
def suites(tmp_path):
    """Debian ships the suites without the documents that they print."""
    tool("ipptool")
    folder = shutil.copytree(SUITES, tmp_path / "suites")
    (folder / "document-a4.pdf").write_bytes(numbered_pdf(2))
    (folder / "document-letter.pdf").write_bytes(numbered_pdf(2, size=LETTER))
    for name in ("document-a4.ps", "document-letter.ps"):
        (folder / name).write_text("%!PS\nshowpage\n")
    Image.new("RGB", (60, 90), "red").save(folder / "color.jpg")
    Image.new("L", (60, 90), 128).save(folder / "gray.jpg")
    return folder


def run_suite(service, suites, name, *options, uri=None):
    """Returns the names of the tests that passed, and each expectation that failed."""
    command = [tool("ipptool"), "-I", "-t", "-f", "document-a4.pdf", *options, uri or service.uri]
    done = subprocess.run([*command, f"./{name}"], cwd=suites, capture_output=True, text=True)
    assert not done.stderr
    complaints = [
        line.strip().removeprefix("EXPECTED: ")
        for block in re.findall(r"\[FAIL\]\n((?: {8}.*\n)+)", done.stdout)
        for line in block.splitlines()
        if not re.match(r" +(RECEIVED:|GOT:|status-code =)", line)
    ]
    assert bool(complaints) == ("[FAIL]" in done.stdout or done.returncode != 0)
    return re.findall(r"^ +(.+?) +\[PASS\]", done.stdout, re.MULTILINE), complaints


@pytest.mark.parametrize("board", ["virtual", "virtual-mono"])
def test_ipp_1_1_to_2_2(tmp_path, suites, board):
    """Each suite includes the one before, so this is ipp-1.1, 2.0, 2.1 and 2.2."""
    with running(tmp_path, "--board", board) as service:
        passed, complaints = run_suite(service, suites, "ipp-2.2.test")
        assert complaints == [RESTART_JOB, PURGE_JOBS]
        assert len(passed) >= 45
        assert any("section 6.2" in name for name in passed)
        assert any("section 6.4" in name for name in passed)
        assert [page_number(side) for side in job_pages(service.tray / "job-1")] == [1, 2]


def test_the_attribute_tests_of_ipp_everywhere_over_tls(tmp_path, suites):
    """What follows them in the suite prints sample files that Debian does not ship."""
    text = (suites / "ipp-everywhere.test").read_text()
    attributes = text[: text.index("\n}\n") + 3].replace('INCLUDE "ipp-2.0.test"', "")
    (suites / "attributes.test").write_text(attributes)
    with running(tmp_path) as service:
        uri = service.uri.replace("ipp:", "ipps:")
        assert run_suite(service, suites, "attributes.test", uri=uri) == ([], [DOCUMENT_NUMBER])


def test_upgrade_to_tls_over_ipv6_with_gzip(tmp_path, suites):
    with running(tmp_path) as service:
        uri = service.uri.replace("localhost", "[::1]")
        passed, complaints = run_suite(service, suites, "print-job-gzip.test", "-E", uri=uri)
        assert (len(passed), complaints) == (1, [])
        eventually(lambda: len(service.sheets(1)) == 2)


def test_lp_prints_with_no_cupsd(tmp_path, suites):
    with running(tmp_path) as service:
        where = ["-h", f"localhost:{service.port}", "-d", "platen"]
        options = ["-n", "2", "-P", "2", "-o", "sides=two-sided-long-edge"]
        subprocess.run([tool("lp"), *where, *options, suites / "document-a4.pdf"], check=True)
        eventually(lambda: len(service.sheets(1)) == 4)
        assert [page_number(side) for side in job_pages(service.tray / "job-1")] == [2, None] * 2


EXTENSIONS = """
{
  NAME "Printer attributes of PWG 5100.7 and 5100.13"
  OPERATION Get-Printer-Attributes
  %(start)s
  STATUS successful-ok
  EXPECT device-uuid OF-TYPE uri COUNT 1 WITH-SCHEME "urn"
  EXPECT print-processing-attributes-supported OF-TYPE keyword WITH-VALUE "print-color-mode"
  EXPECT requesting-user-uri-supported OF-TYPE boolean WITH-VALUE true
  EXPECT job-history-attributes-configured OF-TYPE keyword WITH-VALUE "job-printer-uri"
  EXPECT job-history-attributes-supported OF-TYPE keyword
  EXPECT job-history-interval-configured OF-TYPE integer WITH-VALUE >59
  EXPECT job-history-interval-supported OF-TYPE rangeOfInteger
  EXPECT client-info-supported OF-TYPE keyword COUNT 5
  EXPECT max-client-info-supported OF-TYPE integer WITH-VALUE >3
  EXPECT media-ready SAME-COUNT-AS media-col-ready
  EXPECT media-col-ready/media-source-properties/media-source-feed-orientation OF-TYPE enum
}
{
  NAME "A job in French"
  OPERATION Print-Job
  %(french)s
  ATTR name job-name "Été"
  ATTR uri requesting-user-uri mailto:zoe@example.com
  ATTR collection client-info {
    MEMBER name client-name ipptool
    MEMBER text client-string-version 2.4
    MEMBER enum client-type 3
  }
  FILE $filename
  STATUS successful-ok
  EXPECT number-of-intervening-jobs OF-TYPE integer WITH-VALUE 0
}
{
  NAME "The same job, asked for in English"
  OPERATION Get-Job-Attributes
  %(start)s
  ATTR integer job-id $job-id
  STATUS successful-ok
  EXPECT job-name OF-TYPE nameWithLanguage WITH-VALUE "Été"
  EXPECT job-originating-user-uri WITH-VALUE "mailto:zoe@example.com"
  EXPECT client-info/client-name WITH-VALUE "ipptool"
}
"""
START = """GROUP operation-attributes-tag
  ATTR charset attributes-charset utf-8
  ATTR language attributes-natural-language %s
  ATTR uri printer-uri $uri
  ATTR name requesting-user-name zoe"""


def test_the_job_and_driver_replacement_extensions(tmp_path, suites):
    text = EXTENSIONS % {"start": START % "en", "french": START % "fr"}
    (suites / "extensions.test").write_text(text)
    with running(tmp_path) as service:
        passed, complaints = run_suite(service, suites, "extensions.test")
    assert (len(passed), complaints) == (3, [])
