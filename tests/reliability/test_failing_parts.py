"""A disk that is full, read-only or gone; a worker or an engine that fails."""

import os
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
import trio

from firmware.http.client import Client
from firmware.ipp.codes import JobState, Op, Status
from firmware.output.raster.virtual_tray import job_pages
from hal.engine import Engine, EngineTimeout
from tests.reliability.disk import Disk
from tests.support.documents import numbered_pdf, page_number
from tests.support.rig import Caller, open_rig
from tests.support.service import PLATEN, running
from tests.support.tools import tool, unavailable

HELD = {"job_hold_until": "indefinite"}
MONO = ("--board", "virtual-mono")


@contextmanager
def guest_of(service):
    with Client() as http:
        yield Caller(service.uri, "guest", http)


async def until(probe):
    with trio.fail_after(30):
        while not await probe():  # noqa: ASYNC110
            await trio.sleep(0.05)


async def shows(guest, reason):
    async def probe():
        return reason in (await guest.printer("printer-state-reasons"))["printer-state-reasons"]

    await until(probe)


async def completes(guest, service, job_id):
    async def probe():
        return (await guest.job(job_id))["job-state"] >= JobState.CANCELED

    await until(probe)
    assert [page_number(side) for side in job_pages(service.tray / f"job-{job_id}")] == [1, 2]


async def refuses_prints_on_and_recovers(service, reason, spoil, mend):
    with guest_of(service) as guest:
        held = await guest.print(2, HELD)
        spoil()
        refused = await guest(Op.PRINT_JOB, numbered_pdf(2) + b" " * 100_000)
        assert refused.status == Status.BUSY
        assert "storage" in refused["status-message"].lower()
        await guest.ok(Op.RELEASE_JOB, job_id=held)
        await shows(guest, reason)
        if reason != "storage-missing-error":
            await completes(guest, service, held)
        mend()
        await shows(guest, "none")
        await completes(guest, service, held)
        await completes(guest, service, await guest.print(2))
        assert len((await guest.ok(Op.GET_JOBS, which_jobs="all")).jobs) == 2
    assert "Traceback" not in service.log.read_text()


async def test_a_full_disk(tmp_path):
    private = [tool("unshare"), "--map-root-user", "--mount"]
    if (await trio.run_process([*private, "true"], check=False)).returncode:
        unavailable("this user cannot make a mount namespace")
    (tmp_path / "state").mkdir()
    script = 'mount -t tmpfs -o size=200m tmpfs state && exec "$@"'
    program = [*private, "sh", "-c", script, "sh", PLATEN]
    with running(tmp_path, *MONO, program=program, cwd=tmp_path) as service:
        filler = Path(f"/proc/{service.process.pid}/root{service.state}/filler")

        def fill():
            subprocess.run(["dd", "if=/dev/zero", f"of={filler}", "bs=1M"], capture_output=True)

        await refuses_prints_on_and_recovers(service, "storage-full-error", fill, filler.unlink)


async def test_a_read_only_disk(tmp_path, shim):
    disk = Disk(tmp_path, shim)
    with running(tmp_path, *MONO, env=disk.environment()) as service:
        reason, flag = "storage-unrecoverable-failure-error", disk.read_only
        await refuses_prints_on_and_recovers(service, reason, flag.touch, flag.unlink)
    with running(tmp_path, *MONO) as service, guest_of(service) as guest:
        assert (await guest.printer())["printer-media-sheets-completed"] == 4


async def test_a_disk_that_vanishes(tmp_path):
    with running(tmp_path, *MONO) as service:
        here, gone = service.state, tmp_path / "gone"
        await refuses_prints_on_and_recovers(
            service, "storage-missing-error", lambda: here.rename(gone), lambda: gone.rename(here)
        )


def children(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for task in tasks for child in task.read_text().split()]


@pytest.mark.parametrize("victims", ["workers", "everything"])
async def test_workers_that_die_cost_one_job(tmp_path, victims):
    async with open_rig(tmp_path, ppm=600) as rig:
        first, second = await rig.guest.print(400), await rig.guest.print(2)
        await rig.until(first, lambda job: job.printed.sheets)
        (server,) = (pid for pid in children(os.getpid()) if children(pid))
        for pid in [*children(server), *([server] if victims == "everything" else [])]:
            os.kill(pid, signal.SIGKILL)
        assert await rig.printed(second) == [1, 2]
        assert rig.printer.queue.get(first).reasons[0] == "document-unprintable-error"


async def test_an_engine_that_stops_answering_costs_one_job(rig, monkeypatch):
    async def silence(_):
        monkeypatch.undo()
        raise EngineTimeout("the engine did not answer for 300 seconds")

    monkeypatch.setattr(Engine, "end_side", silence)
    first, second = await rig.guest.print(2), await rig.guest.print(2)
    assert await rig.printed(second) == [1, 2]
    assert "did not answer" in rig.printer.queue.get(first).message
