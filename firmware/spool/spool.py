"""Opens a state folder: its lock, storage driver, records and documents."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from firmware.printer.base.board import DriverConfig
from firmware.printer.base.store import Change, StorageError
from firmware.spool import folder
from firmware.spool.documents import Documents
from firmware.spool.folder import StateError
from firmware.spool.records import Records
from hal.storage import Storage


class Spool(NamedTuple):
    """The parts of an open state folder."""

    records: Records
    documents: Documents
    storage: Storage


def schedule_erasure(state: Path, keep: dict[str, Any]) -> None:
    """Marks the state folder to be erased at its next opening, even after a power cut.

    The printer records in `keep` are then written back.
    """
    try:
        described = folder.read_description(state)
        folder.write_description(state, {**described, "erase": True, "keep": keep})
    except OSError as error:
        raise StorageError(str(error.strerror)) from None


@contextmanager
def open_spool(state: Path, driver: DriverConfig | None = None) -> Iterator[Spool]:
    """Locks and opens a state folder for the block.

    Without a storage driver, uses the one that the folder was last opened with.
    """
    with ExitStack() as stack:
        stack.enter_context(folder.locked(state))
        described = folder.read_description(state)
        driver = driver or DriverConfig(**described.get("storage", {"name": "file"}))
        if described.get("erase"):
            folder.erase(state)
        storage = stack.enter_context(Storage(driver.name, driver.options, state))
        records = stack.enter_context(closing(Records(state / "records.db", storage.device_key())))
        wanted = {
            "format": folder.FORMAT,
            "storage": {"name": driver.name, "options": dict(driver.options)},
        }
        try:
            if described.get("erase"):
                records.write_now(Change("printer", *each) for each in described["keep"].items())
            if described != wanted:
                folder.write_description(state, wanted)
            documents = Documents(state / "documents", records)
        except OSError as error:
            raise StateError(
                f"cannot write to the state folder {state}: {error.strerror}"
            ) from None
        yield Spool(records, documents, storage)
