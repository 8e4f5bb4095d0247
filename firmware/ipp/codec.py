"""Encodes and decodes IPP messages (RFC 8010).

The C codec in native/ipp owns the wire format and its rules, and speaks in flat items. This module
turns items into the trees of `message`, and trees into items.
"""

import struct
from array import array
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

from native.ipp._codec import ffi, lib

from firmware.ipp.message import (
    Attribute,
    Group,
    LocalizedText,
    Message,
    Range,
    Resolution,
    Tag,
    Value,
)

MAX_DEPTH: int = lib.IPP_MAX_DEPTH
MAX_LENGTH: int = lib.IPP_MAX_LENGTH  # of one name or value, in bytes


class DecoderLimits(NamedTuple):
    """The most that a decoder accepts in one message."""

    size: int = 1 << 20  # bytes before the document
    items: int = 100_000  # groups and values, counting the parts of collections


DEFAULT_LIMITS = DecoderLimits()


class MalformedError(ValueError):
    """A message is not valid IPP.

    `version` and `request_id` are None if its header could not be read.
    """

    def __init__(
        self,
        text: str,
        offset: int,
        version: tuple[int, int] | None = None,
        request_id: int | None = None,
    ) -> None:
        super().__init__(text)
        self.offset = offset
        self.version = version
        self.request_id = request_id


class TooLargeError(MalformedError):
    """The message is past a limit on size or nesting."""


_ITEM = struct.Struct("9i")  # struct ipp_item
_DATE_TIME = struct.Struct(">H6BcBB")
_STRING, _INTEGER, _BOOLEAN, _EMPTY = (
    lib.IPP_STRING,
    lib.IPP_INTEGER,
    lib.IPP_BOOLEAN,
    lib.IPP_EMPTY,
)
_GROUP, _BEGIN, _MEMBER, _END = lib.IPP_GROUP, lib.IPP_BEGIN, lib.IPP_MEMBER, lib.IPP_END
_TAG_END_COLLECTION, _TAG_MEMBER_NAME = 0x37, 0x4A
_STRING_TAGS = frozenset(tag for tag in Tag if Tag.TEXT <= tag <= Tag.MIME_TYPE)
_INTEGER_TAGS = frozenset([Tag.INTEGER, Tag.ENUM])
_ITEM_OVERHEAD = 14  # the most that an item takes beside its strings: a resolution
_allocate = ffi.new_allocator(should_clear_after_alloc=False)
_new = tuple.__new__  # makes a NamedTuple at half the cost of its constructor


class Decoder:
    """Reads one message from bytes as they arrive."""

    def __init__(self, limits: DecoderLimits = DEFAULT_LIMITS) -> None:
        self._parser = ffi.new("struct ipp_parser *", limits)
        self._received = bytearray()
        self.rest = b""  # what came after the attributes: the start of the document

    @property
    def items(self) -> int:
        """The groups and values that have been read so far."""
        return int(self._parser.items)

    def feed(self, data: bytes) -> Message | None:
        """Takes more bytes, and returns the message once it is whole.

        b"" says that no more will come.
        """
        self._received += data
        with ffi.from_buffer("uint8_t[]", self._received) as view:
            status = lib.ipp_scan(self._parser, view, len(view))
        if status == lib.IPP_INCOMPLETE and data:
            return None
        if status != lib.IPP_OK:
            raise self._error(status)
        received, self._received = bytes(self._received), bytearray()
        self.rest = received[self._parser.offset :]
        items = _allocate("struct ipp_item[]", self._parser.items)
        lib.ipp_read_items(self._parser, received, items)
        header = self._parser.header
        groups = _groups(_ITEM.iter_unpack(ffi.buffer(items)), received)
        return Message(header.code, header.request_id, groups, (header.major, header.minor))

    def _error(self, status: int) -> MalformedError:
        parser, header = self._parser, self._parser.header
        limit = {
            lib.IPP_TOO_MANY_BYTES: parser.max_bytes,
            lib.IPP_TOO_MANY_ITEMS: parser.max_items,
            lib.IPP_TOO_DEEP: MAX_DEPTH,
        }.get(status)
        text = _explain(status) + ("" if limit is None else f" (the limit is {limit})")
        text += f", at byte {parser.offset}"
        if name := self._received[parser.name_at : parser.name_at + min(parser.name_length, 40)]:
            text += f", in or after {name.decode('latin-1')!a}"
        kind = MalformedError if limit is None else TooLargeError
        if parser.offset == 0:
            return kind(text, 0)
        return kind(text, parser.offset, (header.major, header.minor), header.request_id)


