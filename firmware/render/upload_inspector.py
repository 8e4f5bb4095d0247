"""Inspects raster while it is being received.

Counting a raster document's pages means reading all of it. Done during the upload, that leaves
nothing to wait for between the last byte and the first sheet.
"""

import os
from collections.abc import Callable
from contextlib import ExitStack, suppress

import trio

from firmware.render.side import Contents, DocumentError
from firmware.render.workers.worker_client import Worker

RASTER = (b"RaS2", b"UNIRAST")
WORTH_A_WORKER = 256 * 1024  # bytes
PATIENCE = 5  # seconds


class UploadInspector:
    """Streams one upload to a worker for inspection, if it is large and is raster.

    It gives up in silence at any trouble: inspecting the spooled document will find that again.
    """

    def __init__(self, start_worker: Callable[[], Worker | None]) -> None:
        self._start_worker = start_worker
        self._head: bytearray | None = bytearray()
        self._link: tuple[Worker, trio.SocketStream] | None = None
        self._resources = ExitStack()

    async def feed(self, data: bytes | bytearray | memoryview) -> None:
        """Takes the next bytes of the document, in the clear."""
        if self._head is not None:
            self._head += data
            if len(self._head) < WORTH_A_WORKER:
                return
            data, self._head = self._head, None
            if data.startswith(RASTER):
                with suppress(OSError, DocumentError):
                    self._start(urf=data.startswith(RASTER[1]))
        if self._link:
            with trio.move_on_after(PATIENCE), suppress(trio.BrokenResourceError):
                await self._link[1].send_all(data)
                return
            self.close()

    async def finish(self) -> Contents | None:
        """Ends the upload, and returns its contents, or None if it was not inspected."""
        if self._link:
            worker, stream = self._link
            with trio.move_on_after(PATIENCE), suppress(trio.BrokenResourceError, DocumentError):
                await stream.send_eof()
                return await worker.contents()
        return None

    def close(self) -> None:
        self._link = None
        self._resources.close()

    def _start(self, urf: bool) -> None:
        if worker := self._start_worker():
            self._resources.callback(worker.close)
            ours, theirs = trio.socket.socketpair()
            self._resources.enter_context(ours)
            with theirs:
                os.set_blocking(theirs.fileno(), True)
                worker.ask(("inspect-upload", urf), [theirs.fileno()])
            self._link = worker, trio.SocketStream(ours)
