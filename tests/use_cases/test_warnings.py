"""A character that cannot be drawn is told to the job's owner, whichever way the job came."""

import pytest

from firmware.accounts import passwords
from firmware.ipp.codes import JobState, Op
from firmware.printer.jobs.job import Job
from tests.cloud.support import arrived, join
from tests.console.support import Visitor
from tests.hub.support import INKJET, open_hub_rig
from tests.render.test_pdf_fonts import simple
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig
from tests.support.service import platen
from tests.web.support import CLIENTS, Visitors

DOCUMENT = numbered_pdf(1) + simple("ArialMT", names=["x", "uni0378"]) + numbered_pdf(1)
WARNING = "Some characters could not be drawn, first on page 2: no font has them (U+0378)."


@pytest.fixture(autouse=True)
def cheap_passwords(monkeypatch):
    monkeypatch.setattr(passwords, "COST", (16, 1, 1))


def assert_warned(attributes):
    assert attributes["job-state"] == JobState.COMPLETED
    assert "job-completed-with-warnings" in attributes["job-state-reasons"]
    assert "job-completed-successfully" not in attributes["job-state-reasons"]
    assert attributes["job-state-message"] == WARNING


async def test_over_ipp_on_the_page_and_at_the_panel(rig):
    ana, panel = await rig.user("ana"), Visitor(rig)
    job = await rig.ended(await ana.print(DOCUMENT, {"copies": 2}))
    assert job.printed.impressions == 6
    assert_warned(await ana.job(job.id))
    await panel.sees("could not be drawn")
    try:
        browser = await Visitors(rig.device).signed_in("ana")
        for path in ("/my-jobs", f"/jobs/{job.id}"):
            page = await browser.get(path)
            assert WARNING in page
            assert "Printed, with a warning" in page
    finally:
        while CLIENTS:
            CLIENTS.popitem()[1].close()

    clean = await rig.ended(await ana.print(1))
    assert clean.state_reasons == ["job-completed-successfully"]


async def test_it_outlasts_a_restart_in_the_middle_of_the_job(tmp_path):
    async with open_rig(tmp_path) as rig:
        job_id = await rig.guest.print(DOCUMENT, {"copies": 2, "proof-copies": 1})
        job = await rig.until(job_id, lambda job: job.awaits_approval)
        assert "warnings-detected" in job.state_reasons
        assert "warnings" not in job.record(), "the released version would not start"
        assert Job.from_record(job.record()).warnings == (WARNING,)
    async with open_rig(tmp_path) as rig:
        assert rig.printer.queue.get(job_id).warnings == (WARNING,)
        await rig.guest.ok(Op.RESUME_JOB, job_id=job_id)
        await rig.ended(job_id)
        assert_warned(await rig.guest.job(job_id))


async def test_through_the_hub_to_a_platen(tmp_path, rig):
    async with open_hub_rig(tmp_path) as hub:
        await join(rig, hub)
        ana = await hub.user("ana")
        job_id = await ana.print(DOCUMENT)
        await rig.ended(await arrived(rig, job_id))
        await hub.ended(job_id)
        assert_warned(await ana.job(job_id))


async def test_through_the_hub_to_a_raster_printer(tmp_path):
    async with open_hub_rig(tmp_path) as hub:
        device, ana = await hub.simulated(INKJET), await hub.user("ana")
        await device.accept(job_id := await ana.print(DOCUMENT))
        await device.document(job_id)
        await device.report(job_id, JobState.COMPLETED)
        assert_warned(await ana.job(job_id))


def test_by_the_render_command(tmp_path):
    (tmp_path / "in.pdf").write_bytes(DOCUMENT)
    done = platen("render", tmp_path / "in.pdf", "-o", tmp_path / "out.pwg")
    assert (done.returncode, done.stderr) == (0, f"platen: warning: {WARNING}\n")
