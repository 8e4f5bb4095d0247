"""The client's side of a connection: opening it, and one request at a time on it."""

import os
import socket
import ssl
from collections.abc import AsyncIterable, Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from types import AsyncGeneratorType
from typing import NamedTuple, Self
from urllib.parse import quote, unquote, urlsplit

import h11
import trio

from firmware.http import schemes
from firmware.http.identity import Identity
from firmware.http.streams import PIECE, Replay, receive
from firmware.http.tls import certificates_in, client_context, unverified_context

_SCHEMES = {"http": (False, 80), "https": (True, 443), "ipp": (False, 631), "ipps": (True, 631)}
_NAME_MISMATCHES = (62, 64)  # OpenSSL's codes, for a host name and an IP address
_HEAD_SIZE = 64 * 1024


class ClientError(Exception):
    """A request that got no usable answer. The message names the server and the cause."""


class UntrustedError(ClientError):
    """The server's certificate did not verify. It was sent no request."""


class Origin(NamedTuple):
    """A server's host and port, and whether it is reached by TLS."""

    host: str
    port: int
    secure: bool

    @property
    def authority(self) -> str:
        host = self.host.partition("%")[0]
        return f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"

    @property
    def host_header(self) -> str:
        return self.authority.removesuffix(":443" if self.secure else ":80")


def split_url(url: str) -> tuple[Origin, str]:
    """The origin and the request target of an http, https, ipp or ipps URL."""
    try:
        parts = urlsplit(url)
        secure, default_port = _SCHEMES[parts.scheme]
        if not parts.hostname:
            raise ValueError
        host = unquote(parts.hostname).encode("idna").decode()
        origin = Origin(host, parts.port or default_port, secure)
    except (KeyError, ValueError):
        shown = url.rpartition("@")[2]  # what precedes an @ may be a password
        raise ClientError(f"{shown!r} is not an http, https, ipp or ipps address") from None
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    return origin, quote(target, safe="/?%:@!$&'()*+,;=")


class BackgroundSending:
    """Has a streamed body sent by a task of `nursery`, so that an early answer is seen."""

    def __init__(self, nursery: trio.Nursery) -> None:
        self.nursery = nursery
        self.ended = trio.Event()
        self.whole = False  # the body's last byte has been sent


