"""docs/porting.md, followed to the letter in a folder outside the checkout."""

import os
import re
import shutil
import subprocess

import numpy as np

from tests.hal.ipp import difference_from_poppler, job_state, print_job, printer_attribute
from tests.support.documents import numbered_pdf
from tests.support.service import PLATEN, eventually, running
from tests.support.tools import ROOT


def test_the_example_driver_builds_waits_for_paper_and_prints(tmp_path):
    guide = (ROOT / "docs/porting.md").read_text().partition("## Writing a driver")[2]
    (_, command), (_, board) = re.findall(r"```(sh|toml)\n(.*?)```", guide, re.DOTALL)
    shutil.copy(ROOT / "docs/example_engine.c", tmp_path)
    environment = os.environ | {"PATH": f"{PLATEN.parent}:{os.environ['PATH']}"}
    strictly = f"{command.strip()} -Wall -Wextra -Werror"
    subprocess.run(strictly, shell=True, cwd=tmp_path, env=environment, check=True)

    head, sensor = tmp_path / "head", tmp_path / "sensor"
    head.touch()
    sensor.write_text("0")
    board = board.replace("/dev/thermal0", str(head))
    (tmp_path / "board.toml").write_text(re.sub('/sys/[^"]*', str(sensor), board))
    pdf = numbered_pdf(size=(288, 432))
    with running(tmp_path, "--board", tmp_path / "board.toml") as service:
        job = print_job(service.uri, pdf, "GROUP job", "ATTR keyword print-scaling none")
        eventually(lambda: "media-empty" in printer_attribute(service.uri, "printer-state-reasons"))
        assert head.stat().st_size == 0
        sensor.write_text("1")
        eventually(lambda: job_state(service.uri, job) == "completed")
    dots = np.unpackbits(np.fromfile(head, np.uint8)).reshape(1200, 800) > 0
    assert difference_from_poppler(dots, 200, pdf) < 0.15
