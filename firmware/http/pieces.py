"""Response bodies that are made as the client reads them."""

from collections.abc import Iterable
from typing import Self

import trio

PIECE_SIZE = 16 * 1024
_BETWEEN_BREAKS = 16


class Pieces:
    """A body to stream: small parts, joined into pieces.

    An empty part stands for something that was passed over, so that a long search takes breaks.
    """

    def __init__(self, parts: Iterable[bytes], first: bytes = b"") -> None:
        self._parts = iter(parts)
        self._first = first

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        piece, self._first = bytearray(self._first), b""
        skipped = 0
        while len(piece) < PIECE_SIZE and (part := next(self._parts, None)) is not None:
            piece += part
            if not part and (skipped := skipped + 1) % _BETWEEN_BREAKS == 0:
                await trio.lowlevel.checkpoint()
        if not piece:
            raise StopAsyncIteration
        return bytes(piece)
