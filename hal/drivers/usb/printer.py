"""USB printers: finding them, asking what they are, and serving one for the stream engine."""

import contextlib
import socket
from collections.abc import Callable, Iterator, Mapping

import usb.core
import usb.util

from hal.drivers.usb.bus import Interface, UsbWorker, attached_devices, of_class
from hal.drivers.usb.quirks import Quirk, listed_command_set, listed_quirks, parse_quirks
from hal.drivers.usb.relay import Relay, raise_if_unplugged

PRINTER_CLASS = 7
PROTOCOLS = (2, 1)  # with a back channel, and without

_VENDOR_CLASS = 255
_IPP = 4  # the printer class's protocol for IPP over USB
_HP_IPP = (9, 1)  # the subclass and protocol that some of HP's printers have in its place
_HP = 0x03F0
_CLASS_IN, _CLASS_OUT = 0xA1, 0x21
_GET_DEVICE_ID, _GET_PORT_STATUS, _SOFT_RESET = 0, 1, 2
_STATUS_SECONDS = 0.5


def _printing_interfaces(settings: list[Interface], quirks: frozenset[Quirk]) -> list[Interface]:
    """Returns the interfaces that a device may print on. A fax comes after the printer."""
    found = of_class(settings, PRINTER_CLASS, PROTOCOLS)
    if not found and Quirk.VENDOR_CLASS in quirks:
        found = [
            each
            for each in settings
            if each.setting.bInterfaceClass == _VENDOR_CLASS
            and each.bulk_endpoint(usb.util.ENDPOINT_OUT) is not None
        ]
    return sorted(found, key=lambda each: "fax" in each.name.lower()) if len(found) > 1 else found


def attached_printers() -> Iterator[Interface]:
    """Yields the printing interface of each attached printer.

    For a printer that has only IPP over USB, that is its first IPP interface.
    """
    for settings in attached_devices():
        raw = _printing_interfaces(settings, listed_quirks(settings[0].usb_id))
        yield from (raw or list(filter(_is_ipp, settings)))[:1]


def _is_ipp(interface: Interface) -> bool:
    setting = interface.setting
    if setting.bInterfaceClass == _VENDOR_CLASS and interface.device.idVendor == _HP:
        return bool((setting.bInterfaceSubClass, setting.bInterfaceProtocol) == _HP_IPP)
    return bool((setting.bInterfaceClass, setting.bInterfaceProtocol) == (PRINTER_CLASS, _IPP))


def speaks_ipp(interface: Interface) -> bool:
    """Whether the interface's device also takes IPP over USB."""
    return any(_is_ipp(Interface(interface.device, each)) for each in interface.device[0])


def parse_device_id(reply: bytes) -> dict[str, str]:
    """An IEEE 1284 ID's fields, under their short names.

    It starts with its length, but printers get that wrong in every way, so it is ignored.
    """
    short = {"MANUFACTURER": "MFG", "MODEL": "MDL", "COMMAND SET": "CMD", "COMMANDSET": "CMD"}
    text = reply[2:].split(b"\0")[0].decode("ascii", errors="replace")
    fields = {}
    for field in text.split(";"):
        key, colon, value = field.partition(":")
        key = key.strip().upper()
        if colon:
            fields[short.get(key, key)] = " ".join(value.split())
    return fields


def device_id(printer: Interface) -> dict[str, str]:
    """Asks a printer for its IEEE 1284 device ID, and returns the fields.

    Linux lets anyone ask this, even of a printer that a driver or the service has claimed. For a
    vendor-class printer, which need not have one, its USB strings fill the gaps.
    """
    if printer.setting.bInterfaceClass == PRINTER_CLASS:
        return _ask_device_id(printer)
    fields = {}
    with contextlib.suppress(usb.core.USBError):
        fields = _ask_device_id(printer)
    known = {
        "MFG": printer.string("manufacturer"),
        "MDL": printer.string("product"),
        "CMD": listed_command_set(printer.usb_id),
    }
    return {key: value for key, value in known.items() if value} | fields


