"""Past each of the model's limits comes a refusal that names it, and nothing is left behind."""

import pytest
import trio

from firmware.ipp.codes import JobState, Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs import job_request
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.requests import admission, intake
from firmware.printer.state import subscriptions
from firmware.printer.tickets.limits import PolicyLimits
from tests.support.model import ANN, GUEST, pieces, print_next, submit

PULL = {"notify-pull-method": "ippget", "notify-lease-duration": 0}


async def refused(attempt, status, words):
    with pytest.raises(Refusal, match=words) as refusal:
        await attempt
    assert refusal.value.status == status


async def test_jobs(autojump_clock, printer, disk):
    for _ in range(admission.MAX_JOBS):
        await submit(printer)
    await refused(submit(printer), Status.BUSY, "2000 jobs")
    assert len(disk.documents) == admission.MAX_JOBS
    await print_next(printer)
    assert await submit(printer) == admission.MAX_JOBS + 1


async def test_stored_jobs(autojump_clock, printer, monkeypatch):
    monkeypatch.setattr(admission, "MAX_STORED", 2)
    storage = {"job-storage-access": "owner", "job-storage-disposition": "store-only"}
    first, _ = [await submit(printer, storage=storage) for _ in range(2)]
    await refused(submit(printer, storage=storage), Status.TOO_MANY_JOBS, "Delete some")
    await printer.jobs.delete(first, ANN)
    assert await submit(printer, storage=storage) == 3


async def test_documents_and_their_size(autojump_clock, printer, disk, monkeypatch):
    job_id = (await printer.intake.create(JobRequest(ANN))).job.id

    def add(data=b"page"):
        return printer.intake.add_document(job_id, DocumentRequest(), pieces(data), False, ANN)

    for _ in range(job_request.MAX_DOCUMENTS):
        await add()
    await refused(add(), Status.TOO_MANY_DOCUMENTS, "100 documents")
    monkeypatch.setattr(intake, "MAX_DOCUMENT_BYTES", 10)
    await refused(add(b"x" * 11), Status.ENTITY_TOO_LARGE, "larger than")
    assert len(disk.documents) == job_request.MAX_DOCUMENTS
    assert printer.queue.get(job_id).state is JobState.ABORTED


async def test_subscriptions_that_nobody_reads_give_way(autojump_clock, printer):
    for _ in range(subscriptions.MAX_FOR_GUESTS):
        await printer.subscriptions.subscribe(PULL, GUEST)
    await refused(
        printer.subscriptions.subscribe(PULL, GUEST), Status.TOO_MANY_SUBSCRIPTIONS, "too many"
    )
    await printer.subscriptions.subscribe(PULL, ANN)
    await trio.sleep(400)
    printer.subscriptions.get(1, GUEST)
    await printer.subscriptions.subscribe(PULL, GUEST)
    assert [each.id for each in printer.subscriptions.of(None)][:2] == [1, 3]


async def test_a_setting_never_widens_a_policy(autojump_clock, printer):
    await printer.settings.change({"print-color-mode-supported": ["color"]}, SYSTEM)
    await printer.policy.set("guests", PolicyLimits(color=False), SYSTEM)
    await submit(printer, GUEST)
    assert (await print_next(printer)).defaults["print-color-mode"] == "monochrome"


async def test_a_clock_that_has_lost_the_date_renews_no_quota(autojump_clock, printer, disk):
    await printer.policy.set("everyone", PolicyLimits(quota=1), SYSTEM)
    await submit(printer)
    await print_next(printer)
    disk.calendar = 0
    await refused(submit(printer), Status.ACCOUNT_LIMIT_REACHED, "quota")


async def test_proofs_count_as_stored_jobs(autojump_clock, printer, monkeypatch):
    monkeypatch.setattr(admission, "MAX_STORED", 1)
    proof = {"proof-print": {"proof-print-copies": 0}, "job-retain-until": "indefinite"}
    await submit(printer, ticket=proof)
    await print_next(printer)
    await refused(submit(printer, ticket=proof), Status.TOO_MANY_JOBS, "Delete some")
