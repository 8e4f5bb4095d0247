"""The server's side of one connection: reads its requests in turn, and answers each.

`100 Continue` goes out when a handler wants more of a body than has come. libcups sends the IPP
message without waiting, so a handler can read that and refuse with 401 before the document starts.
"""

import logging
import math
import socket
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from ipaddress import ip_address
from types import AsyncGeneratorType
from typing import NamedTuple

import h11
import trio

from firmware.http import heads
from firmware.http.allowance import Allowances
from firmware.http.hosts import check_name, parse_host
from firmware.http.limits import ServerLimits
from firmware.http.messages import Handler, HttpError, Request, Response, tokens
from firmware.http.streams import PIECE, Replay, header_table, receive
from firmware.http.tls import ServerTls

log = logging.getLogger(__name__)

_TLS_HANDSHAKE = b"\x16"
_END = h11.EndOfMessage()
_CONTINUE_DELAY = 0.02  # for the start of a body that was sent right behind its head
_DRAIN_TIME = 1  # for an unread body, before we give up the connection to answer sooner
_SEND_SIZE = 256 * 1024
# OpenSSL's buffer grows to the largest write, and stays so for the life of the connection.
_TLS_SEND_SIZE = 16 * 1024
# Or the kernel would take megabytes for each client that does not read.
_UNSENT_IN_KERNEL = 128 * 1024
# About what sending takes beside the data: its copies in h11 and TLS, and a stream's own state.
_OVERHEAD = 64 * 1024


class ServerContext(NamedTuple):
    """What all of a server's connections share: handler, TLS, host names and limits."""

    handler: Handler
    tls: ServerTls | None
    names: Callable[[], Iterable[str]]
    limits: ServerLimits


