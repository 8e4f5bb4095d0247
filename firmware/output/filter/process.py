"""A driver's program, running in its sandbox with a folder of its own."""

import fcntl
import os
import signal
import struct
import tempfile
import termios
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, NamedTuple

import trio

from native.raster import filters

QUEUE = "Platen"
PIPE_SIZE = 1 << 20
_READABLE = (
    *("/bin", "/lib", "/lib64", "/usr/bin", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/share"),
    *("/usr/local/bin", "/usr/local/lib", "/usr/local/share"),
    *("/etc/hp", "/etc/ld.so.cache", "/etc/localtime", "/etc/papersize", "/dev/urandom"),
)


class Program(NamedTuple):
    """What to run. Nothing in it comes from a client."""

    path: str
    arguments: Sequence[str]  # the first is its own name
    environment: Mapping[str, str] = {}
    ppd: bytes = b""


class FilterProcess:
    """A running program, and our ends of its pipes."""

    def __init__(self, process: int, pipes: Sequence[IO[bytes]]) -> None:
        self._process = process
        # We keep the input's far end too, to see afterwards whether all of it was read.
        self._unread, self.input, self.output, self.errors = pipes

    def unread_input(self) -> int:
        return waiting_in(self._unread)

    async def wait(self) -> str:
        """Waits for the program to end, and returns how it failed, or an empty string."""
        pause, flags = 0.001, os.WEXITED | os.WNOWAIT | os.WNOHANG
        while not (ended := os.waitid(os.P_PID, self._process, flags)):
            await trio.sleep(pause)
            pause = min(2 * pause, 0.1)
        if ended.si_code != os.CLD_EXITED:
            return f"crashed ({signal.strsignal(ended.si_status)})"
        return f"ended with status {ended.si_status}" if ended.si_status else ""

    async def kill(self) -> None:
        """Ends the program and its children, and makes a write to its input fail."""
        if not self._unread.closed:
            with suppress(ProcessLookupError):
                os.killpg(self._process, signal.SIGKILL)
            with trio.CancelScope(shield=True):
                await trio.to_thread.run_sync(os.waitpid, self._process, 0)
            self._unread.close()


def waiting_in(pipe: IO[bytes]) -> int:
    """Returns how many bytes a pipe holds."""
    return int(struct.unpack("i", fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))[0])


async def read(pipe: IO[bytes]) -> bytes:
    """Returns a pipe's next bytes, or none at its end. No other task runs after they are taken."""
    await trio.lowlevel.wait_readable(pipe)
    return os.read(pipe.fileno(), 1 << 18)


@asynccontextmanager
async def running(program: Program) -> AsyncIterator[FilterProcess]:
    """Starts a program, and kills it after the block. Raises OSError."""
    with ExitStack() as ours:
        folder = ours.enter_context(
            tempfile.TemporaryDirectory(prefix="platen-filter-", ignore_cleanup_errors=True)
        )
        ends = [
            ours.enter_context(open(end, mode, buffering=0))
            for _ in range(3)
            for end, mode in zip(os.pipe(), ("rb", "wb"), strict=True)
        ]
        input, feed, output, their_output, errors, their_errors = ends
        with suppress(OSError):  # so that the filter works on while a sheet is being counted
            for pipe in (feed, output):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_SIZE)
        with their_output, their_errors:
            standard = (input.fileno(), their_output.fileno(), their_errors.fileno())
            process = FilterProcess(
                _spawn(program, folder, standard), (input, feed, output, errors)
            )
        try:
            yield process
        finally:
            await process.kill()


def _spawn(program: Program, folder: str, standard: tuple[int, int, int]) -> int:
    ppd = Path(folder, "ppd", f"{QUEUE}.ppd")
    ppd.parent.mkdir()
    ppd.write_bytes(program.ppd)
    preload = ((spec := find_spec("hal.drivers.filter_tmpfile")) and spec.origin) or ""
    environment = {
        "PATH": "/usr/lib/cups/filter:/usr/bin:/bin",
        "PPD": str(ppd),
        "PRINTER": QUEUE,
        "HOME": folder,
        "TMPDIR": folder,
        "LD_PRELOAD": preload,
        # escpr ignores PPD and asks the server for the file. libcups then looks here first.
        "CUPS_SERVERROOT": folder,
        "CUPS_SERVER": f"{folder}/no-server",
        **program.environment,
    }
    path = Path(program.path).resolve()
    # A maker's driver keeps its libraries and tables beside it.
    home = Path(*path.parts[:3]) if path.is_relative_to("/opt") else path
    readable = [*_READABLE, preload, str(home)]
    return filters.spawn(program.path, program.arguments, environment, readable, folder, standard)
