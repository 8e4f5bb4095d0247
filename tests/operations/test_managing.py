"""Faults, pauses, the order of the queue, and settings, through IPP and on to the tray."""

import pytest

from firmware.ipp.codes import JobState, Op, PrinterState, Status
from firmware.ipp.message import Attribute, Range, Tag, Value
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

HELD = {"job_hold_until": "indefinite"}
LONG = "two-sided-long-edge"


def stopped(job):
    return job.state is JobState.STOPPED


def under_way(job):
    return job.printed.sheets >= 2


@pytest.fixture
async def slow(tmp_path):
    """Slow enough that a job of 30 sides is still printing when the next request arrives."""
    async with open_rig(tmp_path, ppm=900) as rig:
        yield rig


@pytest.mark.parametrize(
    ("fault", "reason"),
    [("jam", "media-jam"), ("cover-open", "cover-open"), ("empty", "media-empty")],
)
async def test_after_a_fault_the_job_goes_on_from_the_right_sheet(slow, fault, reason):
    job_id = await slow.guest.print(30, {"sides": LONG})
    await slow.until(job_id, under_way)
    await slow.fault(fault)
    status = await slow.guest.printer()
    assert status["printer-state"] == PrinterState.STOPPED
    needed = ["media-needed-error"] if fault == "empty" else []
    assert status["printer-state-reasons"] == [f"{reason}-error", *needed]
    assert b"severity=critical" in status["printer-alert"][0]
    await slow.until(job_id, stopped)
    assert (await slow.guest.job(job_id))["job-state-reasons"] == ["printer-stopped"]
    await slow.fault("clear")
    assert await slow.printed(job_id) == list(range(1, 31))


async def test_low_toner_warns_and_prints(rig):
    await rig.fault("toner-low")
    status = await rig.guest.printer()
    assert status["printer-state-reasons"] == ["toner-low-warning"]
    assert status["marker-levels"][0] <= status["marker-low-levels"][0]
    assert await rig.printed(await rig.guest.print()) == [1]


async def test_cancel_finishes_while_the_engine_is_jammed(rig):
    await rig.fault("jam")
    first, second = await rig.guest.print(), await rig.guest.print(2)
    await rig.until(first, stopped)
    await rig.guest.ok(Op.CANCEL_JOB, job_id=first)
    assert (await rig.guest.job(first))["job-state-reasons"][0] == "job-canceled-by-user"
    await rig.fault("clear")
    assert await rig.printed(second) == [1, 2]
    assert rig.sides(first) == []


async def test_no_sheet_follows_a_cancel_and_the_counters_match_the_tray(slow):
    job_id = await slow.guest.print(30)
    await slow.until(job_id, under_way)
    await slow.admin.ok(Op.CANCEL_CURRENT_JOB, job_id=job_id, job_message_from_operator="Too long")
    printed = len(slow.sides(job_id))
    await slow.printed(await slow.guest.print())
    job = await slow.guest.job(job_id)
    assert printed == len(slow.sides(job_id)) == job["job-impressions-completed"] < 30
    assert job["job-message-from-operator"] == "Too long"


async def test_a_suspended_job_lets_others_by_and_then_goes_on(slow):
    job_id = await slow.guest.print(30)
    await slow.until(job_id, under_way)
    await slow.admin.ok(Op.SUSPEND_CURRENT_JOB)
    assert await slow.printed(await slow.guest.print()) == [1]
    job = await slow.guest.job(job_id)
    assert job["job-state-reasons"] == ["job-suspended", "job-suspended-by-operator"]
    await slow.admin.ok(Op.RESUME_JOB, job_id=job_id)
    assert await slow.printed(job_id) == list(range(1, 31))


async def test_pause_stops_within_a_job_and_pause_after_lets_it_end(slow):
    first, second = await slow.guest.print(30), await slow.guest.print()
    await slow.until(first, under_way)
    await slow.admin.ok(Op.PAUSE_PRINTER)
    await slow.until(first, stopped)
    await slow.admin.ok(Op.RESUME_PRINTER)
    await slow.admin.ok(Op.PAUSE_PRINTER_AFTER_CURRENT_JOB, printer_message_from_operator="Lunch")
    assert (await slow.guest.printer())["printer-state-reasons"] == ["moving-to-paused"]
    assert await slow.printed(first) == list(range(1, 31))
    status = await slow.guest.printer()
    assert (status["printer-state-reasons"], status["printer-message-from-operator"]) == (
        ["paused"],
        "Lunch",
    )
    assert (await slow.guest.job(second))["job-state"] == JobState.PENDING
    await slow.admin.ok(Op.RESUME_PRINTER)
    assert await slow.printed(second) == [1]


