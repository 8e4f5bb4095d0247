import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Range, Resolution
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from firmware.spool.folder import StateError
from firmware.spool.spool import open_spool
from tests.support.rig import open_rig

HELD = {"job_hold_until": "indefinite"}


def snapshot(folder):
    return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in folder.rglob("*")}


async def test_records_come_back_as_written_and_latest_first(tmp_path):
    record = {
        "r": [Range(1, 2)],
        "d": Resolution(3, 4),
        "t": datetime.now(UTC),
        "b": b"\0",
        "n": None,
    }
    with open_spool(tmp_path) as spool:
        await spool.records.write(*(Change("kind", str(n), n) for n in range(200)))
        await spool.records.write(Change("kind", "5", record), Change("kind", "199", None))
        await spool.records.trim("kind", 100)
    with open_spool(tmp_path) as spool:
        loaded = list(spool.records.load("kind"))
    assert loaded == [("5", record), *((str(n), n) for n in range(198, 99, -1))]
    assert type(loaded[0][1]["r"][0]) is Range


def test_a_folder_from_a_newer_version_is_refused_untouched(tmp_path):
    with open_spool(tmp_path):
        pass
    (tmp_path / "format.json").write_text(json.dumps({"format": 99}))
    before = snapshot(tmp_path)
    with pytest.raises(StateError, match="format 99, from a newer Platen"), open_spool(tmp_path):
        pass
    assert snapshot(tmp_path) == before


def test_another_device_key_is_refused_and_the_records_are_kept(tmp_path):
    with open_spool(tmp_path):
        key = (tmp_path / "device.key").read_bytes()
    (tmp_path / "device.key").unlink()
    with pytest.raises(StateError, match="another device key"), open_spool(tmp_path):
        pass
    (tmp_path / "device.key").write_bytes(key)
    with open_spool(tmp_path) as spool:
        assert spool.storage.device_key() in key


async def test_a_damaged_record_or_document_costs_only_its_job(tmp_path):
    async with open_rig(tmp_path) as rig:
        no_record, bad_document, no_document, sound = [
            await rig.guest.print(1, HELD) for _ in "abcd"
        ]
        files = {job.id: job.files[0].file for job in rig.printer.queue.active()}
    documents = tmp_path / "state/documents"
    with closing(sqlite3.connect(tmp_path / "state/records.db")) as database, database:
        first = "SELECT min(written) FROM records WHERE kind = 'job'"
        database.execute(f"UPDATE records SET sealed = zeroblob(300) WHERE written = ({first})")
    content = bytearray((documents / files[bad_document]).read_bytes())
    content[100] ^= 1
    (documents / files[bad_document]).write_bytes(content)
    (documents / files[no_document]).unlink()
    async with open_rig(tmp_path) as rig:
        assert (await rig.guest(Op.RELEASE_JOB, job_id=no_record)).status == Status.NOT_FOUND
        assert not (documents / files[no_record]).exists()
        for job_id in (bad_document, no_document, sound):
            await rig.guest.ok(Op.RELEASE_JOB, job_id=job_id)
        assert await rig.printed(sound) == [1]
        for job_id in (bad_document, no_document):
            assert (rig.printer.queue.get(job_id).state, rig.sides(job_id)) == (
                JobState.ABORTED,
                [],
            )
        assert await rig.guest.print() == sound + 1


@pytest.mark.parametrize("damaged", ["", "spare "])
async def test_a_damaged_record_lifts_no_restriction(tmp_path, damaged):
    async with open_rig(tmp_path) as rig:
        await rig.user("ann")
        await rig.printer.settings.change({"platen-sign-in-required": True}, SYSTEM)
        for subject in ("everyone", "user:ann"):
            await rig.printer.policy.set(subject, PolicyLimits(copies=len(subject)), SYSTEM)
        await rig.printer.policy.set("user:ann", None, SYSTEM)
        identity = rig.printer.uuid, rig.device.certificates.identity
    with closing(sqlite3.connect(tmp_path / "state/records.db")) as database, database:
        for kind in ("printer", "policy", "account", "tls"):
            spoil = "UPDATE records SET sealed = zeroblob(300) WHERE kind = ?"
            assert database.execute(spoil, [damaged + kind]).rowcount
    async with open_rig(tmp_path) as rig:
        assert rig.printer.settings["platen-sign-in-required"]
        assert rig.printer.policy.rules == {"everyone": PolicyLimits(copies=8)}
        assert rig.device.accounts.find("ann")
        assert (rig.printer.uuid, rig.device.certificates.identity) == identity


async def test_erasing_a_job_leaves_no_record_that_holds_its_key(rig):
    job_id = await rig.guest.print(1, HELD)
    state = rig.device.options.state
    with closing(sqlite3.connect(state / "records.db")) as database:
        ((sealed,),) = database.execute("SELECT sealed FROM records WHERE kind = 'job'")

    def on_disk():
        return any(sealed[:40] in path.read_bytes() for path in state.glob("records.db*"))

    assert on_disk()
    await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
    await rig.printer.jobs.delete(job_id, SYSTEM)
    assert not on_disk()
    assert list((state / "documents").iterdir()) == []


async def test_a_factory_reset_keeps_only_what_is_the_machines(tmp_path):
    async with open_rig(tmp_path) as rig:
        await rig.user("ann")
        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"printer-location": "Attic"})
        await rig.printed(await rig.guest.print(2))
        before = rig.printer.uuid, rig.device.accounts.initial_password
        key = (tmp_path / "state/device.key").read_bytes()
        await rig.device.factory_reset(SYSTEM)
    async with open_rig(tmp_path) as rig:
        assert [account.name for account in rig.device.accounts.all()] == ["admin"]
        assert (rig.printer.uuid, rig.printer.settings["printer-location"]) == (before[0], "")
        assert rig.device.accounts.initial_password != before[1]
        assert (tmp_path / "state/device.key").read_bytes() != key
        assert list((tmp_path / "state/documents").iterdir()) == []
        assert (await rig.guest.ok(Op.GET_JOBS, which_jobs="all")).jobs == []
        assert rig.printer.accounting.lifetime.sheets == 2
        held = await rig.guest.print(1, HELD)
    async with open_rig(tmp_path) as rig:
        assert rig.printer.queue.get(held).id == 2
