"""What a session stores beside its Service: which queue it serves, and whether it is signed out.

They are records of their own because the previous release refuses a Service with more fields.
"""

from typing import NamedTuple

from firmware.printer.base.journal import Journal
from firmware.printer.base.store import Change


class QueueIdentity(NamedTuple):
    """What tells one queue from another. A job's id means something only in its own queue."""

    name: str  # its URI, or whatever else stands for the registration
    uuid: str = ""  # its printer-uuid, if it has given one

    def is_same_as(self, other: "QueueIdentity") -> bool:
        return self.uuid == other.uuid if self.uuid and other.uuid else self.name == other.name


class SessionRecords:
    """The records of one service. If the disk fails, they are written when it works again."""

    def __init__(self, journal: Journal, device_uuid: str) -> None:
        self._journal = journal
        self._queue_key, self._signed_out_key = _keys(device_uuid)

    @property
    def queue(self) -> QueueIdentity | None:
        """The queue that the stored claims belong to."""
        record = self._journal.get("printer", self._queue_key)
        return QueueIdentity(record["name"], record["uuid"]) if record else None

    def queue_change(self, queue: QueueIdentity) -> Change:
        return Change("printer", self._queue_key, queue._asdict())

    async def set_queue(self, queue: QueueIdentity) -> None:
        if queue != self.queue:
            await self._journal.try_to_save(self.queue_change(queue))

    @property
    def signed_out(self) -> str:
        """Why the printer is signed out, or "" if it is not."""
        return str(self._journal.get("printer", self._signed_out_key) or "")

    async def set_signed_out(self, why: str) -> None:
        if why != self.signed_out:
            await self._journal.try_to_save(Change("printer", self._signed_out_key, why or None))


def erasure(device_uuid: str) -> list[Change]:
    """The store changes that delete one service's records."""
    return [Change("printer", key, None) for key in _keys(device_uuid)]


def _keys(device_uuid: str) -> tuple[str, str]:
    return f"cloud-queue {device_uuid}", f"cloud-signed-out {device_uuid}"