async def test_restart_printer_loses_no_sheet(slow):
    job_id = await slow.guest.print(30)
    await slow.until(job_id, under_way)
    urgent = await slow.guest.print(1, {"job_priority": 100})
    await slow.admin.ok(Op.RESTART_PRINTER)
    assert await slow.printed(job_id) == list(range(1, 31))
    assert (await slow.ended(urgent)).started >= (await slow.ended(job_id)).ended


async def test_cancelling_a_document_that_is_printing_skips_to_the_next(slow):
    job_id = (await slow.guest.ok(Op.CREATE_JOB))["job-id"]
    await slow.guest.ok(Op.SEND_DOCUMENT, numbered_pdf(30), job_id=job_id, last_document=False)
    await slow.guest.ok(Op.SEND_DOCUMENT, numbered_pdf(2, 35), job_id=job_id, last_document=True)
    await slow.until(job_id, under_way)
    await slow.guest.ok(Op.CANCEL_DOCUMENT, job_id=job_id, document_number=1)
    pages = await slow.printed(job_id)
    assert len(pages) < 32
    assert pages == [*range(1, len(pages) - 1), 35, 36]


async def test_priority_promotion_and_scheduling_set_the_order_of_printing(rig):
    await rig.admin.ok(Op.PAUSE_PRINTER)
    ids = [await rig.guest.print(1, {"job_priority": each}) for each in (50, 50, 80, 10, 50)]
    await rig.admin.ok(Op.PROMOTE_JOB, job_id=ids[3])
    await rig.admin.ok(Op.SCHEDULE_JOB_AFTER, job_id=ids[4], predecessor_job_id=ids[0])
    expected = [ids[n] for n in (3, 2, 0, 4, 1)]
    assert [job["job-id"] for job in (await rig.guest.ok(Op.GET_JOBS)).jobs] == expected
    await rig.admin.ok(Op.RESUME_PRINTER)
    started = {job_id: (await rig.ended(job_id)).started for job_id in ids}
    assert sorted(ids, key=started.get) == expected


async def test_disable_hold_new_jobs_shutdown_and_startup(rig):
    await rig.admin.ok(Op.HOLD_NEW_JOBS)
    job_id = await rig.guest.print()
    assert (await rig.guest.job(job_id))["job-state-reasons"] == ["job-held-on-create"]
    await rig.guest.ok(Op.RELEASE_JOB, job_id=job_id)
    assert (await rig.guest.job(job_id))["job-state-reasons"] == ["job-held-on-create"]
    await rig.admin.ok(Op.DISABLE_PRINTER)
    assert (await rig.guest(Op.CREATE_JOB)).status == Status.NOT_ACCEPTING_JOBS
    await rig.admin.ok(Op.RELEASE_HELD_NEW_JOBS)
    assert await rig.printed(job_id) == [1]
    assert (await rig.admin(Op.STARTUP_PRINTER)).status == Status.NOT_POSSIBLE
    await rig.admin.ok(Op.SHUTDOWN_PRINTER)
    assert "shutdown" in (await rig.guest.printer())["printer-state-reasons"]
    assert (await rig.admin(Op.RESUME_PRINTER)).status == Status.NOT_POSSIBLE
    await rig.admin.ok(Op.STARTUP_PRINTER)
    await rig.admin.ok(Op.ENABLE_PRINTER)
    assert await rig.printed(await rig.guest.print()) == [1]


async def test_cancel_jobs_is_all_or_nothing_and_my_jobs_only_mine(rig):
    ann, bob = rig.claiming("ann"), rig.claiming("bob")
    mine, theirs, done = await ann.print(1, HELD), await bob.print(1, HELD), await ann.print()
    await rig.ended(done)
    refused = await rig.admin(Op.CANCEL_JOBS, job_ids=[mine, done])
    assert (refused.status, refused.unsupported) == (Status.NOT_POSSIBLE, {"job-ids": [done]})
    assert len((await ann.ok(Op.GET_JOBS)).jobs) == 2
    await ann.ok(Op.CANCEL_MY_JOBS)
    assert [job["job-id"] for job in (await ann.ok(Op.GET_JOBS)).jobs] == [theirs]
    await rig.admin.ok(Op.CANCEL_JOBS)
    assert (await bob.job(theirs))["job-state-reasons"][0] == "job-canceled-by-operator"


