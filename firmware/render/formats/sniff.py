"""Opens a document in the format that its bytes show. A library is imported when needed."""

import io
from typing import TYPE_CHECKING

from firmware.printer.documents import charsets, formats
from firmware.render import limits
from firmware.render.formats.base import File, RenderableDocument
from firmware.render.formats.raster import PWG, URF, RasterDocument
from firmware.render.side import (
    FORMAT_ERROR,
    UNPRINTABLE,
    UNSUPPORTED_FORMAT,
    DocumentError,
    TextPaper,
)

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

PDF, PCLM, JPEG, PNG = formats.PDF, formats.PCLM, formats.JPEG, formats.PNG
MAGIC, HEAD = formats.MAGIC, formats.HEAD


def sniff(head: bytes) -> str | None:
    """Returns the format that a document's first bytes show, or None if it is not supported."""
    try:
        return formats.identify(head) if head else None
    except formats.UnsupportedFormatError:
        return None


def open_document(
    file: File, declared: str, password: bytes, paper: TextPaper | None = None
) -> RenderableDocument:
    head = file.read(HEAD) or b""
    found = _format_of(head, declared)
    if found in (PWG, URF):
        return RasterDocument(Gunzipped(file) if head.startswith(formats.GZIP) else file, found)
    if found == PCLM:
        from firmware.render.formats.pclm import PclmDocument

        return PclmDocument(file, password)
    if found == PDF:
        from firmware.render.formats.pdf import PdfDocument

        return PdfDocument(file, password)
    if found == formats.TIFF:
        from firmware.render.formats.tiff import TiffDocument

        return TiffDocument(file)
    if found == formats.WEBP:
        from firmware.render.formats.webp import WebpDocument

        return WebpDocument(file)
    if found == formats.TEXT:
        from firmware.render.formats.text import TextDocument

        codec = charsets.text_codec(head, charsets.declared_charset(declared))
        assert codec
        return TextDocument(file, codec, paper or TextPaper())
    from firmware.render.formats.photo import Photo

    return Photo(file, found)


def _format_of(head: bytes, declared: str) -> str:
    if not head:
        raise DocumentError(FORMAT_ERROR, "the document is empty")
    try:
        return formats.identify(head, declared)
    except formats.UnsupportedFormatError as error:
        message = f"{error}. {error.found.advice}".strip(". ")
        said = formats.bare(declared)
        mistaken = said != formats.TEXT and said in map(str.lower, formats.PRINTABLE)
        raise DocumentError(FORMAT_ERROR if mistaken else UNSUPPORTED_FORMAT, message) from None


class Gunzipped(io.RawIOBase):
    """The contents of a gzip file, as a seekable stream."""

    def __init__(self, file: File) -> None:
        import gzip

        file.seek(0)
        self._inner = gzip.GzipFile(fileobj=file, mode="rb")

    def seek(self, offset: int, whence: int = 0) -> int:
        if offset > limits.GUNZIPPED_BYTES:
            raise DocumentError(UNPRINTABLE, "the compressed document unpacks to too much")
        return self._inner.seek(offset, whence)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        import zlib

        try:
            return self._inner.readinto(buffer)
        except (EOFError, OSError, zlib.error) as error:
            message = f"the compressed document is damaged: {error}"
            raise DocumentError(FORMAT_ERROR, message) from None
