import pytest


@pytest.fixture
def usb_bus(monkeypatch):
    """A list of fake_usb devices, which pyusb finds in place of the machine's own."""
    devices = []
    monkeypatch.setattr("hal.drivers.usb.bus._devices", lambda: [d for d in devices if d.plugged])
    monkeypatch.setattr("usb.util.claim_interface", lambda device, number: None)
    monkeypatch.setattr("usb.util.get_string", lambda device, index: index)
    monkeypatch.setattr("usb.util.dispose_resources", lambda device: None)
    monkeypatch.setattr("hal.drivers.usb.bus.RESCAN_SECONDS", 0.01)
    return devices
