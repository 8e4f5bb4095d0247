"""Rules of a hub with two unlike printers. Each runs over IPP, on the page and at the panel."""

from firmware.ipp.codes import JobState, Op, Status
from firmware.printer.base.user import SYSTEM
from tests.cloud.support import tray
from tests.support.documents import has_color, numbered_pdf
from tests.web.support import Visitors


async def test_a_colour_job_stays_held_at_a_mono_printer(hub_way):
    way, ann = hub_way, await hub_way.person("ann")
    data = numbered_pdf(color=True)
    one, two = [await way.send(ann, data, name, print_color_mode="color") for name in "AB"]
    assert "Attic cannot print in colour" in await way.release(ann, one, at=way.attic)
    assert way.job(one).awaits_release
    assert await way.release(ann, one) == ""
    assert [has_color(side) for side in await way.sides(one)] == [True]

    assert await way.release(ann, two, at=way.attic, as_possible=True) == ""
    assert [has_color(side) for side in await way.sides(two, way.attic)] == [False]


async def test_a_jammed_printer_takes_no_job(hub_way):
    way, ann = hub_way, await hub_way.person("ann")
    job = await way.send(ann)
    await way.hall.fault("jam")
    await way.queue.wait(lambda: way.queue.fleet.get(way.uuids[way.hall]).obstacle)
    refusal = await way.release(ann, job)
    assert "Paper jam" in refusal
    assert "stays held" in refusal
    await way.hall.fault("clear")
    assert await way.release(ann, job, at=way.attic) == ""
    assert await way.paper(job, way.attic) == [1]
    assert tray(way.hall) == []


async def test_the_page_the_history_and_the_accounts_name_the_printer(hub_way):
    way, ann = hub_way, await hub_way.person("ann")
    await way.release(ann, job := await way.send(ann), at=way.attic)
    await way.paper(job, way.attic)
    await way.attic.device.cloud.remove("1", SYSTEM)
    assert len(way.queue.fleet.devices()) == 1
    assert "Attic" in await ann.browser.get(f"/jobs/{job}")
    assert "Attic" in await ann.browser.get("/history")
    heading, row = (await ann.browser.get("/accounting/jobs.csv")).body.decode().splitlines()
    assert (heading.split(",")[-1], row.split(",")[-1]) == ("printer", "Attic")


async def test_a_printer_can_take_jobs_only_from_its_hub(hub_way):
    way, ann = hub_way, await hub_way.person("ann")
    await way.hall.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"platen-hub-only": True})
    await way.release(ann, job := await way.send(ann))
    assert await way.paper(job) == [1]

    for answer in (
        await way.hall.guest(Op.PRINT_JOB, numbered_pdf()),
        await way.hall.admin(Op.CREATE_JOB),
        await way.hall.admin(Op.RESUBMIT_JOB, job_id=await way.local(job)),
    ):
        assert answer.status == Status.NOT_ACCEPTING_JOBS
    page = (
        await Visitors(way.hall.device).guest().upload("/print", ("file", "a.pdf", numbered_pdf()))
    )
    assert "only from its hub" in page
    assert tray(way.hall) == [[1]]


async def test_a_paused_hub_keeps_a_job_held(hub_way):
    way, ann = hub_way, await hub_way.person("ann")
    job = await way.send(ann)
    await way.queue.admin.ok(Op.PAUSE_PRINTER)
    assert "The hub is paused" in await way.release(ann, job)
    assert way.job(job).state is JobState.HELD
