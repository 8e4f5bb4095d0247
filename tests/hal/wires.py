"""Puts a printer from printers.py at the far end of TCP on loopback, or of a pseudo-terminal."""

import contextlib
import os
import socket
import tty

import trio


async def until(condition):
    """For what happens in a driver's thread, where there is no event to wait on."""
    with trio.fail_after(30):
        while not condition():  # noqa: ASYNC110
            await trio.sleep(0.005)


class TcpWire:
    def __init__(self, printer):
        self.printer = printer
        self.connections = 0
        self.reading = True
        self.peer = None
        self.listener = socket.socket()
        self.listener.bind(("127.0.0.1", 0))
        port = self.listener.getsockname()[1]
        self.options = {"transport": "tcp", "host": "127.0.0.1", "port": str(port)}
        printer.say = self.say

    def say(self, data):
        with contextlib.suppress(OSError):
            if self.peer:
                self.peer.send(data)

    def hang_up(self):
        self.peer.shutdown(socket.SHUT_RDWR)

    async def serve(self, task_status):
        with self.listener:
            self.listener.listen()
            task_status.started(self)
            while True:
                await trio.lowlevel.wait_readable(self.listener)
                with self.listener.accept()[0] as self.peer, contextlib.suppress(ConnectionError):
                    self.connections += 1
                    while True:
                        await until(lambda: self.reading)
                        await trio.lowlevel.wait_readable(self.peer)
                        if not (data := self.peer.recv(1 << 22)):
                            break
                        self.printer.take(data)
                self.peer = None


class TerminalWire:
    def __init__(self, printer):
        self.printer = printer
        self.ours, self.theirs = os.openpty()
        tty.setraw(self.ours)
        self.options = {"transport": "device", "path": os.ttyname(self.theirs), "baud": "115200"}
        printer.say = lambda data: os.write(self.ours, data)

    async def serve(self, task_status):
        try:
            task_status.started(self)
            while True:
                await trio.lowlevel.wait_readable(self.ours)
                self.printer.take(os.read(self.ours, 65536))
        finally:
            os.close(self.ours)
            os.close(self.theirs)
