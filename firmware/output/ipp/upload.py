"""One Print-Job request, whose document is relayed from a socket as the workers draw it."""

import math
import socket
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress

import trio

from firmware.boards.driverless.connection import is_success
from firmware.boards.driverless.reply import PeerAttributes
from firmware.http.client import BackgroundSending, ClientError
from firmware.ipp.codes import Op
from firmware.ipp.message import Attribute, GroupTag, Message
from firmware.output.ipp.job_queries import JobHandle
from firmware.output.ipp.monitor import PrinterMonitor
from native.raster.pwg_file import DescriptorSink

_PIECE = 64 * 1024
_REST_SECONDS = 2
GATHERED_FULL = 16 << 20  # bytes, after which the next sheet goes in another job
GATHERED_MOST = 128 << 20


class RasterUpload:
    """Relays what is written to `sink` into a chunked request. Nothing is kept on disk.

    For a printer that needs a Content-Length, the document is first gathered in memory.
    A printer that stops reading holds the writer up, with no deadline but the caller's.
    """

    def __init__(
        self, monitor: PrinterMonitor, job: JobHandle, format: str, ticket: list[Attribute]
    ) -> None:
        self._monitor = monitor
        self._job = job
        self._format = format
        self._ticket = ticket
        self._writer, reader = socket.socketpair()
        self._reader = trio.socket.from_stdlib_socket(reader)
        self._sending: BackgroundSending | None = None
        self._has_begun = False
        self._gathered: deque[bytes] = deque()
        self.is_gathered = monitor.needs_length
        self.sink = DescriptorSink(self._writer.fileno())
        self.relayed = 0  # bytes
        self.is_starved = False  # it waits for the workers, and not for the printer
        self.response: Message | None = None
        self.error: ClientError | None = None
        self.ended = trio.Event()

    @property
    def is_whole(self) -> bool:
        """Whether the last byte has been sent."""
        return bool(self._sending and self._sending.whole)

    @property
    def is_full(self) -> bool:
        return self.is_gathered and self.relayed >= GATHERED_FULL

    async def write(self, data: bytes) -> bool:
        """Adds to the document. Returns False if the upload has been stopped."""
        while data:
            await trio.lowlevel.wait_writable(self._writer)
            try:
                with suppress(BlockingIOError):
                    data = data[self._writer.send(data, socket.MSG_DONTWAIT) :]
            except OSError:
                return False
        return True

    def end_document(self) -> None:
        with suppress(OSError):
            self._writer.shutdown(socket.SHUT_WR)

    def stop(self) -> None:
        """Makes every write fail, even one that is under way."""
        self._reader.close()

    def close(self) -> None:
        """Call it once nothing writes to `sink`."""
        self._reader.close()
        self._writer.close()

    async def run(self) -> None:
        """Sends the request. Cancelling cuts it off."""
        async with trio.open_nursery() as nursery:
            self._sending = BackgroundSending(nursery)
            try:
                await self._exchange(self._sending)
            except ClientError as error:
                self.error = error
            finally:
                self._end()
            nursery.cancel_scope.cancel()

    def _end(self) -> None:
        self.is_starved = False
        self._monitor.took_data_at = -math.inf
        self.ended.set()

    async def _exchange(self, sending: BackgroundSending) -> None:
        values = {"job-name": self._job.name, "document-format": self._format}
        client, request = self._monitor.connection.prepare(Op.PRINT_JOB, values, self._ticket)
        size = await self._gather() if self.is_gathered else None
        exchange = client.stream(
            request, self._document, timeout=math.inf, background=sending, size=size
        )
        async with exchange as (response, rest):
            self.response = response
            if not is_success(response):
                return
            self._job.take_answer(PeerAttributes(response.group(GroupTag.JOB).attributes))
            is_early = not sending.ended.is_set()
            await sending.ended.wait()
            with trio.move_on_after(_REST_SECONDS), suppress(ClientError):
                await anext(rest, None)
            if is_early and sending.whole:
                # The printer may still be reading, so the connection is of no use for polling.
                self._end()
                await trio.sleep_forever()

    async def _gather(self) -> int:
        while piece := await self._drawn():
            self._gathered.append(piece)
            self.relayed += len(piece)
            if self.relayed > GATHERED_MOST:
                raise ClientError("it takes no chunked request, and the job is too large to hold")
        return self.relayed

    def _document(self) -> "RasterUpload":
        if self._has_begun:
            raise ClientError("it asked for sign-in or TLS during the job")
        self._has_begun = True
        return self

    def __aiter__(self) -> AsyncIterator[bytes]:
        return self

    async def __anext__(self) -> bytes:
        self._monitor.took_data_at = trio.current_time()
        piece = self._gathered.popleft() if self._gathered else await self._drawn()
        self.relayed += len(piece)
        if not piece:
            raise StopAsyncIteration
        return piece

    async def _drawn(self) -> bytes:
        self.is_starved = True
        try:
            piece = await self._reader.recv(_PIECE)
        except (OSError, trio.ClosedResourceError):
            raise ClientError("the upload was stopped") from None
        self.is_starved = False
        return piece
