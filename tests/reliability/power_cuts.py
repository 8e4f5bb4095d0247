"""Cuts the power under a busy printer, and checks what it remembers.

    python -m tests.reliability.power_cuts 1000

first cuts a new printer at its first change to the disk, another at its second, and so on through
a whole day's work. The remaining cuts come at random moments, several to a printer.
"""

import random
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import trio

from firmware.boards.loader import BUILT_IN
from firmware.http.client import Client, ClientError
from firmware.http.credentials import PasswordCredentials
from firmware.ipp.codes import JobState, Op
from firmware.maintenance import control_socket
from firmware.printer.base.user import SYSTEM
from tests.reliability.disk import Disk, build_shim
from tests.support.documents import numbered_pdf
from tests.support.rig import PASSWORD, Caller, open_rig
from tests.support.service import PLATEN

STORE = {"job-storage-access": "public", "job-storage-disposition": "store-only"}
# By job name: the request, and the pages on each sheet once it has printed.
KINDS = {
    "held": ({"job": {"job_hold_until": "indefinite"}}, [(1,), (2,), (3,)]),
    "stored": ({"job_storage": STORE}, []),
    "duplex": ({"job": {"sides": "two-sided-long-edge"}}, [(1, 2), (3, None)]),
    "proof": ({"job": {"copies": 2, "proof_copies": 1}}, [(1,), (2,), (3,)] * 2),
    "erased": ({"job": {"job_retain_until": "none"}}, [(1,), (2,), (3,)]),
    "copy": (None, [(1,), (2,), (3,)]),
}


