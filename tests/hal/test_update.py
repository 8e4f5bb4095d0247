"""Updates, with a stand-in for RAUC. `make test-board` has the real one."""

import os

import pytest
import trio

from firmware.cli.common import UsageError
from firmware.cli.update import origin_of
from firmware.maintenance import update

RAUC = """#!/bin/sh
for bundle; do :; done
case "$1 $(cat "$bundle")" in
"info unsigned") echo "signature verification failed: Verify error" >&2; exit 1 ;;
info*) echo '{"version": "2.0"}' ;;
"install for a toaster") printf 'LastError: Compatible mismatch\\nInstalling failed\\n'; exit 1 ;;
install*) cp "$bundle" "${0%/*}/installed" ;;
esac
"""


@pytest.fixture
def state(tmp_path, monkeypatch):
    (tmp_path / "rauc").write_text(RAUC)
    (tmp_path / "rauc").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(update, "SYSTEM_CONFIGURATION", tmp_path / "rauc")
    monkeypatch.setattr(update, "LARGEST_BUNDLE", 100)
    (tmp_path / "state").mkdir()
    yield tmp_path / "state"
    assert not list((tmp_path / "state").iterdir())


async def upload(*chunks):
    for chunk in chunks:
        yield chunk


async def test_a_bundle_is_handed_to_rauc_whole(state):
    assert await update.install(upload(b"one ", b"two"), state) == "2.0"
    assert (state.parent / "installed").read_bytes() == b"one two"


@pytest.mark.parametrize(
    ("bundle", "cause"),
    [
        (b"unsigned", "refused: signature verification failed"),
        (b"for a toaster", "refused: Compatible mismatch$"),
        (b"x" * 101, "at most"),
    ],
)
async def test_a_refusal_names_its_cause(state, bundle, cause):
    with pytest.raises(update.UpdateError, match=cause):
        await update.install(upload(bundle), state)
    assert not (state.parent / "installed").exists()


async def test_one_at_a_time(state):
    sender, slow_upload = trio.open_memory_channel(0)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(update.install, slow_upload, state)
        await sender.send(b"first")
        with pytest.raises(update.UpdateError, match="another update"):
            await update.install(upload(b"second"), state)
        nursery.cancel_scope.cancel()


async def test_only_on_a_board(state, monkeypatch):
    monkeypatch.setattr(update, "SYSTEM_CONFIGURATION", state / "absent")
    with pytest.raises(update.UpdateError, match="only a board image"):
        await update.install(upload(b"bundle"), state)


def test_any_address_of_the_printer_will_do():
    assert origin_of("Platen.local") == "https://platen.local:631"
    assert origin_of("ipp://[::1]:8631/ipp/print") == "https://[::1]:8631"
    with pytest.raises(UsageError, match="not an address"):
        origin_of("platen:port")
