"""Finding a USB printer's port from the files of ipp-usb, here made by the test."""

import socket

import pytest

from firmware.boards.driverless import ipp_usb
from firmware.http.client import ClientError
from tests.driverless.mock_printer import MockPrinter, platen_before, serving, soon


@pytest.fixture
def control(tmp_path, monkeypatch):
    """The daemon's control socket, not yet listening."""
    monkeypatch.setattr(ipp_usb, "STATE", tmp_path / "usb")
    monkeypatch.setattr(ipp_usb, "DEVICES", tmp_path / "sys")
    (tmp_path / "usb/dev").mkdir(parents=True)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(tmp_path / "usb/ctrl"))
        yield listener


def attach(name, serial):
    (ipp_usb.DEVICES / name).mkdir(parents=True)
    for key, value in {"idVendor": "03f0", "idProduct": "e311", "serial": serial}.items():
        (ipp_usb.DEVICES / name / key).write_text(f"{value}\n")


def serve(serial, port):
    text = f'; HP DeskJet\n[device]\nhttp-port       = {port}\ndns-sd-name     = "HP"\n'
    (ipp_usb.STATE / f"dev/03f0-e311-{serial}-HP-DeskJet-3630-series.state").write_text(text)


async def test_a_usb_printer_prints_once_the_daemon_serves_it(tmp_path, control):
    async with (
        serving(MockPrinter()) as printer,
        platen_before(tmp_path, "usb://03F0:E311") as rig,
    ):
        job_id = await rig.guest.print()
        assert "03f0:e311 is not attached" in rig.printer.status.message
        attach("1-1", "CN5")
        await soon(lambda: "ipp-usb is not running" in rig.printer.status.message)
        control.listen()
        await soon(lambda: "ipp-usb does not serve" in rig.printer.status.message)
        serve("CN5", printer.port)
        await rig.printed(job_id)
    hosts = {headers[b"host"].decode() for _, headers in printer.requests}
    assert hosts == {f"localhost:{printer.port}"}


def test_the_serial_number_chooses_among_attached_printers(control):
    control.listen()
    for port, serial in enumerate(["A-1", "A-12", "GONE"], start=60000):
        serve(serial, port)
    attach("1-1", "A 1")
    assert ipp_usb.printer_uri("03f0:e311", "") == "ipp://localhost:60000/ipp/print"
    attach("1-2", "A 12")
    assert ipp_usb.printer_uri("03f0:e311", "A 12") == "ipp://localhost:60001/ipp/print"
    with pytest.raises(ClientError, match="give the option serial"):
        ipp_usb.printer_uri("03f0:e311", "")
    with pytest.raises(ClientError, match="GONE is not attached"):
        ipp_usb.printer_uri("03f0:e311", "GONE")
