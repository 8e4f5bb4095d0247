"""The storage driver, for trio: the health of the state folder's medium, and the device key."""

import enum
import os
import threading
from typing import NamedTuple

import trio

from hal._hal import ffi, lib
from hal.driver import Driver, Options, from_c

TIMEOUT = 10.0


class StorageCondition(enum.IntFlag):
    """The faults and warnings of a storage medium, as flags."""

    REMOVED = lib.PLATEN_STORAGE_REMOVED
    READ_ONLY = lib.PLATEN_STORAGE_READ_ONLY
    FULL = lib.PLATEN_STORAGE_FULL
    ALMOST_FULL = lib.PLATEN_STORAGE_ALMOST_FULL
    WORN = lib.PLATEN_STORAGE_WORN


class StorageStatus(NamedTuple):
    """A storage medium's conditions, space and wear."""

    conditions: StorageCondition
    capacity: int = 0  # bytes
    free: int = 0
    wear: int | None = None  # percent of rated life used


class Storage(Driver):
    """An open storage driver, for the medium that holds `folder`."""

    def __init__(self, driver: str, options: Options, folder: os.PathLike[str] | str) -> None:
        super().__init__("storage", driver, ("device_key", "status"))
        self._in_driver = threading.Lock()
        self._open(options, before=(ffi.new("char[]", os.fsencode(folder)),))

    def device_key(self) -> bytes:
        """Returns the device key. It blocks: it is for start-up, before anything is served."""
        key = ffi.new("uint8_t[]", lib.PLATEN_KEY_SIZE)
        error = ffi.new("platen_error *")
        with self._in_driver:
            if self._ops.device_key(self._handle, key, error) != lib.PLATEN_OK:
                raise self._error(from_c(error.message) or "it has no device key")
        return bytes(key)

    async def status(self) -> StorageStatus:
        """Returns the medium's status. One that does not answer counts as removed."""
        with trio.move_on_after(TIMEOUT):
            # Nothing can interrupt a read from a dying disk, so that thread is left to it.
            return await trio.to_thread.run_sync(self._status, abandon_on_cancel=True)
        return StorageStatus(StorageCondition.REMOVED)

    def _status(self) -> StorageStatus:
        if not self._in_driver.acquire(timeout=TIMEOUT):
            return StorageStatus(StorageCondition.REMOVED)
        try:
            status = ffi.new("platen_storage_status *", {"wear": -1})
            self._ops.status(self._handle, status)
        finally:
            self._in_driver.release()
        wear = None if status.wear < 0 else status.wear
        return StorageStatus(
            StorageCondition(status.conditions), status.capacity, status.free, wear
        )

    def close(self) -> None:
        if self._in_driver.acquire(timeout=1):
            super().close()
            self._in_driver.release()