class Connection:
    """One client's connection, plain or TLS, served until it closes or times out."""

    def __init__(
        self, stream: trio.SocketStream, site: ServerContext, allowances: Allowances | None = None
    ) -> None:
        self.peer: str = stream.socket.getpeername()[0]
        self.is_loopback = ip_address(self.peer).is_loopback
        self.idle = True  # between requests
        self.waiting_since = trio.current_time()  # for the client; infinite while we work
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT_IN_KERNEL)
        self._socket = stream.socket
        self._local_address, self._local_port = stream.socket.getsockname()[:2]
        self._stream: trio.abc.Stream = stream
        self._site = site
        self._limits = site.limits
        self._unsent, self._turns = allowances or Allowances.within(site.limits)
        self._callbacks: list[Callable[[], object]] = []
        self._scope = trio.CancelScope()
        self._http = h11.Connection(h11.SERVER, self._limits.head_size)
        self._secure = False
        self._client_certificate: bytes | None = None
        self._begin_exchange()

    def _begin_exchange(self) -> None:
        self._owes_continue = False
        self._pieces_read = 0
        self._lag = 0.0  # seconds that the client is behind the slowest rate
        self._failure: HttpError | None = None

    def close(self) -> None:
        self._scope.cancel()

    async def run(self) -> None:
        with self._socket, self._scope, suppress(trio.BrokenResourceError):
            try:
                await self._open()
                while await self._exchange():
                    self._http.start_next_cycle()
                    self._begin_exchange()
            finally:
                self._end_response()

    # The connection's own waits share one cancel scope, which is cheaper than one for each.

    def _wait_for_client(self, seconds: float) -> None:
        self.waiting_since = trio.current_time()
        self._scope.deadline = self.waiting_since + seconds

    def _stop_waiting(self) -> None:
        self.waiting_since = self._scope.deadline = math.inf

    async def _open(self) -> None:
        self._wait_for_client(self._limits.idle_time)
        first = await receive(self._stream)
        if first.startswith(_TLS_HANDSHAKE) and self._site.tls:
            await self._start_tls(self._site.tls, first)
        else:
            self._http.receive_data(first)

    async def _start_tls(self, tls: ServerTls, first: bytes) -> None:
        self._wait_for_client(self._limits.head_time)
        self._stream = stream = trio.SSLStream(
            Replay(first, self._stream), tls.context, server_side=True, https_compatible=True
        )
        await stream.do_handshake()
        self._secure = True
        self._client_certificate = stream.getpeercert(True)
        self._http = h11.Connection(h11.SERVER, self._limits.head_size)

    async def _exchange(self) -> bool:
        """Answers one request. Returns whether another may follow."""
        head = None
        try:
            head = await self._receive_head()
            if head is None:
                return False
            request = self._request(head)
            if request.method == "OPTIONS" and await self._upgrade(request):
                return await self._exchange()
            response = Response() if request.target == "*" else await self._call_handler(request)
        except HttpError as error:
            response = error.response()
        if response.successor and head:
            replay = heads.serialize(head) + self._http.trailing_data[0]
            await response.successor(Replay(replay, self._stream))
            return False
        if isinstance(response.body, bytes):
            self._turns.release(self)
            size = len(response.body)
            self._unsent.hold(self, size + min(3 * size, _OVERHEAD))
        else:
            self._unsent.hold(self, _OVERHEAD)
        complete = await self._finish_reading(response.status)
        await self._respond(response, head, keep=complete)
        del response  # hanging up can take a while
        self._end_response()
        if self._http.our_state is self._http.their_state is h11.DONE:
            return True
        await self._hang_up(complete)
        return False

    async def _receive_head(self) -> h11.Request | None:
        self.idle = True
        waiting, closed = self._http.trailing_data
        if waiting:
            await trio.lowlevel.checkpoint()  # pipelined requests must not starve other clients
        elif not closed:
            self._wait_for_client(self._limits.idle_time)
            self._http.receive_data(await receive(self._stream))
        try:
            if (event := self._http.next_event()) is h11.NEED_DATA:
                self._wait_for_client(self._limits.head_time)
            while event is h11.NEED_DATA:
                self._http.receive_data(await receive(self._stream))
                event = self._http.next_event()
        except h11.RemoteProtocolError as error:
            if error.error_status_hint == 431:
                raise self._head_too_large() from None
            raise HttpError(
                error.error_status_hint, f"Malformed HTTP: {str(error)[:200]}"
            ) from None
        self.idle = False
        self._stop_waiting()
        self._owes_continue = self._http.they_are_waiting_for_100_continue
        return event if isinstance(event, h11.Request) else None

    def _head_too_large(self) -> HttpError:
        return HttpError(431, f"The request's headers are over {self._limits.head_size} bytes.")

    def _request(self, head: h11.Request) -> Request:
        headers = header_table(head.headers.raw_items())
        # h11 counts only a head that it is still waiting for.
        size = len(head.target) + sum(map(len, headers)) + sum(map(len, headers.values()))
        if size > self._limits.head_size:
            raise self._head_too_large()
        method, target = head.method.decode(), head.target.decode()
        named = headers.get("host")
        if not target.startswith("/") and (method, target) != ("OPTIONS", "*"):
            named, target = heads.split_absolute(target)
        host = parse_host(named or self._local_address)
        if not host.is_address:
            check_name(host.name, self._site.names())
        if headers.get("content-encoding", "identity").lower() != "identity":
            raise HttpError(415, "A request cannot have a Content-Encoding.")
        if "transfer-encoding" in headers and "content-length" in headers:
            raise HttpError(400, "A request cannot have both Transfer-Encoding and Content-Length.")
        return Request(
            method,
            target,
            headers,
            host.name,
            host.port or self._local_port,
            self._secure,
            self.peer,
            self.is_loopback,
            self._client_certificate,
            self,
        )

    async def _upgrade(self, request: Request) -> bool:
        """Switches to TLS if the request asks (RFC 2817), and returns whether it did.

        The versions that the client names are no cap: libcups stops at 1.2.
        """
        offered = tokens(request.headers.get("upgrade", ""))
        if not self._site.tls or self._secure or not any(p.startswith("tls/") for p in offered):
            return False
        if not self._discard_received():
            return False
        await self._send(self._http.send(heads.SWITCH_TO_TLS))
        await self._start_tls(self._site.tls, self._http.trailing_data[0])
        # The answer is still owed. Nothing else that came in the clear may pass for secure.
        self._http.receive_data(f"OPTIONS * HTTP/1.1\r\nHost: {request.host}\r\n\r\n".encode())
        return True

    async def _call_handler(self, request: Request) -> Response:
        await self._unsent.wait_for_room(self)
        try:
            return await self._site.handler(request)
        except Exception as error:
            cause = error
            while isinstance(cause, ExceptionGroup) and len(cause.exceptions) == 1:
                cause = cause.exceptions[0]
            if isinstance(cause, HttpError):
                return cause.response()
            log.exception("%s %.100r failed", request.method, request.path)
            return _internal_error()

    # Reading the body.

    async def read(self) -> bytes:
        while (piece := self._next_piece()) is None:
            await self._receive_body()
            if self not in self._unsent:  # or bodies that all come at once are all answered at once
                await self._unsent.wait_for_room(self)
        if self._pieces_read % 64 == 63:
            await trio.lowlevel.cancel_shielded_checkpoint()  # one packet can hold many chunks
        return piece

    def _next_piece(self) -> bytes | None:
        """The next piece of the body from what has been received, or None if more is needed."""
        if self._failure:
            raise self._failure
        if self._http.their_state is not h11.SEND_BODY:
            return b""
        try:
            event = self._http.next_event()
        except h11.RemoteProtocolError as error:
            raise self._fail(400, f"The body is cut off or malformed: {str(error)[:200]}") from None
        if isinstance(event, h11.Data):
            self._pieces_read += 1
            return bytes(event.data)
        return None if event is h11.NEED_DATA else b""

    def _fail(self, status: int, text: str) -> HttpError:
        self._failure = HttpError(status, text)
        return self._failure

    async def _receive_body(self) -> None:
        try:
            if self._owes_continue:
                if not self._pieces_read and await self._receive_within(_CONTINUE_DELAY):
                    return
                await self._send(self._continue())
            if not await self._receive_within(self._limits.stall_time - self._lag):
                raise self._fail(408, "The body came too slowly.")
        except trio.BrokenResourceError:
            raise self._fail(400, "The body is cut off: the connection broke.") from None

    async def _receive_within(self, seconds: float) -> bool:
        start = trio.current_time()
        self.waiting_since = start - self._lag
        try:
            with trio.move_on_at(start + seconds) as scope:
                data = await receive(self._stream)
        finally:
            self.waiting_since = math.inf
        if scope.cancelled_caught:
            return False
        earned = len(data) / self._limits.slowest_rate
        self._lag = max(0, self._lag + trio.current_time() - start - earned)
        self._http.receive_data(data)
        return True

    def _continue(self) -> bytes:
        owed, self._owes_continue = self._owes_continue, False
        return self._http.send(heads.CONTINUE) if owed else b""

    def _discard_received(self) -> bool:
        """Discards the body received so far. Returns whether that was all of it."""
        while piece := self._next_piece():
            pass
        return piece is not None

    async def _finish_reading(self, status: int) -> bool:
        """Discards what the handler left unread, if that is quick. Returns whether it was."""
        if self._http.their_state is h11.ERROR:
            return False
        with suppress(HttpError):
            if self._discard_received():
                return True
            if self._owes_continue and status >= 300:
                return False
            with trio.move_on_after(_DRAIN_TIME):
                while await self.read():
                    pass
                return True
        return False

    @asynccontextmanager
    async def cancel_if_client_leaves(self) -> AsyncIterator[None]:
        while await self.read():
            pass
        failure = None
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._watch)
            try:
                yield
            except Exception as error:  # the nursery would wrap it in a group
                failure = error
            nursery.cancel_scope.cancel()
        if failure:
            raise failure

    async def _watch(self) -> None:
        with suppress(trio.BrokenResourceError):
            while data := await receive(self._stream):
                self._http.receive_data(data)
                if len(self._http.trailing_data[0]) > self._limits.head_size:
                    return  # a pipelining client is still there
        self.close()

    # Answering.

    async def wait_for_turn(self) -> None:
        if self in self._turns:
            return
        with trio.move_on_after(self._limits.turn_time):
            await self._turns.wait_for_room(self)
            self._turns.hold(self, 1)
            return
        raise HttpError(503, "Too many long lists are being read.", {"Retry-After": "5"})

    def after_response(self, callback: Callable[[], object]) -> None:
        self._callbacks.append(callback)

    def _end_response(self) -> None:
        self._unsent.release(self)
        self._turns.release(self)
        while self._callbacks:
            self._callbacks.pop()()

    async def _respond(self, response: Response, request: h11.Request | None, keep: bool) -> None:
        try:
            head = heads.for_response(response, keep)
        except (h11.LocalProtocolError, ValueError):
            log.exception("A handler's status or headers are not valid HTTP")
            response = _internal_error()
            head = heads.for_response(response, keep)
        # libcups misreads a success that comes in place of the 100.
        start = (self._continue() if response.status < 300 else b"") + self._http.send(head)
        bare = response.status in (204, 304) or (request is not None and request.method == b"HEAD")
        body = b"" if bare else response.body
        try:
            if isinstance(body, bytes):
                await self._send_body(body, start, ends=True)
            else:
                await self._send(start)
                await self._send_stream(body)
        finally:
            if isinstance(response.body, AsyncGeneratorType):
                await response.body.aclose()

    async def _send_stream(self, body: AsyncIterable[bytes]) -> None:
        async for piece in body:
            self._unsent.hold(self, _OVERHEAD + len(piece))
            await self._send_body(piece)
            del piece
            self._unsent.release(self)
            await self._unsent.wait_for_room(self)
        await self._send(self._http.send(_END))

    async def _send_body(self, data: bytes, start: bytes = b"", ends: bool = False) -> None:
        """Sends `start` and some of the body, of which it copies only a little at a time."""
        size = _TLS_SEND_SIZE if self._secure else _SEND_SIZE
        for at in range(0, len(data) or 1, size):
            part = start + self._http.send(h11.Data(data[at : at + size])) if data else start
            part += self._http.send(_END) if ends and at + size >= len(data) else b""
            await self._send(part)
            start = b""

    async def _send(self, data: bytes) -> None:
        if data:
            self._wait_for_client(self._limits.stall_time)
            await self._stream.send_all(data)
        self._stop_waiting()

    async def _hang_up(self, complete: bool) -> None:
        """Ends the connection, first draining an incomplete request.

        Closing a socket with unread data resets it, and the client could lose our answer.
        """
        self.idle = True
        self._wait_for_client(self._limits.linger_time)
        if complete:
            await self._stream.aclose()
            return
        with suppress(OSError):
            if not self._secure:
                self._socket.shutdown(socket.SHUT_WR)
            while await self._socket.recv(PIECE):
                pass


def _internal_error() -> Response:
    return Response.text(500, "Something went wrong here. The log has the details.")
