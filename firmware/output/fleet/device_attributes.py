"""The attributes that a device has uploaded.

They are kept encoded, and devices that say the same share the bytes: a fleet of one model costs
little more than one device.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any

from firmware.ipp import codec, infra, registry, sparse
from firmware.ipp.codes import PrinterState, Status
from firmware.ipp.message import Attribute, Group, GroupTag, Message, Tag, Value
from firmware.printer.base.errors import Refusal

MAX_BYTES = 512 << 10


@lru_cache(maxsize=4096)
def _shared(value: Any) -> Any:
    return value


def _decoded(encoded: bytes) -> Attribute:
    message = Message(0, 1, [Group(GroupTag.PRINTER, encoded=encoded)])
    return codec.decode(codec.encode(message)).groups[0].attributes[0]


@lru_cache(maxsize=1024)
def _plain(encoded: bytes) -> Any:
    attribute = _decoded(encoded)
    # Its members have several values where a ticket has one, so only `collections` reads it.
    is_raw = attribute.name in ("job-constraints-supported", "job-resolvers-supported")
    return Tag.UNSUPPORTED if is_raw else registry.plain(attribute)


class DeviceAttributes(Mapping[str, Any]):
    """A device's uploaded attributes, as an immutable mapping.

    It has the plain value of each known attribute that has one.
    """

    def __init__(self, encoded: Mapping[str, bytes]) -> None:
        self.encoded = {_shared(name): _shared(value) for name, value in encoded.items()}

    def __getitem__(self, name: str) -> Any:
        value = _plain(self.encoded[name])
        if isinstance(value, Tag):
            raise KeyError(name)
        return value

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.encoded if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def collections(self, name: str) -> list[Value]:
        """An attribute's collections as they came, with members that are not known here."""
        values = _decoded(self.encoded[name]).values if name in self.encoded else ()
        return [each for each in values if each.tag == Tag.COLLECTION]

    @cached_property
    def state(self) -> PrinterState:
        """The device's `printer-state`: stopped until it says otherwise (Table 1, note 2)."""
        said = self.get("printer-state")
        return PrinterState(said) if said in list(PrinterState) else PrinterState.STOPPED

    @cached_property
    def reasons(self) -> list[str]:
        return [each for each in self.get("printer-state-reasons", ()) if each != "none"]

    def updated(self, updates: Iterable[Attribute]) -> tuple["DeviceAttributes", list[str]]:
        """A copy with the updates applied in order (section 5.10), and the names it ignored."""
        encoded, unsupported = dict(self.encoded), []
        for update in updates:
            name, span = sparse.target(update.name)
            try:
                if infra.is_of_the_service(name):
                    raise ValueError
                before = _decoded(encoded[name]).values if span and name in encoded else ()
                if values := sparse.applied(before, update):
                    value = _shared(codec.encode_attributes([Attribute(name, values)]))
                    _plain(value)
                    encoded[name] = value
                else:
                    encoded.pop(name, None)
            except (IndexError, ValueError):
                unsupported.append(update.name)
        if sum(map(len, encoded.values())) > MAX_BYTES:
            text = f"A device's attributes may take {MAX_BYTES >> 10} KiB."
            raise Refusal(Status.ENTITY_TOO_LARGE, text)
        return DeviceAttributes(encoded), unsupported
