"""PWG 5100.11 sections 3.2.4, 3.2.5, 3.2.9 and 3.3.3."""

import shutil

from firmware.ipp.codes import JobState, Op, Status
from firmware.printer.base.board import DriverConfig
from firmware.spool.health import INTERVAL
from tests.console.support import Visitor, storage
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig, quick_board

FOR_FACULTY = {"job_name": "Assignment form", **storage("group", group="Faculty")}
LIST = {"which_jobs": "stored-group", "job_storage_group": "Faculty", "requested_attributes": "all"}


async def test_3_2_4_storing_a_job_for_later_reprinting(rig, visitor):
    vincent, lily = await rig.user("vincent"), await rig.user("lily", groups=["Faculty"])
    pupil = await rig.user("pupil", cards=["0A"])
    assert (await vincent.printer())["job-storage-group-supported"] == ["Faculty"]
    form = await vincent.print(**FOR_FACULTY)

    [listed] = (await lily.ok(Op.GET_JOBS, **LIST)).jobs
    assert (listed["job-name"], listed["job-state"]) == ("Assignment form", JobState.COMPLETED)
    assert "job-stored" in listed["job-state-reasons"]
    assert rig.pages(form) == []

    assert (await pupil(Op.RESUBMIT_JOB, job_id=form)).status == Status.NOT_AUTHORIZED
    await visitor.choose("Stored jobs")
    assert "Assignment form" not in visitor.text
    await visitor.tap("0A")
    await visitor.press("menu")
    await visitor.choose("Stored jobs")
    assert "Assignment form" not in visitor.text
    assert await rig.printed((await lily.ok(Op.RESUBMIT_JOB, job_id=form))["job-id"]) == [1]


async def test_3_2_5_reprinting_a_stored_job(tmp_path):
    async with open_rig(tmp_path) as rig:
        await rig.user("lily", groups=["Faculty"])
        form = await (await rig.user("vincent")).print(**FOR_FACULTY)

    async with open_rig(tmp_path) as rig:
        visitor, lily = Visitor(rig), rig.signed_in("lily")
        await visitor.sign_in("lily")
        await visitor.choose("Stored jobs", "Assignment form")
        await visitor.enter("30")
        assert await rig.printed(form + 1) == [1] * 30
        copy = await lily.job(form + 1)
        assert (copy["job-originating-user-name"], copy["parent-job-id"]) == ("lily", form)
        assert [job["job-id"] for job in (await lily.ok(Op.GET_JOBS, **LIST)).jobs] == [form]


async def storage_of(rig):
    printer = await rig.guest.printer()
    [entry] = printer["printer-storage"]
    members = dict(pair.split("=") for pair in entry.decode().split(";") if pair)
    return members, printer["printer-state-reasons"]


async def test_3_2_9_monitor_printer_storage(clock, tmp_path):
    wear = tmp_path / "life_time"
    wear.write_text("0x02 0x01\n")
    board = quick_board(storage=DriverConfig("file", {"wear-file": str(wear)}))
    async with open_rig(tmp_path, board) as rig:
        members, reasons = await storage_of(rig)
        assert 0 < int(members["used"]) <= int(members["size"])
        disk = shutil.disk_usage(tmp_path).total
        assert int(members["size"]) == disk // int(members["units"])
        assert members["wear"] == "10"
        assert reasons == ["none"]

        wear.write_text("0x0a 0x01\n")
        clock.jump(INTERVAL)
        await Visitor(rig).sees("Storage worn. Replace it soon.")
        assert (await storage_of(rig))[1] == ["storage-life-almost-over-warning"]
        assert await rig.printed(await rig.guest.print()) == [1]


async def test_3_3_3_storage_failure(clock, rig, visitor, tmp_path):
    form = await rig.guest.print(job_name="Form", **storage("public"))
    (tmp_path / "state").rename(tmp_path / "pulled out")
    clock.jump(INTERVAL)
    await visitor.sees("Storage missing\nPut it back.")
    printer = await rig.guest.printer()
    assert printer["printer-state-reasons"] == ["storage-missing-error"]
    assert "Storage missing" in printer["printer-state-message"]
    assert (await rig.guest(Op.PRINT_JOB, numbered_pdf())).status == Status.BUSY
    await visitor.choose("Stored jobs", "Form", "Print")
    assert "Storage missing. Put it back." in visitor.text

    (tmp_path / "pulled out").rename(tmp_path / "state")
    clock.jump(INTERVAL)
    await rig.printer.wait_until(lambda: not rig.printer.status.conditions)
    await visitor.press("ok")
    assert await rig.printed(form + 1) == [1]
