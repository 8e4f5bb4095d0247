"""A device's `job-constraints-supported`: values that it cannot print together (PWG 5100.13)."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from firmware.ipp import registry
from firmware.ipp.message import Attribute, Tag, Value
from firmware.output.fleet.device_attributes import DeviceAttributes

_NAME = "resolver-name"
MAX_CONSTRAINTS = 100


class Constraint(NamedTuple):
    """One constraint and its resolver: as the device sent them, and as plain values."""

    members: tuple[Attribute, ...]  # without the resolver's name
    resolver_name: str
    resolver: tuple[Attribute, ...]
    values: dict[str, list[Any]]  # a ticket breaks it if it has one of these for every attribute

    def is_broken_by(self, ticket: Mapping[str, Any]) -> bool:
        return all(
            name in ticket and any(_matches(ticket[name], each) for each in values)
            for name, values in self.values.items()
        )


def read(said: DeviceAttributes) -> list[Constraint]:
    """A device's constraints. One without its resolver, or with no members, is left out."""
    resolvers = dict(map(_named, said.collections("job-resolvers-supported")))
    found = map(_named, said.collections("job-constraints-supported")[:MAX_CONSTRAINTS])
    return [
        Constraint(members, name, resolvers[name], {m.name: _plain(m) for m in members})
        for name, members in found
        if members and name in resolvers
    ]


def attributes(constraints: Iterable[Constraint]) -> dict[str, list[Value]]:
    """The two Printer attributes. Where devices use one name for two resolvers, it is numbered."""
    names: dict[tuple[Attribute, ...], str] = {}
    listed: dict[tuple[Attribute, ...], str] = {}
    for each in constraints:
        if each.members not in listed and len(listed) < MAX_CONSTRAINTS:
            is_taken = each.resolver_name in names.values()
            name = f"{each.resolver_name}-{len(names) + 1}" if is_taken else each.resolver_name
            listed[each.members] = names.setdefault(each.resolver, name)
    return {
        "job-constraints-supported": [_collection(listed[each], each) for each in listed],
        "job-resolvers-supported": [_collection(names[each], each) for each in names],
    }


def _named(collection: Value) -> tuple[str, tuple[Attribute, ...]]:
    members: tuple[Attribute, ...] = collection.data
    name = next((each.values[0].data for each in members if each.name == _NAME), "")
    text = registry.repair(str(getattr(name, "text", name)), 200)
    return text, tuple(each for each in members if each.name != _NAME)


def _collection(name: str, members: tuple[Attribute, ...]) -> Value:
    return Value(Tag.COLLECTION, (Attribute(_NAME, (Value(Tag.NAME, name),)), *members))


def _plain(member: Attribute) -> list[Any]:
    """A member's values. Here any attribute may have several."""
    found = []
    for value in member.values:
        with suppress(registry.WrongSyntaxError):
            found.append(registry.plain(Attribute(member.name, (value,))))
    return found


def _matches(asked: Any, barred: Any) -> bool:
    if isinstance(barred, dict):
        return isinstance(asked, dict) and all(_matches(asked.get(m), barred[m]) for m in barred)
    if isinstance(barred, list):
        return isinstance(asked, list) and any(_matches(a, b) for a in asked for b in barred)
    return bool(asked == barred)
