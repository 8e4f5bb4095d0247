import struct
from datetime import datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.ipp.codec import (
    MAX_DEPTH,
    Decoder,
    DecoderLimits,
    MalformedError,
    TooLargeError,
    decode,
    encode,
    encode_attributes,
)
from firmware.ipp.message import (
    Attribute,
    Group,
    GroupTag,
    LocalizedText,
    Message,
    Range,
    Resolution,
    Tag,
    Value,
)
from tests.native.ipp.samples import every_syntax, nested
from tests.support.tools import shared_files

HEADER = b"\x01\x01\x00\x02\x00\x00\x00\x09"


def item(tag, name=b"", value=b""):
    return struct.pack(">BH", tag, len(name)) + name + struct.pack(">H", len(value)) + value


def request(*items):
    return HEADER + b"\x01" + b"".join(items) + b"\x03"


def holding(*values, name="a"):
    return Message(2, 9, [Group(GroupTag.OPERATION, [Attribute(name, values)])], (1, 1))


@pytest.mark.parametrize("path", shared_files("printer-replies"))
def test_replies_of_real_printers_round_trip(path):
    data = path.read_bytes()
    message = decode(data)
    assert message.group(GroupTag.PRINTER).get("printer-make-and-model").values[0].data
    assert encode(message) == data


NEWFOUNDLAND = timezone(-timedelta(hours=3, minutes=30))


@pytest.mark.parametrize(
    ("tag", "data", "wire"),
    [
        (Tag.UNKNOWN, None, b""),
        (Tag.INTEGER, -2, b"\xff\xff\xff\xfe"),
        (Tag.BOOLEAN, True, b"\x01"),
        (Tag.RANGE, Range(1, 258), b"\0\0\0\1\0\0\1\2"),
        (Tag.RESOLUTION, Resolution(300, 600, 4), b"\0\0\x01\x2c\0\0\x02\x58\4"),
        (
            Tag.DATE_TIME,
            datetime(2026, 2, 3, 4, 5, 6, 700000, NEWFOUNDLAND),
            b"\x07\xea\2\3\4\5\6\7-\3\x1e",
        ),
        (Tag.TEXT_WITH_LANGUAGE, LocalizedText("fr", "é"), b"\0\2fr\0\2\xc3\xa9"),
        (Tag.NAME, "caf\udce9", b"caf\xe9"),
        (Tag.EXTENSION, b"\x40\0\0\1x", b"\x40\0\0\1x"),
        (0x60, b"future", b"future"),
        # What the type cannot hold stays bytes.
        (Tag.BOOLEAN, b"\x02", b"\x02"),
        (Tag.NO_VALUE, b"none", b"none"),
        (Tag.DATE_TIME, bytes(11), bytes(11)),
        (Tag.DATE_TIME, b"\x07\xea\2\3\4\5\6\7-\0\0", b"\x07\xea\2\3\4\5\6\7-\0\0"),
    ],
)
def test_each_syntax_on_the_wire(tag, data, wire):
    message = holding(Value(tag, data))
    assert encode(message) == request(item(tag, b"a", wire))
    assert repr(decode(encode(message)).groups[0].attributes[0].values[0].data) == repr(data)


def test_collections_on_the_wire():
    size = Value(Tag.COLLECTION, (Attribute("x", (Value(Tag.INTEGER, 1), Value(Tag.INTEGER, 2))),))
    message = holding(
        Value(Tag.COLLECTION, (Attribute("size", (size,)),)), Value(Tag.COLLECTION, ())
    )
    wire = request(
        item(0x34, b"a"),
        item(0x4A, value=b"size") + item(0x34),
        item(0x4A, value=b"x") + item(0x21, value=b"\0\0\0\1") + item(0x21, value=b"\0\0\0\2"),
        item(0x37) * 2,
        item(0x34) + item(0x37),
    )
    assert encode(message) == wire
    assert decode(wire) == message


def test_encoded_attributes_follow_the_others():
    first, *others = every_syntax().groups[0].attributes
    spliced = Message(0, 1, [Group(4, [first], encode_attributes(others)), Group(2)])
    assert decode(encode(spliced)).groups == [Group(4, [first, *others]), Group(2)]
    assert encode_attributes([]) == b""


int32 = st.integers(-(2**31), 2**31 - 1)
texts = st.binary(max_size=12).map(lambda raw: raw.decode("utf-8", "surrogateescape")) | st.text()
names = texts.filter(bool)
zones = st.integers(-14 * 60, 14 * 60).map(lambda minutes: timezone(timedelta(minutes=minutes)))
moments = st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1), timezones=zones)


def tagged(tags, data):
    return st.builds(Value, st.sampled_from(tags), data)


def attributes_of(values):
    return st.lists(
        st.builds(Attribute, names, st.lists(values, min_size=1, max_size=3).map(tuple)), max_size=3
    )


