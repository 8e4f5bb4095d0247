"""`platen run` is killed while a PJL laser holds several of its sheets."""

from contextlib import ExitStack, asynccontextmanager

import trio

from tests.hal.ipp import ipp, print_job
from tests.hal.languages import read_pcl
from tests.hal.laser import Laser, write_laser_board
from tests.hal.wires import TcpWire, until
from tests.support.documents import numbered_pdf
from tests.support.service import eventually, running

PAGES, INSIDE = 30, 16


@asynccontextmanager
async def until_killed(folder, wire):
    board = write_laser_board(folder / "board.toml", wire, dpi=100)
    with ExitStack() as stack:
        service = await trio.to_thread.run_sync(
            stack.enter_context, running(folder, "--board", board)
        )
        try:
            yield service
        finally:
            service.process.kill()
    await until(lambda: not wire.peer)
    wire.printer.hang_up()


async def shows(service, name, value):
    def is_shown():
        return ipp(service.uri, "Get-Job-Attributes", "ATTR integer job-id 1").get(name) == value

    await trio.to_thread.run_sync(eventually, is_shown)


def page_numbers(laser):
    """Each page of the document is lighter than the one before."""
    ink = [int(read_pcl(side)[0].image(827, 1169).sum()) for (side,) in laser.out]
    return [sorted(set(ink), reverse=True).index(each) + 1 for each in ink]


async def test_no_sheet_is_skipped(nursery, tmp_path):
    laser = Laser(holding=True)
    wire = await nursery.start(TcpWire(laser).serve)

    async with until_killed(tmp_path, wire) as service:
        await trio.to_thread.run_sync(print_job, service.uri, numbered_pdf(PAGES))
        await until(lambda: laser.inside >= 10)
        laser.eject(3)
        await shows(service, "job-media-sheets-completed", "3")
        await until(lambda: laser.inside == INSIDE)

    # The printer goes on with the old sheets, and reports them to the new connection.
    async with until_killed(tmp_path, wire) as service:
        await until(lambda: laser.inside >= INSIDE + 10)
        laser.eject(INSIDE + 2)
        await shows(service, "job-media-sheets-completed", "5")
    laser.path.clear()  # this time it has lost its power too

    laser.release()
    async with until_killed(tmp_path, wire) as service:
        await shows(service, "job-state", "completed")
        await shows(service, "job-media-sheets-completed", str(PAGES))
    assert page_numbers(laser) == [*range(1, 3 + INSIDE + 1), *range(4, PAGES + 1)]
