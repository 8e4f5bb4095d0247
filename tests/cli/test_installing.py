"""An installed Platen prints from outside the checkout."""

import shutil
import site
import subprocess
import sys

import pytest

from firmware.output.raster.virtual_tray import job_pages
from tests.support.documents import numbered_pdf, page_number
from tests.support.service import eventually, running
from tests.support.tools import ROOT, tool


@pytest.fixture
def sources(tmp_path):
    """A copy of the files that git tracks, as they are now."""
    listed = subprocess.run(
        [tool("git"), "ls-files", "-z"], cwd=ROOT, capture_output=True, text=True
    )
    if listed.returncode:
        pytest.skip("this is not a git checkout")
    copy = tmp_path / "sources"
    for name in filter(None, listed.stdout.split("\0")):
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    return copy


def test_a_wheel_built_from_the_source_archive_prints(tmp_path, sources):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, sources)
    shutil.rmtree(sources)
    python = tmp_path / "venv/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    (wheel,) = tmp_path.glob("*.whl")
    run(
        sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel
    )
    # The libraries come from here, so that the test needs no network. Platen itself does not.
    (packages,) = (tmp_path / "venv").glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    (tmp_path / "two.pdf").write_bytes(numbered_pdf(2))
    with running(tmp_path, program=[python.with_name("platen")], cwd=tmp_path) as service:
        run(tool("ipptool"), "-f", "two.pdf", service.uri, "print-job.test")
        eventually(lambda: len(service.sheets(1)) == 2)
        assert [page_number(side) for side in job_pages(service.tray / "job-1")] == [1, 2]
        with open(f"/proc/{service.process.pid}/maps") as maps:
            assert str(packages / "native") in maps.read()
