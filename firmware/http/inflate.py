"""Decompresses gzip or deflate as the bytes arrive, in bounded memory."""

import zlib
from collections.abc import AsyncIterable
from typing import Self

import trio

CODINGS = ("gzip", "deflate")
MAX_RATIO = 500
ALLOWANCE = 64 << 20  # bytes before the ratio counts: a blank page compresses a thousandfold
_PIECE = 256 * 1024
_GZIP_MAGIC = b"\x1f\x8b"


class InflateError(ValueError):
    """The compressed data is corrupt or cut off, or its coding is not supported."""


class RatioError(InflateError):
    """The data expands more than any real document does."""


class Inflater:
    """A decompressing stream: `async for piece in Inflater(pieces, "gzip")`.

    No input at all gives no output.
    """

    def __init__(
        self,
        source: AsyncIterable[bytes],
        coding: str,
        max_ratio: int = MAX_RATIO,
        allowance: int = ALLOWANCE,
    ) -> None:
        if coding not in CODINGS:
            raise InflateError(f"the compression {coding!r} is not supported")
        self._source = aiter(source)
        self._coding = coding
        self._max_ratio = max_ratio
        self._allowance = allowance
        self._member: zlib._Decompress | None = None  # gzip files can be joined end to end
        self._input = b""
        self._received = self._produced = 0

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        while True:
            await trio.lowlevel.checkpoint()
            if piece := self._inflate():
                self._produced += len(piece)
                if self._produced > self._allowance + self._max_ratio * self._received:
                    raise RatioError(f"the data expands more than {self._max_ratio} times")
                return piece
            more = await anext(self._source, None)
            if more is None:
                if self._input or (self._member and not self._member.eof):
                    raise InflateError(f"the {self._coding} data is cut off")
                raise StopAsyncIteration
            self._input += more
            self._received += len(more)

    def _inflate(self) -> bytes:
        """Decompresses the next piece. Returns b"" only when it needs more input."""
        while member := self._current_member():
            try:
                piece = member.decompress(self._input, _PIECE)
            except zlib.error as error:
                cause = str(error).rpartition(": ")[2]
                raise InflateError(f"the {self._coding} data is corrupt: {cause}") from None
            self._input = member.unused_data if member.eof else member.unconsumed_tail
            if piece or not member.eof:
                return piece
        return b""

    def _current_member(self) -> "zlib._Decompress | None":
        if self._member and not self._member.eof:
            return self._member
        if self._member:
            self._input = self._input.lstrip(b"\0")  # padding
        if len(self._input) < 2:
            return None
        if self._member and not (self._coding == "gzip" and self._input.startswith(_GZIP_MAGIC)):
            raise InflateError(f"other data follows the end of the {self._coding} data")
        self._member = zlib.decompressobj(self._window_bits())
        return self._member

    def _window_bits(self) -> int:
        if self._coding == "gzip":
            return 16 + zlib.MAX_WBITS
        # IPP's deflate has no header (RFC 1951), HTTP's has (RFC 1950), and clients mix them up.
        has_header = self._input[0] & 0x8F == 8 and int.from_bytes(self._input[:2]) % 31 == 0
        return zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS
