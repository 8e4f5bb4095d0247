"""A job's way from the hub to a device, and its state on the way (Tables 3 and 4)."""

import gzip
import hashlib

import trio.testing

from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.output.fleet import device_jobs, job_notifier
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.hub.support import A3, INKJET, LASER, Simulated, open_hub_rig
from tests.support.documents import numbered_pdf

PENDING, HELD, PROCESSING, STOPPED, CANCELED, ABORTED, COMPLETED = JobState
PIN = {"job_password": hashlib.sha256(b"1234").digest(), "job_password_encryption": "sha2-256"}


async def shown(caller, job_id):
    job = await caller.job(job_id)
    return job["job-state"], *(r for r in job["job-state-reasons"] if r != "job-restartable")


async def test_fetch_and_acknowledge(hub, jane):
    device = await hub.simulated()
    job_id = (await jane.ok(Op.CREATE_JOB, job={"number-up": 2}, job_name="Minutes"))["job-id"]
    assert (await device(Op.FETCH_JOB, job_id=job_id)).status == Status.NOT_FETCHABLE
    pdf = numbered_pdf(2)
    await jane.ok(Op.SEND_DOCUMENT, pdf, job_id=job_id, last_document=True, document_password=b"pw")
    assert await shown(jane, job_id) == (STOPPED, "job-fetchable")
    assert await device.fetchable() == [job_id]
    assert (await device.document(job_id))[0].status == Status.NOT_POSSIBLE
    wrong = await device(Op.ACKNOWLEDGE_JOB, job_id=job_id, fetch_status_code=0)
    assert wrong.status == Status.BAD_REQUEST

    fetched = await device.accept(job_id)
    assert (fetched["job-name"], fetched["number-up"]) == ("Minutes", 2)
    assert (await shown(jane, job_id), await device.fetchable()) == (
        (PROCESSING, "queued-in-device"),
        [],
    )
    await device.ok(Op.ACKNOWLEDGE_JOB, job_id=job_id)
    assert [job["job-id"] for job in (await device.ok(Op.GET_JOBS)).jobs] == [job_id]
    late = await jane(Op.SET_JOB_ATTRIBUTES, job_id=job_id, job={"number-up": 4})
    assert late.status == Status.NOT_POSSIBLE

    answer, data = await device.document(job_id, compression_accepted=["zstd", "gzip"])
    assert (answer["compression"], gzip.decompress(data)) == ("gzip", pdf)
    assert (answer["document-format"], answer["document-password"]) == ("application/pdf", b"pw")
    assert answer["document-preprocessed"] is False
    await device.ok(Op.ACKNOWLEDGE_DOCUMENT, job_id=job_id, document_number=1)
    assert (await device.document(job_id))[0].status == Status.NOT_FETCHABLE


async def test_table_3(hub, jane):
    device = await hub.simulated()
    for reports, expected in (
        ([PROCESSING], (PROCESSING, "job-printing")),
        ([PROCESSING, STOPPED], (STOPPED, "printer-stopped")),
        ([STOPPED, PROCESSING], (PROCESSING, "job-printing")),
        ([ABORTED], (ABORTED, "aborted-by-system")),
        ([STOPPED, CANCELED], (CANCELED, "job-canceled-at-device")),
        ([PROCESSING, COMPLETED], (COMPLETED, "job-completed-successfully")),
        ([COMPLETED, PROCESSING, ABORTED], (COMPLETED, "job-completed-successfully")),
        ([CANCELED, COMPLETED], (CANCELED, "job-canceled-at-device")),
    ):
        await device.accept(job_id := await jane.print())
        for state in reports:
            await device.report(job_id, state)
        assert await shown(jane, job_id) == expected, reports
    wrong = await device(Op.UPDATE_JOB_STATUS, job_id=job_id, job={"output-device-job-state": 77})
    assert wrong.status == Status.VALUES_NOT_SUPPORTED
    other = await device(Op.UPDATE_JOB_STATUS, job_id=job_id, job={"job-name": "Mine now"})
    assert (list(other.unsupported), (await jane.job(job_id))["job-name"]) == (
        ["job-name"],
        "Untitled",
    )


