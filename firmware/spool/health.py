"""Reports the state of the storage medium to the printer model."""

import trio

from firmware.printer.printer import Printer
from firmware.printer.state.status import StorageReport
from hal.storage import Storage, StorageCondition

INTERVAL = 2
_KEYWORDS = {
    StorageCondition.REMOVED: "storage-missing",
    StorageCondition.READ_ONLY: "storage-unrecoverable-failure",
    StorageCondition.FULL: "storage-full",
    StorageCondition.ALMOST_FULL: "storage-almost-full",
    StorageCondition.WORN: "storage-life-almost-over",
}


async def watch_storage(
    printer: Printer,
    storage: Storage,
    task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Polls the storage driver, and updates the printer's status, until cancelled."""
    await _read(printer, storage)
    task_status.started()
    while True:
        await trio.sleep(INTERVAL)
        await _read(printer, storage)


async def _read(printer: Printer, storage: Storage) -> None:
    status = await storage.status()
    conditions = frozenset(name for flag, name in _KEYWORDS.items() if flag in status.conditions)
    free = status.free >> 20 << 20  # so that every small write is not a change of state
    printer.status.report_storage(StorageReport(conditions, status.capacity, free, status.wear))
