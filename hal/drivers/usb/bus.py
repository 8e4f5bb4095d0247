"""What the drivers that go through pyusb share: finding an interface, and a thread to serve it."""

import contextlib
import functools
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakSet

import usb.backend.libusb1
import usb.core
import usb.util

RESCAN_SECONDS = 1.0

# Each libusb context, kept while it has devices. pyusb would free it first, and libusb reads it
# when it frees a device.
_contexts: dict[Any, WeakSet[Any]] = {}
_listing = threading.Lock()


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

    @property
    def number(self) -> int:
        return int(self.setting.bInterfaceNumber)

    @property
    def name(self) -> str:
        """The interface's own name; empty if it has none, or the device may not be asked."""
        try:
            return usb.util.get_string(self.device, self.setting.iInterface) or ""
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
        number = self.number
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
    with _listing:
        session = _session(attached)
        for unused in [each for each, devices in _contexts.items() if not devices]:
            del _contexts[unused]
        found = list(usb.core.find(find_all=True, backend=session))
        _contexts.setdefault(session, WeakSet()).update(each._ctx.dev for each in found)
    return found


def attached_devices() -> Iterator[list[Interface]]:
    """Yields, for each device, every alternate setting of all its interfaces."""
    for device in _devices():
        with contextlib.suppress(usb.core.USBError):  # it was unplugged just now
            if settings := [Interface(device, setting) for setting in device[0]]:
                yield settings


def of_class(
    settings: list[Interface], usb_class: int, protocols: tuple[int, ...]
) -> list[Interface]:
    """Returns a device's interfaces of a class, in order, each with its earliest protocol."""
    best: dict[int, Interface] = {}
    for protocol in protocols:
        for each in settings:
            setting = each.setting
            if (setting.bInterfaceClass, setting.bInterfaceProtocol) == (usb_class, protocol):
                best.setdefault(each.number, each)
    return [best[number] for number in sorted(best)]


def interfaces(usb_class: int, protocols: tuple[int, ...]) -> Iterator[Interface]:
    """Yields, for each device of a class, its first interface with one of these protocols."""
    for settings in attached_devices():
        yield from of_class(settings, usb_class, protocols)[:1]


def byte_option(options: Mapping[str, str], key: str) -> int | None:
    """Reads an option that is a number from 0 to 255. Returns None if it is absent."""
    if (text := options.get(key)) is None:
        return None
    if not re.fullmatch("[0-9]{1,3}", text) or int(text) > 255:
        raise ValueError(f"option '{key}' must be a whole number from 0 to 255, not '{text}'")
    return int(text)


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
        self._interface_number = byte_option(options, "interface")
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

    def candidates(self, settings: list[Interface]) -> list[Interface]:
        """Returns those of a device's interfaces that could be served, the likeliest first."""
        return of_class(settings, self.usb_class, self.protocols)

    def _find(self) -> Interface | None:
        lacks_interface = False
        for settings in attached_devices():
            if self._usb_id not in ("", settings[0].usb_id):
                continue
            found = self.candidates(settings)
            if not found or (self._serial and self._serial != found[0].string("serial_number")):
                continue
            for each in found:
                if self._interface_number in (None, each.number):
                    return each
            lacks_interface = True
        if lacks_interface:
            raise OSError(f"interface {self._interface_number} is missing, or of another kind")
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
