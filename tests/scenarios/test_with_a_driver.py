"""Secure release on a host-based laser, whose only resolution is 1200 by 600 dpi."""

import numpy as np
import pytest

from tests.filters.decoders import foo2_planes
from tests.filters.support import A6, board, letter, ppd
from tests.hal.printers import Printer
from tests.hal.wires import TcpWire
from tests.scenarios.ways import WAYS, open_way

PANEL = '[console]\ndriver = "virtual"\n[reader]\ndriver = "virtual"'


@pytest.mark.parametrize("name", WAYS)
async def test_a_pin_job_prints_only_once_released_and_is_counted(name, tmp_path, nursery):
    wire = await nursery.start(TcpWire(Printer()).serve)
    laser = board(tmp_path, ppd("zjs-duplex"), wire.options, PANEL)
    async with open_way(name, tmp_path, laser) as way:
        ann = await way.person("ann")
        job_id = await way.send(ann, letter(pages=2, color=False), pin="2468", media=A6)
        assert await way.release(ann, job_id, pin="1111")
        assert wire.printer.received == b""
        assert await way.release(ann, job_id, pin="2468") == ""
        job = await way.queue.ended(job_id)
        assert (job.state.name, job.printed.sheets) == ("COMPLETED", 2)
    pages = [dots for (dots,) in foo2_planes("zjsdecode", wire.printer.received, tmp_path)]
    # Each page's black patch is a thirtieth of its width wider than the last.
    widths = [np.count_nonzero(dots[len(dots) // 5]) for dots in pages]
    assert np.allclose(widths, [4960 * (0.1 + n / 30) for n in (1, 2)], atol=8)
