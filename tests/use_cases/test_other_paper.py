"""A job that waits for paper that no tray holds."""

import pytest

from firmware.ipp.codes import JobState, Op, PrinterState
from firmware.ipp.message import Range
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.console.support import Visitor, board_without_bypass
from tests.support.documents import is_upright, numbered_pdf
from tests.support.rig import open_rig
from tests.web.conftest import close_clients
from tests.web.support import Visitors

__all__ = ["close_clients"]

A3, A4, LETTER = "iso_a3_297x420mm", "iso_a4_210x297mm", "na_letter_8.5x11in"
FOLD_OUT = {"overrides": [{"pages": [Range(2, 2)], "media": A3}]}


@pytest.fixture
async def rig(tmp_path):
    async with open_rig(tmp_path, board_without_bypass()) as opened:
        yield opened


async def waiting(rig, job_id):
    return (await rig.until(job_id, lambda job: job.awaits_paper)).id


async def test_others_print_and_it_goes_on_when_its_paper_is_loaded(rig):
    large = await waiting(rig, await rig.guest.print(3, FOLD_OUT))
    assert "resources-are-not-ready" in (await rig.guest.job(large))["job-state-reasons"]
    assert await rig.printed(await rig.guest.print(2)) == [1, 2]
    assert rig.pages(large) == [1]
    ready = [{"media-source": "alternate", "media-size-name": A3}]
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-col-ready": ready})
    assert await rig.printed(large) == [1, 2, 3]
    assert [side.media for side in rig.sides(large)] == [A4, A3, A4]
    assert rig.printer.status.state is PrinterState.IDLE


async def test_the_page_prints_it_whole_on_the_loaded_paper_also_after_a_restart(tmp_path):
    async with open_rig(tmp_path, board_without_bypass()) as rig:
        ann = await rig.user("ann")
        ticket = {**FOLD_OUT, "print-scaling": "none", "copies": 2}
        job = await waiting(rig, await ann.print(numbered_pdf(3, size=(842, 1191)), ticket))
        await rig.admin.ok(Op.PAUSE_PRINTER)
        site = Visitors(rig.device)
        assert (await (await site.user("bob")).post(f"/jobs/{job}/loaded-paper")).status == 403
        browser = await site.signed_in("ann")
        page = await browser.get("/my-jobs")
        assert "Print on the loaded paper" in page
        await browser.do(f"/jobs/{job}/loaded-paper", media_source=page.choices["media-source"][0])
    async with open_rig(tmp_path, board_without_bypass()) as rig:
        await rig.admin.ok(Op.RESUME_PRINTER)
        assert await rig.printed(job) == [1, 2, 3] * 2
        assert {side.media for side in rig.sides(job)} == {A4}
        assert [is_upright(side) for side in rig.sides(job)[1::3]] == [True, True]
        assert (await rig.signed_in("ann").job(job))["media-actual"] == [A4]


async def test_the_policy_decides_which_loaded_paper_is_offered(rig):
    await rig.printer.policy.set("guests", PolicyLimits(media=(A3, LETTER)), SYSTEM)
    job = await waiting(rig, await rig.guest.print(1, {"media": A3}))
    visitor = Visitor(rig)
    await visitor.choose("Print on the loaded paper")
    assert "A4" not in visitor.text
    await visitor.choose("Letter")
    await rig.printed(job)
    assert [side.media for side in rig.sides(job)] == [LETTER]


async def test_over_ipp_it_can_be_given_another_size(rig):
    job = await waiting(rig, await rig.guest.print(2, {"media": A3}))
    await rig.guest.ok(Op.SET_JOB_ATTRIBUTES, job_id=job, job={"media": LETTER})
    assert await rig.printed(job) == [1, 2]
    assert {side.media for side in rig.sides(job)} == {LETTER}


async def test_it_is_still_the_job_that_cancel_means(rig):
    first = await waiting(rig, await rig.guest.print(1, {"media": A3}))
    second = await waiting(rig, await rig.guest.print(1, {"media": A3}))
    await rig.admin.ok(Op.CANCEL_CURRENT_JOB)
    await Visitor(rig).press("cancel", "ok")
    assert {rig.printer.queue.get(each).state for each in (first, second)} == {JobState.CANCELED}
    assert (await rig.guest.printer())["printer-state-reasons"] == ["none"]
