"""Makes and applies sparse updates of attributes (PWG 5100.18 sections 4.4 and 5.10).

`media-col-ready.2-3` with any number of values replaces the second and third.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from firmware.ipp.message import Attribute, Tag, Value

DELETED = (Value(Tag.DELETE_ATTRIBUTE),)
_NUMBERED = re.compile(r"(.+)\.(\d{1,9})(?:-(\d{1,9}))?", re.ASCII)


class Target(NamedTuple):
    """The attribute that an update changes, and which of its values."""

    name: str
    span: tuple[int, int] | None  # the first and last value, from 1; None is the whole


def target(name: str) -> Target:
    """Parses an update's name, such as `media-col-ready.2-3`."""
    if match := _NUMBERED.fullmatch(name):
        return Target(match[1], (int(match[2]), int(match[3] or match[2])))
    return Target(name, None)


def difference(old: Attribute, new: Attribute) -> Attribute:
    """Returns the shortest update that turns `old` into `new`."""
    before, after = old.values, new.values
    head = _shared(before, after)
    tail = _shared(before[head:][::-1], after[head:][::-1])
    if head + tail == len(before):  # only an insertion, which must replace a neighbour
        head, tail = (head - 1, tail) if head else (head, tail - 1)
    if head == tail == 0:
        return new
    first, last = head + 1, len(before) - tail
    name = f"{new.name}.{first}" + (f"-{last}" if last > first else "")
    return Attribute(name, after[head : len(after) - tail] or DELETED)


def applied(values: tuple[Value, ...], update: Attribute) -> tuple[Value, ...]:
    """Returns the values after an update, which are none if it deletes the attribute.

    Raises IndexError if the update names values that do not exist.
    """
    given = () if update.values[0].tag == Tag.DELETE_ATTRIBUTE else update.values
    if (span := target(update.name).span) is None:
        return given
    first, last = span
    appends = bool(given) and first == len(values) + 1
    if not 1 <= first <= last or (last > len(values) and not appends):
        raise IndexError(update.name)
    return (*values[: first - 1], *given, *values[last:])


def _shared(one: Sequence[Value], other: Sequence[Value]) -> int:
    unequal = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(unequal, min(len(one), len(other)))
