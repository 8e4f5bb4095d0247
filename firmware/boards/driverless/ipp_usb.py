"""Finds the loopback port on which the `ipp-usb` daemon serves a USB printer.

The daemon keeps each device's port in a file. Its status page is never asked for: in version
0.9.23 that names no port, and fails when two devices are attached.
"""

import re
import socket
from pathlib import Path

from firmware.http.client import ClientError

STATE = Path("/var/ipp-usb")
DEVICES = Path("/sys/bus/usb/devices")


def printer_uri(usb_id: str, serial: str) -> str:
    """Returns the printer's present URI. Raises ClientError if it has none."""
    # The file of an unplugged device stays, and its port may since have gone to another.
    attached = [each for each in _serial_numbers(usb_id) if serial in ("", each)]
    if not attached:
        raise ClientError(f"USB printer {usb_id} {serial}".strip() + " is not attached")
    if len(attached) > 1:
        raise ClientError(f"several USB printers are {usb_id}; give the option serial")
    if not _is_running():
        raise ClientError("ipp-usb is not running; install and start it")
    name = re.sub(r"[^-\w]", "-", f"{usb_id}-{attached[0]}", flags=re.ASCII).rstrip("-")
    files = [*STATE.glob(f"dev/{name}-*.state"), *STATE.glob(f"dev/{name}.state")]
    for file in sorted(files, key=_changed_at, reverse=True):
        if port := re.search(r"(?m)^\s*http-port\s*=\s*(\d{1,5})\s*$", _text(file)):
            # IPP over USB requires this very name in the Host header.
            return f"ipp://localhost:{port[1]}/ipp/print"
    raise ClientError(f"ipp-usb does not serve USB printer {usb_id}")


def _serial_numbers(usb_id: str) -> list[str]:
    return [
        _text(device / "serial")
        for device in DEVICES.glob("*")
        if f"{_text(device / 'idVendor')}:{_text(device / 'idProduct')}" == usb_id
    ]


def _is_running() -> bool:
    with socket.socket(socket.AF_UNIX) as control:
        control.setblocking(False)
        try:
            control.connect(str(STATE / "ctrl"))
        except (FileNotFoundError, ConnectionRefusedError):
            return False
        except OSError:
            pass  # it is there, but busy or not ours to use
    return True


def _changed_at(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
