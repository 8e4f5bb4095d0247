"""What the drivers that go through pyusb share: finding an interface, and a thread to serve it."""

import contextlib
import functools
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import usb.backend.libusb1
import usb.core
import usb.util

RESCAN_SECONDS = 1.0


class Interface(NamedTuple):
    """One interface of a USB device: pyusb's device, and the alternate setting to use."""

    device: Any
    setting: Any

    @property
    def usb_id(self) -> str:
        return f"{self.device.idVendor:04x}:{self.device.idProduct:04x}"

    def string(self, name: str) -> str:
        """The device's `product` or `serial_number`; empty if it has none, or may not be asked."""
        try:
            return getattr(self.device, name) or ""
        except (usb.core.USBError, ValueError):
            return ""

    def bulk_endpoint(self, direction: int) -> Any:
        for endpoint in self.setting:
            is_bulk = usb.util.endpoint_type(endpoint.bmAttributes) == usb.util.ENDPOINT_TYPE_BULK
            if is_bulk and usb.util.endpoint_direction(endpoint.bEndpointAddress) == direction:
                return endpoint
        return None

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        number = self.setting.bInterfaceNumber
        try:
            if self.device.is_kernel_driver_active(number):
                self.device.detach_kernel_driver(number)
            usb.util.claim_interface(self.device, number)
            if self.setting.bAlternateSetting:
                self.setting.set_altsetting()
            yield
        finally:
            usb.util.dispose_resources(self.device)


@functools.lru_cache(maxsize=1)
def _session(attached: frozenset[Path]) -> Any:
    """Returns a libusb context, made anew when devices come or go.

    Without udev, an existing context never hears of that.
    """
    # Named outright: pyusb's own search runs ldconfig or a compiler, and a board has neither.
    shared = usb.backend.libusb1.get_backend(find_library=lambda _: "libusb-1.0.so.0")
    if shared is None:
        raise usb.core.NoBackendError
    return type(shared)(shared.lib)


def _devices() -> Any:
    attached = frozenset(Path("/dev/bus/usb").glob("*/*"))
    return usb.core.find(find_all=True, backend=_session(attached))


def interfaces(usb_class: int, protocols: tuple[int, ...]) -> Iterator[Interface]:
    """Yields, for each device of a class, its interface with the earliest of these protocols."""
    for device in _devices():
        with contextlib.suppress(usb.core.USBError):  # it was unplugged just now
            offered = {
                setting.bInterfaceProtocol: setting
                for setting in device[0]
                if setting.bInterfaceClass == usb_class
            }
            if best := [offered[each] for each in protocols if each in offered]:
                yield Interface(device, best[0])


class UsbWorker:
    """A thread that serves the first matching device, and the next when that one is unplugged."""

    noun: str
    usb_class: int
    protocols: tuple[int, ...]

    def __init__(self, options: Mapping[str, str], control: Callable[[str], None]) -> None:
        self._usb_id = options.get("usb-id", "").lower()
        if self._usb_id and not re.fullmatch("[0-9a-f]{4}:[0-9a-f]{4}", self._usb_id):
            raise ValueError(f"option 'usb-id' must look like 03f0:002a, not '{self._usb_id}'")
        self._serial = options.get("serial", "")
        self._control = control
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=self.noun, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def serve(self, interface: Interface) -> None:
        """Serves a device until `_stopping` is set or it wants a fresh start.

        Raises if the device is unplugged.
        """
        raise NotImplementedError

    def absent(self, why: str) -> None:
        """Reports why there is no device to serve. Called about once a second while so."""

    def _find(self) -> Interface | None:
        for each in interfaces(self.usb_class, self.protocols):
            if self._usb_id in ("", each.usb_id) and (
                not self._serial or self._serial == each.string("serial_number")
            ):
                return each
        return None

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                if interface := self._find():
                    with interface.claimed():
                        self.serve(interface)
                    continue
                self.absent(" ".join(f"no {self.noun} {self._usb_id} is attached".split()))
            except usb.core.NoBackendError:
                self.absent("libusb 1.0 is not installed, or found no bus")
            except OSError as error:
                self.absent(f"{self.noun}: {error.strerror or error}")
            self._stopping.wait(RESCAN_SECONDS)
