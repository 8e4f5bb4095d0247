"""An HTTP client for one service. TLS is always verified, and redirects are never followed.

A request is sent again only after a 401 or a 426, which say that it had no effect. Whether to retry
after a failure is for the caller to decide.
"""

from collections.abc import AsyncIterable, AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from email.utils import parsedate_to_datetime
from time import time
from types import AsyncGeneratorType
from typing import Self

import trio

from firmware.http.credentials import Credentials
from firmware.http.identity import Identity
from firmware.http.link import (
    BackgroundSending,
    ClientError,
    Dialer,
    Link,
    Origin,
    UntrustedError,
    split_url,
)
from firmware.http.messages import Headers, header_pairs
from firmware.http.streams import header_table

__all__ = ["BackgroundSending", "Body", "Client", "ClientError", "Reply", "UntrustedError"]

# A streamed body is given as a function, so that it can start again after a 401.
Body = bytes | Callable[[], AsyncIterable[bytes]]

_IDLE_TIME = 20  # seconds; less than servers keep a connection, so they do not close one in use
_IDLE_LINKS = 4


class Reply:
    """A response that the client has received. `async for piece in reply` reads the body."""

    def __init__(self, status: int, headers: dict[str, str], link: Link) -> None:
        self.status = status
        self.headers = headers  # names in lower case
        self.body = b""  # filled in by Client.request
        self._link = link

    async def read(self) -> bytes:
        """Reads the next piece of the body, or b"" at its end.

        Raises ClientError if it is cut off.
        """
        return await self._link.read()

    async def read_all(self, limit: int) -> bytes:
        body = bytearray()
        async for piece in self:
            body += piece
            if len(body) > limit:
                raise ClientError(f"the answer is larger than {limit} bytes")
        return bytes(body)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        if piece := await self.read():
            return piece
        raise StopAsyncIteration

    @property
    def retry_after(self) -> float | None:
        """Seconds that the server asks us to wait."""
        value = self.headers.get("retry-after", "")
        if value.isascii() and value.isdigit():
            return float(value)
        with suppress(ValueError, OverflowError):
            sent = self.headers.get("date")  # the server's clock, as ours may be unset
            now = parsedate_to_datetime(sent).timestamp() if sent else time()
            return max(0, parsedate_to_datetime(value).timestamp() - now)
        return None


class Client:
    """An HTTP client that keeps connections open and answers sign-in challenges.

    Use it in a `with` block, or close it. Tasks may share it: each request has a connection.
    """

    def __init__(
        self,
        *,
        credentials: Credentials | None = None,
        trust: bytes | None = None,
        identity: Identity | None = None,
        proxy: str | None = None,
        timeout: float = 30,
        verify: Callable[[bytes], None] | None = None,
    ) -> None:
        """Sets how to reach one service and sign in to it.

        `credentials` go to whichever server is asked, so keep a client to one service. `trust`
        holds CAs or the server's own certificate, and replaces the system's CAs. `identity` is a
        client certificate. `proxy` is http://[name:password@]host:port. `timeout` bounds each wait
        for the server; wrap a call in `trio.fail_after` to bound the whole of it. `verify` replaces
        every other check of the server's certificate: it gets the DER, and raises UntrustedError.
        """
        self._credentials = credentials
        self._dialer = Dialer(trust, identity, proxy, verify)
        self._timeout = timeout
        self._idle: list[tuple[Origin, Link]] = []
        self._upgraded: set[Origin] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        while self._idle:
            self._idle.pop()[1].close()

    async def request(
        self,
        method: str,
        url: str,
        headers: Headers = (),
        body: Body = b"",
        *,
        timeout: float | None = None,
        limit: int = 1 << 20,
    ) -> Reply:
        """Sends a request.

        Returns the reply, whatever its status, with up to `limit` bytes of body.
        """
        async with self.stream(method, url, headers, body, timeout=timeout) as reply:
            reply.body = await reply.read_all(limit)
        return reply

    @asynccontextmanager
    async def stream(
        self,
        method: str,
        url: str,
        headers: Headers = (),
        body: Body = b"",
        *,
        timeout: float | None = None,
        background: BackgroundSending | None = None,
    ) -> AsyncIterator[Reply]:
        """Sends a request, and yields the reply with its body still to be read.

        With `background`, the reply may come before the request's end. Leaving the block then
        cuts the request off.
        """
        origin, target = split_url(url)
        headers = [("Host", origin.host_header), ("User-Agent", "Platen"), *header_pairs(headers)]
        answered_challenge = False
        while True:
            secure = origin.secure or origin in self._upgraded
            link = await self._take_link(origin, timeout or self._timeout)
            try:
                reply = await self._send(
                    link, origin, secure, method, target, headers, body, background
                )
                if reply.status == 426 and not secure:
                    self._upgraded.add(origin)
                    self.close()
                elif reply.status == 401 and self._credentials and not answered_challenge:
                    challenges = reply.headers.get("www-authenticate", "")
                    answered_challenge = True
                    if not await self._credentials.challenged(challenges, secure):
                        yield reply
                        return
                else:
                    yield reply
                    return
            finally:
                self._put_back(origin, link, secure)

    async def _send(
        self,
        link: Link,
        origin: Origin,
        secure: bool,
        method: str,
        target: str,
        headers: list[tuple[str, str]],
        body: Body,
        background: BackgroundSending | None,
    ) -> Reply:
        if self._credentials and (
            value := await self._credentials.authorization(method, target, secure)
        ):
            headers = [*headers, ("Authorization", value)]
        if self._dialer.proxy and not secure:
            target = f"http://{origin.authority}{target}"
            headers = headers + self._dialer.proxy_headers
        content = body if isinstance(body, bytes) else body()
        try:
            head = await link.exchange(method, target, headers, content, background)
        finally:
            if isinstance(content, AsyncGeneratorType) and not background:
                await content.aclose()
        return Reply(head.status_code, header_table(head.headers.raw_items()), link)

    async def _take_link(self, origin: Origin, timeout: float) -> Link:
        for entry in [entry for entry in reversed(self._idle) if entry[0] == origin]:
            self._idle.remove(entry)
            link = entry[1]
            if trio.current_time() - link.used_at < _IDLE_TIME and not link.dropped:
                link.timeout = timeout
                return link
            link.close()
        link = await self._dialer.dial(
            origin, origin in self._upgraded, min(timeout, self._timeout)
        )
        link.timeout = timeout
        return link

    def _put_back(self, origin: Origin, link: Link, secure: bool) -> None:
        if link.finish_exchange() and (secure or origin not in self._upgraded):
            self._idle.append((origin, link))
            if len(self._idle) > _IDLE_LINKS:
                self._idle.pop(0)[1].close()
        else:
            link.close()
