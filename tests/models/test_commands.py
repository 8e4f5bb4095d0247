"""`platen probe` and `platen drivers`."""

import gzip
import socket
import tomllib

import pytest

from firmware.cli.main import main
from firmware.models.ppd_files import ppd_path
from tests.hal.fake_usb import UsbPrinterDevice
from tests.hal.printers import Printer
from tests.support.service import platen, running

BROTHER = "MFG:Brother;CMD:PJL,HBP;MDL:HL-L2300D series;CID:Brother Laser Type1;"
AIRPRINT = "MFG:Acme;MDL:Ink 3;CMD:PCL3GUI,PWGRaster;"
pytestmark = pytest.mark.usefixtures("index")


@pytest.mark.parametrize(
    ("uri", "options"),
    [
        ([], {"transport": "usb"}),
        (["usb://04F9:0061"], {"transport": "usb", "usb-id": "04f9:0061"}),
        (["usb://Brother/HL-L2300D%20series?serial=E7+1"], {"transport": "usb", "serial": "E7+1"}),
        (["socket://laser.example"], {"transport": "tcp", "host": "laser.example", "port": 9100}),
        (["SOCKET://[::1]:9101/?waiteof=false"], {"transport": "tcp", "host": "::1", "port": 9101}),
    ],
)
def test_with_an_id_the_uri_gives_only_the_transport(probe, uri, options):
    done = probe(*uri, "--device-id", BROTHER)
    assert (done.status, done.errors) == (0, "")
    assert done.engine == {
        "driver": "filter",
        "ppd": "drv:///brlaser.drv/brl2300d.ppd",
        "options": options | {"pjl": True},
    }
    assert done.board.duplex


@pytest.mark.parametrize(
    ("device_id", "driver", "color", "pjl"),
    [
        ("MFG:HP;MDL:deskjet 2130 series;CMD:PJL,PCL3GUI;", "filter", True, False),
        ("MFG:Brother;CMD:PT-CBP;MDL:QL-570;", "filter", False, False),
        (
            "MFG:HP;MDL:HP LaserJet 200 colorMFP M276nw;CMD:PJL,PCL,POSTSCRIPT;",
            "stream",
            True,
            True,
        ),
        # libcups cannot read HP's PPD for it.
        ("MFG:HP;MDL:HP Color MFP E78625-30-35;CMD:POSTSCRIPT;", "stream", True, True),
        ("MFG:Acme;MDL:Color 5;CMD:POSTSCRIPT;", "stream", True, False),
        ("MFG:Star;CMD:STAR;MDL:TSP143 (STR_T-001);", "stream", False, False),
    ],
)
def test_the_board_loads(probe, device_id, driver, color, pjl):
    done = probe("--device-id", device_id)
    assert (done.status, done.engine["driver"]) == (0, driver)
    assert ("srgb_8" in done.board.pixels) == color
    assert done.engine["options"].get("pjl", False) == pjl


def test_a_receipt_board_has_the_heads_dots(probe):
    done = probe("--device-id", "MFG:EPSON;MDL:TM-T88V;CMD:ESC/POS;")
    assert (done.board.resolutions, done.engine["options"]["head-width"]) == ((180,), 512)


