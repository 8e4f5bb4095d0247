"""What was stored in each released format opens, whole, and prints."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from firmware.cloud.service import KIND
from firmware.ipp.codes import Op
from firmware.ipp.message import GroupTag, Range
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from firmware.spool.folder import FORMAT
from firmware.spool.spool import open_spool
from tests.cloud.support import arrived, status
from tests.hub.support import open_hub_rig
from tests.spool.make_format import FORMATS, PIN
from tests.support.rig import open_rig
from tests.support.tools import ROOT


def unpack(version, folder):
    shutil.unpack_archive(FORMATS / f"{version}.tar.xz", folder, filter="data")


def test_the_latest_archive_holds_every_kind_of_record(tmp_path):
    unpack(FORMAT, tmp_path)
    stored = set()
    for path in tmp_path.glob("*/records.db"):
        with closing(sqlite3.connect(path)) as database:
            stored |= {kind for (kind,) in database.execute("SELECT kind FROM records")}
    written = set()
    for path in (ROOT / "firmware").rglob("*.py"):
        source = path.read_text()
        for literal, constant in re.findall(r'\bChange\(\s*(?:"([\w-]+)"|\*?([A-Z_]+))', source):
            named = re.search(rf'^{constant} = \(?"([\w-]+)"', source, re.MULTILINE)
            written.add(literal or (named[1] if named else KIND))
    assert len(written) > 12
    assert written <= stored


async def point_at(hub, state):
    """The hub is on another port than when the archive was made."""
    with open_spool(state) as spool:
        ((key, service),) = spool.records.load(KIND)
        await spool.records.write(Change(KIND, key, {**service, "uri": hub.secure_uri}))


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
async def test_it_opens(tmp_path, version):
    unpack(version, tmp_path)
    async with open_hub_rig(tmp_path) as hub:
        await point_at(hub, tmp_path / "state")
        async with open_rig(tmp_path) as rig:
            await check_printer(rig)
            await status(rig, "online")
            jane = hub.signed_in("jane")
            assert (await jane.job(1))["job-impressions-completed"] == 1
            await jane.ok(Op.RELEASE_JOB, job_id=2)
            assert await rig.printed(await arrived(rig, 2)) == [9]


async def check_printer(rig):
    ann, printer = rig.signed_in("ann"), rig.printer
    assert rig.device.accounts.find_card("04:a2:0b:1c").groups == {"staff"}
    described = await ann.printer()
    assert (described["printer-location"], described["copies-supported"]) == (
        "Étage 2",
        Range(1, 50),
    )
    assert described["printer-state-reasons"] == ["hold-new-jobs"]
    assert described["printer-impressions-completed"] == 5
    assert printer.policy.rules == {"group:staff": PolicyLimits(color=False, quota=500)}
    assert [each.name for each in printer.accounting.jobs(SYSTEM)] == [
        "From the hub",
        "Proof",
        "History",
    ]
    assert {m.user: m.printed.sheets for m in printer.accounting.months(SYSTEM)}["ann"] == 4
    assert len((await ann.ok(Op.GET_SUBSCRIPTIONS)).each(GroupTag.SUBSCRIPTION)) == 1
    assert (await ann.job(1))["job-name"] == "History"

    await rig.admin.ok(Op.RELEASE_HELD_NEW_JOBS)
    await ann.ok(Op.RELEASE_JOB, job_id=2)
    await ann.ok(Op.RELEASE_JOB, job_id=3, **PIN)
    await ann.ok(Op.RESUME_JOB, job_id=5)
    copy = (await ann.ok(Op.RESUBMIT_JOB, job_id=4))["job-id"]
    assert copy == 7
    assert [await rig.printed(each) for each in (2, 3, 5, copy)] == [[2, 3], [1], [1, 2], [7]]
