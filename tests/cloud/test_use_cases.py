"""The use cases and exceptions of PWG 5100.18 sections 3.2 and 3.3, from client to tray.

3.2.3, a PDF for a printer that cannot read it, needs a device other than Platen: see tests/hub.
"""

import io
from dataclasses import replace

from PIL import Image

from firmware.ipp.codes import JobState, Op, PrinterState
from firmware.ipp.message import GroupTag
from firmware.printer.base.user import SYSTEM, User
from firmware.printer.tickets.media import MARGINS
from tests.cloud.support import arrived, cut, join, joined_by_gateway, status, tray, wait
from tests.support.documents import grey, has_color, numbered_pdf
from tests.support.rig import open_rig, quick_board


async def test_print_an_attached_document(rig, hub, jane):
    device = await join(rig, hub)
    ticket = {"sides": "two-sided-long-edge", "copies": 2, "finishings": [4]}
    job_id = await jane.print(3, ticket, job_name="Agenda")

    assert (await hub.ended(job_id)).state is JobState.COMPLETED
    assert tray(rig) == [[1, 2, 3, None, 1, 2, 3, None]]
    shown = await jane.job(job_id)
    assert shown["output-device-uuid-assigned"] == device
    assert shown["output-device-job-state"] == JobState.COMPLETED
    assert (shown["job-impressions"], shown["job-impressions-completed"]) == (3, 6)
    assert shown["job-media-sheets-completed"] == 4
    assert (shown["sides-actual"], shown["finishings-actual"]) == (["two-sided-long-edge"], [4])
    document = await jane.ok(Op.GET_DOCUMENT_ATTRIBUTES, job_id=job_id, document_number=1)
    assert (document["sides-actual"], document["copies-actual"]) == (["two-sided-long-edge"], [2])
    assert document["output-device-document-state"] == JobState.COMPLETED
    local = rig.printer.queue.get(await arrived(rig, job_id))
    assert (local.name, local.owner) == ("Agenda", "jane")


async def test_print_using_loaded_media(rig, hub, jane):
    await join(rig, hub)
    described = await jane.printer("media-col-ready", "media-col-database")
    loaded = next(
        col for col in described["media-col-ready"] if col["media-type"] == "photographic"
    )
    borderless = dict.fromkeys(MARGINS, 0)
    assert any(
        col.get("media-size-name") == loaded["media-size-name"]
        and borderless.items() <= col.items()
        for col in described["media-col-database"]
    )
    photo = io.BytesIO()
    Image.new("RGB", (400, 600), (200, 20, 20)).save(photo, "JPEG")
    ticket = {"media-col": {**loaded, **borderless}, "print-quality": 5}
    job_id = await jane.print(photo.getvalue(), ticket, document_format="image/jpeg")

    await hub.ended(job_id)
    (side,) = rig.sides(await arrived(rig, job_id))
    assert (side.width, side.height) == (400, 600)
    assert has_color(side)
    assert grey(side).max() < 200, "there is white at the edge"


async def test_monitor_supplies_and_usage(rig, hub, jane):
    device = await join(rig, hub)
    await hub.ended(await jane.print(numbered_pdf(2, color=True)))
    await rig.printed(await rig.guest.print(3))
    await rig.fault("toner-low")
    said = hub.fleet.get(device)
    await hub.wait(
        lambda: (
            said.attributes["printer-impressions-completed"] == 5
            and said.attributes["marker-levels"][0] <= 10
        )
    )

    answer = await hub.admin.ok(Op.GET_OUTPUT_DEVICE_ATTRIBUTES, output_device_uuid=device)
    own = await rig.guest.printer("printer-supply")
    assert answer["printer-supply"] == own["printer-supply"]
    assert answer["printer-impressions-completed"] == 5
    (usage,) = hub.hub.accounting.months(SYSTEM)
    assert (usage.user, usage.printed.impressions, usage.printed.color) == ("jane", 2, 2)