def decode(data: bytes, limits: DecoderLimits = DEFAULT_LIMITS) -> Message:
    """Decodes the message at the start of `data`. Use a Decoder to get a document after it."""
    decoder = Decoder(limits)
    message = decoder.feed(data) or decoder.feed(b"")
    assert message is not None
    return message


def encode(message: Message) -> bytes:
    """Encodes a message.

    Raises ValueError, naming the attribute, for anything that the encoding cannot carry.
    """
    items = _Items()
    for group in message.groups:
        items.add_group(group)
    header = ffi.new("struct ipp_header *", (*message.version, message.code, message.request_id))
    return items.encode(header)


def encode_attributes(attributes: Iterable[Attribute]) -> bytes:
    """Encodes attributes alone, to be kept and sent many times as `Group.encoded`."""
    items = _Items()
    items.add_attributes(attributes)
    return items.encode(ffi.NULL)


def _explain(status: int) -> str:
    return str(ffi.string(lib.ipp_explain(status)), "ascii")


def _text(raw: bytes | bytearray) -> str:
    return raw.decode("utf-8", "surrogateescape")


def _groups(items: Iterable[tuple[int, ...]], data: bytes) -> list[Group]:
    """Builds groups from the C parser's items, whose order it has already checked."""
    groups: list[Group] = []
    enclosing: list[tuple[list[Attribute], str, list[Value]]] = []
    attributes: list[Attribute] = []
    name = ""
    values: list[Value] = []
    for form, tag, name_at, name_length, at, length, first, second, third in items:
        if values and (name_length or form in (_MEMBER, _END, _GROUP)):
            attributes.append(_new(Attribute, (name, tuple(values))))
            values = []
        if name_length:
            name = _text(data[name_at : name_at + name_length])
        if form == _STRING:
            values.append(_new(Value, (tag, _text(data[at : at + length]))))
        elif form == _INTEGER:
            values.append(_new(Value, (tag, first)))
        elif form == _MEMBER:
            name = _text(data[at : at + length])
        elif form == _BEGIN:
            enclosing.append((attributes, name, values))
            attributes, values = [], []
        elif form == _END:
            members = tuple(attributes)
            attributes, name, values = enclosing.pop()
            values.append(Value(Tag.COLLECTION, members))
        elif form == _GROUP:
            attributes = []
            groups.append(Group(tag, attributes))
        elif form == _BOOLEAN:
            values.append(Value(tag, bool(first)))
        elif form == _EMPTY:
            values.append(Value(tag))
        elif form == lib.IPP_RANGE:
            values.append(Value(tag, Range(first, second)))
        elif form == lib.IPP_RESOLUTION:
            values.append(Value(tag, Resolution(first, second, third)))
        elif form == lib.IPP_LOCALIZED:
            language, text = data[first : first + second], data[at : at + length]
            values.append(Value(tag, LocalizedText(_text(language), _text(text))))
        else:
            raw = data[at : at + length]
            values.append(Value(tag, _unpack_date(raw) if tag == Tag.DATE_TIME else raw))
    if values:
        attributes.append(Attribute(name, tuple(values)))
    return groups


def _unpack_date(raw: bytes) -> datetime | bytes:
    year, month, day, hour, minute, second, tenths, sign, hours, minutes = _DATE_TIME.unpack(raw)
    offset = timedelta(hours=hours, minutes=minutes)
    try:
        zone = timezone(-offset if sign == b"-" else offset)
        moment = datetime(year, month, day, hour, minute, second, tenths * 100_000, zone)
    except ValueError:
        return raw
    return moment if _pack_date(moment) == raw else raw


