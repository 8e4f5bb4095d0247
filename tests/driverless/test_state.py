"""A driverless printer's state and capabilities, as they come, go and change."""

import pytest

from firmware.boards.driverless.capabilities import GUESSED
from firmware.boards.driverless.reply import PeerAttributes
from firmware.ipp.codes import JobState, Op
from firmware.ipp.message import Resolution
from firmware.output.ipp.printer_state import engine_report
from tests.driverless.mock_printer import MockPrinter, pair, platen_before, serving, soon

FULL, EMPTY = b"type=other;maxcapacity=200;level=50;", b"type=other;maxcapacity=200;level=0;"
NOTICE = "unknown"


@pytest.mark.parametrize(
    ("state", "reasons", "trays", "conditions"),
    [
        (3, ["toner-low-warning", "wifi-not-configured-report"], [], {"toner-low"}),
        (3, ["marker-supply-low"], [], {"marker-supply-low"}),
        (3, ["toner-empty-warning"], [], {"toner-low"}),
        (4, ["spool-area-full", "com.example-asleep"], [], set()),
        (4, ["media-empty-error"], [FULL, EMPTY, FULL], {"media-low"}),
        (4, ["media-empty"], [EMPTY] * 3, {"media-empty"}),
        (5, ["media-empty-report", "media-needed"], [], {"media-low", "media-needed"}),
        (5, ["media-jam-warning", "toner-low"], [], {"media-jam", "toner-low"}),
        (3, ["door-open"], [], {"cover-open"}),
        (3, ["cover-open-warning"], [], {NOTICE}),
        (4, ["fuser-over-temp-error"], [], {"other"}),
        (5, ["paused", "media-empty-warning"], [], {"other", "media-low"}),
        (5, ["none"], [], {"other"}),
    ],
)
def test_reasons_become_conditions(state, reasons, trays, conditions):
    printer = MockPrinter(
        printer_state=state, printer_state_reasons=reasons, printer_input_tray=trays
    )
    assert engine_report(PeerAttributes(printer.said.values()), GUESSED).conditions == conditions


async def test_state_supplies_and_paper_reach_clients(tmp_path):
    async with pair(tmp_path) as (rig, printer):
        a5 = {"media-size": {"x-dimension": 14800, "y-dimension": 21000}}
        printer.say(
            printer_state=5,
            printer_state_reasons=["media-jam-error", "toner-low-warning"],
            printer_state_message="Jam in the duplexer.",
            marker_levels=[7],
            media_col_ready=[{**a5, "media-source": "tray-2", "media-type": "cardstock"}],
            printer_input_tray=[FULL, EMPTY, FULL],
        )
        await soon(lambda: rig.printer.status.stopped)
        said = await rig.guest.printer()
        assert said["printer-state-reasons"] == ["media-jam-error", "toner-low-warning"]
        assert "Jam in the duplexer" in said["printer-state-message"]
        assert (said["marker-names"], said["marker-levels"]) == (["Black"], [7])
        assert said["media-col-ready"][1].items() >= {**a5, "media-type": "cardstock"}.items()
        assert rig.printer.status.engine.trays == (0, 25)


async def test_jobs_wait_for_a_printer_that_has_never_answered(tmp_path, decode):
    printer = MockPrinter(urf_supported=["W8", "RS120"])
    printer.is_on = False
    async with pair(tmp_path, printer) as (rig, _):
        job_id = await rig.guest.print(1, {"printer-resolution": Resolution(300, 300)})
        assert rig.printer.status.reasons == ["connecting-to-device-error"]
        job = await rig.guest.job(job_id)
        assert (job["job-state"], job["job-state-reasons"]) == (3, ["printer-stopped"])
        printer.is_on = True
        await rig.printed(job_id)
        assert (await rig.guest.printer())["printer-name"] == "Example Laser 1"
    assert [page[1:3] for page in decode(printer.jobs[0].data)] == [("sgray_8", 120)]


async def test_capabilities_are_remembered_while_the_printer_is_off(tmp_path):
    async with serving(MockPrinter()) as printer:
        async with platen_before(tmp_path, printer.uri) as rig:
            board = rig.printer.board
        printer.is_on = False
        async with platen_before(tmp_path, printer.uri) as rig:
            assert (rig.printer.board, rig.printer.status.stopped) == (board, True)
            assert (await rig.guest.printer())["finishings-supported"] == [3, 4]


async def test_a_started_job_keeps_its_plan_when_capabilities_change(tmp_path, decode):
    async with pair(tmp_path) as (rig, printer):
        job_id = await rig.guest.print(2, {"copies": 2, "proof-copies": 1})
        await rig.until(job_id, lambda job: job.awaits_approval)
        printer.say(
            output_bin_supported=["face-up"], printer_config_change_time=9, marker_levels=[1]
        )
        await soon(lambda: rig.printer.status.engine.supplies == (1,))
        await rig.guest.ok(Op.RESUME_JOB, job_id=job_id)
        await rig.printed(job_id)
        await soon(lambda: rig.printer.board.bins[0].face_up)
    assert [page.number for page in decode(printer.jobs[1].data)] == [1, 2]


async def test_a_started_job_is_not_sent_to_another_kind_of_printer(tmp_path, decode):
    async with pair(tmp_path) as (rig, printer):
        job_id = await rig.guest.print(2, {"copies": 2, "proof-copies": 1})
        await rig.until(job_id, lambda job: job.awaits_approval)
        printer.say(urf_supported=["W8", "RS120", "DM3"], printer_up_time=1)
        job = await rig.ended(job_id)
        assert job.state is JobState.ABORTED and "replaced" in job.message
        await rig.printed(await rig.guest.print())
    assert decode(printer.jobs[1].data)[0].dpi == 120


async def test_a_printer_of_ipp_1_1_prints(tmp_path):
    printer = MockPrinter()
    printer.versions = [(1, 1)]
    async with pair(tmp_path, printer) as (rig, _):
        await rig.printed(await rig.guest.print())
    assert printer.jobs[0].request.version == (1, 1)


@pytest.mark.parametrize("options", [{}, {"user": "front", "password": "secret"}])
async def test_a_printer_may_demand_sign_in(tmp_path, options):
    printer = MockPrinter()
    printer.authorization = b'username="front"'
    async with pair(tmp_path, printer, **options) as (rig, _):
        job = await rig.ended(await rig.guest.print())
    if options:
        assert (job.state, len(printer.jobs)) == (JobState.COMPLETED, 1)
    else:
        assert job.state is JobState.ABORTED and "demands sign-in" in job.message
