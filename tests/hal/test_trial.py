"""The image's script that keeps the old slot's data while a new slot is on trial."""

import os
import subprocess

import pytest

from tests.support.tools import ROOT

SCRIPTS = ROOT / "board/image/root/usr/lib/platen"


@pytest.fixture
def trial(tmp_path):
    """Runs the script for a slot, with the board's paths and its user replaced."""
    for name in ("trial", "common.sh"):
        text = (SCRIPTS / name).read_text().replace("/usr/lib/platen", str(tmp_path))
        for board_path in ("/data", "/proc/cmdline", "/dev/console"):
            text = text.replace(board_path, f"{tmp_path}/{os.path.basename(board_path)}")
        text = text.replace(" -o platen -g platen", "").replace("sync\n", ":\n")
        (tmp_path / name).write_text(text)
    (tmp_path / "network").write_text(f"#!/bin/sh\ntouch {tmp_path}/online\n")
    (tmp_path / "network").chmod(0o755)
    (tmp_path / "data/state/documents").mkdir(parents=True)
    (tmp_path / "data/state/documents/1").write_text("document")
    (tmp_path / "data/state/records.db").write_text("old")

    def trial(slot, step):
        (tmp_path / "cmdline").write_text(f"quiet rauc.slot={slot}\n")
        subprocess.run(["sh", tmp_path / "trial", step], check=True)

    trial("A", "begin")
    return trial


def test_the_old_slot_gets_its_data_back(trial, tmp_path):
    state = tmp_path / "data/state"
    for _ in range(2):
        trial("B", "begin")
        (state / "records.db").write_text("migrated")
        (state / "documents/1").unlink(missing_ok=True)
    assert not (tmp_path / "online").exists()
    trial("A", "begin")
    assert (state / "records.db").read_text() == "old"
    assert (state / "documents/1").read_text() == "document"


def test_a_slot_that_passes_keeps_what_it_wrote(trial, tmp_path):
    trial("B", "begin")
    (tmp_path / "data/state/records.db").write_text("migrated")
    trial("B", "pass")
    assert (tmp_path / "online").exists()
    trial("B", "begin")
    assert (tmp_path / "data/state/records.db").read_text() == "migrated"
    assert sorted(path.name for path in (tmp_path / "data").iterdir()) == ["proven-slot", "state"]
