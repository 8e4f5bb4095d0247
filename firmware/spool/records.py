"""Stores sealed records in SQLite.

Writes go through one connection, in a thread, and are synced before they return. Reads use another
connection and are made in place: with a write-ahead log they never wait for a write.
"""

import logging
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import trio

from firmware.printer.base.store import Change, StorageError
from firmware.sealing.records import DamagedRecordError, Sealing
from firmware.spool.folder import StateError, sync_folder

log = logging.getLogger(__name__)

_SCHEMA = """
CREATE TABLE IF NOT EXISTS records (
    written INTEGER PRIMARY KEY, kind TEXT NOT NULL, name BLOB NOT NULL UNIQUE, sealed BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS by_kind ON records (kind, written);
CREATE TABLE IF NOT EXISTS device_key (fingerprint BLOB NOT NULL);
"""
_BATCH = 64
# These kinds are written twice: losing a setting or a rule would quietly lift a restriction.
_SPARES = {
    kind: f"spare {kind}"
    for kind in ("printer", "policy", "account", "accounts", "tls", "cloud-service", "device")
}


class Records:
    """The database of records. It implements the model's `Store`."""

    def __init__(self, path: Path, device_key: bytes) -> None:
        self._path = path
        self._sealing = Sealing(device_key)
        self._writing = trio.Lock()
        self.incomplete = False  # a read has failed, so there may be records that nobody has seen
        try:
            self._writer: sqlite3.Connection | None = self._connect("rwc")
            self._prepare(self._writer)
            self._reader = self._connect()
        except (sqlite3.Error, OSError) as error:
            raise StateError(f"cannot open {path}: {error}") from None

    def _connect(self, mode: str = "rw") -> sqlite3.Connection:
        uri = f"{self._path.absolute().as_uri()}?mode={mode}"
        connection = sqlite3.connect(uri, uri=True, check_same_thread=False)
        connection.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;"
            "PRAGMA cache_size = -512; PRAGMA wal_autocheckpoint = 256;"
        )
        return connection

    def _prepare(self, database: sqlite3.Connection) -> None:
        fingerprint = self._sealing.name("device key", "")
        database.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        stored = database.execute("SELECT fingerprint FROM device_key").fetchone()
        if stored is None:
            with database:
                database.execute("INSERT INTO device_key VALUES (?)", [fingerprint])
            sync_folder(self._path.parent)
        elif stored[0] != fingerprint:
            database.close()
            raise StateError(f"{self._path} was sealed with another device key than this one")

    def close(self) -> None:
        self._reader.close()
        if self._writer:
            self._writer.close()

    def get(self, kind: str, key: str) -> Any:
        name = self._sealing.name(kind, key)
        rows = self._read("SELECT written, name, sealed FROM records WHERE name = ?", name)
        for _, record in self._unsealed(kind, rows):
            return record
        return self.get(_SPARES[kind], key) if kind in _SPARES else None

    def load(self, kind: str) -> Iterator[tuple[str, Any]]:
        if kind not in _SPARES:
            return self._load(kind)
        records = dict(self._load(kind))
        counted = self._read("SELECT count(*) FROM records WHERE kind = ?", _SPARES[kind])
        if counted != [(len(records),)]:
            records = dict(self._load(_SPARES[kind])) | records
        return iter(records.items())

    def _load(self, kind: str) -> Iterator[tuple[str, Any]]:
        # In batches, so that no read stays open while the caller does other things.
        query = (
            "SELECT written, name, sealed FROM records WHERE kind = ? AND written < ?"
            " ORDER BY written DESC LIMIT ?"
        )
        before = 2**63 - 1
        while rows := self._read(query, kind, before, _BATCH):
            yield from self._unsealed(kind, rows)
            before = rows[-1][0]

    def _read(self, query: str, *parameters: Any) -> list[Any]:
        try:
            return self._reader.execute(query, parameters).fetchall()
        except sqlite3.Error as error:
            log.error("cannot read %s: %s", self._path.name, error)
            self.incomplete = True
            return []

    def _unsealed(self, kind: str, rows: list[Any]) -> Iterator[tuple[str, Any]]:
        for written, name, sealed in rows:
            try:
                yield self._sealing.unseal(name, sealed)
            except DamagedRecordError:
                log.error("record %d, of the kind %s, is damaged and is left out", written, kind)

    async def write(self, *changes: Change) -> None:
        await self._in_thread(self._writing_of(changes))

    def write_now(self, changes: Iterable[Change]) -> None:
        """Writes changes and blocks: it is for start-up, before anything is being served."""
        self._transact(self._writing_of(changes))

    def _writing_of(self, changes: Iterable[Change]) -> Callable[[sqlite3.Connection], None]:
        """Returns a function that writes the changes.

        They are sealed now, before the caller can alter the records.
        """
        rows = []
        for kind, key, record in changes:
            for copy in filter(None, (kind, _SPARES.get(kind))):
                name = self._sealing.name(copy, key)
                sealed = None if record is None else self._sealing.seal(name, key, record)
                rows.append((copy, name, sealed))

        def write_rows(database: sqlite3.Connection) -> None:
            for row in rows:
                database.execute("DELETE FROM records WHERE name = ?", [row[1]])
                if row[2]:
                    database.execute("INSERT INTO records VALUES (NULL, ?, ?, ?)", row)

        return write_rows

    async def trim(self, kind: str, keep: int) -> None:
        """Deletes all but the `keep` most recently written records of a kind."""
        query = (
            "DELETE FROM records WHERE kind = :kind AND written <= (SELECT written FROM records"
            " WHERE kind = :kind ORDER BY written DESC LIMIT 1 OFFSET :keep)"
        )
        with suppress(StorageError):
            await self._in_thread(
                lambda database: database.execute(query, {"kind": kind, "keep": keep})
            )

    async def scrub(self) -> None:
        """Empties the write-ahead log, where a deleted record and its keys would linger."""
        with suppress(StorageError):
            await self._in_thread(lambda db: db.execute("PRAGMA wal_checkpoint(TRUNCATE)").close())

    async def _in_thread(self, work: Callable[[sqlite3.Connection], object]) -> None:
        async with self._writing:
            reconnecting = self._writer is None
            await trio.to_thread.run_sync(self._transact, work)
            if reconnecting:
                with suppress(sqlite3.Error):
                    self._reader, stale = self._connect(), self._reader
                    stale.close()

    def _transact(self, work: Callable[[sqlite3.Connection], object]) -> None:
        try:
            self._writer = self._writer or self._connect()
            with self._writer:
                work(self._writer)
        except sqlite3.Error as error:
            # A disk that comes back may be another mount, so the next write opens it anew.
            broken, self._writer = self._writer, None
            if broken:
                broken.close()
            full = getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL
            raise StorageError(str(error), full) from error
