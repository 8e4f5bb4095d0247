"""What the fork server keeps loaded."""

from pathlib import Path

import trio

from firmware.render import pool
from firmware.render.side import Source
from firmware.render.workers.fork_client import ForkClient
from tests.hal.wires import until
from tests.support.documents import numbered_pdf


async def test_pdfium_stays_loaded_between_jobs_and_is_freed_when_none_come(tmp_path, monkeypatch):
    monkeypatch.setattr(pool, "PDFIUM_KEPT", 0.05)
    (tmp_path / "a.pdf").write_bytes(numbered_pdf())
    server = ForkClient()

    def is_loaded():
        return "libpdfium" in Path(f"/proc/{server._process.pid}/maps").read_text()

    async with pool.open_renderer(server=server) as renderer, trio.open_nursery() as nursery:
        nursery.start_soon(renderer.run)
        for _ in range(2):
            async with renderer.job([Source(str(tmp_path / "a.pdf"))]) as job:
                assert (await job.inspect(0)).pages == 1
                await until(is_loaded)
                await trio.sleep(0.15)
                assert is_loaded(), "not while a job has workers"
            await until(lambda: not is_loaded())
        nursery.cancel_scope.cancel()