async def test_table_4_after_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(device_jobs, "CANCEL_SECONDS", 600)
    monkeypatch.setattr("firmware.output.fleet.output.CANCEL_WAIT", 0)
    async with open_hub_rig(tmp_path) as hub:
        jane, device = await hub.user("jane"), await hub.simulated()
        ids = lost, canceled, told, finished, running = [await jane.print() for _ in range(5)]
        for job_id in ids:
            await device.accept(job_id)
            await device.report(job_id, PROCESSING)
        for job_id in (canceled, told):
            await jane.ok(Op.CANCEL_JOB, job_id=job_id)
        waiting = await jane.print()
    async with open_hub_rig(tmp_path) as hub:
        jane = hub.signed_in("jane")
        device = Simulated(hub.signed_in("proxy"), hub.http("proxy"), device.uuid)
        assert await device.fetchable() == [waiting]
        assert await shown(jane, running) == (PROCESSING, "job-printing")
        assert await shown(jane, told) == (
            STOPPED,
            "job-canceled-by-user",
            "processing-to-stop-point",
        )
        answer = await device(
            Op.UPDATE_ACTIVE_JOBS,
            job_ids=[told, finished, running, waiting, 99],
            output_device_job_states=[PROCESSING, COMPLETED, PROCESSING, PENDING, PENDING],
        )
        assert answer.unsupported == {"job-ids": [waiting, 99]}
        corrections = zip(answer["job-ids"], answer["output-device-job-states"], strict=True)
        assert dict(corrections) == {told: CANCELED, lost: STOPPED, canceled: CANCELED}
        assert await shown(jane, lost) == (STOPPED, "job-interrupted")
        assert await shown(jane, canceled) == (CANCELED, "job-canceled-by-user")
        assert (await shown(jane, finished))[0] == COMPLETED
        assert (await device(Op.UPDATE_ACTIVE_JOBS, job_ids=[1])).status == Status.BAD_REQUEST


async def test_restart_printer_leaves_jobs_at_their_devices(hub, jane):
    device = await hub.simulated()
    await device.accept(accepted := await jane.print())
    await hub.admin.ok(Op.PAUSE_PRINTER)
    waiting = await jane.print()
    await hub.admin.ok(Op.RESTART_PRINTER)
    assert (await shown(jane, accepted))[0] == PROCESSING
    assert await device.fetchable() == [waiting]


async def test_a_cancel_finishes_without_the_device_and_late_sheets_count(hub, jane, monkeypatch):
    monkeypatch.setattr(device_jobs, "CANCEL_SECONDS", 0.01)
    device = await hub.simulated()
    await device.accept(job_id := await jane.print(5))
    await jane.ok(Op.CANCEL_JOB, job_id=job_id)
    assert (await hub.ended(job_id)).reasons == ("job-canceled-by-user",)
    for _ in range(2):
        await device.report(job_id, CANCELED, job_impressions_completed=3)
    assert [each.printed.impressions for each in hub.hub.accounting.months(SYSTEM)] == [3]


async def test_a_job_is_for_the_devices_that_fit_it_best(hub, jane):
    inkjet, laser = await hub.simulated(INKJET), await hub.simulated(LASER)
    plain = await jane.print()
    large = await jane.print(job={"media": A3})
    color = await jane.print(job={"print-color-mode": "color", "job-priority": 90})
    assert (await inkjet.fetchable(), await laser.fetchable()) == ([plain], [color, plain, large])

    refusal = {"fetch_status_code": Status.BUSY, "fetch_status_message": "No."}
    await laser.ok(Op.ACKNOWLEDGE_JOB, job_id=plain, **refusal)
    assert (await inkjet.fetchable(), await laser.fetchable()) == ([plain], [color, large])
    await inkjet.ok(Op.ACKNOWLEDGE_JOB, job_id=plain, **refusal)
    job = await jane.job(plain)
    assert (job["job-state"], job["job-state-message"]) == (ABORTED, "Inkjet refused the job: No.")


async def test_the_hubs_policy_and_each_devices_margins_go_into_the_ticket(hub, jane):
    edges = ("left", "top", "right", "bottom")
    narrow = await hub.simulated({**LASER, **{f"media-{e}-margin-supported": [200] for e in edges}})
    await hub.simulated(LASER)
    col = (await jane.printer("media-col-database"))["media-col-database"][0]
    job_id = await jane.print(job={"media-col": col, "print-color-mode": "color"})
    await hub.hub.policy.set("user:jane", PolicyLimits(color=False, one_sided=False), SYSTEM)
    fetched = await narrow.accept(job_id)
    assert (col["media-top-margin"], fetched["media-col"]["media-top-margin"]) == (423, 200)
    assert (fetched["print-color-mode"], fetched["sides"]) == ("monochrome", "two-sided-long-edge")


