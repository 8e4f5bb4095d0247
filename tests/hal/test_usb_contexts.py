"""libusb reads a device's context when it frees the device, so the context must go last."""

import gc
from collections import defaultdict

import pytest

from hal.drivers.usb import bus


class Descriptor(defaultdict):
    __getattr__ = defaultdict.__getitem__


class Freed:
    def __init__(self, name, log):
        self.name, self.log = name, log

    def __del__(self):
        self.log.append(self.name)


class Context(Freed):
    def enumerate_devices(self):
        return [Freed(f"device of {self.name}", self.log)]

    def get_device_descriptor(self, device):
        return Descriptor(int)


@pytest.mark.parametrize("in_cycle", [False, True])
def test_a_context_outlives_its_devices_and_is_then_freed(monkeypatch, in_cycle):
    log, names = [], iter("abc")
    monkeypatch.setattr(bus, "_session", lambda attached: Context(next(names), log))
    monkeypatch.setattr(bus, "_contexts", {}, raising=False)
    held = list(bus._devices())
    if in_cycle:
        held.append(held)
    bus._devices()
    del held
    gc.collect()
    bus._devices()
    assert log.index("device of a") < log.index("a")