def _pack_date(moment: datetime) -> bytes:
    offset = moment.utcoffset()
    if offset is None:
        raise ValueError("a dateTime needs a time zone")
    sign = b"-" if offset < timedelta(0) else b"+"
    zone = divmod(abs(offset) // timedelta(minutes=1), 60)
    return _DATE_TIME.pack(*moment.timetuple()[:6], moment.microsecond // 100_000, sign, *zone)


class _Items:
    """A message flattened for the C encoder."""

    def __init__(self) -> None:
        self._fields = array("i")
        self._strings = bytearray()

    def add_group(self, group: Group) -> None:
        self._add(_GROUP, group.tag)
        self.add_attributes(group.attributes)
        if group.encoded:
            self._add(lib.IPP_ENCODED, 0, b"", group.encoded)

    def add_attributes(self, attributes: Iterable[Attribute]) -> None:
        for name, values in attributes:
            try:
                if not name:
                    raise ValueError("an attribute has no name")
                self._add_values(name.encode("utf-8", "surrogateescape"), values)
            except (ValueError, OverflowError) as error:
                raise ValueError(f"cannot encode {name!r}: {error}") from None

    def _add_values(self, name: bytes, values: tuple[Value, ...]) -> None:
        if not values:
            raise ValueError("an attribute has no value")
        for tag, data in values:
            if tag in _STRING_TAGS and isinstance(data, str):
                self._add(_STRING, tag, name, data.encode("utf-8", "surrogateescape"))
            elif tag in _INTEGER_TAGS and isinstance(data, int):
                self._add(_INTEGER, tag, name, b"", data)
            else:
                self._add_other(name, tag, data)
            name = b""

    def _add_other(self, name: bytes, tag: int, data: Any) -> None:
        match tag, data:
            case Tag.COLLECTION, tuple() | list():
                self._add(_BEGIN, tag, name)
                for member, values in data:
                    raw = member.encode("utf-8", "surrogateescape")
                    self._add(_MEMBER, _TAG_MEMBER_NAME, b"", raw)
                    self._add_values(b"", values)
                self._add(_END, _TAG_END_COLLECTION)
            case Tag.BOOLEAN, bool():
                self._add(_BOOLEAN, tag, name, b"", data)
            case Tag.RANGE, (lower, upper):
                self._add(lib.IPP_RANGE, tag, name, b"", lower, upper)
            case Tag.RESOLUTION, (across, along, units) if -128 <= units < 128:
                self._add(lib.IPP_RESOLUTION, tag, name, b"", across, along, units)
            case Tag.DATE_TIME, datetime():
                self._add(lib.IPP_BYTES, tag, name, _pack_date(data))
            case Tag.TEXT_WITH_LANGUAGE | Tag.NAME_WITH_LANGUAGE, (str(), str()):
                language, text = (part.encode("utf-8", "surrogateescape") for part in data)
                at = len(self._strings)
                self._strings += language
                self._add(lib.IPP_LOCALIZED, tag, name, text, at, len(language))
            case _, None if 0x10 <= tag <= 0x1F:
                self._add(_EMPTY, tag, name)
            case _, bytes() if tag not in (Tag.COLLECTION, _TAG_MEMBER_NAME, _TAG_END_COLLECTION):
                self._add(lib.IPP_BYTES, tag, name, data)
            case _:
                raise ValueError(f"tag {tag:#04x} cannot carry this {type(data).__name__}")

    def _add(
        self,
        form: int,
        tag: int,
        name: bytes = b"",
        value: bytes = b"",
        first: int = 0,
        second: int = 0,
        third: int = 0,
    ) -> None:
        at, size = len(self._strings), len(name)
        self._strings += name + value
        self._fields.fromlist([form, tag, at, size, at + size, len(value), first, second, third])

    def encode(self, header: Any) -> bytes:
        items = ffi.from_buffer("struct ipp_item[]", self._fields)
        capacity = lib.IPP_HEADER_SIZE + len(self._strings) + len(items) * _ITEM_OVERHEAD + 1
        space = _allocate("uint8_t[]", capacity)
        output = ffi.new("struct ipp_output *", (space, capacity))
        status = lib.ipp_encode(header, items, len(items), ffi.from_buffer(self._strings), output)
        if status != lib.IPP_OK:
            raise ValueError(
                f"cannot encode {self._name_at(items, output.items)}: {_explain(status)}"
            )
        return bytes(ffi.buffer(space, output.size))

    def _name_at(self, items: Any, index: int) -> str:
        while items[index].form != _GROUP and not items[index].name_length:
            index -= 1
        item = items[index]
        name = self._strings[item.name_at : item.name_at + min(item.name_length, 255)]
        return repr(_text(name)) if name else f"group {item.tag:#04x}"
