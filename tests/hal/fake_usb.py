"""Devices in pyusb's shape. Real pyusb and libusb meet a printer in `make test-board`."""

import array
import errno
import queue
import struct
import time
from types import SimpleNamespace

import usb.core


class Setting(list):
    """An interface's alternate setting, with a bulk endpoint each way."""

    def __init__(self, number, kind, write, read, name="", alternate=0):
        self.append(SimpleNamespace(bmAttributes=2, bEndpointAddress=0x01, write=write))
        self.append(SimpleNamespace(bmAttributes=2, bEndpointAddress=0x81, read=read))
        self.bInterfaceNumber, self.bAlternateSetting = number, alternate
        self.bInterfaceClass, self.bInterfaceSubClass, self.bInterfaceProtocol = kind
        self.iInterface = name  # the `usb_bus` fixture makes a string its own index

    def set_altsetting(self):
        pass


class Device:
    idVendor, idProduct = 0x1209, 0x0001
    manufacturer, product, serial_number = "Test", "Test device", "S1"

    def __init__(self, usb_class, protocol):
        self.plugged = True
        self.replies = queue.Queue()
        self.setting = Setting(0, (usb_class, 1, protocol), self.write, self.read)
        self.settings = [self.setting]

    def __getitem__(self, configuration):
        return self.settings

    def is_kernel_driver_active(self, number):
        self.check_plugged()
        return False

    def check_plugged(self):
        if not self.plugged:
            raise usb.core.USBError("No such device", errno=errno.ENODEV)

    def read(self, size, timeout):
        self.check_plugged()
        try:
            return array.array("B", self.replies.get(timeout=timeout / 1000))
        except queue.Empty:
            raise usb.core.USBTimeoutError("timed out") from None


class UsbPrinterDevice(Device):
    def __init__(self, printer, device_id="MFG:Test;MDL:Laser;CMD:PJL,PCL;"):
        super().__init__(7, 2)
        self.printer, self.device_id = printer, device_id
        self.port_status, self.resets = 0x18, 0
        self.room = float("inf")  # bytes that it takes before it stalls
        self._ctx = SimpleNamespace(managed_open=lambda: None)
        self.backend = SimpleNamespace(ctrl_transfer=self.give_device_id)
        printer.say = self.replies.put

    def write(self, data, timeout):
        self.check_plugged()
        size = int(min(len(data), 5000, self.room))
        if not size:
            time.sleep(0.01)
            raise usb.core.USBTimeoutError("timed out")
        self.room -= size
        self.printer.take(bytes(data[:size]))
        return size

    def ctrl_transfer(self, kind, request, value, index, length=None, timeout=None):
        self.check_plugged()
        self.resets += request == 2
        return [self.port_status]

    def give_device_id(self, handle, kind, request, value, index, reply, timeout):
        text = b"\0\0" + self.device_id.encode()[: len(reply) - 2]
        reply[: len(text)] = array.array("B", text)
        return len(text)


class CcidDevice(Device):
    def __init__(self):
        super().__init__(0x0B, 0)
        self.uid, self.polls = None, 0

    def write(self, message, timeout):
        self.check_plugged()
        command, length, _, sequence = struct.unpack_from("<BIBB", message)
        assert length == len(message) - 10
        uid, data = self.uid, b""
        status = 0 if uid else 2 if command == 0x65 else 0x42
        self.polls += command == 0x65
        if uid and command == 0x6F:
            assert message[10:] == b"\xff\xca\0\0\0"
            self.replies.put(struct.pack("<BIBBBBB", 0x80, 0, 0, sequence, 0x80, 1, 0))
            data = uid + b"\x90\0"
        self.replies.put(struct.pack("<BIBBBBB", 0x80, len(data), 0, sequence, status, 0, 0) + data)