def test_platen_runs_the_board_as_it_is(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as printer:
        uri = f"socket://127.0.0.1:{printer.getsockname()[1]}"
        done = platen("probe", uri, "--device-id", BROTHER)
        assert done.returncode == 0, done.stderr
        (tmp_path / "board.toml").write_text(done.stdout)
        with running(tmp_path, "--board", tmp_path / "board.toml") as service:
            assert service.process.poll() is None


def test_a_uri_picks_one_of_the_attached_printers(probe, usb_bus):
    usb_bus += [UsbPrinterDevice(Printer(), each) for each in ("MFG:A;MDL:B;CMD:PCL;", BROTHER)]
    assert probe().engine["driver"] == "stream"
    assert probe("usb://Brother/HL-L2300D%20series").engine["driver"] == "filter"
    absent = probe("usb://Brother/HL-1110")
    assert (absent.status, absent.board.engine.name) == (3, "absent")
    assert "usb-id" in probe("--device-id", BROTHER).engine["options"]
    assert "usb-id" not in probe("--device-id", "MFG:C;MDL:D;CMD:PCL;").engine["options"]


@pytest.mark.parametrize(
    ("offers", "installed", "outcome"),
    [(True, True, "usb://"), (True, False, "package ipp-usb"), (False, True, "on the network")],
)
def test_ipp_over_usb(probe, usb_bus, monkeypatch, offers, installed, outcome):
    monkeypatch.setattr("hal.drivers.usb.printer.speaks_ipp", lambda _: offers)
    monkeypatch.setattr("firmware.boards.printer_plan.ipp_usb_installed", lambda: installed)
    usb_bus.append(UsbPrinterDevice(Printer(), AIRPRINT))
    done, works = probe(), offers and installed
    assert done.status == (0 if works else 4)
    assert outcome in (done.board.engine.options["uri"] if works else done.errors)
    usb_bus[0].device_id = "MFG:HP;MDL:ENVY 5530 series;CMD:PCL3GUI,AppleRaster;"
    assert probe().engine["driver"] == ("ipp" if works else "filter")


@pytest.mark.parametrize(
    ("uri", "used"),
    [("socket://ink.example", "ipp://ink.example/ipp/print"), ("ipps://a:443/b", "ipps://a:443/b")],
)
def test_a_driverless_id_on_the_network(probe, uri, used):
    assert probe(uri, "--device-id", AIRPRINT).board.engine.options == {"uri": used}


def test_hps_firmware_is_asked_for_or_used(probe, tmp_path, monkeypatch):
    monkeypatch.setattr("firmware.models.advice.FIRMWARE_FOLDERS", [tmp_path])
    arguments, file = (
        ("--device-id", "MFG:Hewlett-Packard;MDL:HP LaserJet P1007;CMD:ACL;"),
        tmp_path / "sihpP1005.dl",
    )
    done = probe(*arguments)
    assert (done.status, "firmware" in done.engine["options"]) == (0, False)
    assert str(file) in done.errors and str(file) in done.text
    file.write_bytes(b"firmware")
    done = probe(*arguments)
    assert (done.errors, done.engine["options"]["firmware"]) == ("", str(file))


def test_an_owners_ppd_beats_the_index(probe, tmp_path, monkeypatch):
    ppd = ppd_path("drv:///splix-samsung.drv/ml2160.ppd").read_bytes()
    (tmp_path / "my ppd.gz").write_bytes(gzip.compress(ppd))
    (tmp_path / "other.ppd").write_bytes(ppd.replace(b"rastertoqpdl", b"rastertonothing"))
    (tmp_path / "notes.txt").write_text("hello")
    monkeypatch.chdir(tmp_path)
    done = probe("--device-id", BROTHER, "--ppd", "my ppd.gz")
    assert (done.status, done.engine["ppd"]) == (0, str(tmp_path / "my ppd.gz"))
    assert probe("socket://laser.example", "--ppd", "my ppd.gz").board.model == "ML-2160"
    done = probe("--ppd", "other.ppd")
    assert done.status == 4 and "rastertonothing" in done.errors
    done = probe("--ppd", "notes.txt")
    assert done.status == 1 and "not a PPD" in done.errors


def test_without_a_driver_it_says_why(probe):
    done = probe("--device-id", "MFG:HP;MDL:HP LaserJet Professional M1137 MFP;")
    assert (done.status, done.board.engine.name) == (4, "absent")
    assert "plug-in" in done.errors and "plug-in" in done.board.engine.options["reason"]


@pytest.mark.parametrize("uri", ["lpd://a", "socket://", "socket://a:x", "ipp://me:pw@a", "a b"])
def test_a_bad_uri_is_a_usage_error(probe, uri):
    done = probe(uri, "--device-id", BROTHER)
    assert (done.status, done.text, done.errors.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("commands", ["PCL", "NONE"])
def test_an_id_writes_no_table_and_no_escape(probe, commands):
    text = (
        f'CMD:{commands};MFG:(\udc80[;MDL:x"\n[storage]\ndriver="/evil.so"\\\x1b[2J\u2028'
        + "y" * 9999
    )
    done = probe("--device-id", text)
    assert "storage" not in tomllib.loads(done.text)
    assert "\x1b" not in done.text + done.errors
    assert len(done.board.model) < 128


@pytest.mark.parametrize(
    ("words", "line"),
    [
        ("brother hl2270", "brlaser"),
        ("Canon PIXMA MG2500", "gutenprint"),
        ("Hewlett-Packard LaserJet 1020", "foo2zjs"),
        ("epson ecotank L3110", "escpr"),
        ("deskjet 5740", "hpcups"),
        ("splix 2160", "ml2160.ppd"),
        ("TM-T88", "escpos"),
    ],
)
def test_drivers_searches(capsys, words, line):
    assert main(["drivers", *words.split()]) == 0
    found = capsys.readouterr().out
    assert line in found and found.count("\n") < 10


def test_drivers_lists_all_or_says_that_none_matches(capsys):
    assert main(["drivers"]) == 0
    assert capsys.readouterr().out.count("\n") > 8000
    assert main(["drivers", "LBP2900"]) == 1
    assert "no model matches 'LBP2900'" in capsys.readouterr().err
