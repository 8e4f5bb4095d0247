"""The state folder: its format version, and the lock that keeps it to one process."""

import fcntl
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# Raise this with any change that an older Platen could not read, and migrate in `open_spool`.
FORMAT = 1
DESCRIPTION = "format.json"


class StateError(Exception):
    """The state folder cannot be used. The message is one line."""


class InUseError(StateError):
    """Another process has locked the state folder."""


def sync_folder(folder: Path) -> None:
    """Makes the names in a folder durable."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Locks the state folder for the block, making it if need be.

    The lock is on the folder itself, so it writes nothing.
    """
    try:
        if not folder.is_dir():
            folder.mkdir(mode=0o700, parents=True)
            sync_folder(folder.parent)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise StateError(f"cannot use {folder} as the state folder: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InUseError(f"the state folder {folder} is in use by another platen") from None
        yield
    finally:
        os.close(descriptor)


def read_description(folder: Path) -> dict[str, Any]:
    """Reads format.json, or returns {} for a new folder.

    Call this before anything is written there: it refuses a newer format.
    """
    try:
        described: dict[str, Any] = json.loads((folder / DESCRIPTION).read_bytes())
        newer = described["format"] > FORMAT
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StateError(f"{folder / DESCRIPTION} cannot be read: {error}") from None
    if newer:
        raise StateError(
            f"the state folder {folder} has format {described['format']}, from a newer Platen; "
            f"this one reads up to format {FORMAT}, and has left it untouched"
        )
    return described


def write_description(folder: Path, described: dict[str, Any]) -> None:
    temporary = folder / f".{DESCRIPTION}"
    with temporary.open("w") as file:
        json.dump(described, file)
        file.flush()
        os.fsync(file.fileno())
    temporary.rename(folder / DESCRIPTION)
    sync_folder(folder)


def erase(folder: Path) -> None:
    """Deletes Platen's files but for the description. The folder may hold other people's too."""
    try:
        for name in ("device.key", "records.db", "records.db-wal", "records.db-shm"):
            (folder / name).unlink(missing_ok=True)
        shutil.rmtree(folder / "documents", ignore_errors=True)
        sync_folder(folder)
    except OSError as error:
        raise StateError(f"cannot erase the state folder {folder}: {error.strerror}") from None
