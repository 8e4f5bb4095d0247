"""The model's interfaces to storage. `firmware.spool` implements them."""

from collections.abc import AsyncIterable, Iterator
from typing import Any, NamedTuple, Protocol


class StorageError(Exception):
    """A write to storage failed, and nothing was written. The message names the cause."""

    def __init__(self, cause: str, full: bool = False) -> None:
        super().__init__(cause)
        self.full = full


class Change(NamedTuple):
    """A record to write under a kind and a key.

    A record is made of None, bool, int, float, str, bytes, datetime, Range, Resolution, Tag, lists
    and dictionaries. Tuples come back as lists. A record of None deletes.
    """

    kind: str
    key: str
    record: Any


class Store(Protocol):
    """The interface to durable records, by kind and key. Both keys and records are sealed."""

    def get(self, kind: str, key: str) -> Any:
        """The record, or None."""

    def load(self, kind: str) -> Iterator[tuple[str, Any]]:
        """Keys and records, the last written first. Reads them as they are asked for."""

    async def write(self, *changes: Change) -> None:
        """Makes all of the changes durable, or raises StorageError and makes none."""

    async def trim(self, kind: str, keep: int) -> None:
        """Deletes all records of this kind but the `keep` that were written last."""


class Spooled(NamedTuple):
    """A document's encrypted file on disk, with the key that is needed to read it."""

    file: str
    key: bytes
    size: int


class Files(Protocol):
    """The interface to the spool's document files."""

    async def receive(self, data: AsyncIterable[bytes]) -> Spooled:
        """Spools a document, and returns once it is durable. Leaves nothing behind if it fails."""

    async def duplicate(self, document: Spooled) -> Spooled: ...

    async def erase(self, documents: list[Spooled]) -> None:
        """Erases the files, and never fails. Call it once no record holds their keys."""

    def path(self, document: Spooled) -> str: ...
