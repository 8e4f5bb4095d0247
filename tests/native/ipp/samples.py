"""Messages that hold every syntax. They also seed the fuzzer: `python -m MODULE FOLDER`."""

import sys
from datetime import datetime, timedelta, timezone
from pathlib import Path

from firmware.ipp.codec import MAX_DEPTH, encode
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


def nested(depth):
    value = Value(Tag.INTEGER, 1)
    for _ in range(depth):
        value = Value(Tag.COLLECTION, (Attribute("m", (value,)),))
    return Message(2, 1, [Group(GroupTag.JOB, [Attribute("deep", (value,))])])


def every_syntax():
    values = (
        Value(Tag.NO_VALUE),
        Value(Tag.INTEGER, -7),
        Value(Tag.BOOLEAN, True),
        Value(Tag.ENUM, 3),
        Value(Tag.OCTET_STRING, b"\0\xff"),
        Value(
            Tag.DATE_TIME, datetime(2026, 2, 3, 4, 5, 6, 700000, timezone(-timedelta(hours=3.5)))
        ),
        Value(Tag.RESOLUTION, Resolution(600, 1200)),
        Value(Tag.RANGE, Range(1, 99)),
        Value(Tag.NAME_WITH_LANGUAGE, LocalizedText("de", "Grüße")),
        Value(Tag.KEYWORD, "one-sided"),
        Value(Tag.EXTENSION, b"\x40\0\0\1data"),
        Value(Tag.COLLECTION, ()),
    )
    attributes = [Attribute(f"a{index}", (value,)) for index, value in enumerate(values)]
    collection = Value(Tag.COLLECTION, (Attribute("all", values), attributes[1]))
    groups = [Group(GroupTag.OPERATION, attributes), Group(GroupTag.JOB)]
    return Message(
        2, 1, [*groups, Group(GroupTag.JOB, [Attribute("col", (collection, values[0]))])]
    )


def write_samples(folder):
    folder.mkdir(parents=True, exist_ok=True)
    samples = {"empty": Message(11, 1), "syntax": every_syntax(), "deep": nested(MAX_DEPTH)}
    for name, message in samples.items():
        (folder / name).write_bytes(encode(message) + b"%PDF")
    return [folder / name for name in samples]


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]))
