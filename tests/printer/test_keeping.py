"""A promise to keep a job's documents, the shares of room, and how long the history lasts."""

import pytest
import trio

from firmware.ipp.codes import Status
from firmware.printer.base.clock import as_datetime
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM, User
from firmware.printer.jobs import history
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.requests import admission
from firmware.printer.state import retention
from firmware.printer.state.status import StorageReport
from tests.support.model import ANN, BOB, WEDNESDAY_NOON, open_model, pieces, print_next, submit

KEEP = {"job-retain-until": "indefinite"}
STORE = {"job-storage-access": "owner", "job-storage-disposition": "store-only"}
PROMISES = [
    KEEP,
    {"job-retain-until": "end-of-week"},
    {"job-retain-until-interval": 3600},
    {"job-retain-until-time": as_datetime(WEDNESDAY_NOON + 3600)},
]


async def printed(printer, by=ANN, ticket=None, **more):
    job_id = await submit(printer, by, ticket, **more)
    await print_next(printer)
    await trio.sleep(1)
    return job_id


def retained(printer):
    return sorted(job.id for job in printer.queue.retained())


@pytest.mark.parametrize("ticket", PROMISES)
async def test_neither_other_jobs_nor_a_full_disk_break_a_promise(autojump_clock, printer, ticket):
    kept = await printed(printer, ANN, ticket)
    for _ in range(retention.MAX_RETAINED + 2):
        await printed(printer, ANN)
    assert printer.queue.get(kept).is_retained
    assert len(retained(printer)) == retention.MAX_RETAINED + 1
    printer.status.report_storage(StorageReport(frozenset({"storage-almost-full"}), 1000, 10))
    await trio.sleep(1)
    assert retained(printer) == [kept]


async def test_whoever_prints_most_loses_the_oldest_job(autojump_clock, printer, monkeypatch):
    monkeypatch.setattr(retention, "MAX_RETAINED", 3)
    await printed(printer, ANN)
    for number in range(5):
        await printed(printer, User(f"guest {number}"))
    assert retained(printer) == [1, 5, 6]


async def test_one_account_cannot_take_every_place(autojump_clock, printer, monkeypatch):
    monkeypatch.setattr(admission, "MAX_STORED", 9)
    for number in range(5):  # those that have not printed yet count too
        await submit(printer, User(f"guest {number}"), KEEP)
    guest = User("another")
    accepted = await printer.intake.print(JobRequest(guest, "", KEEP), DocumentRequest(), pieces())
    assert (accepted.ignored, accepted.job.ticket) == (KEEP, {})
    assert "job-retain-until=indefinite" in accepted.job.warnings[0]
    for insisting, status in [
        ({"fidelity": True}, Status.VALUES_NOT_SUPPORTED),
        ({"mandatory": ("job-retain-until",)}, Status.VALUES_NOT_SUPPORTED),
        ({"storage": STORE}, Status.TOO_MANY_JOBS),
    ]:
        with pytest.raises(Refusal, match="your share") as refusal:
            await submit(printer, guest, KEEP, **insisting)
        assert refusal.value.status == status
    with pytest.raises(Refusal, match="your share"):
        await printer.jobs.change(accepted.job.id, KEEP, guest)
    await printer.jobs.change(1, {"job-retain-until": "end-of-month"}, User("guest 0"))
    assert printer.queue.get(await submit(printer, BOB, KEEP)).ticket == KEEP


async def test_one_account_cannot_take_the_whole_disk(autojump_clock, printer):
    printer.status.report_storage(StorageReport(frozenset(), 1000, 20))
    await submit(printer, storage=STORE)
    opened = (await printer.intake.create(JobRequest(ANN, ticket=KEEP))).job.id
    large = await printer.intake.print(
        JobRequest(ANN, "", KEEP), DocumentRequest(), pieces(b"x" * 13)
    )
    assert (large.ignored, large.job.ticket) == (KEEP, {})
    with pytest.raises(Refusal, match="share of the disk"):
        await printer.intake.add_document(opened, DocumentRequest(), pieces(b"x" * 13), True, ANN)
    assert printer.queue.get(opened).has_ended
    assert printer.queue.get(await submit(printer, BOB, storage=STORE)).is_stored


async def test_the_default_interval_replaces_the_default_period(autojump_clock, printer):
    await printer.settings.change({"job-retain-until-interval-default": 50}, SYSTEM)
    await printed(printer)
    await printed(printer, ticket={"job-retain-until": "end-of-day"})
    assert retained(printer) == [1, 2]
    await trio.sleep(50)
    assert retained(printer) == [2]
    await printer.settings.change({"job-retain-until-default": "none"}, SYSTEM)
    await printed(printer)
    assert retained(printer) == [2]


async def test_history_lasts_for_its_interval_after_the_documents_go(autojump_clock, disk):
    async with open_model(disk) as printer:
        await printed(printer, ticket={"job-retain-until": "none"})
        await printed(printer, ticket={"job-retain-until-interval": 500})
        await printed(printer, ticket={"job-retain-until": "none"}, origin={"cloud-job-id": 7})
        await trio.sleep(200)
        await printer.settings.change({"job-history-interval-configured": 100}, SYSTEM)
        await trio.sleep(1)
        assert [job.id for job in printer.queue.ended()] == [3, 2]
        await trio.sleep(350)
    async with open_model(disk) as printer:
        await trio.sleep(30)
        assert history.is_history(printer.queue.get(2))
        await printed(printer, ticket={"job-retain-until": "none"})
        await trio.sleep(30)
        assert [job.id for job in printer.queue.ended()] == [4, 3]
        await trio.sleep(24 * 3600)
        assert [key for kind, key in disk.records if kind == "history"] == []
        assert len(list(printer.accounting.jobs(ANN))) == 4


async def test_history_does_not_store_what_it_is_set_to_leave_out(autojump_clock, printer, disk):
    ticket = {"job-retain-until": "none", "job-account-id": "Lawsuit", "copies": 2}
    await printed(printer, ticket=ticket, name="Earlier")
    kept = [*history.ESSENTIAL, "copies"]
    await printer.settings.change({"job-history-attributes-configured": kept}, SYSTEM)
    await printed(printer, ticket=ticket, name="Diagnosis")
    assert not [
        word for word in ("Diagnosis", "Lawsuit", "'ann'") if word in str(disk.get("history", "2"))
    ]
    shown = [(job.name, job.owner, job.ticket) for job in printer.queue.ended()]
    assert shown == [("Untitled", "", {"copies": 2})] * 2
    with pytest.raises(Refusal):
        await printer.settings.change({"job-history-attributes-configured": ["job-id"]}, SYSTEM)
