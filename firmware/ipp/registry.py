"""Converts between attributes on the wire and plain values, by the syntax that each name has.

A plain value is what `Value.data` would be, except that a 1setOf is a list, a collection is a
dictionary, text with a language is an `InLanguage` string, and an out-of-band value is its Tag.
"""

import re
import unicodedata
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

from firmware.ipp.direction_controls import without_direction_controls
from firmware.ipp.languages import CONFIGURED, InLanguage, in_language, language_of
from firmware.ipp.message import Attribute, LocalizedText, Range, Resolution, Tag, Value
from firmware.ipp.syntaxes import CUPS_SYNTAXES, SYNTAXES

MAX = 2**31 - 1

# Name in the table: tag, Python type, and the most octets (RFC 8011 section 5.1).
_KINDS: dict[str, tuple[Tag, type, int]] = {
    "boolean": (Tag.BOOLEAN, bool, 0),
    "charset": (Tag.CHARSET, str, 63),
    "collection": (Tag.COLLECTION, dict, 0),
    "dateTime": (Tag.DATE_TIME, datetime, 0),
    "enum": (Tag.ENUM, int, 0),
    "integer": (Tag.INTEGER, int, 0),
    "keyword": (Tag.KEYWORD, str, 255),
    "language": (Tag.LANGUAGE, str, 63),
    "mimeType": (Tag.MIME_TYPE, str, 255),
    "name": (Tag.NAME, str, 255),
    "octetString": (Tag.OCTET_STRING, bytes, 1023),
    "range": (Tag.RANGE, Range, 0),
    "resolution": (Tag.RESOLUTION, Resolution, 0),
    "text": (Tag.TEXT, str, 1023),
    "uri": (Tag.URI, str, 1023),
}
_TYPES = {tag: kind for tag, kind, _ in _KINDS.values()}
_WITHOUT_LANGUAGE: dict[int, int] = {
    Tag.TEXT_WITH_LANGUAGE: Tag.TEXT,
    Tag.NAME_WITH_LANGUAGE: Tag.NAME,
}
_WITH_LANGUAGE = {bare: tag for tag, bare in _WITHOUT_LANGUAGE.items()}
_OUT_OF_BAND = {tag for tag in Tag if tag < Tag.INTEGER}
_KEYWORD = re.compile(r"[a-z0-9][-a-z0-9._]*")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
# These come from page titles and file names.
_REPAIRED = {"job-name", "document-name", "document-message", "message"}
# To change one of these at all could make it someone else's.
_IDENTITIES = {"job-originating-user-name", "job-storage-group", "requesting-user-name"}
# CUPS sends `media=A4,tray-2` and `job-sheets=secret,none` as two values. They are read as typed.
_JOINED = {"media", "job-sheets"}


class Syntax(NamedTuple):
    """An attribute's syntax: the tags that it allows, whether it is a 1setOf, its most octets."""

    tags: tuple[Tag, ...]
    many: bool
    octets: int


class WrongSyntaxError(ValueError):
    """An attribute does not have the syntax of its name."""


class TooLongError(WrongSyntaxError):
    """A value has more octets than its syntax allows."""


REGISTRY: dict[str, Syntax] = {}


def register(table: str) -> None:
    """Adds the entries of a table written like `SYNTAXES`."""
    syntax = None
    for word in table.split():
        if heading := re.fullmatch(r"(\*?)([\w|]+)(?:\((\d+)\))?:", word):
            kinds = [_KINDS[name] for name in heading[2].split("|")]
            octets = int(heading[3] or kinds[-1][2])
            syntax = Syntax(tuple(kind[0] for kind in kinds), bool(heading[1]), octets)
        elif syntax:
            REGISTRY[word] = syntax


register(SYNTAXES)
register(CUPS_SYNTAXES)


def syntax_of(name: str, parent: str = "") -> Syntax | None:
    return (parent and REGISTRY.get(f"{parent}/{name}")) or REGISTRY.get(name)


def repair(text: str, octets: int) -> str:
    """Makes any string a valid name or text that is safe to show. It keeps its language.

    The result is printable, normalised, without direction controls, and cut between characters.
    """
    start = text[: 4 * octets]  # more cannot fit, and normalising can take quadratic time
    printable = _UNPRINTABLE.sub(lambda bad: "\ufffd" if bad[0] > "\x9f" else " ", start)
    normal = unicodedata.normalize("NFC", without_direction_controls(printable))
    cut = normal.encode()[:octets].decode(errors="ignore")
    # The cut may have taken the letters that a direction mark was kept for.
    return in_language(without_direction_controls(cut), language_of(text))


