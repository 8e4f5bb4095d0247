"""Keeping a laser fed: a stand-in on loopback, rated at 45 pages a minute with an 8 s first page"""

import socket
from contextlib import ExitStack

import trio

from tests.bench.client import Client
from tests.bench.measure import report
from tests.hal.laser import LaserSheet, TimedLaser, write_laser_board
from tests.hal.wires import TcpWire
from tests.support.service import running

PAGES, RATE, FIRST_PAGE = 100, 45, 8
MEMORY = 4 << 20  # for the pages that are not yet out


class SmallMemoryWire(TcpWire):
    def __init__(self, laser):
        super().__init__(laser)
        self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)

    @property
    def reading(self):
        self.printer.received = b""
        sheets = (each for each in self.printer.path if isinstance(each, LaserSheet))
        return sum(len(side) for sheet in sheets for side in sheet.sides) < MEMORY

    @reading.setter
    def reading(self, _):
        pass


async def seconds_to_print(document, folder):
    """From the job's first byte until it is completed."""
    laser = TimedLaser(RATE, FIRST_PAGE)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(laser.run)
        wire = await nursery.start(SmallMemoryWire(laser).serve)
        board = write_laser_board(folder / "board.toml", wire, dpi=600)
        with ExitStack() as stack:
            service = running(folder, "--board", board)
            client = Client(await trio.to_thread.run_sync(stack.enter_context, service))
            start = trio.current_time()
            await trio.to_thread.run_sync(lambda: client.wait(client.submit(document)))
            taken = trio.current_time() - start
        nursery.cancel_scope.cancel()
    assert (len(laser.out), laser.inside) == (PAGES, 0)
    return taken, laser


def run(samples):
    seconds, laser = trio.run(seconds_to_print, samples.book(PAGES), samples.new_folder())
    rate = 60 * PAGES / seconds
    figure = f"{seconds:6.1f} s: {rate:.1f} a minute, {rate / RATE:.1%} of its rate"
    report(f"{PAGES} pages, first byte to completed", figure, "90%", rate >= 0.9 * RATE)
    best = FIRST_PAGE + (PAGES - 1) * 60 / RATE
    report("The least that the stand-in allows", f"{best:6.1f} s")
    report("Most sheets inside it, and PJL jobs", f"{laser.most_inside:6}, {len(laser.jobs)}")
