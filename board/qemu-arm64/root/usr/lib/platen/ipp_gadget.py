"""The function of a USB printer that has only IPP over USB, made with FunctionFS.

The bytes of its two interfaces go through the virtio ports "ipp0" and "ipp1" to an HTTP server
outside. The formats are those of linux/usb/functionfs.h.
"""

import contextlib
import os
import struct
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

DEVICE_ID = b"MFG:Simulated;MDL:Driverless 200;CMD:URF,PWGRaster;CLS:PRINTER;"
_DESCRIPTORS_V2, _STRINGS, _FULL_AND_HIGH_SPEED, _SETUP = 3, 2, 3, 4
_GET_DEVICE_ID = (0xA1, 0)


def _descriptors(packet: int) -> bytes:
    return b"".join(
        bytes([9, 4, number, 0, 2, 7, 1, 4, 0])
        + struct.pack("<4BHB", 7, 5, 1 + 2 * number, 2, packet, 0)
        + struct.pack("<4BHB", 7, 5, 0x82 + 2 * number, 2, packet, 0)
        for number in range(2)
    )


def _answer_request(control: int) -> None:
    kind, request, _, _, length, event = struct.unpack("<2B3HB3x", os.read(control, 12))
    if event != _SETUP:
        return
    if (kind, request) == _GET_DEVICE_ID:
        os.write(control, ((len(DEVICE_ID) + 2).to_bytes(2) + DEVICE_ID)[:length])
    elif kind & 0x80:
        os.read(control, 0)  # the wrong direction makes it stall
    else:
        os.read(control, length)


def _pass_on(source: int, target: int, most: int) -> None:
    if not (data := os.read(source, most)):
        time.sleep(0.1)
    while data:
        data = data[os.write(target, data) :]


def _repeat(step: Callable[[], None]) -> None:
    while True:
        with contextlib.suppress(OSError):
            step()
            continue
        time.sleep(0.1)  # it is unplugged


def start(folder: Path, ports: list[int]) -> None:
    """Describes the function that is mounted at `folder`, and serves it from threads."""
    control = os.open(folder / "ep0", os.O_RDWR)
    body = struct.pack("<3I", _FULL_AND_HIGH_SPEED, 6, 6) + _descriptors(64) + _descriptors(512)
    os.write(control, struct.pack("<2I", _DESCRIPTORS_V2, 8 + len(body)) + body)
    os.write(control, struct.pack("<4I", _STRINGS, 16, 0, 0))
    steps = [partial(_answer_request, control)]
    for number, port in enumerate(ports):
        out, back = (os.open(folder / f"ep{2 * number + each}", os.O_RDWR) for each in (1, 2))
        # A longer read would wait for a short packet, which need not come.
        steps += [partial(_pass_on, out, port, 512), partial(_pass_on, port, back, 4000)]
    for step in steps:
        threading.Thread(target=_repeat, args=[step], daemon=True).start()