def attribute(name: str, plain: Any, parent: str = "") -> Attribute:
    """The wire form of a plain value. None and an empty list are no-value."""
    if plain is None or plain == []:
        plain = Tag.NO_VALUE
    if isinstance(plain, Tag):
        return Attribute(name, (Value(plain),))
    syntax = syntax_of(name, parent)
    if syntax is None:
        raise KeyError(f"{name} is not in the attribute registry")
    items = plain if isinstance(plain, list) else [plain]
    return Attribute(name, tuple([_value(name, item, syntax) for item in items]))


def attributes(plain: Mapping[str, Any]) -> list[Attribute]:
    return [attribute(name, value) for name, value in plain.items()]


def _value(name: str, item: Any, syntax: Syntax) -> Value:
    if isinstance(item, Tag):
        return Value(item)
    if isinstance(item, Value):  # a peer's, passed on as it came
        return item
    tag = syntax.tags[0]
    if tag is Tag.COLLECTION:
        return Value(tag, tuple([attribute(key, member, name) for key, member in item.items()]))
    if len(syntax.tags) > 1:
        fits = _KEYWORD.fullmatch(item) if tag is Tag.KEYWORD else isinstance(item, _TYPES[tag])
        tag = tag if fits else syntax.tags[1]
    if tag in _WITH_LANGUAGE:
        if _fault(item, tag) or len(item.encode()) > syntax.octets:
            # One malformed value stops CUPS from adding the printer.
            item = repair(item, syntax.octets)
        if isinstance(item, InLanguage) and item.language != CONFIGURED:
            return Value(_WITH_LANGUAGE[tag], LocalizedText(item.language, item))
    return Value(tag, item)


def plain(wire: Attribute, parent: str = "", language: str = "") -> Any:
    """The plain value of an attribute. A member of unknown name becomes Tag.UNSUPPORTED.

    `language` is that of the names and texts which do not give their own.
    """
    syntax = syntax_of(wire.name, parent)
    if syntax is None:
        return Tag.UNSUPPORTED
    if len(wire.values) == 1 and wire.values[0].tag in _OUT_OF_BAND:
        return Tag(wire.values[0].tag)
    if wire.name in _JOINED and len(wire.values) > 1:
        joined = ",".join(_item(wire.name, value, syntax) for value in wire.values)
        return _item(wire.name, Value(Tag.NAME, joined), syntax)
    if len(wire.values) != 1 and not (syntax.many and wire.values):
        raise WrongSyntaxError(f"{wire.name} takes one value, not {len(wire.values)}.")
    items = [_item(wire.name, value, syntax, language) for value in wire.values]
    return items if syntax.many else items[0]


def plain_values(wire: list[Attribute]) -> dict[str, Any]:
    """Returns the plain values in a peer's reply, leaving out unknown and malformed attributes."""
    found = {}
    for each in wire:
        try:
            if each.name in REGISTRY:
                found[each.name] = plain(each)
        except WrongSyntaxError:
            continue
    return found


def _item(name: str, value: Value, syntax: Syntax, language: str = "") -> Any:
    tag = _WITHOUT_LANGUAGE.get(value.tag, value.tag)
    data: Any = value.data
    if isinstance(data, LocalizedText):
        language, data = data
    if name in _REPAIRED and isinstance(data, str):
        return in_language(repair(data, syntax.octets), language)
    if tag not in syntax.tags:
        wanted = " or ".join(each.name.lower().replace("_", " ") for each in syntax.tags)
        raise WrongSyntaxError(f"{name} must have the syntax {wanted}.")
    if tag == Tag.COLLECTION:
        members = {member.name: plain(member, name, language) for member in data}
        if len(members) != len(data):
            raise WrongSyntaxError(f"{name} has the same member twice.")
        return members
    if not isinstance(data, _TYPES[Tag(tag)]):
        raise WrongSyntaxError(f"{name} has a malformed value.")
    if isinstance(data, str) and _fault(data, tag):
        raise WrongSyntaxError(f"{name} holds control characters or is not UTF-8.")
    octets = data.encode() if isinstance(data, str) else data
    if isinstance(octets, bytes) and len(octets) > syntax.octets:
        raise TooLongError(f"{name} is longer than {syntax.octets} octets.")
    if isinstance(data, datetime) and not 1900 <= data.year <= 9000:
        raise WrongSyntaxError(f"{name} has the year {data.year}.")
    if isinstance(data, Range) and data.lower > data.upper:
        raise WrongSyntaxError(f"{name} has a range that runs backwards.")
    if tag in _WITH_LANGUAGE and isinstance(data, str):
        shown = data if name in _IDENTITIES else without_direction_controls(data)
        return in_language(shown, language)
    return data


def _fault(text: str, tag: int) -> bool:
    return bool((_NOT_TEXT if tag == Tag.TEXT else _UNPRINTABLE).search(text))
