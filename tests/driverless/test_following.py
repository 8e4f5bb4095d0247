"""Following a job at a driverless printer: counts, cancels, refusals and broken links."""

from functools import cache

import pytest
import trio

from firmware.ipp.codes import JobState, Op, Status
from tests.driverless.mock_printer import (
    MockPrinter,
    noise_page,
    pair,
    platen_before,
    serving,
    soon,
)

SHEETS, SIDES = "job-media-sheets-completed", "job-impressions-completed"


@cache
def noise():
    """A page of 3 MB. A few copies are more than the sockets' buffers hold."""
    return b"RaS2" + noise_page()[1]


async def at_the_printer(rig, printer, pages=4, ticket=None):
    """Prints a job that the printer has whole, and has not finished."""
    printer.completes, before = False, len(printer.jobs)
    job_id = await rig.guest.print(pages, ticket)
    await soon(lambda: printer.jobs[before:] and printer.jobs[-1].whole)
    printer.completes = True
    return job_id, printer.jobs[-1]


async def polled(printer, times=12):
    before = len(printer.requests)
    await soon(lambda: len(printer.requests) >= before + times)


def numbers(decode, job):
    return [page.number for page in decode(job.data)]


@pytest.mark.parametrize(
    ("sides", "counters", "out"),
    [
        ("one-sided", {}, 0),
        ("one-sided", {SHEETS: 2, SIDES: 0}, 2),
        ("one-sided", {SHEETS: 6}, 5),
        ("one-sided", {SIDES: 3}, 2),
        ("one-sided", {SHEETS: 48211}, 0),
        ("two-sided-long-edge", {SHEETS: 3, SIDES: 3}, 1),
    ],
)
async def test_sheets_count_as_the_printer_reports_them(tmp_path, sides, counters, out):
    async with pair(tmp_path) as (rig, printer):
        job_id, remote = await at_the_printer(rig, printer, 6, {"sides": sides})
        remote.more = counters
        await rig.until(job_id, lambda job: job.printed.sheets == out)
        await polled(printer)
        job = rig.printer.queue.get(job_id)
        assert (job.state, job.printed.sheets) == (JobState.PROCESSING, out)
        remote.more, remote.state = dict.fromkeys(counters, 6), JobState.COMPLETED
        job = await rig.ended(job_id)
        assert (job.state, job.printed.impressions) == (JobState.COMPLETED, 6)


@pytest.mark.parametrize(
    ("state", "more", "ending", "words"),
    [
        (JobState.ABORTED, {"job-state-message": "No memory."}, JobState.ABORTED, "No memory"),
        (JobState.CANCELED, {}, JobState.CANCELED, "canceled at the printer"),
        (
            JobState.COMPLETED,
            {"job-state-reasons": ["job-completed-with-errors"]},
            JobState.ABORTED,
            "reported errors",
        ),
        (None, {}, JobState.ABORTED, "forgot the job"),
    ],
)
async def test_a_bad_ending_is_passed_on_and_costs_one_job(tmp_path, state, more, ending, words):
    async with pair(tmp_path) as (rig, printer):
        job_id, remote = await at_the_printer(rig, printer)
        remote.more = {SHEETS: 1, **more}
        await rig.until(job_id, lambda job: job.printed.sheets)
        if state:
            remote.state = state
        else:
            printer.forget()
        job = await rig.ended(job_id)
        assert (job.state, job.printed.sheets) == (ending, 1)
        assert words in job.message
        await rig.printed(await rig.guest.print())
        assert len(printer.jobs) == 2


@pytest.mark.parametrize(
    ("options", "ending"), [({}, JobState.COMPLETED), ({"confirm": "true"}, JobState.ABORTED)]
)
async def test_a_doubtful_ending_is_a_warning_unless_confirmation_is_asked(
    tmp_path, options, ending
):
    async with pair(tmp_path, **options) as (rig, printer):
        job_id, _ = await at_the_printer(rig, printer)
        printer.forget()
        job = await rig.ended(job_id)
        assert job.state is ending and " printed it" in job.message
        job_id, remote = await at_the_printer(rig, printer)
        remote.more, remote.state = {SIDES: 1}, JobState.COMPLETED
        job = await rig.ended(job_id)
        assert job.state is ending and "counted 1 of 4 sheets" in job.message
        assert job.printed.sheets == (1 if options else 4)


@pytest.mark.parametrize("sign", ["history", "job stopped", "printer stopped"])
async def test_a_job_that_looks_dropped_is_aborted(tmp_path, sign):
    async with pair(tmp_path) as (rig, printer):
        if sign == "history":
            await rig.printed(await rig.guest.print())
        job_id, remote = await at_the_printer(rig, printer)
        if sign == "job stopped":
            remote.state = JobState.STOPPED
        if sign == "printer stopped":
            printer.say(printer_state=5, printer_state_reasons=["media-jam-error"])
        await polled(printer)
        printer.forget()
        job = await rig.ended(job_id)
        assert (job.state, job.printed.sheets) == (JobState.ABORTED, 0)


