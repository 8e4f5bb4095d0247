"""Probing a driverless printer, and the board file for one."""

import socket

import pytest
import trio

from firmware.boards.driverless import DriverlessError, probe_tables
from firmware.boards.loader import BoardError, load_board
from firmware.http.certificate import describe

ENGINE = '[engine]\ndriver = "ipp"\noptions = { %s }\n'


async def test_a_probe_names_the_printer_and_pins_its_certificate(rig):
    uri = rig.uri.replace("ipp:", "ipps:")
    tables = await trio.to_thread.run_sync(probe_tables, uri)
    pin = describe(rig.device.certificates.identity).fingerprint
    assert tables == {
        "printer": {"make": rig.printer.board.make, "model": rig.printer.board.model},
        "engine": {"driver": "ipp"},
        "engine.options": {"uri": uri, "certificate": pin},
    }


def test_a_probe_of_nothing_says_so():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(DriverlessError, match="connection refused"):
            probe_tables(f"ipp://127.0.0.1:{unused.getsockname()[1]}")


def test_an_engine_table_is_a_whole_board_file(tmp_path):
    (tmp_path / "board.toml").write_text(ENGINE % 'uri = "usb://03F0:002A", serial = "X1"')
    assert load_board(str(tmp_path)).engine.options == {"uri": "usb://03F0:002A", "serial": "X1"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "uri is missing"),
        ('url = "ipp://a"', "try uri"),
        ('uri = "socket://a"', "uri must be ipp://"),
        ('uri = "ipp://a:port/"', "uri must be ipp://"),
        ('uri = "ipp://me:secret@a"', "use user and password$"),
        ('uri = "ipps://a", certificate = "AB:CD"', "64 hex digits"),
        ('uri = "ipp://a", format = "pdf"', "choose from auto, urf, pwg"),
        ('uri = "ipp://a", sheets-per-job = 0', "must be from 1"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, cause):
    (tmp_path / "board.toml").write_text(ENGINE % options)
    with pytest.raises(BoardError, match=cause):
        load_board(str(tmp_path))
