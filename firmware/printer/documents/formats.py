"""Tells a document's format from its leading bytes.

The printer asks as a document arrives, and a worker asks again when it opens the document. Nothing
here parses: that is for the sandbox.
"""

import codecs
import re
import zlib
from itertools import islice

from firmware.printer.documents import charsets, signatures
from firmware.printer.documents.signatures import RefusedFormat

ANY = "application/octet-stream"
PDF, PCLM = "application/pdf", "application/PCLm"
PWG, URF = "image/pwg-raster", "image/urf"
JPEG, PNG, TIFF, WEBP = "image/jpeg", "image/png", "image/tiff", "image/webp"
TEXT = "text/plain"
PRINTABLE = (PCLM, PDF, JPEG, PNG, PWG, URF, TIFF, WEBP, TEXT)

HEAD = 64 * 1024  # as much as is ever looked at
VIEWERS_LOOK = 1024  # for a PDF's header, within so many bytes
MAX_MENTIONS = 16  # of that header, each of which is checked
GZIP = b"\x1f\x8b"
MAGIC = {b"RaS2": PWG, b"UNIRAST\0": URF, b"\xff\xd8\xff": JPEG, b"\x89PNG\r\n\x1a\n": PNG}
_PATTERNS = {
    **{re.escape(magic): name for magic, name in MAGIC.items()},
    rb"II[*+]\0(?!....CR\x02)|MM\0[*+]": TIFF,
    rb"RIFF....WEBP": WEBP,
}
# What drivers put before a page description: padding, resets and PJL.
_WRAPPER = (
    rb"(?:[\0\x04\s]|\xef\xbb\xbf|(?:\x1bE)?\x1b%-12345X|\x1bE(?=\s*%)|@PJL[^\n]*\n?|\x01M)*+"
)
_PDF_START = rb"%PDF-[^\r\n]{0,32}?(?:[\0\s]|%[^\r\n]*+)++\d{1,10}\s+\d{1,5}\s+obj"
_PDF_END = rb"%%EOF[\0\x04\x1a\s]*+(?:\Z|<|\x1b)"
_HTTP = rb"HTTP/\d|(?i:content-(?:type|disposition|length)):"


class UnsupportedFormatError(Exception):
    """The document's format cannot be printed. The text is a clause that names the format."""

    def __init__(self, found: RefusedFormat) -> None:
        super().__init__(f"the document is {found.name}")
        self.found = found


def bare(media_type: str) -> str:
    """A MIME type in lower case, and without its parameters."""
    return media_type.partition(";")[0].strip().lower()


def by_magic(head: bytes) -> str | None:
    """The printable format whose magic number starts `head`, or None."""
    found = (name for pattern, name in _PATTERNS.items() if re.match(pattern, head, re.DOTALL))
    return next(found, None)


def identify(head: bytes, declared: str = ANY) -> str:
    """Identifies a document from its first HEAD bytes.

    Returns one of PRINTABLE, or raises UnsupportedFormatError.

    The bytes decide. The declared format only settles what they leave open.
    """
    head, said = head[:HEAD], bare(declared)
    if found := by_magic(head):
        return found
    if head.startswith(GZIP) and (found := by_magic(_gunzipped(head))) in (PWG, URF):
        return str(found)  # raster is often stored so, under its usual name
    wrapper = re.match(_WRAPPER, head)
    assert wrapper
    payload, has_pjl = head[wrapper.end() :], b"\x1b%" in wrapper[0] or b"@PJL" in wrapper[0]
    if re.match(rb"%PDF-\d\.\d+[ \t]*(?:[\r\n%]|\Z)|%!PS-Adobe-[\d.]+ PDF-", payload):
        return _kind_of_pdf(payload, said)
    if foreign := signatures.binary_format(head):
        raise UnsupportedFormatError(foreign)
    if foreign := signatures.printer_language(payload):
        if foreign is not signatures.RTF and 0 <= (start := _pdf_start(head)) < VIEWERS_LOOK:
            return _kind_of_pdf(head[start:], said)
        raise UnsupportedFormatError(foreign)
    codec = charsets.text_codec(head, charsets.declared_charset(declared))
    markup = signatures.markup(charsets.decoded(head, codec or "ascii"))
    if markup is not signatures.MAIL and (start := _wrapped_pdf(head, said, bool(codec))) >= 0:
        return _kind_of_pdf(head[start:], said)
    if has_pjl:
        raise UnsupportedFormatError(_named_by_pjl(wrapper[0]))
    if markup and not (markup.is_source and said == TEXT and codec):
        raise UnsupportedFormatError(markup)
    if not codec:
        raise UnsupportedFormatError(signatures.UNKNOWN)
    _check_text(head, codec, said)
    return TEXT


def _check_text(head: bytes, codec: str, said: str) -> None:
    if codec == charsets.UTF_8_OR_1252:
        if not head.startswith(codecs.BOM_UTF8) and charsets.is_other_charset(head):
            raise UnsupportedFormatError(signatures.OTHER_CHARSET)
    elif foreign := signatures.printer_language(charsets.decoded(head, codec).lstrip().encode()):
        raise UnsupportedFormatError(foreign)
    if said not in (ANY, TEXT):  # such as a server's apology, saved under the name of a download
        advice = "Check the file, or send it as text/plain."
        raise UnsupportedFormatError(RefusedFormat(f"plain text, and is not {said}", advice))


def _gunzipped(head: bytes) -> bytes:
    try:
        return zlib.decompressobj(wbits=31).decompress(head, 16)
    except zlib.error:
        return b""


def _kind_of_pdf(data: bytes, said: str) -> str:
    return PCLM if b"%PCLm" in data[:VIEWERS_LOOK] or said == PCLM.lower() else PDF


def _pdf_start(head: bytes) -> int:
    """Where a PDF's header is followed by an object, or -1."""
    headers = islice(re.finditer(rb"%PDF-", head), MAX_MENTIONS)
    return next((at.start() for at in headers if re.match(_PDF_START, head[at.start() :])), -1)


def _wrapped_pdf(head: bytes, said: str, is_text: bool) -> int:
    """Where a PDF starts after bytes of no known kind, or -1. Text may only be quoting one."""
    if (first := head.find(b"%PDF-")) < 0 or said in (PDF, PCLM.lower()):
        return first
    if (start := _pdf_start(head)) < 0:
        return first if first < VIEWERS_LOOK and not is_text else -1
    if not is_text or start == 0 or re.match(_HTTP, head):
        return start
    if said == TEXT:
        return -1
    body = head[start:]
    runs_on = len(head) == HEAD and b"%%EOF" not in body
    return start if runs_on or re.search(_PDF_END, body) or not charsets.is_utf_8([body]) else -1


def _named_by_pjl(wrapper: bytes) -> RefusedFormat:
    language = re.search(rb"(?i)ENTER\s+LANGUAGE\s*=\s*(\w{1,16})", wrapper)
    name = language[1].decode().upper() if language else ""
    known = {"POSTSCRIPT": signatures.POSTSCRIPT, "PCL": signatures.PCL, "PCLXL": signatures.PCL_XL}
    if name in known:
        return known[name]
    if name and name != "PDF":
        return signatures.PJL._replace(name=f"{name} in a PJL wrapper")
    return signatures.PJL
