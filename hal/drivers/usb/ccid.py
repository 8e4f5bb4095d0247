"""Contactless readers of the USB smart card class (CCID). A card's id is its UID, in hex."""

import itertools
import re
import struct
from collections.abc import Callable, Mapping

import usb.util

from hal.drivers.usb.bus import Interface, UsbWorker, byte_option

SMART_CARD_CLASS = 0x0B
PROTOCOLS = (0,)

_POWER_ON, _GET_SLOT_STATUS, _TRANSFER = 0x62, 0x65, 0x6F
_GET_UID = bytes.fromhex("FF CA 00 00 00")  # PC/SC part 3; the reader answers it, not the card
_HEADER = struct.Struct("<BIBBBBB")  # type, length, slot, sequence, status, error, parameter
_NO_CARD, _FAILED, _MORE_TIME = 2, 1, 2
_POLL_SECONDS = 0.15
_MOST_REPLIES = 20

# Only its name says what an interface is for. "CL Reader SAM" is a SAM, so that test comes first.
_NOT_FOR_BADGES = re.compile(r"\bSAM|\b(ICC|CT|contact(ed)?)(\b|_)|peer", re.IGNORECASE)
_CONTACTLESS = re.compile(r"contactless|PICC|NFC|(?<![a-z])(CL|CLESS|RF)\b", re.IGNORECASE)


def _unlikeliness(interface: Interface) -> tuple[bool, bool]:
    name = interface.name
    return bool(_NOT_FOR_BADGES.search(name)), not _CONTACTLESS.search(name)


class _Slot:
    def __init__(self, reader: Interface, number: int) -> None:
        self._number = number
        self._commands = reader.bulk_endpoint(usb.util.ENDPOINT_OUT)
        self._replies = reader.bulk_endpoint(usb.util.ENDPOINT_IN)
        if self._commands is None or self._replies is None:
            raise OSError("it lacks a bulk endpoint")
        self._sequence = itertools.cycle(range(256))

    def _ask(self, command: int, data: bytes = b"") -> tuple[int, bytes]:
        sequence = next(self._sequence)
        header = _HEADER.pack(command, len(data), self._number, sequence, 0, 0, 0)
        self._commands.write(header + data, 1000)
        for _ in range(_MOST_REPLIES):
            reply = bytes(self._replies.read(1024, 2000))
            if len(reply) >= _HEADER.size:
                _, length, _, answers, status, _, _ = _HEADER.unpack_from(reply)
                if answers == sequence and status >> 6 != _MORE_TIME:
                    return status, reply[_HEADER.size :][:length]
        raise OSError("it does not answer")

    def has_card(self) -> bool:
        status, _ = self._ask(_GET_SLOT_STATUS)
        return status & 3 != _NO_CARD

    def uid(self) -> bytes:
        """Reads the card's UID. It is empty if the card was taken away too soon, or has none."""
        status, _ = self._ask(_POWER_ON)
        if status >> 6 == _FAILED:
            return b""
        status, reply = self._ask(_TRANSFER, _GET_UID)
        is_whole = status >> 6 != _FAILED and reply.endswith(b"\x90\x00") and len(reply) <= 34
        return reply[:-2] if is_whole else b""


class CcidReader(UsbWorker):
    """Polls a CCID reader, and passes each card's id to the reader driver."""

    noun = "CCID reader"
    usb_class = SMART_CARD_CLASS
    protocols = PROTOCOLS

    def __init__(self, options: Mapping[str, str], control: Callable[[str], None]) -> None:
        self._slot_number = byte_option(options, "slot") or 0
        super().__init__(options, control)

    def candidates(self, settings: list[Interface]) -> list[Interface]:
        found = super().candidates(settings)
        return sorted(found, key=_unlikeliness) if len(found) > 1 else found

    def serve(self, interface: Interface) -> None:
        slot = _Slot(interface, self._slot_number)
        uid = b""
        while not self._stopping.wait(_POLL_SECONDS):
            if not slot.has_card():
                uid = b""
            elif not uid and (uid := slot.uid()):
                self._control(f"card {uid.hex().upper()}")