values = st.recursive(
    tagged(range(0x10, 0x20), st.none())
    | tagged([Tag.INTEGER, Tag.ENUM], int32)
    | tagged([Tag.BOOLEAN], st.booleans())
    | tagged([Tag.DATE_TIME], moments.map(lambda moment: moment.replace(microsecond=300000)))
    | tagged([Tag.RANGE], st.builds(Range, int32, int32))
    | tagged([Tag.RESOLUTION], st.builds(Resolution, int32, int32, st.integers(-128, 127)))
    | tagged([0x35, 0x36], st.builds(LocalizedText, texts, texts))
    | tagged([0x41, 0x42, *range(0x44, 0x4A)], texts)
    | tagged([0x20, 0x30, 0x38, 0x43, 0x7F, 0xFF], st.binary(min_size=4)),
    lambda inner: tagged([Tag.COLLECTION], attributes_of(inner).map(tuple)),
    max_leaves=8,
)
groups = st.builds(Group, st.sampled_from([0, 1, 2, *range(4, 16)]), attributes_of(values))
versions = st.tuples(st.integers(0, 255), st.integers(0, 255))
messages = st.builds(Message, st.integers(0, 65535), int32, st.lists(groups, max_size=3), versions)


@given(messages, st.binary(), st.integers(1, 40))
def test_any_message_round_trips_in_pieces(message, document, step):
    data = encode(message) + document
    decoder = Decoder()
    for at in range(0, len(data), step):
        if decoded := decoder.feed(data[at : at + step]):
            break
    assert decoded == message
    assert decoder.rest + data[at + step :] == document


@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), min_size=1, max_size=3))
def test_damaged_bytes_are_refused_or_kept_exactly(changes):
    data = bytearray(encode(every_syntax()))
    for at, byte in changes:
        data[at % len(data)] = byte
    try:
        message = decode(bytes(data))
    except MalformedError as error:
        assert f"at byte {error.offset}" in str(error)
    else:
        assert data.startswith(encode(message))


OPEN = item(0x34, b"c")


@pytest.mark.parametrize(
    ("data", "offset", "cause"),
    [
        (HEADER + item(0x44, b"a") + b"\x03", 8, "before any group"),
        (request(item(0x44, value=b"x")), 9, "has no name"),
        (request(item(0x21, b"copies", b"\1")), 9, "wrong length .* 'copies'"),
        (request(item(0x7F, b"a", b"abc")), 9, "wrong length"),
        (request(item(0x35, b"a", b"\0\2en\0\5x")), 9, "do not add up"),
        (request(b"\x44\x80\x00"), 9, "longer than 32767"),
        (request(item(0x37)), 9, "outside any collection"),
        (request(OPEN), 15, "not closed"),
        (request(OPEN, item(0x44, b"b")), 15, "inside a collection.* 'c'"),
        (request(OPEN, item(0x44)), 15, "member .* no name"),
        (request(OPEN, item(0x4A, value=b"m"), item(0x37)), 21, "member .* no value"),
        (request(item(0x44, b"a\n\xff", b"x"))[:-1], 18, r"stops before .* 'a\\n\\xff'"),
    ],
)
def test_errors_name_the_cause_and_the_place(data, offset, cause):
    with pytest.raises(MalformedError, match=cause) as caught:
        decode(data)
    error = caught.value
    assert type(error) is MalformedError
    assert (error.offset, error.version, error.request_id) == (offset, (1, 1), 9)


@pytest.mark.parametrize("data", [b"", HEADER[:7]])
def test_a_cut_off_header_gives_no_request_id(data):
    with pytest.raises(MalformedError, match="stops before") as caught:
        decode(data)
    assert caught.value.version is caught.value.request_id is None


def test_limits_are_exact_and_leave_out_the_document():
    data = request(item(0x44, b"a", b"x"), item(0x44, value=b"y"))
    assert decode(data + bytes(1000), DecoderLimits(size=len(data), items=3))
    with pytest.raises(TooLargeError, match="too many bytes"):
        decode(data, DecoderLimits(size=len(data) - 1))
    with pytest.raises(TooLargeError, match=r"too many groups and values \(the limit is 2\)"):
        decode(data, DecoderLimits(items=2))


def test_a_length_past_the_limit_is_refused_before_its_bytes_come():
    with pytest.raises(TooLargeError):
        Decoder(DecoderLimits(size=100)).feed(HEADER + b"\x01\x41\0\1a\x70\0")


def test_nesting_is_limited_both_ways():
    assert decode(encode(nested(MAX_DEPTH))) == nested(MAX_DEPTH)
    with pytest.raises(ValueError, match=r"'deep'.* too deeply"):
        encode(nested(MAX_DEPTH + 1))
    with pytest.raises(TooLargeError, match="too deeply"):
        decode(request(OPEN, (item(0x4A, value=b"m") + item(0x34)) * MAX_DEPTH))


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (holding(), "no value"),
        (holding(Value(Tag.NO_VALUE), name=""), "no name"),
        (holding(Value(Tag.INTEGER, 2**31)), "'a'"),
        (holding(Value(Tag.INTEGER, "1")), "cannot carry this str"),
        (holding(Value(Tag.KEYWORD)), "cannot carry"),
        (holding(Value(Tag.INTEGER, b"\1")), "'a'.* wrong length"),
        (holding(Value(Tag.NO_VALUE), Value(Tag.TEXT, "x" * 32768)), "'a'.* longer than"),
        (holding(Value(Tag.DATE_TIME, datetime(2026, 1, 1))), "time zone"),
        (holding(Value(0x03, b"")), "does not fit"),
        (Message(0, 1, [Group(3)]), "group 0x03"),
    ],
)
def test_the_encoder_refuses_what_could_not_be_read_back(message, cause):
    with pytest.raises(ValueError, match=cause):
        encode(message)
