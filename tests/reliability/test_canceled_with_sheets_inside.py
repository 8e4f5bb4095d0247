"""A job is canceled while a PJL laser holds several of its sheets, which still come out."""

import pytest

from firmware.boards.loader import load_board
from firmware.ipp.codes import Op
from firmware.printer.base.user import SYSTEM
from firmware.printer.processing import scheduler
from tests.hal.laser import Laser, write_laser_board
from tests.hal.wires import TcpWire, until
from tests.support.rig import open_rig


@pytest.mark.parametrize("then", ["kept", "erased"])
async def test_they_are_counted_whatever_becomes_of_the_job(nursery, tmp_path, monkeypatch, then):
    monkeypatch.setattr(scheduler, "LET_GO_SECONDS", 0)
    laser = Laser(holding=True)
    wire = await nursery.start(TcpWire(laser).serve)
    board = load_board(str(write_laser_board(tmp_path / "board.toml", wire, dpi=100)))
    async with open_rig(tmp_path, board) as rig:
        printer = rig.printer
        job_id = await rig.guest.print(5)
        await until(lambda: laser.inside == 5)
        await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
        if then != "kept":
            await printer.jobs.delete(job_id, SYSTEM)
        laser.release()
        assert (await rig.ended(await rig.guest.print(1))).state.name == "COMPLETED"
        assert printer.accounting.lifetime.sheets == len(laser.out) == 6
        assert printer.queue.get(job_id).printed.sheets == 5
        await until(lambda: printer.queue.get(job_id).is_retained == (then == "kept"))
