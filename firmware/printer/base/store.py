"""What the model asks of storage. `firmware.spool` provides it."""

from collections.abc import AsyncIterable, Iterator
from typing import Any, NamedTuple, Protocol


class StorageError(Exception):
    """Nothing was written. The message names the cause."""

    def __init__(self, cause: str, full: bool = False) -> None:
        super().__init__(cause)
        self.full = full


class Change(NamedTuple):
    """A record is made of None, bool, int, float, str, bytes, datetime, Range, Resolution, Tag,
    lists and dictionaries. Tuples come back as lists. A record of None deletes."""

    kind: str
    key: str
    record: Any


class Store(Protocol):
    """Records by kind and key. Both keys and records are sealed."""

    def get(self, kind: str, key: str) -> Any:
        """The record, or None."""

    def load(self, kind: str) -> Iterator[tuple[str, Any]]:
        """Keys and records, the last written first. Reads them as they are asked for."""

    async def write(self, *changes: Change) -> None:
        """Makes all of the changes durable, or raises StorageError and makes none."""

    async def trim(self, kind: str, keep: int) -> None:
        """Deletes all but the records written last."""


class Spooled(NamedTuple):
    """A document on disk. Without the key, it is noise."""

    file: str
    key: bytes
    size: int


class Files(Protocol):
    async def receive(self, data: AsyncIterable[bytes]) -> Spooled:
        """Returns once the document is durable. Leaves nothing behind if it fails."""

    async def duplicate(self, document: Spooled) -> Spooled: ...

    async def erase(self, documents: list[Spooled]) -> None:
        """Call it once no record holds their keys. Never fails."""

    def path(self, document: Spooled) -> str: ...
