"""One job's failing request stops no other job, and a failing service costs no job."""

import itertools

import pytest
import trio

from firmware.cloud import claims, job_mapping, retries
from firmware.ipp.codes import JobState, Op, Status
from tests.cloud.simulation import FAILURES, HOUR, ipp_error
from tests.cloud.support import answer, values

ESSENTIAL = [Op.FETCH_JOB, Op.ACKNOWLEDGE_JOB, Op.FETCH_DOCUMENT, Op.UPDATE_JOB_STATUS]
OPTIONAL = [
    Op.ACKNOWLEDGE_DOCUMENT,
    Op.UPDATE_DOCUMENT_STATUS,
    Op.GET_JOB_ATTRIBUTES,
    Op.GET_DOCUMENTS,
]
ABOUT_NO_JOB = [
    Op.REGISTER_OUTPUT_DEVICE,
    Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES,
    Op.GET_PRINTER_ATTRIBUTES,
    Op.UPDATE_ACTIVE_JOBS,
    Op.GET_JOBS,
    Op.CREATE_PRINTER_SUBSCRIPTIONS,
    Op.RENEW_SUBSCRIPTION,
    Op.GET_NOTIFICATIONS,
    Op.ACKNOWLEDGE_IDENTIFY_PRINTER,
    "GET",
    "PUT",
]
FINAL = ("IPP forbidden", "IPP not-found")
PASSING = [way for way in FAILURES if way not in FINAL]
HTTP_500 = FAILURES["HTTP 500"]


def each(name, operations):
    return pytest.mark.parametrize(name, operations, ids=lambda op: getattr(op, "name", op))


async def test_the_tables_hold_every_request_that_is_made_for_a_job(
    autojump_clock, simulation, service
):
    async with simulation.running():
        service.submit("only")
        await trio.sleep(HOUR)
    about_a_job = {message.code for message in service.seen if "job-id" in values(message)}
    assert about_a_job == {*ESSENTIAL, *OPTIONAL}
    assert {message.code for message in service.seen} - about_a_job <= set(ABOUT_NO_JOB)


@each("way", FAILURES)
@each("operation", ESSENTIAL + OPTIONAL)
async def test_the_next_job_prints_while_one_jobs_request_fails(
    autojump_clock, simulation, service, operation, way
):
    failed = service.fail(FAILURES[way], operation, job_id=1)
    async with simulation.running():
        bad, good = service.submit("bad"), service.submit("good")
        await trio.sleep(45)
        assert (good.state, simulation.session.status.state) == (JobState.COMPLETED, "online")
    async with simulation.running():
        later = service.submit("later")
        await trio.sleep(60)
        assert later.state is JobState.COMPLETED
        await simulation.settled()
    assert failed
    printed = simulation.tray.count("bad")
    assert sorted(simulation.tray) == [*["bad"][:printed], "good", "later"]
    assert printed or bad.state is not JobState.COMPLETED
    if operation in OPTIONAL and (operation, way) != (Op.GET_JOB_ATTRIBUTES, "IPP not-found"):
        assert bad.state is JobState.COMPLETED


@each("way", PASSING)
@each("operation", ESSENTIAL + OPTIONAL)
async def test_a_job_prints_once_when_its_fault_passes(
    autojump_clock, simulation, service, operation, way
):
    failed = service.fail(FAILURES[way], operation, job_id=1, times=6)
    async with simulation.running():
        job = service.submit("slow")
        await trio.sleep(300)
        assert simulation.session.status.message == "Connected."
    assert (bool(failed), job.state, simulation.tray) == (True, JobState.COMPLETED, ["slow"])


@each("way", FAILURES)
@each("operation", [Op.ACKNOWLEDGE_JOB, Op.ACKNOWLEDGE_DOCUMENT, Op.UPDATE_JOB_STATUS])
async def test_the_next_job_prints_while_a_refusal_cannot_be_sent(
    autojump_clock, simulation, service, operation, way
):
    def fault(message):
        if values(message).get("job-id") == 1:
            if message.code == operation:
                failed.append(message)
                return FAILURES[way]
            return ipp_error(Status.FORBIDDEN) if message.code == Op.FETCH_DOCUMENT else None
        return None

    service.fault, failed = fault, []
    unprintable = {"ipp-attribute-fidelity": True, "copies": 1 << 30}
    async with simulation.running():
        bad = service.submit("bad", attributes=unprintable if operation.name[-3:] == "JOB" else {})
        service.submit("good")
        await trio.sleep(45)
        assert simulation.tray == ["good"]
        await simulation.settled()
    assert (bool(failed), simulation.tray) == (True, ["good"])
    assert bad.state is not JobState.COMPLETED


