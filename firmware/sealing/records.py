"""The format of a sealed record: msgpack, in AES-GCM under a key derived from the device's."""

import hmac
import os
import struct
from datetime import datetime
from enum import Enum
from typing import Any

import msgpack
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from firmware.ipp.languages import InLanguage
from firmware.ipp.message import Range, Resolution, Tag

_NONCE = 12
_EXTENSIONS: dict[int, type[Range] | type[Resolution]] = {1: Range, 2: Resolution}
_OUT_OF_BAND = 3


class DamagedRecordError(ValueError):
    """A sealed record cannot be decrypted."""


def _simplified(value: Any) -> Any:
    for code, kind in _EXTENSIONS.items():
        if isinstance(value, kind):
            return msgpack.ExtType(code, struct.pack(f">{len(value)}i", *value))
    if isinstance(value, Tag):
        return msgpack.ExtType(_OUT_OF_BAND, bytes([value]))
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, InLanguage):
        return str(value)
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, datetime):
        return msgpack.Timestamp.from_datetime(value)
    raise TypeError(f"a record cannot hold a {type(value).__name__}")


def _extension(code: int, data: bytes) -> Any:
    if code == _OUT_OF_BAND:
        return Tag(data[0])
    return _EXTENSIONS[code](*struct.unpack(f">{len(data) // 4}i", data))


class Sealing:
    """Names, encrypts and decrypts records, with keys derived from the device key."""

    def __init__(self, device_key: bytes) -> None:
        self._cipher = AESGCM(hmac.digest(device_key, b"platen records", "sha256"))
        self._naming_key = hmac.digest(device_key, b"platen record names", "sha256")

    def name(self, kind: str, key: str) -> bytes:
        """A record's name in the database. Keys hold user names, so they are not stored bare."""
        return hmac.digest(self._naming_key, f"{kind}\0{key}".encode(), "sha256")[:16]

    def seal(self, name: bytes, key: str, record: Any) -> bytes:
        packed = msgpack.packb([key, record], default=_simplified, strict_types=True)
        nonce = os.urandom(_NONCE)
        return nonce + self._cipher.encrypt(nonce, packed, name)

    def unseal(self, name: bytes, sealed: bytes) -> tuple[str, Any]:
        try:
            packed = self._cipher.decrypt(sealed[:_NONCE], sealed[_NONCE:], name)
        except (InvalidTag, ValueError, TypeError):
            raise DamagedRecordError from None
        key, record = msgpack.unpackb(
            packed, ext_hook=_extension, timestamp=3, strict_map_key=False
        )
        return key, record
