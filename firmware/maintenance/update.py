"""Installs a signed RAUC bundle on a board image, and sends one to a printer that is elsewhere.

RAUC's service, which runs as root, checks the signature, writes the idle slot and restarts the
board. Nothing here is trusted with any of that.
"""

import json
from collections.abc import AsyncIterable, AsyncIterator
from pathlib import Path

import trio

from firmware.http.client import Client, ClientError

SYSTEM_CONFIGURATION = Path("/etc/rauc/system.conf")
LARGEST_BUNDLE = 512 << 20
INSTALL_SECONDS = 1800
_BUNDLE_NAME = "update.raucb"
_BATCH = 1 << 20
_installing = trio.Lock()


class UpdateError(Exception):
    """An update failed, and the running system is unchanged. The message is one line."""


def available() -> bool:
    """Whether this system is a board image, and so can install bundles."""
    return SYSTEM_CONFIGURATION.exists()


async def install(chunks: AsyncIterable[bytes], folder: Path) -> str:
    """Installs a bundle, and returns its version. The board restarts a few seconds later."""
    if not available():
        raise UpdateError("only a board image is updated by bundles")
    if _installing.locked():
        raise UpdateError("another update is being installed")
    async with _installing:
        bundle = folder.absolute() / _BUNDLE_NAME
        try:
            await _save(chunks, bundle)
            described = json.loads(await _rauc("info", "--output-format=json", str(bundle)))
            # RAUC goes on whether or not we wait, so it must not lose its file to a cancellation.
            with trio.CancelScope(shield=True):
                await _rauc("install", str(bundle))
            return str(described.get("version") or "unknown")
        finally:
            bundle.unlink(missing_ok=True)


async def _save(chunks: AsyncIterable[bytes], bundle: Path) -> None:
    size, batch = 0, bytearray()
    try:
        async with await trio.open_file(bundle, "wb") as file:
            async for chunk in chunks:
                size += len(chunk)
                if size > LARGEST_BUNDLE:
                    raise UpdateError(f"a bundle has at most {LARGEST_BUNDLE >> 20} MiB")
                batch += chunk
                if len(batch) >= _BATCH:  # each write is a trip to a thread
                    await file.write(batch)
                    batch.clear()
            await file.write(batch)
    except OSError as error:
        raise UpdateError(f"the bundle could not be saved: {error.strerror}") from None


async def _rauc(*arguments: str) -> bytes:
    try:
        with trio.fail_after(INSTALL_SECONDS):
            done = await trio.run_process(
                ["rauc", *arguments], capture_stdout=True, capture_stderr=True, check=False
            )
    except OSError as error:
        raise UpdateError(f"RAUC could not be run: {error.strerror}") from None
    except trio.TooSlowError:
        raise UpdateError("RAUC did not finish in time") from None
    if done.returncode:
        lines = (done.stdout + done.stderr).decode(errors="replace").strip().splitlines()
        causes = [line.partition(": ")[2] for line in lines if line.startswith("LastError: ")]
        raise UpdateError(f"the bundle was refused: {(causes or lines or ['RAUC failed'])[-1]}")
    return done.stdout


async def send(client: Client, origin: str, bundle: Path) -> str:
    """Has the printer at `origin`, such as https://platen.local:631, install a bundle."""

    async def pieces() -> AsyncIterator[bytes]:
        async with await trio.open_file(bundle, "rb") as file:
            while piece := await file.read(1 << 18):
                yield piece

    try:
        # The printer can then refuse a wrong password before the bundle is on its way.
        headers = {"Content-Type": "application/octet-stream", "Expect": "100-continue"}
        reply = await client.request(
            "PUT", f"{origin}/update", headers, pieces, timeout=INSTALL_SECONDS
        )
    except ClientError as error:
        raise UpdateError(str(error)) from None
    text = " ".join(reply.body.decode(errors="replace").split())[:300]
    if reply.status == 401:
        raise UpdateError("the printer does not accept that name and password")
    if reply.status != 200:
        raise UpdateError(text or f"the printer answered with HTTP status {reply.status}")
    return text
