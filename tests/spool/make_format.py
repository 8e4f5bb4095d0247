"""Makes a printer's and a hub's state folder that hold every kind of record, in today's format.

    python -m tests.spool.make_format

Run it once for a new format. The archives of released formats never change.
"""

import hashlib
import tarfile
import tempfile
from pathlib import Path

import trio

from firmware.ipp.codes import Op
from firmware.ipp.message import Range
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from firmware.spool.folder import FORMAT
from tests.cloud.support import arrived, join
from tests.hub.support import open_hub_rig
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

FORMATS = Path(__file__).parent / "formats"
PIN = {"job_password": hashlib.sha256(b"4711").digest(), "job_password_encryption": "sha2-256"}
HELD = {"job_hold_until": "indefinite"}


async def fill(rig, hub):
    ann = await rig.user("ann", groups=["staff"], cards=["04A20B1C"])
    settings = {"printer-location": "Étage 2", "copies-supported": Range(1, 50)}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=settings)
    await rig.printer.policy.set("group:staff", PolicyLimits(color=False, quota=500), SYSTEM)
    forever = {"notify-pull-method": "ippget", "notify-lease-duration": 0}
    await ann.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[forever])

    await rig.printed(await ann.print(2, {"job_retain_until": "none"}, job_name="History"))
    await ann.print(3, {**HELD, "page_ranges": [Range(2, 3)]}, job_name="Held")
    locked = await ann.print(1, job_name="Locked", **PIN)
    await ann(Op.RELEASE_JOB, job_id=locked, **{**PIN, "job_password": bytes(32)})
    storage = {"job-storage-access": "public", "job-storage-disposition": "store-only"}
    await ann.print(numbered_pdf(1, 7), job_name="Stored", job_storage=storage)
    proof = await ann.print(2, {"copies": 2, "proof_copies": 1}, job_name="Proof")
    await rig.until(proof, lambda job: job.awaits_approval)

    await join(rig, hub)
    jane = await hub.account("jane")
    await rig.printed(await arrived(rig, await jane.print(1, job_name="From the hub")))
    await hub.ended(1)
    await jane.print(numbered_pdf(1, 9), HELD, job_name="Held at the hub")
    await rig.admin.ok(Op.HOLD_NEW_JOBS)
    # As after a conflict of names on the network, which takes a second machine to bring about.
    name = rig.printer.settings["printer-name"]
    await rig.printer.journal.save(Change("discovery", "renamed", [name, f"{name} #2"]))


async def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        async with open_hub_rig(folder) as hub, open_rig(folder) as rig:
            await fill(rig, hub)
        with tarfile.open(FORMATS / f"{FORMAT}.tar.xz", "x:xz") as archive:
            for part in ("state", "hub"):
                archive.add(folder / part, part)


if __name__ == "__main__":
    trio.run(main)
