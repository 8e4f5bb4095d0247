"""Debian's printer drivers and ipp-usb in the qemu-arm64 image, with printers plugged in."""

import base64
import json
import os
import re
import shlex
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import pytest

from board.image import recipe
from firmware.output.raster.virtual_tray import read_pages
from tests.board.machine import completes, wait_for
from tests.filters.decoders import foo2_planes
from tests.filters.support import A5, PPDS, drawn, letter, ppd
from tests.filters.test_families import corner, marked
from tests.hal.ipp import print_job, printer_attribute
from tests.support.service import running
from tests.support.tools import ROOT

P1102W = "MFG:Hewlett-Packard;MDL:HP LaserJet Professional P1102w;CMD:ZJS,PJL,ACL,HTTP;CLS:PRINTER;"
LASERJET_1020 = "MFG:Hewlett-Packard;MDL:HP LaserJet 1020;CMD:ACL;CLS:PRINTER;"
VIRTUAL_MONO = ROOT / "board/virtual-mono/board.toml"
ON_A5 = ("GROUP job", f"ATTR keyword media {A5}")
DOCUMENT = letter((419.53, 595.28), pages=2, color=False)
# With the foo2zjs models of PPDS, these use each of its wrapper scripts.
FOO2_MODELS = [
    *("Ricoh-SP_112", "Dell-1355", "Oki-C3100", "HP-Color_LaserJet_2600n", "Lexmark-C500"),
    *("KONICA_MINOLTA-magicolor_2530_DL", "HP-Color_LaserJet_1500"),
]


def becomes(machine, model):
    name = "printer-make-and-model"
    wait_for(lambda: printer_attribute(machine.uri, name).endswith(model), model)


def swap_printer(machine, device_id):
    for command in ("disconnect", f"become {device_id}", "connect"):
        machine.do(command)


def runs_ipp_usb(machine):
    return bool(machine.shell("pidof ipp-usb || true"))


@pytest.fixture
def board(machine):
    """The machine, which gets its usual printer back afterwards."""
    yield machine
    swap_printer(machine, "")
    becomes(machine, "Laser 100d")


def test_the_image_lists_the_drivers_and_has_no_more_than_they_need(built):
    rows = [row.split("\t") for row in (built / "platen-qemu-arm64.packages.tsv").open()]
    licences = {name: licence.strip() for _, name, _, licence in rows}
    assert all(licences[name] for name in [*recipe.PRINTING, "libcups2t64"])
    assert not [name for name in licences if re.match("cups|ghostscript|libgs\\d|perl", name)]


def test_a_plugged_in_laser_prints_through_its_debian_driver(board, tmp_path):
    start = time.monotonic()
    swap_printer(board, P1102W)
    becomes(board, "P1102w")
    print(f"\nready {time.monotonic() - start:.0f} s after the printer was plugged in")
    found = board.boot_file("board-found.toml")
    assert 'driver = "filter"' in found and "foo2zjs" in found
    assert not runs_ipp_usb(board)
    print(f"idle with a filter: {board.memory()}")

    board.laser.forget()
    completes(board, print_job(board.uri, DOCUMENT, *ON_A5))
    (tmp_path / "board.toml").write_text(found)
    sides = drawn(tmp_path, DOCUMENT, media=A5)
    pages = foo2_planes("zjsdecode", board.laser.whole_job(), tmp_path)
    assert len(pages) == 2
    for (dots,), side in zip(pages, sides, strict=True):
        assert np.array_equal(marked(dots), marked(side == 0))
        assert np.add(corner(dots), [192, 96]).tolist() == corner(side == 0), "the printer's margin"


