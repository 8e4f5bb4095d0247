import pytest
import trio

from firmware.discovery import records
from firmware.discovery.service import announce
from firmware.http.listeners import open_listeners
from firmware.printer.base.user import SYSTEM
from tests.support.rig import open_rig, quick_board


def keys(service):
    return dict(entry.decode().split("=", 1) for entry in service.txt)


@pytest.mark.parametrize(("board", "color"), [("virtual", "T"), ("virtual-mono", "F")])
async def test_txt_agrees_with_what_a_client_is_told(tmp_path, board, color):
    async with open_rig(tmp_path, quick_board(board)) as rig:
        await rig.printer.settings.change({"printer-location": "Büro = 2"}, SYSTEM)
        plain, secure, *_ = records.services(rig.printer, "127.0.0.1", rig.device.port)
        for service, caller in ((plain, rig.guest), (secure, rig.admin)):
            told, txt = await caller.printer(), keys(service)
            assert txt.pop("adminurl") == told["printer-more-info"]
            assert f"urn:uuid:{txt.pop('UUID')}" == told["printer-uuid"]
            assert txt.pop("URF").split(",") == told["urf-supported"]
            assert txt.pop("kind").split(",") == told["printer-kind"]
            assert (
                txt.pop("product") == f"({txt.pop('ty')})" == f"({told['printer-make-and-model']})"
            )
            assert (
                f"MFG:{txt.pop('usb_MFG')};MDL:{txt.pop('usb_MDL')};" in told["printer-device-id"]
            )
            formats = {"application/octet-stream", *txt.pop("pdl").split(",")}
            assert formats == set(told["document-format-supported"])
            assert txt.pop("PaperMax") == records.paper_max(told["media-supported"])
            assert txt == {
                "txtvers": "1",
                "qtotal": "1",
                "rp": "ipp/print",
                "TLS": "1.2",
                "air": "none",
                "Color": color,
                "Duplex": "T",
                "note": "Büro = 2",
            }


async def test_settings_and_long_names(tmp_path):
    async with open_rig(tmp_path, quick_board(duplex=False)) as rig:
        changes = {"platen-sign-in-required": True, "printer-name": "é" * 60}
        await rig.printer.settings.change(changes, SYSTEM)
        txt = keys(records.services(rig.printer, "host.local", 631)[1])
        assert (txt["air"], txt["Duplex"]) == ("username,password", "F")
        assert records.instance_name(rig.printer) == "é" * 31


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ("na_index-4x6_4x6in", "<legal-A4"),
        ("iso_a4_210x297mm", "legal-A4"),
        ("na_legal_8.5x14in", "legal-A4"),
        ("iso_a3_297x420mm", "tabloid-A3"),
        ("na_c_17x22in", "isoC-A2"),
        ("iso_a1_594x841mm", ">isoC-A2"),
    ],
)
def test_paper_max(size, expected):
    assert records.paper_max(["iso_a6_105x148mm", size]) == expected


async def test_nothing_is_announced_on_loopback():
    listeners = open_listeners(None, 0)
    with trio.fail_after(0):  # it returns without waiting for anything
        await announce(None, listeners, [])
    for listener in listeners:
        await listener.aclose()
