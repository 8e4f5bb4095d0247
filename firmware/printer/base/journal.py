"""Writes the model's records to its store, and keeps those that could not yet be written.

A new job or a setting is refused if it cannot be saved. Cancelling a job, or printing a sheet, goes
ahead on a failed disk; the record is kept here and goes along with the next write that works.
"""

import logging
from collections.abc import Callable, Iterator
from typing import Any

import trio

from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change, StorageError, Store

log = logging.getLogger(__name__)


class Journal:
    """A Store, with a backlog in memory of the changes that are not yet on disk."""

    def __init__(self, store: Store, on_health_change: Callable[[], None]) -> None:
        self.store = store
        self.failure: StorageError | None = None  # why the last write failed
        self.failures: int = store.get("printer", "failed-writes") or 0
        self._on_health_change = on_health_change
        self._unsaved: dict[tuple[str, str], Change] = {}
        self._writing = trio.Lock()

    @property
    def is_behind(self) -> bool:
        return bool(self._unsaved)

    def get(self, kind: str, key: str) -> Any:
        unsaved = self._unsaved.get((kind, key))
        return unsaved.record if unsaved else self.store.get(kind, key)

    def load(self, kind: str) -> Iterator[Any]:
        """The records, latest first, with those that are still on their way to the disk."""
        unsaved = {each.key: each.record for each in self._unsaved.values() if each.kind == kind}
        yield from filter(None, reversed(unsaved.values()))
        yield from (record for key, record in self.store.load(kind) if key not in unsaved)

    def defer(self, *changes: Change) -> None:
        """Adds changes to the backlog, which goes to disk with the next save."""
        self._unsaved.update({change[:2]: change for change in changes})

    async def save(self, *changes: Change) -> None:
        """Writes the backlog and these changes, or raises Refusal.

        It cannot be cancelled: the caller must learn whether the disk has changed.
        """
        with trio.CancelScope(shield=True):
            async with self._writing:
                backlog = dict(self._unsaved)
                if not backlog and not changes:
                    return
                try:
                    await self.store.write(*backlog.values(), *changes)
                except StorageError as error:
                    raise self.refusal(error) from error
                for key, change in backlog.items():
                    if self._unsaved.get(key) is change:
                        del self._unsaved[key]
                self._set_failure(None)

    async def try_to_save(self, *changes: Change) -> bool:
        """Saves like `save`, but on failure keeps the changes in the backlog and returns False."""
        self.defer(*changes)
        try:
            await self.save()
        except Refusal:
            return False
        return True

    async def catch_up(self) -> bool:
        """Writes the backlog. After a failure it writes in any case, to learn if that is over."""
        count = [Change("printer", "failed-writes", self.failures)] if self.failure else []
        return await self.try_to_save(*count)

    def refusal(self, error: StorageError) -> Refusal:
        """Records a failure of the storage, and returns the Refusal to raise for it."""
        self.failures += not self.failure
        self._set_failure(error)
        # Busy makes CUPS send the job again later; internal-error would stop the user's queue.
        return Refusal(Status.BUSY, f"The printer cannot write to its storage: {error}.")

    def _set_failure(self, failure: StorageError | None) -> None:
        if str(failure) != str(self.failure):
            log.warning("storage: %s", failure or "works again")
            self.failure = failure
            self._on_health_change()
