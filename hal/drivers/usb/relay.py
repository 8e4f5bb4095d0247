"""Carries bytes both ways between the stream engine's socket and a USB printer's endpoints."""

import contextlib
import errno
import select
import socket
import threading
from collections.abc import Callable
from typing import Any

import usb.core
import usb.util

from hal.drivers.usb.bus import Interface

_TRANSFER_SIZE = 1 << 17
_WRITE_MS, _READ_MS, _IDLE_MS = 500, 200, 100
_PAUSE_SECONDS = 0.02  # some printers answer every read at once, with nothing or their status
_STALL_SECONDS = 1.0


def raise_if_unplugged(error: usb.core.USBError) -> None:
    if error.errno == errno.ENODEV:
        raise error


class Relay:
    """One connection to a printer.

    Writing, reading and watching each have a thread, so that none waits for another's time-out.
    """

    def __init__(self, engine: socket.socket, printer: Interface, reads: bool) -> None:
        self._engine, self._printer, self._reads = engine, printer, reads
        self._ended = threading.Event()
        self._errors: list[OSError] = []

    def run(self, stopping: threading.Event, watch: Callable[[], float]) -> None:
        """Relays until the engine hangs up, the printer refuses data, or `stopping` is set.

        `watch` is called now and then, and returns the seconds until its next call. Raises if the
        printer is unplugged.
        """
        steps = [watch, self._read] if self._reads else [watch]
        threads = [
            threading.Thread(target=self._repeat, args=[step], name="USB relay", daemon=True)
            for step in steps
        ]
        for thread in threads:
            thread.start()
        try:
            with contextlib.suppress(ConnectionError):
                self._write(stopping)
        finally:
            self._ended.set()
            self._engine.shutdown(socket.SHUT_WR)  # frees a reader that waits for the engine
            for thread in threads:
                thread.join()
        if self._errors:
            raise self._errors[0]

    def _repeat(self, step: Callable[[], float]) -> None:
        try:
            while not self._ended.wait(step()):
                pass
        except ConnectionError:
            pass  # the engine hung up
        except OSError as error:
            self._errors.append(error)
        finally:
            self._ended.set()

    def _write(self, stopping: threading.Event) -> None:
        endpoint = self._printer.bulk_endpoint(usb.util.ENDPOINT_OUT)
        poller = select.poll()
        poller.register(self._engine, select.POLLIN)
        while not stopping.is_set() and not self._ended.is_set():
            for _, events in poller.poll(_IDLE_MS):
                if events & select.POLLHUP:
                    return
                # Bytes leave the socket only once the printer has them: the engine counts on it.
                data = self._engine.recv(_TRANSFER_SIZE, socket.MSG_PEEK)
                try:
                    taken = endpoint.write(data, timeout=_WRITE_MS)
                except usb.core.USBTimeoutError:
                    continue
                except usb.core.USBError as error:
                    if error.errno != errno.EPIPE:
                        raise
                    # Nobody knows how much it took before it stalled, so the sheet starts again.
                    self._clear_stall(endpoint)
                    stopping.wait(_PAUSE_SECONDS)
                    return
                if taken:
                    self._engine.recv(taken)

    def _read(self) -> float:
        endpoint = self._printer.bulk_endpoint(usb.util.ENDPOINT_IN)
        try:
            answer = endpoint.read(4096, timeout=_READ_MS)
        except usb.core.USBTimeoutError:
            return _PAUSE_SECONDS
        except usb.core.USBError as error:
            # A printer with nothing to say may stall or garble a read, and still print.
            raise_if_unplugged(error)
            if error.errno == errno.EPIPE:
                self._clear_stall(endpoint)
            return _STALL_SECONDS
        self._engine.sendall(answer)
        return _PAUSE_SECONDS / 10 if answer else _PAUSE_SECONDS

    def _clear_stall(self, endpoint: Any) -> None:
        try:
            self._printer.device.clear_halt(endpoint.bEndpointAddress)
        except usb.core.USBError as error:
            raise_if_unplugged(error)
