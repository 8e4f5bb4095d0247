"""Tells a document's format from its bytes. Each library is imported when it is first needed."""

import io
from typing import TYPE_CHECKING

from firmware.render import limits
from firmware.render.formats.base import Document, File
from firmware.render.formats.raster import PWG, URF, RasterDocument
from firmware.render.side import FORMAT_ERROR, UNPRINTABLE, UNSUPPORTED_FORMAT, DocumentError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

PDF, PCLM, JPEG, PNG = "application/pdf", "application/PCLm", "image/jpeg", "image/png"
MAGIC = {b"RaS2": PWG, b"UNIRAST\0": URF, b"\xff\xd8\xff": JPEG, b"\x89PNG\r\n\x1a\n": PNG}
HEAD = 1024  # a PDF's header may lie anywhere in this much


def sniff(head: bytes) -> str | None:
    for magic, name in MAGIC.items():
        if head.startswith(magic):
            return name
    if b"%PDF-" in head:
        return PCLM if b"%PCLm" in head else PDF
    return None


def open_document(file: File, declared: str, password: bytes) -> Document:
    """The bytes decide. The declared format only words the error, and marks PCLm."""
    head = file.read(HEAD) or b""
    if head.startswith(b"\x1f\x8b"):  # raster is often stored so, under its usual name
        file = Gunzipped(file)
        found = sniff(file.read(HEAD) or b"")
        found = found if found in (PWG, URF) else None
    else:
        found = sniff(head)
    if found in (PWG, URF):
        return RasterDocument(file, found)
    if found == PCLM or (found == PDF and declared.lower() == PCLM.lower()):
        from firmware.render.formats.pclm import PclmDocument

        return PclmDocument(file, password)
    if found == PDF:
        from firmware.render.formats.pdf import PdfDocument

        return PdfDocument(file, password)
    if found:
        from firmware.render.formats.photo import Photo

        return Photo(file, found)
    if not head:
        raise DocumentError(FORMAT_ERROR, "the document is empty")
    if declared.lower() in (name.lower() for name in (PDF, PCLM, *MAGIC.values())):
        raise DocumentError(FORMAT_ERROR, f"the document is not {declared}")
    raise DocumentError(
        UNSUPPORTED_FORMAT, "the document is not PDF, PCLm, PWG Raster, URF, JPEG or PNG"
    )


class Gunzipped(io.RawIOBase):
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