class Link:
    """One connection to a server.

    Every wait on the server has a deadline of `timeout` seconds, and fails as ClientError.
    """

    def __init__(self, stream: trio.SocketStream, name: str, timeout: float) -> None:
        self.timeout = timeout
        self.used_at = trio.current_time()
        self._socket = stream.socket
        self._stream: trio.abc.Stream = stream
        self._name = name
        self._sending: trio.CancelScope | None = None  # while a body goes in the background
        self._http = h11.Connection(h11.CLIENT, _HEAD_SIZE)

    @classmethod
    async def open(cls, origin: Origin, timeout: float) -> Self:
        with _failures(origin.authority, timeout):
            stream = await trio.open_tcp_stream(origin.host, origin.port)
            stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
        return cls(stream, origin.authority, timeout)

    def close(self) -> None:
        if self._sending:
            self._sending.cancel()
        self._socket.close()

    def finish_exchange(self) -> bool:
        """Ends a request and its response. Returns whether the link can be used again."""
        if self._http.our_state is self._http.their_state is h11.DONE and not self._sending:
            self._http.start_next_cycle()
            self.used_at = trio.current_time()
            return not self._http.trailing_data[0]
        return False

    @property
    def dropped(self) -> bool:
        """Whether the server has closed this idle link.

        Anything readable between requests means so.
        """
        return self._socket.is_readable()

    async def exchange(
        self,
        method: str,
        target: str,
        headers: list[tuple[str, str]],
        body: bytes | AsyncIterable[bytes] = b"",
        background: BackgroundSending | None = None,
    ) -> h11.Response | h11.InformationalResponse:
        if not isinstance(body, bytes):
            if not any(name.lower() == "content-length" for name, _ in headers):
                headers = [*headers, ("Transfer-Encoding", "chunked")]
        elif body or method in ("POST", "PUT"):
            headers = [*headers, ("Content-Length", str(len(body)))]
        try:
            raw = [(name.encode(), value.encode("latin-1")) for name, value in headers]
            head = self._http.send(h11.Request(method=method, target=target, headers=raw))
        except (h11.LocalProtocolError, UnicodeError):  # whose text would show credentials
            raise ClientError(f"{self._name}: a header holds a forbidden character") from None
        if isinstance(body, bytes):
            whole = head + self._http.send(h11.Data(body)) + self._http.send(h11.EndOfMessage())
            await self._send(whole)
        elif background:
            self._sending = trio.CancelScope()
            background.nursery.start_soon(self._send_meanwhile, head, body, background)
        else:
            await self._send_stream(head, body)
        return await self._answer()

    async def _send_meanwhile(
        self, head: bytes, body: AsyncIterable[bytes], background: BackgroundSending
    ) -> None:
        assert self._sending
        try:
            with self._sending, suppress(ClientError, trio.ClosedResourceError):
                background.whole = await self._send_stream(head, body)
        finally:
            self._sending = None
            background.ended.set()
            if isinstance(body, AsyncGeneratorType):
                await body.aclose()

    async def _send_stream(self, head: bytes, body: AsyncIterable[bytes]) -> bool:
        if not await self._send(head):
            return False
        async for piece in body:
            if piece and not await self._send(self._http.send(h11.Data(piece))):
                return False
        return await self._send(self._http.send(h11.EndOfMessage()))

    async def _send(self, data: bytes) -> bool:
        """Sends data, and returns False if the server has hung up.

        That is no error yet: its response may say why.
        """
        for at in range(0, len(data), PIECE):
            with _failures(self._name, self.timeout):
                try:
                    await self._stream.send_all(data[at : at + PIECE])
                except trio.BrokenResourceError:
                    self._http.send_failed()
                    return False
        return True

    async def _answer(self) -> h11.Response | h11.InformationalResponse:
        with _failures(self._name, self.timeout):
            while True:
                event = await self._next_event()
                assert isinstance(event, h11.Response | h11.InformationalResponse)
                if event.status_code >= 200 or event.status_code == 101:
                    return event

    async def read(self) -> bytes:
        if self._http.their_state is not h11.SEND_BODY:
            return b""
        with _failures(self._name, self.timeout):
            event = await self._next_event()
        return bytes(event.data) if isinstance(event, h11.Data) else b""

    async def _next_event(self) -> object:
        while (event := self._http.next_event()) is h11.NEED_DATA:
            data = await receive(self._stream)
            if not data and self._http.their_state is h11.SEND_RESPONSE:
                raise ClientError(f"{self._name}: the connection closed without an answer")
            self._http.receive_data(data)
        return event

    async def start_tls(self, context: ssl.SSLContext, origin: Origin) -> bytes:
        """Does the TLS handshake, and returns the server's certificate in DER."""
        self._name = origin.authority
        self._stream = stream = trio.SSLStream(
            Replay(self._http.trailing_data[0], self._stream),
            context,
            server_hostname=origin.host.partition("%")[0].removesuffix("."),
            https_compatible=True,
        )
        self._http = h11.Connection(h11.CLIENT, _HEAD_SIZE)
        with _failures(self._name, self.timeout):
            await stream.do_handshake()
        return stream.getpeercert(True) or b""

    async def finish_upgrade(self) -> None:
        """Reads the answer to the OPTIONS that asked for TLS."""
        self._http.send(h11.Request(method="OPTIONS", target="*", headers=[("Host", "sent")]))
        self._http.send(h11.EndOfMessage())
        await self._answer()
        while await self.read():
            pass
        if not self.finish_exchange():
            raise ClientError(f"{self._name}: the connection closed after starting TLS")

    def enter_tunnel(self) -> None:
        self._http = h11.Connection(h11.CLIENT, _HEAD_SIZE)


class _NameMismatchError(UntrustedError):
    """The server's certificate is for another host name or address."""


