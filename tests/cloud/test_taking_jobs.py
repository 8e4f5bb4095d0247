"""Which jobs the printer takes and when, and how it follows a service that pauses."""

import pytest
import trio

from firmware.cloud.claims import Claim
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.printer.base.user import SYSTEM
from firmware.printer.state.status import EngineReport
from tests.cloud.simulation import DEVICE, FAILURES, ipp_error
from tests.cloud.support import answer
from tests.support.model import submit

STOPS = ["jammed", "paused", "pausing", "disabled", "holding new jobs"]
PIN = {"job-password": b"1234", "job-password-encryption": "none"}


async def stop(printer, how):
    match how:
        case "jammed":
            printer.status.report_engine(EngineReport(frozenset({"media-jam"})))
        case "paused" | "pausing":
            await printer.status.pause(SYSTEM, after_current_job=how == "pausing")
        case "disabled":
            await printer.status.enable(SYSTEM, False)
        case "holding new jobs":
            await printer.status.hold_new_jobs(SYSTEM)


async def start(printer):
    printer.status.report_engine(EngineReport())
    await printer.status.resume(SYSTEM)
    await printer.status.enable(SYSTEM)
    await printer.status.hold_new_jobs(SYSTEM, False)


@pytest.mark.parametrize("how", STOPS)
@pytest.mark.parametrize("device", ["", DEVICE], ids=["unassigned", "assigned"])
@pytest.mark.parametrize("when", ["before", "while the job is fetched"])
async def test_a_printer_that_cannot_print_takes_no_job(
    autojump_clock, simulation, service, how, device, when
):
    async def stop_meanwhile(message, perform):
        await stop(simulation.printer, how)
        return await perform()

    async with simulation.running():
        if how == "pausing":
            await submit(simulation.printer, name="local")
            simulation.disk.documents = dict.fromkeys(simulation.disk.documents, b"\n" * 99)
            await trio.sleep(1)
        if when == "before":
            await stop(simulation.printer, how)
        else:
            service.fail(stop_meanwhile, Op.FETCH_JOB, times=1)
        job = service.submit("waiting", device=device)
        await trio.sleep(200)
        assert service.sent(Op.ACKNOWLEDGE_JOB) == []
        await start(simulation.printer)
        await trio.sleep(5)
        assert job.state is JobState.COMPLETED


async def test_a_jam_while_the_claim_is_saved_comes_in_time(autojump_clock, simulation, service):
    async def write(*changes, real=simulation.disk.write):
        if any(change.kind == "cloud-job" for change in changes):
            await stop(simulation.printer, "jammed")
        await real(*changes)

    async with simulation.running():
        simulation.disk.write = write
        service.submit("waiting")
        await trio.sleep(100)
    assert (len(service.sent(Op.FETCH_JOB)), service.sent(Op.ACKNOWLEDGE_JOB)) == (1, [])


@pytest.mark.parametrize("way", ["lost request", "lost answer"])
async def test_after_a_jam_only_a_job_that_is_already_ours_is_kept(
    autojump_clock, simulation, service, way
):
    async def jam_and_fail(message, perform):
        await stop(simulation.printer, "jammed")
        return await FAILURES[way](message, perform)

    service.fail(jam_and_fail, Op.ACKNOWLEDGE_JOB, times=1)
    async with simulation.running():
        job = service.submit("once")
        await trio.sleep(100)
        is_ours = way == "lost answer"
        assert (job.accepted, bool(simulation.session._ledger.open())) == (is_ours, is_ours)
        await start(simulation.printer)
        await trio.sleep(5)
    assert (job.state, simulation.tray) == (JobState.COMPLETED, ["once"])


@pytest.mark.parametrize("how", ["jammed", "paused"])
async def test_a_release_at_a_stopped_printer_is_not_kept_for_later(
    autojump_clock, simulation, service, how
):
    async with simulation.running():
        service.submit("unlisted", reasons=["none"])
        await stop(simulation.printer, how)
        (await simulation.session.connected()).fetcher.expect(Claim(1, released=True))
        await trio.sleep(100)
        await start(simulation.printer)
        await trio.sleep(100)
    assert service.sent(Op.ACKNOWLEDGE_JOB) == []


@pytest.mark.parametrize(
    "held",
    [
        {"job-state-reasons": ["job-held-for-release"]},
        {"job-state-reasons": ["job-held-for-authorization"]},
        {"job-state-reasons": ["job-password-wait"]},
        {"job-state": JobState.HELD},
    ],
    ids=str,
)
@pytest.mark.parametrize("is_releasing", [False, True])
async def test_a_job_that_the_service_holds_is_not_taken(
    autojump_clock, simulation, service, held, is_releasing
):
    async def still_held(message, perform):
        return answer(message, 0, (GroupTag.JOB, held))

    service.fail(still_held, Op.FETCH_JOB, job_id=1)
    async with simulation.running():
        if is_releasing:  # and the service is about to refuse the release
            fetcher = (await simulation.session.connected()).fetcher
            fetcher.releasing[1] = Claim(1, released=True)
        job, _ = service.submit("held"), service.submit("free")
        await trio.sleep(200)
    assert (job.accepted, simulation.tray) == (False, ["free"])


