"""Notices another file that is joined to a document, as `lp -o raw` does with several files.

Only PDFs print when they are joined to each other, and so does raster. Anything else that lies
beside a document is left unread, and its job gets a warning.
"""

import codecs
import os
import re

from firmware.printer.documents import formats, signatures
from firmware.render.formats.base import File

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_HEADERS = re.compile(rb"HTTP/\d|--\S|[\w-]+: ")  # of HTTP or MIME


def leading_bytes(file: File, start: int, end: int | None = None) -> bytes:
    """The first bytes of a range of the file, less any padding before them."""
    end = file.seek(0, os.SEEK_END) if end is None else end
    file.seek(min(start, end))
    return (file.read(max(0, min(end - start, formats.HEAD))) or b"").lstrip(b"\0\x04\t\r\n ")


def is_a_file(head: bytes) -> bool:
    """Whether bytes start a picture, raster or a PDF. Padding, metadata and video do not."""
    return bool(formats.by_magic(head) or head.startswith(b"%PDF-"))


def is_a_file_beside_pdf(head: bytes) -> bool:
    """Like `is_a_file`, and also true of text that is no driver's wrapper or server's addition."""
    if is_a_file(head) or signatures.binary_format(head):
        return True
    try:
        is_text = bool(head) and formats.identify(head) == formats.TEXT
    except formats.UnsupportedFormatError:
        return False
    if not is_text or _HEADERS.match(head):
        return False
    if head.startswith(_BYTE_ORDER_MARKS):
        return bool(head.strip(b"".join(_BYTE_ORDER_MARKS) + b"\0\t\r\n "))
    return sum(bool(line.strip()) for line in head.splitlines()) > 1