@contextmanager
def _failures(name: str, timeout: float) -> Iterator[None]:
    try:
        with trio.fail_after(timeout):
            yield
    except trio.TooSlowError:
        raise ClientError(f"{name}: no answer in {timeout:g} seconds") from None
    except h11.RemoteProtocolError as error:
        raise ClientError(f"{name}: the answer is cut off or not HTTP: {error!s:.100}") from None
    except (OSError, trio.BrokenResourceError) as error:
        cause = _root_cause(error)
        if isinstance(cause, ssl.SSLCertVerificationError):
            kind = _NameMismatchError if cause.verify_code in _NAME_MISMATCHES else UntrustedError
            raise kind(f"{name}: its certificate is not trusted: {cause.verify_message}") from None
        raise ClientError(f"{name}: {_plainly(cause)}") from None


def _root_cause(error: BaseException) -> BaseException:
    deeper = error.exceptions[0] if isinstance(error, ExceptionGroup) else error.__cause__
    return _root_cause(deeper) if deeper else error


def _plainly(error: BaseException) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed: {error.reason or error}"
    if isinstance(error, socket.gaierror):
        return f"the name cannot be looked up: {error.strerror}"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return "the connection broke"


class Dialer:
    """Opens links: directly or through a proxy, plain or with verified TLS."""

    def __init__(
        self,
        trust: bytes | None,
        identity: Identity | None,
        proxy: str | None,
        verify: Callable[[bytes], None] | None = None,
    ) -> None:
        self._verify = verify
        self._trust = trust
        self._identity = identity
        self._pinned = certificates_in(trust) if trust is not None else []
        self._known_by_pin: set[Origin] = set()
        self.proxy: Origin | None = None
        self.proxy_headers: list[tuple[str, str]] = []
        if proxy:
            proxy = proxy if "://" in proxy else f"http://{proxy}"
            self.proxy = split_url(proxy)[0]
            if self.proxy.secure:
                raise ClientError("the address of a proxy starts with http://")
            if (parts := urlsplit(proxy)).username:
                basic = schemes.basic(unquote(parts.username or ""), unquote(parts.password or ""))
                self.proxy_headers.append(("Proxy-Authorization", basic))

    @cached_property
    def _by_name(self) -> ssl.SSLContext:
        if self._verify:
            return unverified_context(self._identity)
        return client_context(self._trust, self._identity)

    @cached_property
    def _by_pin(self) -> ssl.SSLContext:
        context = client_context(self._trust, self._identity)
        context.check_hostname = False
        return context

    async def dial(self, origin: Origin, upgrade: bool, timeout: float) -> Link:
        """Opens a link. A server's own certificate, if it is trusted, is good under any name."""
        try:
            return await self._dial(origin, upgrade, timeout)
        except _NameMismatchError:
            if not self._pinned:
                raise
        self._known_by_pin.add(origin)
        return await self._dial(origin, upgrade, timeout)

    async def _dial(self, origin: Origin, upgrade: bool, timeout: float) -> Link:
        link = await Link.open(self.proxy or origin, timeout)
        try:
            if origin.secure or upgrade:
                await self._secure(link, origin, upgrade)
        except BaseException:
            link.close()
            raise
        return link

    async def _secure(self, link: Link, origin: Origin, upgrade: bool) -> None:
        host = [("Host", origin.authority)]
        if self.proxy:
            answer = await link.exchange("CONNECT", origin.authority, host + self.proxy_headers)
            if answer.status_code // 100 != 2:
                raise ClientError(
                    f"the proxy refused {origin.authority}: HTTP {answer.status_code}"
                )
            link.enter_tunnel()
        if upgrade:
            offer = [("Connection", "Upgrade"), ("Upgrade", "TLS/1.2")]
            if (await link.exchange("OPTIONS", "*", host + offer)).status_code != 101:
                raise ClientError(f"{origin.authority}: it demands TLS, but does not start it")
        by_pin = origin in self._known_by_pin
        certificate = await link.start_tls(self._by_pin if by_pin else self._by_name, origin)
        if self._verify:
            self._verify(certificate)
        if by_pin and certificate not in self._pinned:
            self._known_by_pin.discard(origin)
            raise UntrustedError(f"{origin.authority}: its certificate is for another name")
        if upgrade:
            await link.finish_upgrade()
