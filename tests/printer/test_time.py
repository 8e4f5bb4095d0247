"""Holds, leases, time-outs and retention, also on a clock that jumps."""

from datetime import datetime

import pytest
import trio

from firmware.ipp.codes import JobState, Status
from firmware.ipp.message import Tag
from firmware.printer.attributes import description
from firmware.printer.base.clock import as_datetime
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.state import queue, retention
from firmware.printer.state.status import EngineReport
from tests.support.model import ANN, WEDNESDAY_NOON, open_model, pieces, print_next, submit

HOUR = 3600
STORE = {"job-storage-access": "owner", "job-storage-disposition": "store-only"}


@pytest.mark.parametrize(
    ("period", "opens"),
    [
        ("day-time", datetime(2027, 3, 3, 12)),
        ("second-shift", datetime(2027, 3, 3, 16)),
        ("evening", datetime(2027, 3, 3, 18)),
        ("night", datetime(2027, 3, 3, 22)),
        ("third-shift", datetime(2027, 3, 4)),
        ("weekend", datetime(2027, 3, 6)),
    ],
)
async def test_a_held_job_prints_when_its_period_opens(autojump_clock, printer, period, opens):
    await submit(printer, ticket={"job-hold-until": period})
    assert (await print_next(printer)).started == pytest.approx(opens.timestamp(), abs=1)


async def test_a_hold_until_a_time_lasts_across_a_restart(disk, autojump_clock):
    until = as_datetime(WEDNESDAY_NOON + 100)
    async with open_model(disk) as printer:
        await submit(printer, ticket={"job-hold-until-time": until})
        await trio.sleep(50)
    async with open_model(disk) as printer:
        assert printer.queue.get(1).state is JobState.HELD
        assert (await print_next(printer)).started == pytest.approx(until.timestamp(), abs=1)


@pytest.mark.parametrize(
    ("action", "state"),
    [
        ("abort-job", JobState.ABORTED),
        ("hold-job", JobState.HELD),
        ("process-job", JobState.PENDING),
    ],
)
async def test_an_open_job_times_out_but_not_during_an_upload(
    autojump_clock, printer, action, state
):
    await printer.settings.change({"multiple-operation-time-out-action": action}, SYSTEM)
    job_id = (await printer.intake.create(JobRequest(ANN))).job.id

    async def slowly():
        await trio.sleep(1000)
        yield b"document"

    await printer.intake.add_document(job_id, DocumentRequest(), slowly(), False, ANN)
    await trio.sleep(299)
    assert printer.queue.get(job_id).incoming
    await trio.sleep(2)
    assert (printer.queue.get(job_id).state, printer.queue.get(job_id).incoming) == (state, False)


async def test_job_cancel_after_does_not_count_time_that_the_printer_is_stopped(
    autojump_clock, printer
):
    await submit(printer, ticket={"job-cancel-after": 60})
    async with printer.scheduler.next_job() as run, trio.open_nursery() as nursery:
        nursery.start_soon(run.follow_printer)
        await trio.sleep(40)
        printer.status.report_engine(EngineReport(frozenset({"media-jam"})))
        await trio.sleep(500)
        printer.status.report_engine(EngineReport())
    assert printer.clock.elapsed() == pytest.approx(560, abs=1)
    assert printer.queue.get(1).reasons == ("job-canceled-after-timeout",)


@pytest.mark.parametrize(
    ("ticket", "seconds"),
    [
        ({}, 12 * HOUR),
        ({"job-retain-until-interval": 90}, 90),
        ({"job-retain-until-time": as_datetime(WEDNESDAY_NOON + 500)}, 500),
        ({"job-retain-until": "end-of-week"}, 108 * HOUR),
    ],
)
async def test_documents_are_erased_when_retention_ends(
    autojump_clock, printer, disk, ticket, seconds
):
    await submit(printer, ticket=ticket, name="Memo")
    await print_next(printer)
    await trio.sleep(seconds - 2)
    assert len(disk.documents) == 1
    await trio.sleep(4)
    assert disk.documents == {}
    job = printer.queue.get(1)
    assert (job.name, job.state, job.documents[0].data) == ("Memo", JobState.COMPLETED, None)
    with pytest.raises(Refusal, match="no longer has its documents"):
        await printer.intake.copy(1, JobRequest(ANN))


