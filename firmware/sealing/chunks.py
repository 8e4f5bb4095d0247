"""The format of a sealed document: AES-GCM chunks that can be read in any order.

After the magic, each chunk holds CHUNK bytes and a tag, but for the last, which is shorter and may
be empty. A chunk's nonce is its index and whether it is the last, so none can be moved or cut off
unnoticed. That is safe because a key seals one document only.

The spool writes this and the render workers read it, so it belongs to neither.
"""

import io
import os
from typing import TYPE_CHECKING

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

MAGIC = b"PLATEN-D\x00\x01"
CHUNK = 64 * 1024
SEALED_CHUNK = CHUNK + 16


class DamagedError(OSError):
    """A sealed document is damaged, cut off or of an unknown format."""


def _nonce(index: int, last: bool) -> bytes:
    return index.to_bytes(11, "big") + bytes([last])


class Sealer:
    """Encrypts a document piece by piece. `feed` and `finish` return the sealed file's bytes."""

    def __init__(self, key: bytes) -> None:
        self._cipher = AESGCM(key)
        self._waiting = bytearray()
        self._index = 0

    def feed(self, data: bytes) -> bytes:
        rest = memoryview(data)[CHUNK - len(self._waiting) :]
        self._waiting += data[: CHUNK - len(self._waiting)]
        if len(self._waiting) < CHUNK:
            return b""
        whole = len(rest) - len(rest) % CHUNK
        chunks = [
            memoryview(self._waiting),
            *(rest[at : at + CHUNK] for at in range(0, whole, CHUNK)),
        ]
        self._waiting = bytearray(rest[whole:])
        return b"".join(map(self._seal, chunks))

    def finish(self) -> bytes:
        return self._seal(self._waiting)

    def _seal(self, plain: bytearray | memoryview) -> bytes:
        sealed = self._cipher.encrypt(_nonce(self._index, len(plain) < CHUNK), plain, MAGIC)
        self._index += 1
        return MAGIC + sealed if self._index == 1 else sealed


class SealedReader(io.RawIOBase):
    """The document in a sealed file, as a seekable stream. Takes over the descriptor."""

    def __init__(self, descriptor: int, key: bytes) -> None:
        self._descriptor = descriptor
        self._cipher = AESGCM(key)
        self._last, tail = divmod(os.fstat(descriptor).st_size - len(MAGIC), SEALED_CHUNK)
        self._position = 0
        self._cached = (-1, b"")
        if os.pread(descriptor, len(MAGIC), 0) != MAGIC or tail < SEALED_CHUNK - CHUNK:
            raise DamagedError("the spooled document is cut off or of an unknown format")
        self.size = self._last * CHUNK + len(self._chunk(self._last))

    def _chunk(self, index: int) -> bytes:
        if self._cached[0] != index:
            sealed = os.pread(self._descriptor, SEALED_CHUNK, len(MAGIC) + index * SEALED_CHUNK)
            try:
                plain = self._cipher.decrypt(_nonce(index, index == self._last), sealed, MAGIC)
            except InvalidTag:
                raise DamagedError("the spooled document is damaged") from None
            self._cached = (index, plain)
        return self._cached[1]

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer).cast("B")
        filled = 0
        while filled < len(target) and self._position < self.size:
            index, offset = divmod(self._position, CHUNK)
            piece = memoryview(self._chunk(index))[offset : offset + len(target) - filled]
            target[filled : filled + len(piece)] = piece
            filled += len(piece)
            self._position += len(piece)
        return filled

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            raise OSError("seek before the start of the document")
        self._position = position
        return position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        if not self.closed:
            os.close(self._descriptor)
        super().close()