async def test_release_a_job_at_the_output_device(rig, hub, jane):
    await hub.admin.ok(
        Op.SET_PRINTER_ATTRIBUTES, printer={"printer-mode-configured": "release-action"}
    )
    await join(rig, hub)
    await jane.print(1, job_name="Notes", job_release_action="button-press")
    job_id = await jane.print(2, job_name="Ancient History", job_release_action="button-press")

    anyone, cloud = User(at_panel=True), rig.device.cloud
    listed = await cloud.held_jobs(anyone)
    assert [job.name for job in listed] == ["Notes", "Ancient History"]
    await cloud.release(listed[1], anyone)
    await hub.ended(job_id)
    assert tray(rig) == [[1, 2]]
    assert [job.name for job in await cloud.held_jobs(anyone)] == ["Notes"]


async def test_proof_printing(rig, hub, jane):
    await join(rig, hub)
    job_id = await jane.print(2, {"copies": 3, "proof-copies": 1})
    await hub.until(job_id, lambda job: job.awaits_approval)
    assert tray(rig) == [[1, 2]]

    await jane.ok(Op.RESUME_JOB, job_id=job_id)
    assert (await hub.ended(job_id)).state is JobState.COMPLETED
    assert tray(rig) == [[1, 2] * 3]


async def test_printer_fault(tmp_path, hub, jane):
    board = quick_board()
    board = replace(board, trays=board.trays[:2])
    async with open_rig(tmp_path, board) as rig:
        await join(rig, hub)
        job_id = await jane.print(1, {"media": "iso_a5_148x210mm"})
        await hub.until(job_id, lambda job: "printer-stopped" in job.reasons)
        await hub.wait(lambda: hub.hub.status.state is PrinterState.STOPPED)
        assert "A5 paper needed" in (await jane.job(job_id))["job-state-message"]
        shown = await jane.printer("printer-state-reasons", "printer-state-message")
        assert shown["printer-state-reasons"] == ["media-needed-error"]
        assert "A5 paper needed" in shown["printer-state-message"]

        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-ready": ["iso_a5_148x210mm"]})
        assert (await hub.ended(job_id)).state is JobState.COMPLETED
        assert tray(rig) == [[1]]


async def test_printer_warning(rig, hub, jane):
    await join(rig, hub)
    template = {"notify_pull_method": "ippget", "notify_events": ["printer-state-changed"]}
    made = await jane.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[template])
    await rig.fault("toner-low")
    ids = [made["notify-subscription-id"]]
    told = await jane.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=ids, notify_wait=True)
    (event,) = told.each(GroupTag.EVENT_NOTIFICATION)
    assert (event["printer-state"], event["printer-state-reasons"]) == (3, ["toner-low-warning"])

    await hub.ended(await jane.print(1))
    assert tray(rig) == [[1]]


async def test_lost_connection(rig, hub, jane):
    storm = False

    async def weather(message, forward):
        response = None if storm else await forward()
        return cut() if storm else response

    async with joined_by_gateway(rig, hub, weather):
        first = await jane.print(1, job_release_action="button-press")
        local = await arrived(rig, first)
        await hub.until(first, lambda job: job.state is JobState.STOPPED)
        storm = True
        await rig.printer.jobs.release(local, User(at_panel=True))
        await status(rig, "offline")
        await rig.ended(local)
        await rig.fault("toner-low")
        second = await jane.print(2)

        storm = False
        assert (await hub.ended(first)).printed.impressions == 1
        assert (await hub.ended(second)).state is JobState.COMPLETED
        await wait(hub, lambda: "toner-low-warning" in hub.hub.status.reasons)
        assert tray(rig) == [[1], [1, 2]]


async def test_pausing_the_hub_stops_a_job_at_its_printer(tmp_path, hub, jane):
    async with open_rig(tmp_path, ppm=600) as rig:
        await join(rig, hub)
        local = await arrived(rig, job_id := await jane.print(30))
        await rig.until(local, lambda job: job.printed.sheets)
        await hub.admin.ok(Op.PAUSE_PRINTER)
        await rig.until(local, lambda job: job.is_suspended)
        await hub.wait(lambda: hub.hub.status.state is PrinterState.STOPPED)
        assert (await jane.printer())["printer-state-reasons"] == ["paused"]
        assert (await jane.job(job_id))["job-state-reasons"] == ["printer-stopped"]
        await hub.admin.ok(Op.RESUME_PRINTER)
        assert await rig.printed(local) == list(range(1, 31))
        assert (await hub.ended(job_id)).state is JobState.COMPLETED
