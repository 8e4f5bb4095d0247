import msgpack
import pytest
import trio

from firmware.accounts.accounts import Accounts
from firmware.printer.base.clock import Clock
from firmware.printer.base.store import StorageError
from tests.http.conftest import identity, start  # noqa: F401


class PackedStore:
    """Keeps records as the bytes that would be sealed."""

    def __init__(self):
        self.records = {}
        self.full = False

    def get(self, kind, key):
        return msgpack.unpackb(self.records.get((kind, key), b"\xc0"))

    def load(self, kind):
        return [(key, self.get(kind, key)) for each, key in self.records if each == kind]

    async def write(self, *changes):
        await trio.lowlevel.checkpoint()
        if self.full:
            raise StorageError("the disk is full")
        for kind, key, record in changes:
            self.records[kind, key] = msgpack.packb(record)
            if record is None:
                del self.records[kind, key]


@pytest.fixture
def store():
    return PackedStore()


@pytest.fixture
async def accounts(store, monkeypatch):
    monkeypatch.setattr("firmware.accounts.passwords.COST", (16, 1, 1))
    return Accounts(store, Clock())
