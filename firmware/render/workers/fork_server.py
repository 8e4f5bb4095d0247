"""The fork server: a small, warm process that never sees a document, and forks the workers that do.

Its standard input is a socket. A number with descriptors starts a worker; the number alone ends it.
"pdf" loads PDFium ahead of them.
"""

import gc
import os
import signal
import socket
from contextlib import suppress
from typing import NoReturn

from firmware.render.workers.sandbox import readable_paths
from firmware.render.workers.worker import serve


def main() -> NoReturn:
    control = socket.socket(fileno=os.dup(0))
    readable = readable_paths()
    workers: dict[bytes, int] = {}
    gc.freeze()  # or the collector would make each worker copy the pages that they share
    while True:
        name, descriptors, _, _ = socket.recv_fds(control, 32, 3)
        if not name:
            break
        if descriptors:
            with suppress(OSError):  # that job alone fails, when it finds its sockets closed
                workers[name] = _start(descriptors, readable)
            for descriptor in descriptors:
                os.close(descriptor)
        elif name == b"pdf":
            import firmware.render.formats.pdf  # noqa: F401

            gc.freeze()
        elif name in workers:
            _end([workers.pop(name)])
    _end(list(workers.values()))
    os._exit(0)


def _start(descriptors: list[int], readable: list[str]) -> int:
    process = os.fork()
    if process == 0:
        try:
            serve(*descriptors, readable=readable)
        finally:
            os._exit(0)
    return process


def _end(processes: list[int]) -> None:
    for process in processes:
        os.kill(process, signal.SIGKILL)
    for process in processes:
        os.waitpid(process, 0)


if __name__ == "__main__":
    main()