async def test_history_is_bounded_but_stored_jobs_and_accounts_outlive_it(
    autojump_clock, printer, disk, monkeypatch
):
    monkeypatch.setattr(queue, "HISTORY_LENGTH", 3)
    monkeypatch.setattr(retention, "MAX_RETAINED", 2)
    stored = await submit(printer, storage=STORE)
    for _ in range(8):
        await submit(printer)
        await print_next(printer)
        await trio.sleep(1)
    assert [job.id for job in printer.queue.ended()] == [9, 8, 7, 6, 5, stored]
    assert len(disk.documents) == 3
    assert [usage.job_id for usage in printer.accounting.jobs(ANN)] == list(range(9, 1, -1))


async def test_a_lease_runs_out_unless_renewed_and_ignores_the_calendar(
    autojump_clock, printer, disk
):
    asked = {"notify-pull-method": "ippget", "notify-lease-duration": 100}
    number = (await printer.subscriptions.subscribe(asked, ANN))[0].id
    await trio.sleep(90)
    disk.calendar += 10**8
    assert await printer.subscriptions.renew(number, 100, ANN) == 100
    await trio.sleep(90)
    disk.calendar = 0
    assert printer.subscriptions.get(number, ANN)
    await trio.sleep(11)
    with pytest.raises(Refusal) as refusal:
        printer.subscriptions.get(number, ANN)
    assert refusal.value.status == Status.NOT_FOUND
    assert list(disk.load("subscription")) == []


async def test_a_start_in_1970_breaks_no_hold_or_retention(disk, autojump_clock):
    disk.calendar = 0
    async with open_model(disk) as printer:
        assert description.time(printer)["printer-current-time"] is Tag.UNKNOWN
        kept = await submit(printer, ticket={"job-retain-until-interval": HOUR})
        await print_next(printer)
        evening = await submit(printer, ticket={"job-hold-until": "evening"})
        timed = await submit(
            printer, ticket={"job-hold-until-time": as_datetime(WEDNESDAY_NOON + 900)}
        )
        await trio.sleep(60)
        disk.calendar = WEDNESDAY_NOON
        await trio.sleep(60)
        assert printer.queue.get(kept).is_retained
        assert printer.queue.get(kept).created == pytest.approx(WEDNESDAY_NOON)
        assert {printer.queue.get(each).state for each in (evening, timed)} == {JobState.HELD}
        assert (await print_next(printer)).id == timed
        assert datetime.fromtimestamp((await print_next(printer)).started).hour == 18
        assert not printer.queue.get(kept).is_retained


async def test_an_idle_printer_writes_nothing(autojump_clock, printer, disk):
    await submit(printer, storage=STORE)
    await submit(printer, ticket={"job-hold-until": "indefinite"})
    await printer.subscriptions.subscribe(
        {"notify-pull-method": "ippget", "notify-lease-duration": 0}, ANN
    )
    await trio.sleep(1)
    before = disk.writes
    await trio.sleep(48 * HOUR)
    assert disk.writes == before


async def test_on_a_failed_disk_new_work_is_refused_and_old_work_goes_on(
    autojump_clock, printer, disk
):
    first, second = await submit(printer), await submit(printer)
    disk.broken = True
    for attempt in (submit(printer), printer.settings.change({"printer-name": "New"}, SYSTEM)):
        with pytest.raises(Refusal, match="no space left") as refusal:
            await attempt
        assert refusal.value.status == Status.BUSY
    assert printer.status.reasons == ["storage-full-error"]
    assert printer.settings["printer-name"] != "New"
    await print_next(printer)
    await printer.jobs.cancel([second], ANN)
    disk.broken = False
    await trio.sleep(5)
    assert printer.status.reasons == ["none"]
    async with open_model(disk) as restarted:
        states = [restarted.queue.get(each).state for each in (first, second)]
        assert states == [JobState.COMPLETED, JobState.CANCELED]
        assert restarted.accounting.lifetime.sheets == 1


async def test_a_job_on_its_way_to_the_history_is_still_listed(autojump_clock, printer, disk):
    await submit(printer, ticket={"job-retain-until": "none"})
    disk.broken = True
    await print_next(printer)
    await trio.sleep(1)
    assert [(job.id, job.files) for job in printer.queue.ended()] == [(1, [])]


async def test_a_job_whose_second_document_could_not_be_written_never_prints(
    autojump_clock, printer, disk
):
    job_id = (await printer.intake.create(JobRequest(ANN))).job.id
    await printer.intake.add_document(job_id, DocumentRequest(), pieces(), False, ANN)
    disk.broken = True
    with pytest.raises(Refusal):
        await printer.intake.add_document(job_id, DocumentRequest(), pieces(), True, ANN)
    assert printer.queue.get(job_id).state is JobState.ABORTED