@each("operation", [Op.FETCH_JOB, Op.FETCH_DOCUMENT])
async def test_a_job_is_retried_with_backoff_and_then_given_up(
    autojump_clock, simulation, service, operation, caplog, monkeypatch
):
    monkeypatch.setattr(retries, "NOTICE_SECONDS", HOUR)
    failed = service.fail(HTTP_500, operation, job_id=1)
    async with simulation.running():
        job = service.submit("bad")
        await trio.sleep(33 * 60)
        assert (job.state < JobState.CANCELED, simulation.session.status.message) == (
            True,
            "Connected.",
        )
        await trio.sleep(60)
        waits = [round(later - earlier) for earlier, later in itertools.pairwise(failed)]
        assert waits == [1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300, 300, 300, 300]
        assert (job.state, simulation.tray) == (JobState.ABORTED, [])
        assert job.refusal.endswith("answered HTTP 500.")
        assert simulation.session.status.message == f"Connected. Gave up job 1. {job.refusal}"
        assert f"gave up job 1. {job.refusal}" in caplog.text
        await trio.sleep(1.2 * HOUR)
        assert (simulation.session.status.message, len(failed)) == ("Connected.", 15)


async def test_a_job_given_up_is_left_alone_while_the_service_offers_it(
    autojump_clock, simulation, service
):
    failed = service.fail(HTTP_500, job_id=1)
    async with simulation.running():
        service.submit("bad")
        await trio.sleep(2 * HOUR)
        failed.clear()
        await trio.sleep(HOUR)
    assert failed == []


@pytest.mark.parametrize("gives_uuids", [True, False])
async def test_a_job_whose_end_could_not_be_reported_never_prints_again(
    autojump_clock, simulation, service, gives_uuids, monkeypatch
):
    monkeypatch.setattr(claims, "FINISHED_KEPT", 2)
    service.gives_uuids = gives_uuids
    service.fail(HTTP_500, Op.UPDATE_JOB_STATUS, job_id=1)
    async with simulation.running():
        job = service.submit("unreported")
        await trio.sleep(HOUR)
        assert "could not be told how it ended" in simulation.session.status.message
        for _ in range(5):
            service.submit("other")
        await trio.sleep(60)
    service.recover()
    async with simulation.running():
        await trio.sleep(60)
    assert (job.state, simulation.tray) == (JobState.COMPLETED, ["unreported", *["other"] * 5])


async def test_a_cancel_arrives_though_no_progress_can_be_reported(
    autojump_clock, simulation, service
):
    service.fail(HTTP_500, Op.UPDATE_JOB_STATUS, job_id=1)
    async with simulation.running():
        job = service.submit("long", sheets=100)
        await trio.sleep(20)
        job.state = JobState.CANCELED
        service.changed(1)
        await trio.sleep(5)
        assert simulation.printer.queue.get(1).state is JobState.CANCELED


async def test_a_document_that_is_not_ready_keeps_no_other_job_waiting(
    autojump_clock, simulation, service
):
    service.fail(ipp_error(Status.NOT_FETCHABLE), Op.FETCH_DOCUMENT, job_id=1, times=5)
    async with simulation.running():
        service.submit("converting")
        service.submit("ready")
        await trio.sleep(60)
    assert simulation.tray == ["ready", "converting"]


async def test_a_document_in_an_unknown_compression_is_refused(autojump_clock, simulation, service):
    async def compressed(message, perform):
        return answer(message, data=b"%PDF-1.7\n\n", compression="compress")

    service.fail(compressed, Op.FETCH_DOCUMENT)
    async with simulation.running():
        job = service.submit("packed")
        await trio.sleep(10)
    assert (job.state, job.reasons[0]) == (JobState.ABORTED, "compression-error")


async def test_a_bug_that_one_job_meets_stops_no_other(
    autojump_clock, simulation, service, monkeypatch
):
    def job_request(printer, claim, *more, real=job_mapping.job_request):
        assert claim.job_id != 1
        return real(printer, claim, *more)

    monkeypatch.setattr(job_mapping, "job_request", job_request)
    async with simulation.running():
        bad, _ = service.submit("bad"), service.submit("good")
        await trio.sleep(HOUR)
    assert (simulation.tray, bad.state) == (["good"], JobState.ABORTED)