@pytest.mark.parametrize("code", [Status.OPERATION_NOT_SUPPORTED, 501])
async def test_the_answer_to_print_job_may_be_the_only_word(tmp_path, code):
    async with pair(tmp_path, confirm="true") as (rig, printer):
        printer.fails_at = dict.fromkeys([Op.GET_JOB_ATTRIBUTES, Op.GET_JOBS], code)
        await rig.printed(await rig.guest.print())


async def test_a_fault_in_answering_is_no_sign_that_the_job_is_gone(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        printer.fails_at = dict.fromkeys(
            [Op.GET_JOB_ATTRIBUTES, Op.GET_JOBS], Status.INTERNAL_ERROR
        )
        job_id, remote = await at_the_printer(rig, printer)
        await polled(printer)
        remote.state = JobState.COMPLETED
        del printer.fails_at[Op.GET_JOBS]
        assert (await rig.ended(job_id)).reasons == ("job-completed-successfully",)


@pytest.mark.parametrize("refusal", [411, "nothing"])
async def test_a_printer_that_takes_no_chunks_is_told_the_length(
    tmp_path, decode, monkeypatch, refusal
):
    monkeypatch.setattr("firmware.output.ipp.upload.GATHERED_FULL", 4 << 20)
    async with pair(tmp_path) as (rig, printer):
        printer.chunks_get = refusal
        await rig.printed(await rig.guest.print(noise(), {"copies": 3}))
    assert [len(decode(each.data)) for each in printer.jobs] == [2, 1]


async def test_a_restarted_printer_is_sent_the_rest(tmp_path, decode):
    async with pair(tmp_path) as (rig, printer):
        job_id, remote = await at_the_printer(rig, printer)
        remote.more = {SHEETS: 2}
        await rig.until(job_id, lambda job: job.printed.sheets == 2)
        printer.forget()
        printer.say(printer_up_time=3)
        await rig.printed(job_id)
        assert numbers(decode, printer.jobs[1]) == [3, 4]


async def test_a_printer_that_was_away_is_sent_nothing_twice(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        job_id, remote = await at_the_printer(rig, printer)
        printer.is_on = False
        await rig.until(job_id, lambda job: job.state is JobState.STOPPED)
        printer.is_on, remote.state = True, JobState.COMPLETED
        await rig.printed(job_id)
        assert len(printer.jobs) == 1


@pytest.mark.parametrize(("finishings", "rest"), [([3], [3, 4]), ([4], [1, 2, 3, 4])])
async def test_platen_goes_on_after_its_own_restart(tmp_path, decode, finishings, rest):
    async with serving(MockPrinter()) as printer:
        async with platen_before(tmp_path, printer.uri) as rig:
            job_id, remote = await at_the_printer(rig, printer, 4, {"finishings": finishings})
            remote.more = {SHEETS: 2}
        assert remote.state == JobState.CANCELED
        async with platen_before(tmp_path, printer.uri) as rig:
            assert (await rig.ended(job_id)).printed.sheets == 4
    assert numbers(decode, printer.jobs[1]) == rest


async def test_cancel_is_passed_on_and_the_sheets_are_charged(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        job_id, remote = await at_the_printer(rig, printer)
        remote.more = {SIDES: 2}
        await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
        assert remote.state == JobState.CANCELED
        assert rig.printer.queue.get(job_id).printed.sheets == 2


async def test_cancel_reaches_a_printer_that_was_away(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        job_id, remote = await at_the_printer(rig, printer)
        printer.is_on = False
        await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
        printer.is_on = True
        await soon(lambda: remote.state == JobState.CANCELED)


async def test_cancel_in_mid_upload_finds_the_job_by_its_name(tmp_path):
    async with pair(tmp_path, poll_seconds=60) as (rig, printer):
        printer.reads_up_to = 100_000
        job_id = await rig.guest.print(noise(), {"copies": 9})
        await soon(lambda: printer.jobs and len(printer.jobs[0].data) >= printer.reads_up_to)
        await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
        assert (printer.jobs[0].state, printer.jobs[0].whole) == (JobState.CANCELED, False)
        printer.reads_up_to = None
        await rig.printed(await rig.guest.print())


async def test_a_printer_that_hangs_costs_one_job(tmp_path):
    async with pair(tmp_path, timeout_seconds=0.3) as (rig, printer):
        printer.reads_up_to = 100_000
        job = await rig.ended(await rig.guest.print(noise(), {"copies": 9}))
        assert (job.state, job.printed.sheets) == (JobState.ABORTED, 0)
        assert "no progress" in job.message
        assert printer.jobs[0].state == JobState.CANCELED
        printer.reads_up_to = None
        await rig.printed(await rig.guest.print())


@pytest.mark.parametrize("early", [False, True])
async def test_a_printer_without_paper_may_stop_reading(tmp_path, decode, early):
    printer = MockPrinter(printer_state=5, printer_state_reasons=["media-empty-error"])
    printer.reads_up_to, printer.answers_early = 100_000, early
    async with pair(tmp_path, printer, timeout_seconds=0.5) as (rig, _):
        job_id = await rig.guest.print(noise(), {"copies": 4})
        await soon(lambda: printer.jobs)
        await trio.sleep(0.8)
        assert "Out of paper" in rig.printer.queue.get(job_id).message
        printer.reads_up_to = None
        await rig.printed(job_id)
    assert [len(decode(each.data)) for each in printer.jobs] == [4]


async def test_a_busy_printer_is_waited_for(tmp_path, decode):
    async with pair(tmp_path) as (rig, printer):
        printer.refusals = [Status.BUSY, Status.NOT_ACCEPTING_JOBS, 503, Status.BUSY]
        await rig.printed(await rig.guest.print(noise(), {"copies": 4}))
        assert not printer.refusals
    assert [len(decode(each.data)) for each in printer.jobs] == [4]


@pytest.mark.parametrize(
    ("refusal", "words"), [(Status.FORMAT_NOT_SUPPORTED, "format not supported"), (413, "HTTP 413")]
)
async def test_a_refusal_is_passed_on(tmp_path, refusal, words):
    async with pair(tmp_path) as (rig, printer):
        printer.refusals = [refusal]
        job = await rig.ended(await rig.guest.print())
        assert job.state is JobState.ABORTED and words in job.message


async def test_after_a_broken_link_the_last_counted_sheet_goes_again(tmp_path, decode):
    async with pair(tmp_path) as (rig, printer):
        printer.reads_up_to, printer.hangs_up_at = 7_000_000, [7_000_000]
        job_id = await rig.guest.print(noise(), {"copies": 6})
        await soon(lambda: printer.jobs and len(printer.jobs[0].data) >= printer.reads_up_to)
        printer.jobs[0].more, printer.reads_up_to = {SHEETS: 3}, None  # the third is cut short
        await rig.printed(job_id)
    assert printer.jobs[0].state == JobState.CANCELED
    assert len(decode(printer.jobs[1].data)) == 4


async def test_a_lost_answer_doubles_nothing_if_the_printer_counts(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        printer.hangs_up_at = ["answer"]
        job_id, remote = await at_the_printer(rig, printer)
        await polled(printer)
        remote.more, remote.state = {SHEETS: 4}, JobState.COMPLETED
        await rig.printed(job_id)
        assert len(printer.jobs) == 1


async def test_a_job_that_always_breaks_the_link_is_given_up(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        printer.hangs_up_at = [10] * 9
        job = await rig.ended(await rig.guest.print(noise(), {"copies": 4}))
        assert job.state is JobState.ABORTED and "cut off 3 times" in job.message
        assert len(printer.jobs) == 3


async def test_an_ignored_setting_gives_a_warning(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        printer.ignores = {"sides": "two-sided-long-edge"}
        job = await rig.ended(await rig.guest.print(2, {"sides": "two-sided-long-edge"}))
        assert job.reasons == ("job-completed-with-warnings",)
        assert job.message == "The printer did not follow sides."


async def test_a_pause_does_not_split_a_stapled_set(tmp_path, decode):
    async with pair(tmp_path) as (rig, printer):
        printer.reads_up_to = 100_000
        document = noise() + noise()[4:] * 4
        job_id = await rig.guest.print(document, {"finishings": [4], "copies": 2})
        await soon(lambda: printer.jobs)
        await rig.admin.ok(Op.PAUSE_PRINTER)
        printer.reads_up_to = None
        await rig.until(job_id, lambda job: job.printed.sheets == 5)
        await polled(printer)
        assert [len(decode(each.data)) for each in printer.jobs] == [5]


async def test_a_proof_waits_for_approval(tmp_path, decode):
    async with pair(tmp_path) as (rig, printer):
        job_id = await rig.guest.print(2, {"copies": 3, "proof-copies": 1})
        await rig.until(job_id, lambda job: job.awaits_approval)
        await rig.guest.ok(Op.RESUME_JOB, job_id=job_id)
        await rig.printed(job_id)
    assert [numbers(decode, each) for each in printer.jobs] == [[1, 2], [1, 2, 1, 2]]
