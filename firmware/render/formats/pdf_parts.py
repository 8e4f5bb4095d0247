"""Finds the PDF files within a document: what lies around them, and where one follows another.

CUPS joins the files of a job end to end. PDFium would read only the last.
"""

import io
import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from firmware.render.formats.base import File
from firmware.render.side import FORMAT_ERROR, DocumentError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

MAGIC = b"%PDF-"
BLOCK = 64 * 1024
OVERLAP = 2048  # the longest match

_OBJECT = rb"(?<!\d)(?P<number>\d{1,10})\s{1,8}\d{1,5}\s{1,8}obj\b"
# Text may mention the magic. A real header is followed by an object before any other ends.
_HEADER = rb"%PDF-\d(?:(?!endobj|endstream)[\s\S]){0,1700}?\d\s{1,8}\d{1,5}\s{1,8}obj"
_START_XREF = rb"startxref\s{1,8}(?P<offset>\d{1,20})(?:\s{0,8}%%EOF)?"
_FIRST_HEADER = re.compile(_HEADER)
_HEADERS_AND_STREAMS = re.compile(
    rb"(?P<header>%s)|(?P<stream>>>\s{0,32}stream[ \r\n])|(?P<end>endstream)" % _HEADER
)
_OBJECT_OR_END = re.compile(rb"%s|%s" % (_OBJECT, _START_XREF))
_STRUCTURE = re.compile(
    rb"%s|%s|(?P<complete>endobj)|(?P<xref_stream>/Type\s{0,8}/XRef\b)|(?P<trailer>trailer\s{0,8}<<)"
    rb"|(?P<catalog>/Type\s{0,8}/Catalog\b)|(?P<encrypted>/Filter\s{0,8}/Standard\b)"
    % (_OBJECT, _START_XREF)
)
_REPAIR = b"\nstartxref\n0\n%%EOF\n"  # has PDFium find the objects for itself


class Part(NamedTuple):
    """One PDF file, as a range of the document's bytes."""

    start: int
    end: int
    ending: bytes = b""  # stands in for its own, where that is missing


class PartFile(io.RawIOBase):
    """A part as a file, with a position of its own."""

    def __init__(self, file: File, part: Part) -> None:
        self._file = file
        self._part = part
        self._length = part.end - part.start
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = (0, self._position, self._length + len(self._part.ending))
        self._position = max(origins[whence] + offset, 0)
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target, count = memoryview(buffer).cast("B"), 0
        if self._position < self._length:
            self._file.seek(self._part.start + self._position)
            count = self._file.readinto(target[: self._length - self._position]) or 0
        if (beyond := self._position + count - self._length) >= 0:
            rest = self._part.ending[beyond : beyond + len(target) - count]
            target[count : count + len(rest)] = rest
            count += len(rest)
        self._position += count
        return count

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def only_part(file: File) -> Part:
    """Returns the part of a document that `find_parts` has shown to be one file.

    It reads little but the file's ends.
    """
    return _trimmed(file, _first_header(file), file.seek(0, os.SEEK_END))


def find_parts(file: File) -> list[Part]:
    starts, size = [_first_header(file)], file.seek(0, os.SEEK_END)
    if any(MAGIC in block for _, block in _blocks(file, starts[0] + 1, size)):
        starts += _later_headers(file, starts[0], size)
    ends = [*starts[1:], size]
    return [_trimmed(file, start, end) for start, end in zip(starts, ends, strict=True)]


def _first_header(file: File) -> int:
    head = _read(file, 0, BLOCK + OVERLAP)
    found = _FIRST_HEADER.search(head)
    return found.start() if found else max(head.find(MAGIC), 0)


def _later_headers(file: File, start: int, end: int) -> Iterator[int]:
    """Yields the offset of each file after the first.

    Attachments are passed over: they lie in a stream, and may have streams of their own.
    """
    depth, attached, ended = 0, False, False
    for at, found in _matches(file, _HEADERS_AND_STREAMS, start + 1, end):
        if found["header"] and depth:
            attached = True
        elif found["header"] and (ended or _last_match(file, _OBJECT_OR_END, start, at)):
            start, ended = at, False
            yield at
        elif found["stream"] and (attached or not depth):
            depth += 1
        elif found["end"] and depth:
            depth, ended = depth - 1, True
            attached &= depth > 0
    if attached:
        raise cut_off()


def _trimmed(file: File, start: int, end: int) -> Part:
    """Leaves out what follows the file's end, or gives it an end."""
    if not (last := _last_match(file, _OBJECT_OR_END, start, end)):
        return Part(start, end)
    at, found = last
    if not found["offset"]:
        return _unfinished(file, start, end)
    return Part(start, at + len(found[0]))


def _unfinished(file: File, start: int, end: int) -> Part:
    """The file up to its last whole object. Whether that holds every page is not known yet."""
    number = catalog = b""
    whole, revised, encrypted, listed = start, False, False, False
    for at, found in _matches(file, _STRUCTURE, start, end):
        if found["number"]:
            number, listed = found["number"], False
        elif found["offset"]:
            revised |= int(found["offset"]) > 0  # a linearized file starts with a dummy
        elif found["complete"]:
            whole = at + len(found[0])
        elif found["catalog"]:
            catalog = number
        elif found["encrypted"]:
            encrypted = True
        else:
            listed = True
    if listed and _read(file, max(end - OVERLAP, whole), end).rstrip().count(b">>"):
        return Part(start, end, _REPAIR)
    # Nothing says what a later revision has lost, and without a trailer nothing can be decrypted.
    if (revised and not listed) or (encrypted and not listed):
        raise cut_off()
    trailer = b"\ntrailer<</Root %s 0 R>>" % catalog if catalog and not encrypted else b""
    return Part(start, whole, trailer + _REPAIR)


def cut_off() -> DocumentError:
    return DocumentError(FORMAT_ERROR, "the PDF is cut off")


def _read(file: File, start: int, end: int) -> bytes:
    file.seek(start)
    return file.read(end - start) or b""


def _blocks(file: File, start: int, end: int) -> Iterator[tuple[int, bytes]]:
    for at in range(start, end, BLOCK):
        yield at, _read(file, at, min(at + BLOCK + OVERLAP, end))


def _matches(
    file: File, pattern: re.Pattern[bytes], start: int, end: int
) -> Iterator[tuple[int, re.Match[bytes]]]:
    """Each match, and where in the file it starts."""
    done = start
    for at, block in _blocks(file, start, end):
        for found in pattern.finditer(block, max(done - at, 0)):
            if found.start() >= BLOCK:
                break
            done = at + found.end()
            yield at + found.start(), found


def _last_match(
    file: File, pattern: re.Pattern[bytes], start: int, end: int
) -> tuple[int, re.Match[bytes]] | None:
    size, until = OVERLAP, end
    while until > start:
        at = max(until - size, start)
        if found := list(_matches(file, pattern, at, min(until + OVERLAP, end))):
            return found[-1]
        size, until = BLOCK, at
    return None
