import pytest

from firmware.boards.loader import load_board
from firmware.boards.probe import FoundUsbPrinter, find_hardware, propose
from firmware.cli import probe
from firmware.models.index import ModelIndex
from hal.drivers.usb.printer import parse_device_id
from hal.engine import Engine
from tests.hal.fake_usb import CcidDevice, UsbPrinterDevice
from tests.hal.printers import Printer
from tests.support.tools import shared


@pytest.fixture
def proposal(usb_bus, tmp_path, monkeypatch):
    monkeypatch.setattr("firmware.boards.probe.load_index", lambda **_: ModelIndex())

    def proposal(*device_ids):
        usb_bus.extend(UsbPrinterDevice(Printer(), each) for each in device_ids)
        (tmp_path / "board.toml").write_text(propose(find_hardware(tmp_path / "class")))
        return load_board(str(tmp_path / "board.toml"))

    return proposal


@pytest.mark.parametrize(
    ("device_id", "language", "dpi", "duplex"),
    [
        ("MFG:Acme;CMD:PJL,PCL,PCLXL;MDL:Laser 401dw;", "pcl", 600, True),
        ("MANUFACTURER:Acme;COMMAND SET:PJL, PCL 5e;MODEL:Laser 20;", "pcl", 600, False),
        ("MFG:Acme;CMD:PCL 6 Emulation;MDL:Laser 6;", "pcl", 600, False),
        ("MFG:Acme;CMD:PJL,POSTSCRIPT;MDL:Laser 7dn;", "postscript", 600, True),
        ("MFG:Acme;CMD:TSPL;MDL:L1;", "tspl", 203, False),
        ("MFG:Acme;CMD:ZPL;MDL:L420-300dpi", "zpl", 300, False),
        ("mfg:Acme;mdl:L420-203dpi ZPL;", "zpl", 203, False),
        ("MFG:Acme;CMD:ESC/POS;MDL:POS-58;", "escpos", 203, False),
    ],
)
def test_the_proposed_board_loads_and_opens(proposal, device_id, language, dpi, duplex):
    board = proposal("MFG:Other;CMD:ZJS;", device_id)
    assert (board.make, board.resolutions, board.duplex) == ("Acme", (dpi,), duplex)
    assert board.engine.options["language"] == language
    Engine(board.engine.name, board.engine.options).close()


@pytest.mark.parametrize(
    ("device_ids", "reason", "status"),
    [
        ([], "no printer is attached", 3),
        (["MDL:Laser 1020;CMD:ACL,ZJS;"], "Laser 1020 speaks ACL,ZJS", 4),
        (["MDL:Ink 9;CMD:MLC,PCL,DESKJET;"], "Platen needs PCL 5", 4),
        (["MDL:Ink 8;CMD:MLC,PCL,PML;"], "Platen needs PCL 5", 4),
        ([""], "speaks no language that it names", 4),
    ],
)
def test_it_says_why_there_is_no_engine(proposal, capsys, device_ids, reason, status):
    board = proposal(*device_ids)
    assert board.engine.name == "absent"
    assert reason in board.engine.options["reason"]
    with pytest.raises(SystemExit) as ended:
        probe.run(None)
    assert ended.value.code == status
    assert reason in capsys.readouterr().out


def test_pwg_raster_goes_to_the_raw_port_only_inside_brothers_pjl(proposal, usb_bus):
    assert proposal("MFG:Acme;CMD:PJL,PCL3GUI,PWGRaster;MDL:Ink 3;").engine.name == "absent"
    board = proposal("MFG:Brother;CMD:PJL,PWG_RASTER;MDL:HL-L9;")
    assert (board.engine.options["language"], board.engine.options["pjl"]) == ("pwg", "true")
    Engine(board.engine.name, board.engine.options).close()


def test_a_device_id_cannot_write_the_board_file(proposal):
    board = proposal('CMD:PCL;MDL:x"\n[storage]\ndriver="/evil.so"\\\x7f\x01;')
    assert board.storage.name == "file"
    assert board.model.startswith('x" [storage]')


def test_readers_screens_and_lights(proposal, usb_bus, tmp_path):
    for path, text in {
        "input/event0/device/name": "USB Keyboard",
        "input/event1/device/name": "Sycreader RFID Technology",
        "input/event1/device/id/vendor": "ffff",
        "input/event1/device/id/product": "0035",
        "graphics/fb0/virtual_size": "480,320",
        "leds/ACT/trigger": "none",
    }.items():
        (tmp_path / "class" / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "class" / path).write_text(text + "\n")
    board = proposal()
    assert (board.reader.name, board.reader.options) == ("keyboard", {"device": "ffff:0035"})
    assert (board.console.name, board.console.options) == ("linux", {"led": "ACT"})
    assert "/dev/fb0  480x320" in (tmp_path / "board.toml").read_text()
    usb_bus.append(CcidDevice())
    assert proposal().reader.name == "ccid"


def test_the_device_ids_of_real_printers():
    languages = {}
    for reply in shared("printer-replies").iterdir():
        _, found, rest = reply.read_bytes().partition(b"\0\x11printer-device-id")
        if found:
            printer = FoundUsbPrinter("", parse_device_id(rest[: 2 + int.from_bytes(rest[:2])]))
            languages[printer.model] = printer.language
    assert languages["HP LaserJet 400 M401dw"] == "pcl"
    assert languages["HP Officejet Pro X576dw MFP"] == "pcl"
    assert languages["OfficeJet Pro 6970"] == "pwg"
    assert languages["Officejet Pro 8600"] is None
    assert languages["WF-2630 Series"] is None
