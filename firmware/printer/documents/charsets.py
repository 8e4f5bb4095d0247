"""Tells whether leading bytes are plain text, and in which encoding."""

import codecs
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from encodings.aliases import aliases

# Text with no mark and no declared charset. Only the whole of it shows which of the two it is.
UTF_8_OR_1252 = "utf-8"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# By Python's names. None has a shift state, so reading can start at any page.
_SUPPORTED = re.compile(
    r"utf-(8|16|32)(-[lb]e)?|iso8859-\d+|cp(437|85\d|86\d|874|932|949|950|125\d)|koi8-[ru]"
    r"|mac-roman|tis-620|euc_jp|gb18030|big5hkscs"
)
# What people mean by these, as browsers have learnt.
_MEANT = {
    "ascii": "utf-8",
    "utf-8-sig": "utf-8",
    "iso8859-1": "cp1252",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
    "gb2312": "gb18030",
    "gbk": "gb18030",
}
# All controls but those that lay text out, or that terminals leave in logs.
_STRAY = re.compile(r"[\x00-\x06\x10-\x19\x1c-\x1f\x7f]")
_PADDING = "\0\x04\x1a"
_NOT_IN_1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_ASCII = bytes(range(128))


def declared_charset(media_type: str) -> str:
    found = re.search(r';\s*charset\s*=\s*"?([^";\s]+)', media_type, re.IGNORECASE)
    return found[1] if found else ""


def codec_for(charset: str) -> str | None:
    """Python's name for a charset, or None if text in that charset cannot be printed."""
    # Python remembers each name that it is asked for, so it is asked only for those that it knows.
    plain = re.sub(r"[^a-z0-9]+", "_", charset.lower())
    plain = {"windows_874": "cp874", "windows_31j": "cp932"}.get(plain, plain)
    plain = aliases.get(plain, plain)
    if plain not in (*aliases.values(), "cp874", "koi8_u"):
        return None
    try:
        name = codecs.lookup(plain).name
    except LookupError:
        return None
    name = _MEANT.get(name, name)
    return name if _SUPPORTED.fullmatch(name) else None


def text_codec(head: bytes, charset: str = "") -> str | None:
    """The codec of the text that starts with these bytes, or None if they are not text.

    A byte order mark counts for more than the declared charset.
    """
    marked = [name for mark, name in BYTE_ORDER_MARKS.items() if head.startswith(mark)]
    named = codec_for(charset) if charset else None
    if marked:
        candidates = marked[:1]
    elif named in ("utf-16", "utf-32"):
        candidates = _likelier_first(head, named)
    elif named and named != UTF_8_OR_1252:
        candidates = [named]
    else:
        wide = _likelier_first(head, "utf-16")[0]
        if b"\0" in head and _has_plain_signs(decoded(head, wide)) and _reads_as(head, wide):
            return wide
        candidates = [UTF_8_OR_1252]
    return next((name for name in candidates if _reads_as(head, name)), None)


def decoded(head: bytes, codec: str) -> str:
    """The head as text, without a byte order mark or a last character that is cut in two."""
    return codecs.getincrementaldecoder(codec)("replace").decode(head).removeprefix("\ufeff")


def is_utf_8(pieces: Iterable[bytes]) -> bool:
    """Whether the bytes are UTF-8, by a majority of those that are not ASCII.

    A log may have a broken byte, and Windows-1252 a valid pair by chance.
    """
    decoder, sound, broken = codecs.getincrementaldecoder("utf-8")("ignore"), 0, 0
    for piece in pieces:
        text = decoder.decode(piece)
        sound += len(text) - len(text.encode("ascii", "ignore"))
        broken += len(piece) - len(text.encode())
    broken -= max(len(decoder.getstate()[0]) - 1, 0)
    return not broken or sound > broken


def is_other_charset(head: bytes) -> bool:
    """Whether bytes that are not UTF-8 are not Windows-1252 either.

    A Western word has an accent here and there. In Cyrillic, Greek or CJK it is all high bytes.
    """
    if is_utf_8([head]):
        return False
    high = head.translate(None, _ASCII)
    if len(_NOT_IN_1252.findall(head)) > max(len(high) // 20, 3):
        return True
    if len(high) > 256 and len(high) > 0.95 * len(head):
        return True
    runs = re.findall(rb"[\x80-\xff]{4,}", head)
    words = {run for run in runs if len(set(run)) > 2}
    letters = b"".join(words)
    return (
        len(letters) >= 24
        and len(letters) > 1.5 * len(set(letters))
        and sum(len(run) for run in runs if run in words) > len(high) / 2
    )


def _likelier_first(head: bytes, family: str) -> list[str]:
    """The two byte orders of UTF-16 or UTF-32, the likelier first.

    With the bytes the wrong way round, spaces and line ends vanish. Big-endian wins a tie.
    """

    def signs(codec: str) -> tuple[int, int]:
        text = decoded(head, codec)
        return sum(map(text.count, " \t\r\n")), len(text.encode("ascii", "ignore"))

    return sorted((f"{family}-be", f"{family}-le"), key=signs, reverse=True)


def _has_plain_signs(text: str) -> bool:
    """Whether the text has spaces, line ends or much ASCII. Almost any bytes decode as UTF-16."""
    text = text.rstrip(_PADDING)
    blanks = sum(map(text.count, " \r\n\u3000\u3001\u3002"))
    return blanks > len(text) / 500 or len(text.encode("ascii", "ignore")) > len(text) / 2


def _reads_as(head: bytes, codec: str) -> bool:
    text = decoded(head, codec)
    body = text.rstrip(_PADDING)
    strays = len(_STRAY.findall(body))
    if codec.startswith(("utf-16", "utf-32")):
        strays += sum(count for each, count in Counter(body).items() if _is_no_character(each))
    elif "\0" not in body and "\ufffd" not in body and strays <= len(body) // 8:
        strays = 0  # records with separators
    return strays <= (len(body) + 80) // 100 and bool(body or not text)


def _is_no_character(character: str) -> bool:
    """Whether a code point is unassigned, private or the replacement character.

    Only the first plane is checked: beyond it, Unicode grows faster than Python's tables.
    """
    unassigned = character <= "\uffff" and unicodedata.category(character) in ("Cn", "Co")
    return unassigned or character == "\ufffd"
