"""Thousands of mixed jobs through one printer: nothing may grow but what is meant to.

    python -m tests.reliability.soak 5000

History and accounting are meant to grow, up to bounds of tens of thousands. Those are lowered to a
fifth of the run here, so that it reaches them.
"""

import gc
import gzip
import hashlib
import io
import logging
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

import trio
from PIL import Image

from firmware.ipp.codes import Op
from firmware.printer.administration import accounting
from firmware.printer.base.user import SYSTEM
from firmware.printer.state import queue
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

PIN = {"job_password": hashlib.sha256(b"4711").digest(), "job_password_encryption": "sha2-256"}
STORE = {"job-storage-access": "public", "job-storage-disposition": "store-only"}
PDF = numbered_pdf(2)
# How much each may grow between the middle of the run and its end.
FLAT = {"memory MB": 3, "descriptors": 2, "tasks": 2, "threads": 3, "disk MB": 1.5}


def picture(kind):
    file = io.BytesIO()
    Image.radial_gradient("L").convert("RGB").save(file, kind)
    return file.getvalue()


async def one_job(rig, caller, kind, raster):
    """Returns the id of the job that will end last."""
    match kind:
        case "JPEG" | "PNG":
            return await caller.print(picture(kind))
        case "raster":
            return await caller.print(raster, compression="gzip")
        case "corrupt":
            return await caller.print(PDF[:70])
        case "canceled":
            job_id = await caller.print(PDF, {"copies": 20})
            await caller(Op.CANCEL_JOB, job_id=job_id)
        case "password":
            job_id = await caller.print(PDF, **PIN)
            await caller.ok(Op.RELEASE_JOB, job_id=job_id, **PIN)
        case "proof":
            job_id = await caller.print(PDF, {"copies": 2, "proof_copies": 1})
            await rig.until(job_id, lambda job: job.awaits_approval)
            await caller.ok(Op.RESUME_JOB, job_id=job_id)
        case "stored":
            stored = await caller.print(PDF, job_storage=STORE)
            job_id = (await caller.ok(Op.RESUBMIT_JOB, job_id=stored))["job-id"]
            await rig.printer.jobs.delete(stored, SYSTEM)
        case "jam":
            job_id = await caller.print(PDF, {"sides": "two-sided-long-edge", "number_up": 2})
            await rig.fault("jam")
            await rig.device.panel.png()
            await rig.fault("clear")
        case _:
            job_id = await caller.print(PDF, {"job_sheets": "standard"})
    return job_id


def count_tasks(task):
    return 1 + sum(count_tasks(t) for each in task.child_nurseries for t in each.child_tasks)


async def readings(rig):
    await trio.sleep(1)
    gc.collect()
    files = (path for path in rig.device.options.state.rglob("*") if path.is_file())
    return {
        "memory MB": int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6,
        "descriptors": len(os.listdir("/proc/self/fd")),
        "tasks": count_tasks(trio.lowlevel.current_root_task()),
        "threads": len(os.listdir("/proc/self/task")),
        "disk MB": sum(path.stat().st_size for path in files) / 1e6,
    }


async def soak(folder, total):
    queue.HISTORY_LENGTH = accounting.JOBS_KEPT = total // 5
    dice, rows = random.Random(1), []
    kinds = [
        "JPEG",
        "PNG",
        "raster",
        "corrupt",
        "canceled",
        "password",
        "proof",
        "stored",
        "jam",
        "banner",
    ]
    async with open_rig(folder) as rig:
        callers = [rig.guest, await rig.user("ann")]
        await rig.printed(job_id := await rig.guest.print())
        raster = gzip.compress(rig.sides(job_id)[0].path.read_bytes())
        print("jobs", *FLAT, sep="\t")
        for tenth in range(1, 11):
            while job_id < total * tenth // 10:
                kind = dice.choice(kinds)
                job_id = await one_job(rig, dice.choice(callers), kind, raster)
                ending = {"corrupt": "ABORTED", "canceled": "CANCELED"}.get(kind, "COMPLETED")
                assert (await rig.ended(job_id)).state.name in (ending, "COMPLETED"), kind
                shutil.rmtree(folder / f"tray/job-{job_id}", ignore_errors=True)
            rows.append(await readings(rig))
            print(job_id, *(f"{value:.4g}" for value in rows[-1].values()), sep="\t", flush=True)
    return [name for name, slack in FLAT.items() if rows[-1][name] > rows[4][name] + slack]


if __name__ == "__main__":
    logging.basicConfig(level=logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        growing = trio.run(soak, Path(scratch), int(sys.argv[1]))
    sys.exit(f"Still growing: {', '.join(growing)}." if growing else 0)
