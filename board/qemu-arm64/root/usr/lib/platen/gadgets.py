"""USB printers and a keyboard-style badge reader, made of the kernel's gadget drivers.

To Platen they are USB devices like any other. The printer's bytes, both ways, go through the virtio
port "printer" to whoever plays the printer outside. The port "hands" takes one command a line, and
answers each with a line: see `obey`.
"""

import fcntl
import json
import os
import select
import signal
import subprocess
import time
from pathlib import Path

import ipp_gadget

GADGETS = Path("/sys/kernel/config/usb_gadget")
DEVICE_ID = "MFG:Simulated;MDL:Laser 100d;CMD:PJL,PCL;CLS:PRINTER;"
SET_PRINTER_STATUS = 0xC0016722
READY, PAPER_OUT = 0x18, 0x30
# Reports of one byte: the usage number of the key that is down.
KEYBOARD = bytes.fromhex("0501 0906 a101 0507 1900 2965 1500 2565 7508 9501 8100 c0")


def make_gadget(name: str, product: int, title: str, function: str, **settings: bytes) -> None:
    gadget = GADGETS / name
    for folder in ("strings/0x409", "configs/c.1", f"functions/{function}"):
        (gadget / folder).mkdir(parents=True, exist_ok=True)
    (gadget / "idVendor").write_text("0x1209")  # with product numbers that are set aside for tests
    (gadget / "idProduct").write_text(hex(product))
    (gadget / "strings/0x409/product").write_text(title)
    for key, value in settings.items():
        (gadget / "functions" / function / key).write_bytes(value)
    (gadget / "configs/c.1" / function).symlink_to(gadget / "functions" / function)


def set_device_id(text: str) -> None:
    # The gadget sends its ID two bytes short.
    (GADGETS / "printer/functions/printer.0/pnp_string").write_text(f"{text}  ")


def plug_in_driverless() -> None:
    if not (folder := Path("/run/ipp-gadget")).exists():
        make_gadget("driverless", 3, "Driverless", "ffs.ipp")
        folder.mkdir()
        subprocess.run(["mount", "-t", "functionfs", "ipp", folder], check=True)
        ipp_gadget.start(folder, [open_port("ipp0"), open_port("ipp1")])
    (GADGETS / "driverless/UDC").write_text("dummy_udc.2")


def shell(script: str) -> tuple[int, str]:
    """Runs a script, and returns its exit status and all that it printed."""
    done = subprocess.run(script, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return done.returncode, done.stdout.decode(errors="replace")


def open_port(name: str) -> int:
    (port,) = (
        each.parent.name
        for each in Path("/sys/class/virtio-ports").glob("*/name")
        if each.read_text().strip() == name
    )
    return os.open(f"/dev/{port}", os.O_RDWR)


def write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]


def memory() -> str:
    """Returns two figures in KiB: the PSS of the service's user, and all unavailable memory."""
    service = 0
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if "\nUid:\t100\t" in (process / "status").read_text():
                service += int((process / "smaps_rollup").read_text().split("Pss:")[1].split()[0])
        except (OSError, IndexError):
            continue
    fields = Path("/proc/meminfo").read_text().split()
    return f"{service} {int(fields[1]) - int(fields[fields.index('MemAvailable:') + 1])}"


class Gadgets:
    """The simulated printer and badge reader, and the virtio ports that control them."""

    def __init__(self) -> None:
        make_gadget("printer", 1, "Laser", "printer.0")
        set_device_id(DEVICE_ID)
        make_gadget("reader", 2, "Badge reader", "hid.0", report_length=b"1", report_desc=KEYBOARD)
        (GADGETS / "reader/UDC").write_text("dummy_udc.1")
        self.paper, self.hands = open_port("printer"), open_port("hands")
        (GADGETS / "printer/UDC").write_text("dummy_udc.0")
        while Path("/sys/class/udc/dummy_udc.0/state").read_text() != "configured\n":
            time.sleep(0.1)
        time.sleep(1)  # that is said before the printer function has heard of it
        self.printer = os.open("/dev/g_printer0", os.O_RDWR | os.O_NONBLOCK)
        self.taking = True
        self.unfinished = b""  # the start of a command

    def obey(self, command: str, argument: str = "") -> str:
        """Carries out one command, and returns the answer."""
        if command in ("connect", "disconnect"):
            # Turning off the hub above it leaves the gadget, and our descriptor of it, in place.
            (hub,) = Path("/sys/devices/platform/dummy_hcd.0").glob("usb[0-9]*")
            (hub / "authorized").write_text("1" if command == "connect" else "0")
        elif command == "become":
            set_device_id(argument or DEVICE_ID)
        elif command == "connect-driverless":
            plug_in_driverless()
        elif command == "disconnect-driverless":
            (GADGETS / "driverless/UDC").write_text("\n")
        elif command == "shell":
            return json.dumps(shell(json.loads(argument)))
        elif command in ("empty", "load"):
            self.taking = command == "load"
            fcntl.ioctl(self.printer, SET_PRINTER_STATUS, READY if self.taking else PAPER_OUT)
        elif command == "card":
            with open("/dev/hidg0", "wb", buffering=0) as reader:
                for key in [*(30 + (int(digit) - 1) % 10 for digit in argument), 40]:
                    reader.write(bytes([key]))
                    reader.write(b"\0")
        elif command == "freeze":
            os.kill(-1, signal.SIGSTOP)  # every other process of this guest
        elif command == "memory":
            return memory()
        elif command == "disk":
            data = os.statvfs("/data")
            return str(data.f_blocks * data.f_frsize)
        else:
            return "unknown"
        return "done"

    def relay(self) -> None:
        printers = [self.printer] if self.taking else []
        readable, _, _ = select.select([self.hands, self.paper, *printers], [], [], 1)
        if self.hands in readable:
            *lines, self.unfinished = (self.unfinished + os.read(self.hands, 4096)).split(b"\n")
            for line in lines:
                write_all(self.hands, self.obey(*line.decode().split(" ", 1)).encode() + b"\n")
        if self.printer in readable:
            write_all(self.paper, os.read(self.printer, 65536))
        if self.paper in readable:
            answer = os.read(self.paper, 4096)
            if answer:
                os.write(self.printer, answer)


if __name__ == "__main__":
    gadgets = Gadgets()
    if not os.fork():
        while True:
            try:
                gadgets.relay()
            except OSError:  # the printer is unplugged
                time.sleep(0.1)