async def test_the_three_modes(hub, jane):
    async def mode(name):
        await hub.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"printer-mode-configured": name})
        return [await jane.print(), await jane.print(**PIN)]

    inkjet = await hub.simulated(INKJET)
    plain, locked = await mode("passthrough")
    assert "job-password-wait" in await shown(jane, locked), "no device could have held it"
    laser = await hub.simulated(LASER)
    passed = await jane.print(**PIN)
    assert (await inkjet.fetchable(), await laser.fetchable()) == ([plain], [plain, passed])
    assert (await inkjet(Op.FETCH_JOB, job_id=passed)).status == Status.NOT_FETCHABLE
    fetched = await laser.accept(passed)
    assert (fetched["job-password"], fetched["platen-job-released"]) == (PIN["job_password"], False)
    await laser.accept(plain)

    plain, locked = await mode("release-action")
    assert await laser.fetchable() == [plain]
    await laser.accept(plain)
    assert (await laser(Op.ACKNOWLEDGE_JOB, job_id=locked)).status == Status.NOT_POSSIBLE
    assert (await inkjet(Op.RELEASE_JOB, job_id=locked)).status == Status.NOT_AUTHORIZED
    await inkjet.ok(Op.RELEASE_JOB, job_id=locked, **PIN)
    assert (await inkjet.fetchable(), await laser.fetchable()) == ([locked], [])

    plain, _ = await mode("release-printing")
    assert "job-held-for-authorization" in await shown(jane, plain)
    for name in ("admin", "proxy", "nobody"):
        answer = await laser(Op.RELEASE_JOB, job_id=plain, requesting_user_name=name)
        assert answer.status == Status.NOT_AUTHORIZED
    assert "output-device-uuid-assigned" not in await jane.job(plain)
    await laser.ok(Op.RELEASE_JOB, job_id=plain, requesting_user_name="jane")
    assert await laser.fetchable() == [plain]
    await laser.ok(Op.DEREGISTER_OUTPUT_DEVICE)
    assert (await shown(jane, plain))[0] == HELD, "it must not come out at the other device"
    assert (await shown(jane, passed))[0] == ABORTED


async def test_devices_are_woken_in_waves_and_only_for_their_own(hub, jane, monkeypatch):
    monkeypatch.setattr(job_notifier, "WAVE_SECONDS", 600)
    stopped = await hub.simulated({**LASER, "printer-state": 5})
    first, second = await hub.simulated(), await hub.simulated()
    for device in (stopped, first, second):
        await device.subscribe("job-fetchable", "job-state-changed", "printer-state-changed")
    one, two = await jane.print(), await jane.print()
    for device, job_id in ((first, one), (second, two)):
        (event,) = await device.events(notify_wait=True)
        assert (event["notify-subscribed-event"], event["job-id"]) == ("job-fetchable", job_id)
    await first.accept(one)
    await second.accept(two)
    assert [len(await each.events()) for each in (stopped, first, second)] == [0, 2, 2]

    monkeypatch.setattr(job_notifier, "WAVE_SECONDS", 0.01)
    three = await jane.print()
    assert [event["job-id"] for event in await stopped.events(notify_wait=True)] == [three]


async def test_a_client_sees_fetchable_events_once(hub, jane):
    await hub.simulated()
    events = ["job-state-changed", "document-fetchable"]
    template = {"notify_pull_method": "ippget", "notify_events": events}
    ids = [(await jane.ok(Op.PRINT_JOB, numbered_pdf(), subs=[template]))["notify-subscription-id"]]
    await trio.testing.wait_all_tasks_blocked()
    told = (await jane.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=ids)).each(
        GroupTag.EVENT_NOTIFICATION
    )
    fetchable = [each for each in told if each["job-state-reasons"] == ["job-fetchable"]]
    assert [each["notify-subscribed-event"] for each in fetchable] == events


async def test_identify_goes_to_the_device_of_a_job(hub, jane):
    one, other = await hub.simulated(), await hub.simulated()
    job_id = await jane.print()
    assert (await jane(Op.IDENTIFY_PRINTER, job_id=job_id)).status == Status.NOT_POSSIBLE
    await other.accept(job_id)
    await jane.ok(Op.IDENTIFY_PRINTER, job_id=job_id, identify_actions=["sound"], message="Here")
    assert "identify-printer-requested" in (await jane.printer())["printer-state-reasons"]
    assert (await one(Op.ACKNOWLEDGE_IDENTIFY_PRINTER)).status == Status.NOT_POSSIBLE
    # This is how the PWG's ippproxy names its device in this one operation.
    answer = await other.caller.ok(Op.ACKNOWLEDGE_IDENTIFY_PRINTER, device_uuid=other.uuid)
    assert (answer["identify-actions"], answer["message"]) == (["sound"], "Here")
    assert (await jane.printer())["printer-state-reasons"] == ["none"]