class Trial:
    """One printer, through any number of cuts."""

    def __init__(self, folder, shim):
        self.folder, self.disk = folder, Disk(folder, shim)
        self.cuts = 0
        # What the printer has acknowledged.
        self.jobs, self.users, self.location, self.certificate = {}, set(), 0, None
        board = (BUILT_IN / "virtual/board.toml").read_text().replace("[600]", "[100]")
        (folder / "board.toml").write_text(board)

    async def live(self, cut_at=0, cut_after=None, lose=True):
        """Returns whether the day's work was done before the cut."""
        places = ["--state", self.disk.root, "--tray", self.folder / "tray", "--port", "0"]
        with (self.folder / "log").open("ab") as log:
            process = await trio.lowlevel.open_process(
                [PLATEN, "run", *places, "--board", self.folder / "board.toml"],
                stdout=subprocess.PIPE,
                stderr=log,
                env=self.disk.environment(cut_at),
            )
        done = False
        try:
            if greeting := await process.stdout.receive_some():
                port = re.search(rb":(\d+)/ipp", greeting)[1].decode()
                with trio.move_on_after(cut_after or 120):
                    done = await self._work_until_cut(f"ipp://127.0.0.1:{port}/ipp/print")
        finally:
            process.kill()
            await process.wait()
            await process.stdout.aclose()
        assert process.returncode == -9, (self.folder / "log").read_text()
        self.cuts += 1
        if lose:
            self.disk.lose_what_was_not_synced()
        return done

    async def _work_until_cut(self, uri):
        async def half_a_document():
            yield numbered_pdf(3) + b" " * 600_000
            await trio.sleep_forever()

        async def stall(guest):
            with suppress(ClientError):
                await guest(Op.PRINT_JOB, half_a_document, job_name="half")

        with Client() as http:
            guest = Caller(uri, "guest", http)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(stall, guest)
                try:
                    await self._work(guest)
                except (ClientError, control_socket.CommandError):
                    return False
                finally:
                    nursery.cancel_scope.cancel()
        return True

    async def _work(self, guest):
        certificate = await control_socket.call(self.disk.root, "certificate show")
        assert self.certificate in (None, certificate)
        self.certificate, name = certificate, f"user{self.cuts}"
        await add_administrator(self.disk.root, name)
        self.users.add(name)
        with Client(
            credentials=PasswordCredentials(name, PASSWORD, preemptive=True), trust=certificate
        ) as http:
            admin = Caller(guest.uri.replace("ipp:", "ipps:"), name, http)
            await admin.ok(
                Op.SET_PRINTER_ATTRIBUTES, printer={"printer-location": f"{self.cuts + 1}"}
            )
        self.location = self.cuts + 1
        ids = {}
        for kind, (request, _) in KINDS.items():
            if request is None:
                answer = await guest.ok(Op.RESUBMIT_JOB, job_id=ids["stored"], job_name=kind)
            else:
                answer = await guest.ok(Op.PRINT_JOB, numbered_pdf(3), job_name=kind, **request)
            assert answer["job-id"] > max(self.jobs, default=0), "an id was used again"
            ids[kind], self.jobs[answer["job-id"]] = answer["job-id"], kind
        while (await guest.job(ids["copy"]))["job-state"] != JobState.COMPLETED:  # noqa: ASYNC110
            await trio.sleep(0.02)

    async def check(self):
        async with open_rig(self.folder) as rig:
            printer = rig.printer
            jobs = {job.id: job for job in (*printer.queue.active(), *printer.queue.ended())}
            assert self.jobs.items() <= {job.id: job.name for job in jobs.values()}.items()
            assert self.users <= {account.name for account in rig.device.accounts.all()}
            assert int(printer.settings["printer-location"] or 0) >= self.location
            assert self.certificate in (None, rig.device.certificates.identity.certificate)
            for job in jobs.values():
                await self._finish(rig, job)
            repeats = sum(self._repeats(rig, job) for job in jobs.values())
            assert repeats <= self.cuts
            assert {int(path.name[4:]) for path in (self.folder / "tray").glob("job-*")} <= set(
                jobs
            )
            sheets = sum(len(KINDS[job.name][1]) for job in jobs.values())
            assert printer.accounting.lifetime.sheets == sheets
            assert sum(each.printed.sheets for each in printer.accounting.jobs(SYSTEM)) == sheets
        assert "Traceback" not in (self.folder / "log").read_text()

    async def _finish(self, rig, job):
        if job.name == "held":
            assert (job.state, rig.sides(job.id)) == (JobState.HELD, [])
            await rig.printer.jobs.release(job.id, SYSTEM)
        elif job.name == "proof":
            assert (await rig.until(job.id, lambda now: now.awaits_approval)).printed.sheets == 3
            await rig.printer.jobs.resume(job.id, SYSTEM)
        elif job.name == "stored":
            assert job.is_stored
            assert all(Path(rig.printer.files.path(each)).exists() for each in job.files)
        await rig.printed(job.id)

    def _repeats(self, rig, job):
        """No page is skipped. Returns how many sheets were printed again."""
        expected, pages, sheets = KINDS[job.name][1], rig.pages(job.id), []
        while pages:
            whole = next((each for each in expected if tuple(pages[: len(each)]) == each), None)
            # A cut may also fall between the two sides of a sheet.
            sheets.append(whole or next(each for each in expected if each[0] == pages[0]))
            del pages[: len(whole) if whole else 1]
        assert [sheet for sheet, _ in groupby(sheets)] == expected, (job, sheets)
        return len(sheets) - len(expected)


async def add_administrator(state, name):
    await control_socket.call(
        state, "user add", name=name, password=PASSWORD, role="admin", groups=[], cards=[]
    )


async def cut_at_step(folder, shim, step):
    trial = Trial(folder, shim)
    done = await trial.live(cut_at=step)
    await trial.check()
    return done


async def cut_at_random(folder, shim, seed, cuts):
    trial, dice = Trial(folder, shim), random.Random(seed)
    for _ in range(cuts):
        moment = dice.choice([{"cut_at": dice.randint(1, 500)}, {"cut_after": dice.uniform(0, 1)}])
        await trial.live(**moment, lose=dice.random() < 0.8)
    await trial.check()


async def main(total):
    scratch = Path(tempfile.mkdtemp(prefix="power-cuts-"))
    print(f"A trial that fails is left in {scratch}.", flush=True)
    shim, cuts, swept = build_shim(scratch), 0, False
    while cuts < total:
        folder = scratch / str(cuts + 1)
        if swept:
            await cut_at_random(folder, shim, seed=cuts, cuts=5)
            cuts += 5
        elif swept := await cut_at_step(folder, shim, cuts := cuts + 1):
            print(f"A cut at each of {cuts - 1} changes to the disk lost nothing.", flush=True)
        shutil.rmtree(folder)
    shutil.rmtree(scratch)
    print(f"{cuts} cuts lost nothing.")


if __name__ == "__main__":
    trio.run(main, int(sys.argv[1]))
