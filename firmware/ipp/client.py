"""An IPP client for one printer or service."""

import itertools
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Self

from firmware.http.client import BackgroundSending, Body, Client, ClientError, Reply
from firmware.ipp.codec import Decoder, DecoderLimits, MalformedError, decode, encode
from firmware.ipp.message import Attribute, Group, GroupTag, Message, Tag, Value

MEDIA_TYPE = "application/ipp"
_LIMITS = DecoderLimits(
    size=8 << 20, items=500_000
)  # a list of jobs is far longer than any request


class HttpStatusError(ClientError):
    """The server answered with an HTTP error in place of an IPP message."""

    def __init__(self, uri: str, reply: Reply) -> None:
        super().__init__(f"{uri} answered HTTP {reply.status}")
        self.status = reply.status
        self.retry_after = reply.retry_after


class ResponseDocument:
    """The document that follows a response's attributes. Read it with `async for`."""

    def __init__(self, first: bytes, reply: Reply) -> None:
        self._first = first
        self._reply = reply

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        first, self._first = self._first, b""
        return first or await anext(self._reply)


class IppClient:
    """Sends IPP requests to one URI.

    A response is returned whatever its IPP status. ClientError is raised only if there is none.
    """

    def __init__(self, uri: str, http: Client) -> None:
        self.uri = uri
        self._http = http
        self._request_ids = itertools.count()

    def request(
        self,
        operation: int,
        attributes: Iterable[Attribute] = (),
        groups: Iterable[Group] = (),
        target: str = "printer-uri",
    ) -> Message:
        """Builds a request: the required operation attributes, then `attributes` and `groups`."""
        first = [
            Attribute("attributes-charset", (Value(Tag.CHARSET, "utf-8"),)),
            Attribute("attributes-natural-language", (Value(Tag.LANGUAGE, "en"),)),
            Attribute(target, (Value(Tag.URI, self.uri),)),
        ]
        request_id = next(self._request_ids) % 0x7FFFFFFF + 1
        operation_group = Group(GroupTag.OPERATION, [*first, *attributes])
        return Message(operation, request_id, [operation_group, *groups])

    async def send(
        self, request: Message, document: Body = b"", *, timeout: float | None = None
    ) -> Message:
        async with self.stream(request, document, timeout=timeout) as (response, rest):
            await anext(rest, None)  # reaching the end lets the connection be used again
        return response

    @asynccontextmanager
    async def stream(
        self,
        request: Message,
        document: Body = b"",
        *,
        timeout: float | None = None,
        background: BackgroundSending | None = None,
        size: int | None = None,
    ) -> AsyncIterator[tuple[Message, ResponseDocument]]:
        """Sends a request, and yields the response and its document, as for Fetch-Document.

        A streamed `document` is sent in chunks, unless its `size` is given.
        """
        message = encode(request)
        body = _joined(message, document)
        headers = {"Content-Type": MEDIA_TYPE}
        if size is not None:
            headers["Content-Length"] = str(len(message) + size)
        # Programs' own subclasses of Client may not know this argument.
        more = {"background": background} if background else {}
        async with self._http.stream(
            "POST", self.uri, headers, body, timeout=timeout, **more
        ) as reply:
            if reply.status != 200:
                raise HttpStatusError(self.uri, reply)
            if not reply.headers.get("content-type", "").lower().startswith(MEDIA_TYPE):
                raise ClientError(f"{self.uri} answered, but not in IPP")
            decoder = Decoder(_LIMITS)
            try:
                while (response := decoder.feed(await reply.read())) is None:
                    pass
            except MalformedError as error:
                raise ClientError(f"{self.uri} sent a malformed answer: {error}") from None
            # 0 is what a server sends when it could not read the request.
            if response.request_id not in (request.request_id, 0):
                raise ClientError(f"{self.uri} answered another request")
            yield response, ResponseDocument(decoder.rest, reply)


def decode_response(data: bytes) -> Message:
    """Decodes a response that was kept, which may be as large as one that is received."""
    return decode(data, _LIMITS)


def _joined(message: bytes, document: Body) -> Body:
    if isinstance(document, bytes):
        return message + document

    async def pieces() -> AsyncIterator[bytes]:
        yield message
        async for piece in document():
            yield piece

    return pieces