def _ask_device_id(printer: Interface) -> dict[str, str]:
    index = printer.setting.bInterfaceNumber << 8 | printer.setting.bAlternateSetting
    device, reply = printer.device, usb.util.create_buffer(1023)
    # Device.ctrl_transfer would claim an interface first, and take the wrong half of `index`.
    handle = device._ctx.managed_open()
    size = device.backend.ctrl_transfer(handle, _CLASS_IN, _GET_DEVICE_ID, 0, index, reply, 5000)
    return parse_device_id(bytes(reply[:size]))


class UsbPrinter(UsbWorker):
    """Relays data and port status between the stream engine and a USB printer."""

    noun = "USB printer"
    usb_class = PRINTER_CLASS
    protocols = PROTOCOLS

    def __init__(self, options: Mapping[str, str], control: Callable[[str], None]) -> None:
        self._own_quirks = parse_quirks(options["quirks"]) if "quirks" in options else None
        if Quirk.VENDOR_CLASS in (self._own_quirks or ()) and not options.get("usb-id"):
            raise ValueError("the quirk 'vendor-class' needs option 'usb-id'")
        self._language = options.get("language", "").lower()
        self._must_confirm = options.get("confirm", "").lower() == "true"
        self._asks_port_status = options.get("port-status", "").lower() != "false"
        super().__init__(options, control)

    def _quirks(self, printer: Interface) -> frozenset[Quirk]:
        if self._own_quirks is not None:
            return self._own_quirks
        listed = listed_quirks(printer.usb_id, self._language)
        return listed - {Quirk.ONE_WAY} if self._must_confirm else listed

    def candidates(self, settings: list[Interface]) -> list[Interface]:
        return _printing_interfaces(settings, self._quirks(settings[0]))

    def absent(self, why: str) -> None:
        self._control(f"usb-absent {why}")

    def serve(self, interface: Interface) -> None:
        if interface.bulk_endpoint(usb.util.ENDPOINT_OUT) is None:
            raise OSError("it has no endpoint to print to")
        quirks = self._quirks(interface)
        reads = (
            Quirk.ONE_WAY not in quirks
            and interface.bulk_endpoint(usb.util.ENDPOINT_IN) is not None
        )
        if self._must_confirm and not reads:
            raise OSError("it is one-way, so option 'confirm' cannot be true")
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                theirs.setblocking(False)
                self._watch(interface)
                self._control(f"usb-attached {theirs.fileno()}{'' if reads else ' one-way'}")
            Relay(ours, interface, reads).run(self._stopping, lambda: self._watch(interface))
        resets = interface.setting.bInterfaceClass == PRINTER_CLASS
        if resets and Quirk.NO_SOFT_RESET not in quirks and not self._stopping.is_set():
            # The link ended in the middle of a sheet: have the printer forget it.
            with contextlib.suppress(usb.core.USBError):
                interface.device.ctrl_transfer(
                    _CLASS_OUT, _SOFT_RESET, 0, interface.number, timeout=1000
                )

    def _watch(self, printer: Interface) -> float:
        """Reports the port's status, or raises if the printer is gone. Returns when to repeat."""
        device, status = printer.device, [0]
        try:
            if self._asks_port_status and printer.setting.bInterfaceClass == PRINTER_CLASS:
                status = device.ctrl_transfer(
                    _CLASS_IN, _GET_PORT_STATUS, 0, printer.number, 1, 1000
                )
            else:
                device.is_kernel_driver_active(printer.number)  # asks Linux, not the printer
        except usb.core.USBError as error:  # not every printer answers
            raise_if_unplugged(error)
        # Zero would be an error, but it is what printers say that never fill the byte in.
        self._control(f"usb-status {status[0] if status and status[0] else -1}")
        return _STATUS_SECONDS
