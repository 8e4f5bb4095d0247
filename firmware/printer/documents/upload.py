"""Identifies a document during its upload, so that an unprintable one is refused early."""

from collections.abc import AsyncIterable
from typing import Self

from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.documents import formats

MAGIC_WITHIN = 16  # bytes


class IdentifiedUpload:
    """An iterator that passes an upload's pieces on, and identifies its format.

    Once the pieces have ended, `format` is set, unless there were none.
    """

    def __init__(self, data: AsyncIterable[bytes], declared: str) -> None:
        self._pieces = aiter(data)
        self._declared = declared
        self._head = bytearray()
        self.format = ""

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        try:
            piece = await anext(self._pieces)
        except StopAsyncIteration:
            if self._head:
                self._identify()
            raise
        if not self.format:
            self._head += piece[: formats.HEAD - len(self._head)]
            magic = bytes(self._head[:MAGIC_WITHIN])
            plain = len(magic) == MAGIC_WITHIN and formats.by_magic(magic)
            if plain or len(self._head) == formats.HEAD:
                self._identify()
        return piece

    def _identify(self) -> None:
        head, self._head = bytes(self._head), bytearray()
        try:
            self.format = formats.identify(head, self._declared)
        except formats.UnsupportedFormatError as error:
            raise Refusal(Status.FORMAT_NOT_SUPPORTED, error.found.refusal()) from None
