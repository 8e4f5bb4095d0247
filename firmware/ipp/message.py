"""An IPP message as it is on the wire (RFC 8010 section 3): groups of attributes of tagged values.

Nothing is interpreted here, so whatever decodes also encodes back to the same bytes. The model
works on plain values instead; `registry` converts between the two.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple


class GroupTag(IntEnum):
    """The tag that says what kind a group of attributes is."""

    OPERATION = 0x01
    JOB = 0x02
    PRINTER = 0x04
    UNSUPPORTED = 0x05
    SUBSCRIPTION = 0x06
    EVENT_NOTIFICATION = 0x07
    RESOURCE = 0x08
    DOCUMENT = 0x09
    SYSTEM = 0x0A


class Tag(IntEnum):
    """The tag that gives a value's syntax, or that is itself an out-of-band value."""

    UNSUPPORTED = 0x10
    DEFAULT = 0x11
    UNKNOWN = 0x12
    NO_VALUE = 0x13
    NOT_SETTABLE = 0x15
    DELETE_ATTRIBUTE = 0x16
    ADMIN_DEFINE = 0x17
    INTEGER = 0x21
    BOOLEAN = 0x22
    ENUM = 0x23
    OCTET_STRING = 0x30
    DATE_TIME = 0x31
    RESOLUTION = 0x32
    RANGE = 0x33
    COLLECTION = 0x34
    TEXT_WITH_LANGUAGE = 0x35
    NAME_WITH_LANGUAGE = 0x36
    TEXT = 0x41
    NAME = 0x42
    KEYWORD = 0x44
    URI = 0x45
    URI_SCHEME = 0x46
    CHARSET = 0x47
    LANGUAGE = 0x48
    MIME_TYPE = 0x49
    EXTENSION = 0x7F


class Range(NamedTuple):
    """A rangeOfInteger value. Both ends are included."""

    lower: int
    upper: int


class Resolution(NamedTuple):
    """A resolution value: across the feed direction, and along it."""

    across: int
    along: int
    units: int = 3  # 3 is dots per inch, 4 dots per centimetre


class LocalizedText(NamedTuple):
    """A textWithLanguage or nameWithLanguage value."""

    language: str
    text: str


class Value(NamedTuple):
    """One value. By tag, `data` is:

    out-of-band: None; integer, enum: int; boolean: bool; dateTime: an aware datetime;
    Resolution; Range; LocalizedText; a string tag: str, with bytes that are not UTF-8 as
    surrogate escapes; collection: a tuple of Attribute; anything else: bytes. So is a value that
    its type cannot hold exactly, such as a dateTime in month 0.
    """

    tag: int
    data: Any = None


class Attribute(NamedTuple):
    """An attribute's name and its tagged values."""

    name: str
    values: tuple[Value, ...]


@dataclass(slots=True)
class Group:
    """A group of attributes within a message."""

    tag: int
    attributes: list[Attribute] = field(default_factory=list)
    # Attributes that are already encoded; they follow the others. Decoding leaves this empty.
    encoded: bytes = b""

    def get(self, name: str) -> Attribute | None:
        return next((attribute for attribute in self.attributes if attribute.name == name), None)


@dataclass(slots=True)
class Message:
    """An IPP request or response, without its document."""

    code: int  # an operation in a request, a status in a response
    request_id: int
    groups: list[Group] = field(default_factory=list)
    version: tuple[int, int] = (2, 0)

    def each(self, tag: int) -> Iterator[Group]:
        """Yields every group that has this tag."""
        return (group for group in self.groups if group.tag == tag)

    def group(self, tag: int) -> Group:
        """The first group of a kind. A missing group is an empty one (RFC 8010 section 3.3)."""
        return next(self.each(tag), None) or Group(tag)
