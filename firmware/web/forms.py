"""Parses submitted forms. An uploaded file can be read as it arrives."""

import re
from collections import deque
from collections.abc import Iterable
from typing import Self
from urllib.parse import parse_qsl

from multipart import MultipartError, MultipartSegment, PushMultipartParser, parse_options_header

from firmware.http.messages import HttpError, Request

MAX_FORM = 64 * 1024
MAX_FIELDS = 200


def bad(message: str) -> HttpError:
    """A 400 error with this message."""
    return HttpError(400, message)


class Form:
    """The fields and files of a submitted form."""

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        self.pairs = list(pairs)
        self.files: dict[str, bytes] = {}

    def __contains__(self, name: str) -> bool:
        return bool(self.all(name))

    def __getitem__(self, name: str) -> str:
        """A field's value without the spaces around it; empty if it was not sent."""
        return self.exact(name).strip()

    def exact(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def all(self, name: str) -> list[str]:
        return [value for key, value in self.pairs if key == name]

    def several(self, name: str) -> list[str]:
        """A field's value as a list, split at commas, semicolons and line breaks."""
        return [part.strip() for part in re.split(r"[,;\n]", self[name]) if part.strip()]

    def number(self, name: str, label: str) -> int | None:
        if not self[name]:
            return None
        if not re.fullmatch(r"\d{1,9}", self[name]):
            raise bad(f"{label} must be a whole number.")
        return int(self[name])


async def read_form(request: Request, limit: int = MAX_FORM) -> Form:
    """Reads a form that is small enough to hold in memory, files included."""
    if request.content_type == "multipart/form-data":
        return await Upload(request, limit).whole()
    body = await request.read_all(MAX_FORM)
    if body and request.content_type != "application/x-www-form-urlencoded":
        raise HttpError(415, "Send a form, URL-encoded or as multipart/form-data.")
    try:
        return Form(parse_qsl(body.decode(), True, errors="strict", max_num_fields=MAX_FIELDS))
    except ValueError:
        raise bad("The form is not UTF-8, or has too many fields.") from None


class Upload:
    """A multipart form that ends in a file. After `begin`, `async for` gives the file's bytes."""

    def __init__(self, request: Request, limit: int = MAX_FORM) -> None:
        boundary = parse_options_header(request.headers.get("content-type", ""))[1].get("boundary")
        if request.content_type != "multipart/form-data" or not boundary:
            raise HttpError(415, "Send the file as multipart/form-data.")
        self.form = Form()
        self.filename = ""
        self._request = request
        self._parser = PushMultipartParser(boundary, max_segment_count=MAX_FIELDS)
        self._events: deque[MultipartSegment | bytes | None] = deque()
        self._limit = limit
        self._held = 0

    async def begin(self) -> Form:
        """Reads the fields that come before the file."""
        while (part := await self._next_part()) and part.filename is None:
            await self._take(part)
        if not part or not part.filename:
            raise bad("Choose a file first.")
        self.filename = re.split(r"[/\\]", part.filename)[-1]
        return self.form

    async def whole(self) -> Form:
        while part := await self._next_part():
            await self._take(part)
        return self.form

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        if piece := await self._next_piece():
            return piece
        # To overlook a password that came late would print what was meant to wait.
        if await self._next_part():
            raise bad("Send one file, after all of the other fields.")
        raise StopAsyncIteration

    async def _take(self, part: MultipartSegment) -> None:
        content = bytearray()
        while piece := await self._next_piece():
            content += piece
            self._held += len(piece)
            if self._held > self._limit:
                raise HttpError(413, f"The form is larger than {self._limit >> 10} KiB.")
        if part.filename is not None:
            self.form.files[part.name or ""] = bytes(content)
            return
        try:
            self.form.pairs.append((part.name or "", content.decode()))
        except UnicodeDecodeError:
            raise bad("The form is not UTF-8.") from None

    async def _next_part(self) -> MultipartSegment | None:
        event = await self._next_event()
        return event if isinstance(event, MultipartSegment) else None

    async def _next_piece(self) -> bytes:
        event = await self._next_event()
        return b"" if event is None or isinstance(event, MultipartSegment) else bytes(event)

    async def _next_event(self) -> MultipartSegment | bytes | None:
        """The parser's next event. None ends a part, and the form."""
        try:
            while not self._events and not self._parser.closed:
                self._events.extend(self._parser.parse(await self._request.read()))
        except MultipartError as error:
            raise bad(f"The upload is cut off or malformed: {error}.") from None
        return self._events.popleft() if self._events else None
