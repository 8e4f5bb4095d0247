"""The requests that a server's handler is given, and the responses that it returns."""

from collections.abc import AsyncIterable, Awaitable, Callable, Iterable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol, Self
from urllib.parse import parse_qsl, unquote

import trio

Headers = Mapping[str, str] | Iterable[tuple[str, str]]


def header_pairs(headers: Headers) -> list[tuple[str, str]]:
    return list(headers.items() if isinstance(headers, Mapping) else headers)


def tokens(header: str) -> list[str]:
    """The members of a comma-separated header, in lower case."""
    return [token.strip() for token in header.lower().split(",")]


class Response:
    """An HTTP response, as a handler returns it.

    A body that is not bytes is streamed, and closed afterwards if it is a generator.
    """

    __slots__ = ("body", "headers", "status", "successor")

    def __init__(
        self, status: int = 200, headers: Headers = (), body: bytes | AsyncIterable[bytes] = b""
    ) -> None:
        self.status = status
        self.headers = header_pairs(headers)
        self.body = body
        self.successor: Callable[[trio.abc.Stream], Awaitable[None]] | None = None

    @classmethod
    def text(cls, status: int, text: str, headers: Headers = ()) -> Self:
        plain = [
            ("Content-Type", "text/plain; charset=utf-8"),
            ("X-Content-Type-Options", "nosniff"),
        ]
        return cls(status, plain + header_pairs(headers), f"{text}\n".encode(errors="replace"))

    @classmethod
    def take_over(cls, successor: Callable[[trio.abc.Stream], Awaitable[None]]) -> Self:
        """Sends nothing, and hands the connection to `successor`, which sets its own deadlines.

        The stream starts again at the head of the request, as `wrap_server_stream` of
        trio-websocket expects. It is closed when `successor` returns.
        """
        response = cls(101)
        response.successor = successor
        return response


class HttpError(Exception):
    """An HTTP error status.

    Raised in a handler or by reading a body, it becomes a text response.
    """

    def __init__(self, status: int, text: str, headers: Headers = ()) -> None:
        super().__init__(text)
        self.status = status
        self.headers = header_pairs(headers)

    def response(self) -> Response:
        return Response.text(self.status, str(self), self.headers)


class Exchange(Protocol):
    """What a request needs of its connection."""

    async def read(self) -> bytes: ...

    def cancel_if_client_leaves(self) -> AbstractAsyncContextManager[None]: ...

    async def wait_for_turn(self) -> None: ...

    def after_response(self, callback: Callable[[], object]) -> None: ...


@dataclass(slots=True)
class Request:
    """An HTTP request, as a handler is given it. `async for piece in request` reads the body."""

    method: str
    target: str  # path and query, as sent
    headers: dict[str, str]  # names in lower case; repeated headers are joined
    host: str  # as the client named us, fit for a URI: IPv6 is in brackets
    port: int
    secure: bool
    peer: str  # the client's IP address
    is_loopback: bool
    client_certificate: bytes | None  # DER; verified against the server's `client_authorities`
    exchange: Exchange

    @property
    def path(self) -> str:
        """The target's path, with percent escapes decoded."""
        return unquote(self.target.partition("?")[0])

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(self.target.partition("?")[2], keep_blank_values=True))

    @property
    def authority(self) -> str:
        return f"{self.host}:{self.port}"

    @property
    def content_type(self) -> str:
        """The body's media type, in lower case and without parameters."""
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    async def read(self) -> bytes:
        """The next piece of the body, or b"" after its end.

        Raises HttpError if the body is cut off, badly framed or too slow in coming.
        """
        return await self.exchange.read()

    async def read_all(self, limit: int) -> bytes:
        body = bytearray()
        declared = int(self.headers.get("content-length", 0))
        while declared <= limit and len(body) <= limit:
            if not (piece := await self.read()):
                return bytes(body)
            body += piece
        raise HttpError(413, f"The request is larger than {limit} bytes.")

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        if piece := await self.read():
            return piece
        raise StopAsyncIteration

    def cancel_if_client_leaves(self) -> AbstractAsyncContextManager[None]:
        """A context for a long wait, which is cancelled if the client disconnects.

        It discards what is left of the body.
        """
        return self.exchange.cancel_if_client_leaves()

    async def wait_for_turn(self) -> None:
        """Waits to make a response that takes much memory. Only a few are made at once.

        The turn lasts until the handler returns, or its streamed body ends. Raises HttpError if
        the wait is too long.
        """
        await self.exchange.wait_for_turn()

    def after_response(self, callback: Callable[[], object]) -> None:
        """Has a function called when the response has been sent, or the connection has ended."""
        self.exchange.after_response(callback)


Handler = Callable[[Request], Awaitable[Response]]