def test_every_family_s_filter_runs_in_its_sandbox(machine, tmp_path):
    """Each is compared with the same driver on this machine, which may be another version."""
    ppd("zjs")
    names = [name for key, name in PPDS.items() if "postscript" not in key]
    names += [f"foo2zjs:0/ppd/foo2zjs/{model}.ppd" for model in FOO2_MODELS]
    script = Path(__file__).with_name("run_filters.py").read_text()
    command = ["start-stop-daemon", "-S", "-c", "platen:platen", "-p", "/dev/null"]
    command += ["-a", "/usr/bin/python3", "--", "-c", script, "/run/cache", *names]
    there = json.loads(machine.shell(shlex.join(command)))
    here = json.loads(subprocess.check_output([sys.executable, "-c", script, tmp_path, *names]))
    wrappers = machine.shell("ls /usr/bin/foo2*-wrapper").split()
    assert len({each["arguments"][0] for each in there.values()} - {"Platen"}) > len(wrappers)
    assert any(each["custom"] for each in there.values())
    for name, run in there.items():
        assert not run["failure"] and "ERROR" not in run["errors"], (name, run["errors"])
        if name.startswith("foo2zjs"):
            for key in ("arguments", "custom"):
                assert run[key] == here[name][key], "BusyBox's tools differ from Debian's"
        ours, theirs = (zlib.decompress(base64.b64decode(r["output"])) for r in (run, here[name]))
        assert ours[:8] == theirs[:8], name
        assert len(ours) == pytest.approx(len(theirs), rel=0.1), name


def test_a_driverless_printer_is_reached_through_ipp_usb(board, tmp_path):
    with running(tmp_path, "--board", "virtual-mono") as printer, board.ipp_printer(printer.port):
        board.do("disconnect")
        board.do("connect-driverless")
        becomes(board, "Driverless 200")
        assert 'uri = "usb://1209:0003"' in board.boot_file("board-found.toml")
        wait_for(lambda: printer_attribute(board.uri, "printer-state") == "idle", "ipp-usb")
        print(f"\nidle with ipp-usb: {board.memory()}")
        completes(board, print_job(board.uri, DOCUMENT, *ON_A5))
        (tmp_path / "board.toml").write_text(VIRTUAL_MONO.read_text())
        sheets = [page for sheet in printer.sheets(1) for page in read_pages(sheet)]
        assert len(sheets) == 2
        for sheet, side in zip(sheets, drawn(tmp_path, DOCUMENT, media=A5), strict=True):
            assert (np.asarray(sheet.image()) != side).mean() < 0.001
        board.do("disconnect-driverless")
    swap_printer(board, "")
    becomes(board, "Laser 100d")
    wait_for(lambda: not runs_ipp_usb(board), "ipp-usb to end")


def test_the_owner_s_ppd_firmware_and_board_file(board, tmp_path):
    own = re.sub(rb"(?m)^\*(PageSize|PageRegion) Executive.*\n", b"", ppd("zjs").read_bytes())
    firmware = os.urandom(64).hex().encode() * 1000
    board.restart_with({"My printer.PPD": own, "SIHP1020.DL": firmware})
    swap_printer(board, LASERJET_1020)
    becomes(board, "LaserJet 1020")
    sizes = printer_attribute(board.uri, "media-supported")
    assert A5 in sizes and "na_executive" not in sizes
    board.laser.forget()
    completes(board, print_job(board.uri, DOCUMENT, *ON_A5))
    assert board.laser.whole_job().startswith(firmware)
    assert len(foo2_planes("zjsdecode", board.laser.received[len(firmware) :], tmp_path)) == 2

    text = '[printer]\nmodel = "Mine"\n[engine]\ndriver = "filter"\nppd = "My printer.PPD"\n'
    board.restart_with({"board.toml": f'{text}options.transport = "usb"'.encode("utf-16")})
    becomes(board, "Mine")

    board.restart_with({"board.toml": None, "SIHP1020.DL": None, "My printer.PPD": b"<html>"})
    becomes(board, "Laser 100d")
    assert "My printer.PPD is not a PPD" in board.boot_file("board-found.toml")
    board.restart_with({"My printer.PPD": None})
