"""pyipp, which Home Assistant uses, reads the printer's state and supplies."""

import asyncio

import pytest
from pyipp import IPP

from tests.support.service import eventually, running


@pytest.fixture
def service(tmp_path):
    with running(tmp_path, "--name", "Lobby") as service:
        yield service


def read(uri):
    async def ask():
        async with IPP(uri, request_timeout=60) as client:
            return await client.printer()

    return asyncio.run(ask())


@pytest.mark.parametrize("scheme", ["ipp:", "ipps:"])
def test_identity_and_supplies(service, scheme):
    printer = read(service.uri.replace("ipp:", scheme))
    assert (printer.info.manufacturer, printer.info.printer_name) == ("Platen", "Lobby")
    assert printer.info.serial and printer.info.version
    assert (printer.state.printer_state, printer.state.reasons) == ("idle", None)
    assert [uri.uri for uri in printer.uris] == [service.uri, service.uri.replace("ipp:", "ipps:")]
    colors = {marker.color.upper() for marker in printer.markers}
    assert colors == {"#000000", "#00FFFF", "#FF00FF", "#FFFF00"}
    assert all(marker.low_level < marker.level <= 100 for marker in printer.markers)


def test_faults_show(service):
    service.command("fault", "toner-low")
    eventually(lambda: "toner-low" in str(read(service.uri).state.reasons))
    assert any(marker.level <= marker.low_level for marker in read(service.uri).markers)
    service.command("fault", "jam")
    eventually(lambda: "media-jam" in str(read(service.uri).state.reasons))
    assert read(service.uri).state.printer_state == "stopped"
