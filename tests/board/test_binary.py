"""What `make binary` makes, run away from the checkout with an empty environment."""

import re
import shutil
import socket
import ssl
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.filters.decoders import foo2_planes
from tests.filters.support import letter, ppd
from tests.hal.ipp import job_state, print_job
from tests.hal.sheets import read_pwg
from tests.support.documents import STEP, numbered_pdf
from tests.support.service import eventually, running
from tests.support.tools import ROOT


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    subprocess.run([sys.executable, "-m", "board.image.binary"], cwd=ROOT, check=True)
    return shutil.copy(ROOT / "dist/platen", tmp_path_factory.mktemp("binary"))


def family(pid):
    children = " ".join(each.read_text() for each in Path(f"/proc/{pid}/task").glob("*/children"))
    return [pid, *(each for child in children.split() for each in family(child))]


def test_the_binary_does_everything_by_itself(binary, tmp_path):
    alone = {"env": {"TMPDIR": str(tmp_path)}, "cwd": tmp_path}
    with running(tmp_path, "--board", "virtual-mono", program=[binary], **alone) as service:
        job = print_job(service.uri, numbered_pdf(first=20))
        eventually(lambda: job_state(service.uri, job) == "completed")
        (side,) = read_pwg(service.sheets(job)[0].read_bytes())
        darkness = side.image[3000:4000, 2000:3000].mean()
        assert darkness == pytest.approx(1 - 20 * STEP / 255, abs=0.15)

        with urllib.request.urlopen(f"http://localhost:{service.port}/") as page:
            assert b"Platen" in page.read()
        assert "CERTIFICATE" in ssl.get_server_certificate(("localhost", service.port))
        shot = [binary, "panel", "screenshot", "panel.png", "--state", service.state]
        subprocess.run(shot, check=True, **alone)
        assert (tmp_path / "panel.png").read_bytes().startswith(b"\x89PNG")

        processes = family(service.process.pid)
        assert len(processes) >= 3, "the launcher, the service and its workers' parent"
        mapped = "".join(Path(f"/proc/{pid}/maps").read_text() for pid in processes)
        assert not re.search(f"{re.escape(sys.base_prefix)}/lib/(lib)?python|{ROOT}/", mapped)
    assert service.process.returncode == 0
    assert not list(tmp_path.glob("_MEI*"))


def test_the_binary_finds_a_driver_and_prints_through_it(binary, tmp_path):
    """This driver's two-sided jobs need the library that is preloaded into filters."""
    ppd("zjs-duplex")
    alone = {"env": {"TMPDIR": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}, "cwd": tmp_path}
    with socket.create_server(("127.0.0.1", 0)) as printer:
        probe = [binary, "probe", f"socket://127.0.0.1:{printer.getsockname()[1]}", "--device-id"]
        found = subprocess.check_output([*probe, "HP LaserJet Professional P1606dn"], **alone)
        (tmp_path / "board.toml").write_bytes(found)
        with running(tmp_path, "--board", "board.toml", program=[binary], **alone) as service:
            sides = ("GROUP job", "ATTR keyword sides two-sided-long-edge")
            job = print_job(service.uri, letter(pages=2), *sides)
            printer.settimeout(60)
            received = b""
            while b"JZJZ" not in received:
                with printer.accept()[0] as link, link.makefile("rb") as stream:
                    received = stream.read()
            eventually(lambda: job_state(service.uri, job) == "completed")
            (unpacked,) = tmp_path.glob("_MEI*")
            assert (unpacked / "hal/drivers/usb/quirks.toml").is_file()
            assert not list(unpacked.glob("libcups*")), "it must be the one that the drivers use"
    assert len(foo2_planes("zjsdecode", received, tmp_path)) == 2