async def test_settings_and_jobs_last_across_a_restart(tmp_path):
    settings = {
        "printer-name": "Étage 2",
        "printer-geo-location": "geo:48.85,2.35",
        "sides-default": LONG,
        "copies-supported": Range(1, 5),
        "media-default": "na_letter_8.5x11in",
        "printer-service-contact-col": {"contact-name": "Help desk", "contact-uri": "tel:100"},
    }
    async with open_rig(tmp_path) as rig:
        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=settings)
        await rig.admin.ok(Op.PAUSE_PRINTER)
        job_id = await rig.guest.print(numbered_pdf(size=(540, 720)), HELD)  # no tray has that
        await rig.guest.ok(Op.SET_JOB_ATTRIBUTES, job={"copies": 2}, job_id=job_id)
        before = await rig.guest.printer("printer-uuid")
    async with open_rig(tmp_path) as rig:
        assert await rig.guest.printer(*settings, "printer-uuid") == {**settings, **before}
        unhold = {"job_hold_until": Tag.DELETE_ATTRIBUTE}
        await rig.guest.ok(Op.SET_JOB_ATTRIBUTES, job=unhold, job_id=job_id)
        assert "printer-stopped" in (await rig.guest.job(job_id))["job-state-reasons"]
        await rig.admin.ok(Op.RESUME_PRINTER)
        assert await rig.printed(job_id) == [1, None, 1, None]
        assert rig.sides(job_id)[0].media == "na_letter_8.5x11in"
        assert await rig.guest.print() == job_id + 1
        possible = await rig.admin.ok(Op.GET_PRINTER_SUPPORTED_VALUES)
        assert possible["copies-supported"] == Range(1, 999)


@pytest.mark.parametrize(
    ("bad", "status"),
    [
        ({"printer-state": 3}, Status.NOT_SETTABLE),
        ({"sides-default": "three-sided"}, Status.VALUES_NOT_SUPPORTED),
        ({"x": Attribute("no-such", (Value(Tag.INTEGER, 1),))}, Status.VALUES_NOT_SUPPORTED),
        ({"sides-default": LONG, "sides-supported": ["one-sided"]}, Status.CONFLICTING_ATTRIBUTES),
        ({"printer-service-contact-col": {"contact-name": "Al"}}, Status.BAD_REQUEST),
        ({"media-col-ready": [{"media-source": "roof"}]}, Status.VALUES_NOT_SUPPORTED),
    ],
)
async def test_a_bad_setting_spoils_the_whole_change(rig, bad, status):
    answer = await rig.admin(
        Op.SET_PRINTER_ATTRIBUTES, printer={"printer-location": "Attic", **bad}
    )
    assert answer.status == status
    assert await rig.guest.printer("printer-location") == {"printer-location": ""}


async def test_a_bad_job_change_changes_nothing(rig):
    job_id = await rig.guest.print(1, HELD)
    changes = {"job_name": "New", "copies": 2, "number_up": 3}
    answer = await rig.guest(Op.SET_JOB_ATTRIBUTES, job=changes, job_id=job_id)
    assert (answer.status, answer.unsupported) == (Status.VALUES_NOT_SUPPORTED, {"number-up": 3})
    fixed = await rig.guest(Op.SET_JOB_ATTRIBUTES, job={"job_state": 9}, job_id=job_id)
    assert fixed.unsupported == {"job-state": Tag.NOT_SETTABLE}
    job = await rig.guest.job(job_id)
    assert (job["job-name"], job.get("copies")) == ("Untitled", None)


async def test_a_loaded_custom_size_is_listed_as_a_size(rig):
    size = {"x-dimension": 10000, "y-dimension": 12000}
    ready = [{"media-source": "by-pass-tray", "media-size": size}]
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media_col_ready": ready})
    described = await rig.guest.printer("all", "media-col-database")
    assert len(described["media-col-ready"]) == 3
    assert "custom_100x120mm_100x120mm" in described["media-supported"]
    assert size in [col["media-size"] for col in described["media-col-database"]]