@each("way", FAILURES)
@each("operation", ESSENTIAL)
async def test_an_outage_of_the_whole_service_costs_no_job(
    autojump_clock, simulation, service, operation, way
):
    def begins(message):
        if message.code != operation:
            return None
        service.fail(FAILURES[way])
        return FAILURES[way]

    async with simulation.running():
        service.fault = begins
        job = service.submit("patient")
        await trio.sleep(2 * HOUR)
        assert simulation.session.status.state == "offline"
        service.recover()
        await trio.sleep(600)
        assert simulation.session.status.message == "Connected."
    assert (job.state, simulation.tray) == (JobState.COMPLETED, ["patient"])
    assert len(service.subscriptions) == 1


@each("operation", ESSENTIAL)
async def test_an_operation_that_fails_for_every_job_costs_none(
    autojump_clock, simulation, service, operation
):
    service.fail(HTTP_500, operation)
    async with simulation.running():
        jobs = [service.submit(name) for name in "abc"]
        await trio.sleep(3 * HOUR)
        service.recover()
        await trio.sleep(600)
    assert ({job.state for job in jobs}, sorted(simulation.tray)) == ({9}, ["a", "b", "c"])


async def test_two_bad_jobs_are_given_up_once_another_gets_through(
    autojump_clock, simulation, service
):
    def fault(message):
        is_bad = message.code == Op.FETCH_DOCUMENT and values(message)["job-id"] < 3
        return HTTP_500 if is_bad else None

    service.fault = fault
    async with simulation.running():
        jobs = [service.submit(name) for name in "abc"]
        await trio.sleep(HOUR)
        assert simulation.session.status.message.endswith("The log names 1 more.")
    assert [job.state for job in jobs] == [JobState.ABORTED, JobState.ABORTED, JobState.COMPLETED]


@each("way", FAILURES)
@each("operation", ABOUT_NO_JOB)
async def test_a_failure_that_names_no_job_passes_and_leaves_nothing_behind(
    autojump_clock, simulation, service, operation, way
):
    service.reasons = ["identify-printer-requested"]
    failed = service.fail(FAILURES[way], operation, times=3)
    async with simulation.running():
        first = service.submit("first")
        await trio.sleep(HOUR if operation is Op.RENEW_SUBSCRIPTION else 400)
        second = service.submit("second")
        await trio.sleep(5)
        assert simulation.session.status.message == "Connected."
    assert (bool(failed), first.state, second.state) == (True, 9, 9)
    assert (simulation.tray, len(service.subscriptions)) == (["first", "second"], 1)


@each("way", ["HTTP 500", "IPP internal-error", "lost request"])
@each(
    "operation",
    [
        Op.UPDATE_ACTIVE_JOBS,
        Op.CREATE_PRINTER_SUBSCRIPTIONS,
        Op.GET_NOTIFICATIONS,
        Op.ACKNOWLEDGE_IDENTIFY_PRINTER,
    ],
)
async def test_jobs_print_while_a_request_that_they_do_not_need_always_fails(
    autojump_clock, simulation, service, operation, way
):
    service.reasons = ["identify-printer-requested"]
    service.fail(FAILURES[way], operation)
    async with simulation.running():
        await trio.sleep(600)
        service.submit("any")
        await trio.sleep(10)
        assert (simulation.tray, simulation.session.status.state) == (["any"], "online")
    assert service.subscriptions_made <= 1


async def test_a_passing_fault_makes_no_guest_of_a_user(autojump_clock, simulation, service):
    service.fail(FAILURES["IPP internal-error"], Op.GET_PRINTER_ATTRIBUTES, times=1)
    service.submit("hers", attributes={"job-originating-user-name": "ann"})
    async with simulation.running():
        await trio.sleep(10)
        assert simulation.printer.queue.get(1).authenticated


async def test_a_queue_that_is_missing_for_a_moment_is_not_registered_again(
    autojump_clock, simulation, service
):
    service.fail(FAILURES["HTTP 404"], Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES, times=1)
    async with simulation.running():
        await simulation.session.connected()
    assert len(service.sent(Op.REGISTER_OUTPUT_DEVICE)) == 1


async def test_a_busy_service_is_asked_for_events_when_it_says(autojump_clock, simulation, service):
    async def busy(message, perform):
        return answer(message, Status.BUSY, notify_get_interval=100)

    failed = service.fail(busy, Op.GET_NOTIFICATIONS, times=2)
    async with simulation.running():
        await trio.sleep(300)
    assert round(failed[1] - failed[0]) == 100
