"""The USB printer class: carries bytes between the stream engine's socket and a printer."""

import contextlib
import errno
import select
import socket
import time

import usb.core
import usb.util

from hal.drivers.usb.bus import Interface, UsbWorker

PRINTER_CLASS = 7
PROTOCOLS = (2, 1)  # with a back channel, and without

_CLASS_IN, _CLASS_OUT = 0xA1, 0x21
_GET_DEVICE_ID, _GET_PORT_STATUS, _SOFT_RESET = 0, 1, 2
_STATUS_SECONDS = 0.5
_LISTEN_SECONDS = 0.1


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

    Linux lets anyone ask this, even of a printer that a driver or the service has claimed.
    """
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

    def absent(self, why: str) -> None:
        self._control(f"usb-absent {why}")

    def serve(self, interface: Interface) -> None:
        if interface.bulk_endpoint(usb.util.ENDPOINT_OUT) is None:
            raise OSError("it has no endpoint to print to")
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                theirs.setblocking(False)
                self._report_status(interface)
                self._control(f"usb-attached {theirs.fileno()}")
            with contextlib.suppress(ConnectionError):
                self._process(ours, interface)
        if not self._stopping.is_set():
            # The driver hung up in the middle of a sheet: have the printer forget it.
            number = interface.setting.bInterfaceNumber
            with contextlib.suppress(usb.core.USBError):
                interface.device.ctrl_transfer(_CLASS_OUT, _SOFT_RESET, 0, number, timeout=1000)

    def _report_status(self, printer: Interface) -> None:
        number = printer.setting.bInterfaceNumber
        try:
            status = printer.device.ctrl_transfer(_CLASS_IN, _GET_PORT_STATUS, 0, number, 1, 1000)
        except usb.core.USBError as error:
            if error.errno == errno.ENODEV:
                raise
            status = []  # not every printer answers this
        self._control(f"usb-status {status[0] if status else -1}")

    def _process(self, driver: socket.socket, printer: Interface) -> None:
        to_printer = printer.bulk_endpoint(usb.util.ENDPOINT_OUT)
        from_printer = printer.bulk_endpoint(usb.util.ENDPOINT_IN)
        poller = select.poll()
        poller.register(driver, select.POLLIN)
        next_status = next_listen = 0.0
        while not self._stopping.is_set():
            for _, events in poller.poll(_LISTEN_SECONDS * 1000):
                if events & select.POLLHUP:
                    return
                # Bytes leave the socket only once the printer has them: the driver counts on it.
                with contextlib.suppress(usb.core.USBTimeoutError):
                    if taken := to_printer.write(driver.recv(65536, socket.MSG_PEEK), timeout=250):
                        driver.recv(taken)
            if from_printer is not None and time.monotonic() >= next_listen:
                with contextlib.suppress(usb.core.USBTimeoutError):
                    driver.sendall(from_printer.read(4096, timeout=20))
                next_listen = time.monotonic() + _LISTEN_SECONDS
            if time.monotonic() >= next_status:
                self._report_status(printer)
                next_status = time.monotonic() + _STATUS_SECONDS
