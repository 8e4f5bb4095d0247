"""Helpers for streams and headers, shared by the server and the client."""

from collections.abc import Iterable

import trio

PIECE = 64 * 1024


async def receive(stream: trio.abc.Stream) -> bytes:
    return bytes(await stream.receive_some(PIECE))


class Replay(trio.abc.Stream):
    """A stream that gives `first`, bytes already read from `stream`, and then the rest of it."""

    def __init__(self, first: bytes, stream: trio.abc.Stream) -> None:
        self._first = first
        self._stream = stream

    async def receive_some(self, max_bytes: int | None = None) -> bytes | bytearray:
        if not self._first:
            return await self._stream.receive_some(max_bytes)
        await trio.lowlevel.checkpoint()
        size = max_bytes or len(self._first)
        piece, self._first = self._first[:size], self._first[size:]
        return piece

    async def send_all(self, data: bytes | bytearray | memoryview) -> None:
        await self._stream.send_all(data)

    async def wait_send_all_might_not_block(self) -> None:
        await self._stream.wait_send_all_might_not_block()

    async def aclose(self) -> None:
        await self._stream.aclose()


def header_table(headers: Iterable[tuple[bytes, bytes]]) -> dict[str, str]:
    """Headers by lower-case name, with repeated ones joined."""
    table: dict[str, str] = {}
    for raw_name, raw_value in headers:
        name, value = raw_name.decode("latin-1").lower(), raw_value.decode("latin-1")
        if name in table:
            value = table[name] + ("; " if name == "cookie" else ", ") + value
        table[name] = value
    return table
