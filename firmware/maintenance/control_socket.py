"""The Unix socket by which `platen fault`, `panel`, `user` and `cloud` reach the service.

It lies in the state folder. Whoever can open it could read the folder too, and counts as an
administrator.

A connection carries one msgpack request, `[command, arguments]`, and one reply, `[error, result]`.
"""

import logging
import os
import socket
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgpack
import trio

from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import StorageError
from hal.driver import DriverError

log = logging.getLogger(__name__)

SOCKET = "control.sock"
TIMEOUT = 120
Commands = dict[str, Callable[..., Awaitable[Any]]]


class CommandError(Exception):
    """A command failed. The message is one line, for the person who typed it."""


class NotRunningError(CommandError):
    """No service is listening in the state folder."""


@contextmanager
def _address(state: Path) -> Iterator[str]:
    """Yields a short path to the socket, through the open folder: the limit is 107 bytes."""
    descriptor = os.open(state, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET}"
    finally:
        os.close(descriptor)


async def _receive(stream: trio.SocketStream) -> Any:
    unpacker = msgpack.Unpacker(max_buffer_size=32 << 20)
    async for piece in stream:
        unpacker.feed(piece)
        for message in unpacker:
            return message
    raise trio.BrokenResourceError


async def perform(commands: Commands, name: str, arguments: dict[str, Any]) -> Any:
    """Runs a command in this process, and returns its result. Raises CommandError."""
    if name not in commands:
        raise CommandError(f"this printer cannot do '{name}'")
    try:
        return await commands[name](**arguments)
    except (Refusal, StorageError, DriverError) as error:
        raise CommandError(str(error)) from None


async def serve_commands(
    state: Path, commands: Commands, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED
) -> None:
    """Answers commands on the socket until cancelled.

    The caller has locked the state folder, so a socket found there is a dead one.
    """

    async def answer(stream: trio.SocketStream) -> None:
        with trio.move_on_after(TIMEOUT), suppress(trio.BrokenResourceError):
            try:
                reply = [None, await perform(commands, *await _receive(stream))]
            except CommandError as error:
                reply = [str(error), None]
            except trio.BrokenResourceError:
                return
            except Exception:
                log.exception("a command failed")
                reply = ["the command failed; the service's log says why", None]
            await stream.send_all(msgpack.packb(reply))

    with trio.socket.socket(socket.AF_UNIX) as listening:
        with _address(state) as address:
            (state / SOCKET).unlink(missing_ok=True)
            await listening.bind(address)
            os.chmod(address, 0o600)
        listening.listen()
        task_status.started()
        try:
            await trio.serve_listeners(answer, [trio.SocketListener(listening)])
        finally:
            with suppress(OSError):
                (state / SOCKET).unlink()


async def call(state: Path, name: str, /, **arguments: Any) -> Any:
    """Has the running service perform a command, and returns its result. Raises CommandError."""
    with trio.socket.socket(socket.AF_UNIX) as connection, trio.move_on_after(TIMEOUT):
        try:
            with _address(state) as address:
                await connection.connect(address)
        except (FileNotFoundError, ConnectionRefusedError):
            raise NotRunningError(f"no platen is running with the state folder {state}") from None
        except OSError as error:
            raise CommandError(f"cannot reach the service in {state}: {error.strerror}") from None
        stream = trio.SocketStream(connection)
        with suppress(trio.BrokenResourceError):
            await stream.send_all(msgpack.packb([name, arguments]))
            problem, result = await _receive(stream)
            if problem:
                raise CommandError(problem)
            return result
    raise CommandError("the service did not answer")
