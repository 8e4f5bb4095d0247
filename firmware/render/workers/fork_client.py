"""The main process's handle on `firmware.render.workers.fork_server`.

This imports little, so that a command can start the server first and load the rest beside it.
"""

import itertools
import os
import socket
import subprocess
import sys
from contextlib import suppress

# All that a worker is told of our environment: what it takes to start this same Python.
INHERITED = ("PYTHON", "LD_", "_PYI", "LANG", "LC_", "PATH", "QEMU_")


def socket_pair() -> tuple[socket.socket, socket.socket]:
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    ours.setblocking(False)
    return ours, theirs


class ForkClient:
    """Runs the fork server, and asks it to start and end workers.

    The server is started afresh, never forked from us, so that no worker holds a copy of our
    secrets.
    """

    def __init__(self) -> None:
        self._names = itertools.count()
        self._workers: set[bytes] = set()
        self._launch()

    def _launch(self) -> None:
        frozen = getattr(sys, "frozen", False)
        command = [
            sys.executable,
            *(["worker"] if frozen else ["-m", "firmware.render.workers.fork_server"]),
        ]
        environment = {
            name: value for name, value in os.environ.items() if name.startswith(INHERITED)
        }
        self._control, theirs = socket_pair()
        with theirs:
            self._process = subprocess.Popen(
                command,
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env={**environment, "PYTHONSAFEPATH": "1"},
                start_new_session=True,
            )

    def start(self, descriptors: list[int]) -> bytes:
        """Has a worker started with these descriptors, and returns its name for `end`."""
        name = b"%d" % next(self._names)
        try:
            socket.send_fds(self._control, [name], descriptors)
        except (ConnectionError, BlockingIOError):  # it has died, or stopped listening
            self._process.kill()
            self.close()
            self._launch()
            socket.send_fds(self._control, [name], descriptors)
        self._workers.add(name)
        return name

    def expect_pdf(self) -> None:
        """Has PDFium loaded now, and once for all workers. It stays until `unload`."""
        with suppress(OSError):
            self._control.send(b"pdf")

    def unload(self) -> bool:
        """Starts the server afresh to free what it has loaded, unless it has workers."""
        if self._workers:
            return False
        self.close()
        self._launch()
        return True

    def end(self, name: bytes) -> None:
        self._workers.discard(name)
        with suppress(OSError):  # its workers die with it
            self._control.send(name)

    def close(self) -> None:
        """Stops the fork server, and blocks until it and its workers are gone."""
        with suppress(OSError):
            self._control.shutdown(socket.SHUT_WR)
            self._control.settimeout(5)
            self._control.recv(1)
        self._control.close()
        self._process.kill()
        self._process.wait()
