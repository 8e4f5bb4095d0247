"""Stores documents on disk, each sealed with a key of its own."""

import errno
import os
import secrets
from collections.abc import AsyncIterable, Callable, Iterable
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO, Protocol, TypeVar

import trio

from firmware.printer.base.store import Spooled, StorageError
from firmware.sealing.chunks import Sealer
from firmware.spool.folder import sync_folder
from firmware.spool.records import Records

T = TypeVar("T")

_BATCH = 512 * 1024  # what waits in memory, among all uploads
# Syncing along the way keeps the last sync, which the client waits for, short.
_SYNC_EVERY = 8 << 20


async def _on_disk(work: Callable[..., T], *arguments: Any) -> T:
    try:
        return await trio.to_thread.run_sync(work, *arguments)
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise StorageError(cause, full=error.errno in (errno.ENOSPC, errno.EDQUOT)) from error


class UploadObserver(Protocol):
    """Looks at a document as it arrives, so that printing need not start by reading it all."""

    async def feed(self, piece: bytes, /) -> None: ...


class _Writer:
    def __init__(self, path: Path, key: bytes) -> None:
        self._path = path
        self._sealer = Sealer(key)
        self._file: BinaryIO | None = None
        self._unsynced = 0

    def write(self, pieces: list[bytes], last: bool) -> None:
        self._file = self._file or self._path.open("xb")
        self._unsynced += self._file.write(self._sealer.feed(b"".join(pieces)))
        if last:
            self._file.write(self._sealer.finish())
        if last or self._unsynced >= _SYNC_EVERY:
            self._file.flush()
            os.fsync(self._file.fileno())
            self._unsynced = 0
        if last:
            sync_folder(self._path.parent)

    def close(self) -> None:
        with suppress(OSError):
            if self._file:
                self._file.close()


class Documents:
    """The folder of spooled documents. It implements the model's `Files`.

    A file that no record names is removed by `sweep`, so a document needs no temporary name.
    """

    def __init__(self, folder: Path, records: Records) -> None:
        self._folder = folder
        self._records = records
        self._uploads = 0
        # Given the document's key.
        self.observe_upload: Callable[[bytes], AbstractAsyncContextManager[UploadObserver | None]]
        self.observe_upload = lambda _: nullcontext()
        if not folder.is_dir():
            folder.mkdir(mode=0o700)
            sync_folder(folder.parent)

    def path(self, document: Spooled) -> str:
        return str(self._folder / document.file)

    def sweep(self, keep: Iterable[Spooled]) -> None:
        """Removes what a power cut left half received or half erased."""
        if self._records.incomplete:
            return
        named = {document.file for document in keep}
        self._remove([path.name for path in self._folder.iterdir() if path.name not in named])

    async def receive(self, data: AsyncIterable[bytes]) -> Spooled:
        """Seals a document to disk as it arrives, and returns once it is synced."""
        name, key = secrets.token_hex(16), secrets.token_bytes(32)
        writer = _Writer(self._folder / name, key)
        pieces: list[bytes] = []
        size = written = 0
        self._uploads += 1
        try:
            async with self.observe_upload(key) as observer:
                async for piece in data:
                    pieces.append(piece)
                    size += len(piece)
                    if observer:
                        await observer.feed(piece)
                    if size - written >= _BATCH // self._uploads:
                        await _on_disk(writer.write, pieces, False)
                        pieces, written = [], size
                await _on_disk(writer.write, pieces, True)
        except BaseException:
            self._remove([name])
            raise
        finally:
            self._uploads -= 1
            writer.close()
        return Spooled(name, key, size)

    async def duplicate(self, document: Spooled) -> Spooled:
        """Gives a document a second name, so that either can be erased alone."""
        copy = document._replace(file=secrets.token_hex(16))
        await _on_disk(os.link, self.path(document), self.path(copy))
        await _on_disk(sync_folder, self._folder)
        return copy

    async def erase(self, documents: list[Spooled]) -> None:
        if documents:
            with trio.CancelScope(shield=True):
                await trio.to_thread.run_sync(self._remove, [each.file for each in documents])
                await self._records.scrub()

    def _remove(self, names: list[str]) -> None:
        for name in names:
            with suppress(OSError):
                (self._folder / name).unlink()