async def test_a_job_that_comes_with_its_password_waits_here(autojump_clock, simulation, service):
    async with simulation.running():
        service.submit("pin", attributes=PIN, reasons=["job-fetchable", "job-password-wait"])
        await trio.sleep(10)
        assert (simulation.printer.queue.get(1).awaits_release, simulation.tray) == (True, [])


@pytest.mark.parametrize("old", ["finished", "unreported", "open"])
@pytest.mark.parametrize("change", ["wiped", "wiped, with job uuids", "another queue"])
async def test_a_new_job_with_an_old_id_prints(autojump_clock, simulation, service, change, old):
    service.gives_uuids = "uuids" in change
    service.uuid = "" if change == "another queue" else service.uuid
    if old == "unreported":
        service.fail(FAILURES["HTTP 500"], Op.UPDATE_JOB_STATUS)
    async with simulation.running():
        service.submit("old", attributes=PIN if old == "open" else {})
        await trio.sleep(3600)
    service.wipe()
    if change == "another queue":
        service.path, service.uuid = "/ipp/print/2", ""
    service.fail(ipp_error(Status.OPERATION_NOT_SUPPORTED), Op.UPDATE_ACTIVE_JOBS)
    new = service.submit("new")
    async with simulation.running():
        await trio.sleep(30)
    assert (new.state, simulation.tray.count("new")) == (JobState.COMPLETED, 1)


async def test_a_queue_that_only_moves_keeps_its_jobs(autojump_clock, simulation, service):
    service.gives_uuids = False
    async with simulation.running():
        job = service.submit("long", sheets=10)
        await trio.sleep(5)
    service.path = "/ipp/print/moved"
    async with simulation.running():
        await trio.sleep(100)
    assert (job.state, len(simulation.tray)) == (JobState.COMPLETED, 10)


async def test_a_job_that_update_active_jobs_calls_unknown_frees_its_id(
    autojump_clock, simulation, service
):
    service.gives_uuids = False
    async with simulation.running():
        service.submit("old", attributes=PIN)
        await trio.sleep(10)
    service.jobs.clear()
    service.submit("new")
    async with simulation.running():
        await trio.sleep(10)
    assert simulation.tray == ["new"]


def pause(service):
    """As PWG 5100.18 section 4.1.7 has it."""
    service.reasons = ["moving-to-paused"]
    service.jobs[1].reasons += ["processing-to-stop-point", "printer-stopped"]
    service.changed()


@pytest.mark.parametrize("reason", ["paused", "printer-stopped"])
async def test_a_job_stops_while_its_service_is_paused(autojump_clock, simulation, service, reason):
    async with simulation.running():
        job = service.submit("long", sheets=20)
        await trio.sleep(5)
        pause(service)
        await trio.sleep(3)
        assert (job.state, job.reasons) == (JobState.STOPPED, ["printer-stopped"])
        service.reasons, printed = [reason], len(simulation.tray)
        service.changed()
        local = await submit(simulation.printer)
        await trio.sleep(200)
        assert simulation.printer.queue.get(local).state is JobState.COMPLETED
    async with simulation.running():
        await trio.sleep(100)
        assert (len(simulation.tray), job.reasons) == (printed, ["printer-stopped"])
        service.reasons = ["none"]
        service.changed()
        await trio.sleep(3)
        assert len(simulation.tray) == printed + 1
        await trio.sleep(40)
    assert (job.state, len(simulation.tray)) == (JobState.COMPLETED, 20)


async def test_a_pause_after_the_current_job_lets_it_finish(autojump_clock, simulation, service):
    async with simulation.running():
        job = service.submit("long", sheets=20)
        await trio.sleep(5)
        service.reasons = ["moving-to-paused"]
        service.changed()
        await trio.sleep(40)
    assert job.state is JobState.COMPLETED


@pytest.mark.parametrize("suspended", ["here, before", "there, meanwhile"])
async def test_the_end_of_a_pause_resumes_no_job_that_was_suspended(
    autojump_clock, simulation, service, suspended
):
    async with simulation.running():
        job = service.submit("long", sheets=20)
        await trio.sleep(5)
        if suspended == "here, before":
            await simulation.printer.jobs.suspend(1, SYSTEM)
            await trio.sleep(3)
        pause(service)
        await trio.sleep(3)
        job.reasons, service.reasons = ["job-suspended"], ["none"]
        service.changed()
        await trio.sleep(200)
        assert simulation.printer.queue.get(1).is_suspended
        job.reasons = ["none"]
        service.changed(1)
        await trio.sleep(40)
    assert job.state is JobState.COMPLETED


async def test_a_paused_job_can_be_canceled(autojump_clock, simulation, service):
    async with simulation.running():
        job = service.submit("long", sheets=20)
        await trio.sleep(5)
        pause(service)
        await trio.sleep(3)
        job.reasons = ["job-canceled-by-user", "processing-to-stop-point", "printer-stopped"]
        service.changed(1)
        await trio.sleep(3)
    assert job.state is JobState.CANCELED
