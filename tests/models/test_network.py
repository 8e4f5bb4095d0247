"""Asking a printer on the network what it is. Every port that is asked is one of the test's own."""

import socket
from contextlib import suppress
from functools import partial

import pytest
import trio

from firmware.models import network_id

# A request of net-snmp's snmpget for the port monitor's device ID, around its request id.
BEFORE_ID, AFTER_ID = map(
    bytes.fromhex,
    (
        "303002010004067075626c6963a0230204",
        "02010002010030153013060f2b06010401950b01020102010103010500",
    ),
)
PJL_REPLY = (
    b'@PJL INFO ID\r\n"Brother Laser 7:84U-F06:Ver.1.10"\r\n\f@PJL INFO CONFIG\r\n'
    b"IN TRAYS [1 ENUMERATED]\r\n\tINTRAY1\r\nLANGUAGES [2 ENUMERATED]\r\n\tPCLXL\r\n\tPCL\r\n"
    b"USTATUS [1 ENUMERATED]\r\n\tPOSTSCRIPT\r\n\f"
)
pytestmark = pytest.mark.usefixtures("index")


class NetworkPrinter:
    """A raw port, an SNMP agent and a closed IPP port."""

    def __init__(self, agent, port):
        self.agent, self.uri = agent, f"socket://127.0.0.1:{port}"
        self.device_id, self.pjl_reply, self.printed = None, b"", b""

    async def serve_snmp(self):
        def item(tag, content):
            return bytes([tag, 0x82]) + len(content).to_bytes(2) + content

        while True:
            request, client = await self.agent.recvfrom(512)
            request_id = request[len(BEFORE_ID) :][:4]
            if self.device_id and request == BEFORE_ID + request_id + AFTER_ID:
                binding = item(0x30, AFTER_ID[10:-2] + item(4, self.device_id.encode()))
                pdu = item(2, request_id) + AFTER_ID[:6] + item(0x30, binding)
                await self.agent.sendto(b"\x30\x84noise", client)
                await self.agent.sendto(item(0x30, BEFORE_ID[2:13] + item(0xA2, pdu)), client)

    async def serve_raw(self, stream):
        with suppress(trio.BrokenResourceError):
            async for data in stream:
                self.printed += data
                await stream.send_all(self.pjl_reply)


@pytest.fixture
async def printer(monkeypatch):
    (listener,) = await trio.open_tcp_listeners(0, host="127.0.0.1")
    with trio.socket.socket(type=socket.SOCK_DGRAM) as agent, socket.socket() as closed:
        await agent.bind(("127.0.0.1", 0))
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(network_id, "SNMP_PORT", agent.getsockname()[1])
        monkeypatch.setattr(network_id, "IPP_PORT", closed.getsockname()[1])
        printer = NetworkPrinter(agent, listener.socket.getsockname()[1])
        async with trio.open_nursery() as serving:
            serving.start_soon(printer.serve_snmp)
            serving.start_soon(trio.serve_listeners, printer.serve_raw, [listener])
            yield printer
            serving.cancel_scope.cancel()


@pytest.fixture
def ask(probe):
    return partial(trio.to_thread.run_sync, probe)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(network_id, "PATIENCE", 0.4)


async def test_snmp_gives_the_id_and_nothing_is_printed(printer, ask):
    printer.device_id = "MFG:Samsung;MDL:ML-2160 Series;CMD:SPL,FWV;COMMENT:" + "x" * 200
    done = await ask(printer.uri)
    assert (done.status, done.errors, printer.printed) == (0, "", b"")
    assert done.engine["ppd"].endswith("ml2160.ppd")


async def test_ipp_gives_the_id_and_nothing_is_printed(printer, ask, rig, monkeypatch):
    monkeypatch.setattr(network_id, "IPP_PORT", rig.device.port)
    printer.device_id = "MDL:Print server;"
    done = await ask(printer.uri)
    assert (done.status, done.engine["driver"], printer.printed) == (0, "ipp", b"")
    assert rig.printer.board.model in done.board.model


async def test_pjl_is_the_last_resort_and_is_announced(printer, ask, impatient):
    printer.pjl_reply = PJL_REPLY
    done = await ask(printer.uri)
    assert (done.status, done.engine["options"]["language"]) == (0, "pcl")
    assert (done.board.make, done.board.model) == ("Brother", "Laser 7")
    assert "asking in PJL" in done.errors


async def test_a_silent_or_absent_printer_is_not_found(printer, ask, impatient):
    done = await ask(printer.uri)
    assert done.status == 3 and "--device-id" in done.errors
    for scheme in ("socket", "ipp"):
        done = await ask(f"{scheme}://127.0.0.1:{network_id.IPP_PORT}")
        assert (done.status, done.board.engine.name) == (3, "absent")
        assert "refused" in done.errors


@pytest.mark.parametrize("scheme", ["ipp", "ipps"])
async def test_an_ipp_printer_is_asked(rig, ask, scheme):
    done = await ask(rig.uri.replace("ipp:", f"{scheme}:"))
    assert (done.status, done.board.model) == (0, rig.printer.board.model)
    assert ("certificate" in done.engine["options"]) == (scheme == "ipps")
