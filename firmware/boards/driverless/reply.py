"""A printer's attributes, read with tolerance for what real printers send."""

from collections.abc import Iterable
from typing import Any

from firmware.ipp import registry
from firmware.ipp.message import Attribute, LocalizedText, Tag, Value

_MOST_OCTETS = 255


class PeerAttributes:
    """The attributes of a printer or of one of its jobs.

    A value counts by its type, whatever its tag, and one of the wrong type is left out.
    """

    def __init__(self, attributes: Iterable[Attribute]) -> None:
        self.wire = {each.name: each for each in attributes}

    def values(self, name: str, kind: type) -> list[Any]:
        return [each for each in self.row(name) if isinstance(each, kind)]

    def row(self, name: str) -> list[Any]:
        """Every value in its place, for lists that are parallel. An out-of-band one is None."""
        return [_plain(each) for each in self.wire[name].values] if name in self.wire else []

    def first(self, name: str, otherwise: Any) -> Any:
        """The first value that has the type of `otherwise`, or else that."""
        return next(iter(self.values(name, type(otherwise))), otherwise)

    def keywords(self, name: str) -> list[str]:
        """The values in lower case. Some printers join several with commas."""
        parts = (part for each in self.values(name, str) for part in each.split(","))
        return [word for part in parts if (word := part.strip().lower())]

    def collections(self, name: str) -> list["PeerAttributes"]:
        return self.values(name, PeerAttributes)

    def listed(self, name: str, wanted: Any) -> Value | None:
        """The value of "NAME-supported" that equals `wanted`, as the printer wrote it."""
        supported = self.wire.get(f"{name}-supported")
        values = supported.values if supported else ()
        return next((each for each in values if _plain(each) == wanted), None)

    def plain(self) -> dict[str, Any]:
        """The attributes that have their registered syntax, and a value."""
        found = registry.plain_values(list(self.wire.values()))
        return {name: value for name, value in found.items() if not isinstance(value, Tag)}


def _plain(value: Value) -> Any:
    if value.tag == Tag.COLLECTION:
        return PeerAttributes(value.data)
    data = value.data.text if isinstance(value.data, LocalizedText) else value.data
    return registry.repair(data, _MOST_OCTETS).strip() if isinstance(data, str) else data
