"""A cloud job is an ordinary job: whose it is, what protects it, and control from either end."""

import hashlib

import pytest

from firmware.ipp import codec
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Attribute, GroupTag, Tag, Value
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM, Role, User
from firmware.printer.jobs.release import Password
from firmware.printer.tickets.limits import PolicyLimits
from tests.cloud.support import (
    answer,
    arrived,
    collect,
    join,
    joined_by_gateway,
    tray,
    values,
    wait,
)
from tests.console.support import Visitor
from tests.hub.support import open_hub_rig
from tests.support.documents import has_color, numbered_pdf
from tests.support.rig import open_rig

ANYONE = User(at_panel=True)
PIN = {"job_password": hashlib.sha256(b"1234").digest(), "job_password_encryption": "sha2-256"}


async def set_mode(hub, mode):
    await hub.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"printer-mode-configured": mode})


async def test_a_held_job_prints_at_whichever_device_sees_its_owners_badge(tmp_path):
    async with (
        open_hub_rig(tmp_path, "release-printing") as hub,
        open_rig(tmp_path / "hall") as hall,
        open_rig(tmp_path / "library") as library,
    ):
        lisa, pat = await hub.user("lisa", cards=["0A01"]), await hub.user("pat")
        await hall.user("pat", cards=["0B02"])  # one badge is known at the hub, one at a device
        devices = [await join(each, hub) for each in (hall, library)]
        hers, his = await lisa.print(2), await pat.print(3)
        assert await library.device.cloud.held_jobs(ANYONE) == []

        await collect(library, "0A01")
        assert (await hub.ended(hers)).state is JobState.COMPLETED
        assert (tray(hall), tray(library)) == ([], [[1, 2]])
        assert hub.hub.queue.get(his).state is JobState.HELD
        await collect(hall, "0B02")
        assert hub.fleet.device_of(await hub.ended(his)) == devices[0]
        assert (tray(hall), tray(library)) == ([[1, 2, 3]], [[1, 2]])


async def test_nobody_else_releases_or_reprints_an_owners_job(rig, hub, jane):
    await set_mode(hub, "release-printing")
    await join(rig, hub)
    job_id, cloud = await jane.print(), rig.device.cloud
    owner = User("jane", Role.USER, at_panel=True)
    (held,) = await cloud.held_jobs(owner)
    for by in (User("jane", at_panel=True), User("admin", Role.ADMIN, at_panel=True)):
        assert await cloud.held_jobs(by) == []
        for job in (held, held._replace(action="button-press", owner=by.name)):
            with pytest.raises(Refusal):
                await cloud.release(job, by)
    await cloud.release(held, owner)
    local = await rig.ended(await arrived(rig, job_id))
    assert (await rig.claiming("jane")(Op.RESUBMIT_JOB, job_id=local.id)).status == 426
    copy = await rig.admin.ok(Op.RESUBMIT_JOB, job_id=local.id)
    assert "job-held-for-authorization" in copy["job-state-reasons"]


async def test_a_pin_is_asked_for_once_wherever_the_job_waits(rig, hub, jane):
    await join(rig, hub)
    passed = await jane.print(1, **PIN)
    await hub.until(passed, lambda job: "job-password-wait" in job.reasons)
    await set_mode(hub, "release-action")
    kept = await jane.print(2, **PIN)
    (held,) = await rig.device.cloud.held_jobs(ANYONE)
    with pytest.raises(Refusal, match="not the job's password"):
        await rig.device.cloud.release(held, ANYONE, Password.typed("4321"))
    assert tray(rig) == []

    await rig.device.cloud.release(held, ANYONE, Password.typed("1234"))
    await hub.ended(kept)
    assert rig.printer.queue.get(await arrived(rig, kept)).protection.matches(Password(b"1234"))
    await rig.printer.jobs.release(await arrived(rig, passed), ANYONE, Password.typed("1234"))
    await hub.ended(passed)
    assert tray(rig) == [[1], [1, 2]]


async def test_local_policy_and_accounting_apply_to_a_user_who_signed_in(rig, hub, jane):
    await rig.user("jane", groups=["interns"])
    await rig.printer.policy.set("group:interns", PolicyLimits(color=False, quota=3), SYSTEM)
    await join(rig, hub)
    color = numbered_pdf(1, color=True), {"print-color-mode": "color"}
    refused = await hub.ended(await jane.print(*color, ipp_attribute_fidelity=True))
    assert (refused.state, "print-color-mode" in refused.message) == (JobState.ABORTED, True)

    job_id = await jane.print(*color)
    assert (await hub.ended(job_id)).actual["print-color-mode"] == ["monochrome"]
    assert not has_color(*rig.sides(await arrived(rig, job_id)))
    assert "account-limit-reached" in (await hub.ended(await jane.print(3))).reasons
    (usage,) = rig.printer.accounting.months(SYSTEM)
    assert (usage.user, usage.printed.impressions) == ("jane", 1)


@pytest.mark.parametrize("why", ["the service takes any name", "the administrator said so"])
async def test_a_name_that_nobody_checked_is_a_guests(rig, hub, jane, why):
    async def open_to_all(message, forward):
        if message.code == Op.GET_PRINTER_ATTRIBUTES:
            ways = {"uri-authentication-supported": ["basic", "requesting-user-name"]}
            return answer(message, 0, (GroupTag.PRINTER, ways))
        return None

    await rig.user("jane", "admin")
    await rig.printer.policy.set("guests", PolicyLimits(color=False), SYSTEM)
    async with joined_by_gateway(rig, hub, open_to_all if "any" in why else None) as gateway:
        if "said" in why:
            await join(rig, hub, gateway.uri, gateway.trust, guests=True)
        job_id = await jane.print(numbered_pdf(1, color=True))
        local = await rig.ended(await arrived(rig, job_id))
        assert (local.authenticated, has_color(*rig.sides(local.id))) == (False, False)
        await wait(rig, lambda: not rig.printer.queue.get(local.id).is_retained)

        private = await jane.print(job_release_action="owner-authorized")
        assert (await hub.ended(private)).state is JobState.ABORTED
        assert tray(rig) == [[1]]


async def test_a_job_whose_password_cannot_be_read_does_not_print(rig, hub, jane):
    async def garble(message, forward):
        if message.code != Op.FETCH_JOB:
            return None
        response = await forward()
        fetched = codec.decode(response.body)
        fetched.groups[1].attributes.append(Attribute("job-password", (Value(Tag.TEXT, "1234"),)))
        response.body = codec.encode(fetched)
        return response

    async with joined_by_gateway(rig, hub, garble) as gateway:
        job = await hub.ended(await jane.print())
        assert (job.state, "job-password cannot be read" in job.message) == (JobState.ABORTED, True)
        assert values(*gateway.sent(Op.ACKNOWLEDGE_JOB))["fetch-status-code"] == Status.BAD_REQUEST
    assert tray(rig) == []


async def test_documents_keep_their_order_tickets_and_cancellation(rig, hub, jane):
    await join(rig, hub)
    job_id = (await jane.ok(Op.CREATE_JOB, job_release_action="button-press"))["job-id"]
    for first in (1, 2, 3, 4):
        ticket = {"copies": 2} if first == 3 else None
        more = {"job_id": job_id, "last_document": False, "document": ticket}
        await jane.ok(Op.SEND_DOCUMENT, numbered_pdf(1, first), **more)
    await jane.ok(Op.CANCEL_DOCUMENT, job_id=job_id, document_number=2)
    await jane.ok(Op.CLOSE_JOB, job_id=job_id)
    local = await arrived(rig, job_id)
    await jane.ok(Op.CANCEL_DOCUMENT, job_id=job_id, document_number=4)
    await rig.until(local, lambda job: job.documents[2].canceled)
    await rig.printer.jobs.release(local, ANYONE)
    job = await hub.ended(job_id)
    assert tray(rig) == [[1, 3, 3]]
    assert [each.printed.impressions for each in job.documents] == [1, 0, 2, 0]


async def test_cancel_and_suspend_in_both_directions(tmp_path, hub, jane):
    async with open_rig(tmp_path, ppm=600) as rig:
        await join(rig, hub)

        async def printing():
            job_id = await jane.print(1, {"copies": 999})
            await hub.until(job_id, lambda job: job.reasons == ("job-printing",))
            return job_id, await arrived(rig, job_id)

        job_id, local = await printing()
        for suspender, resumer in (
            ("hub", "hub"),
            ("hub", "here"),
            ("here", "hub"),
            ("here", "here"),
        ):
            ends = {"hub": (jane, job_id), "here": (rig.admin, local)}
            await ends[suspender][0].ok(Op.SUSPEND_CURRENT_JOB, job_id=ends[suspender][1])
            await rig.until(local, lambda job: job.is_suspended)
            await hub.until(job_id, lambda job: job.is_suspended and job.origin["state"] == 6)
            await ends[resumer][0].ok(Op.RESUME_JOB, job_id=ends[resumer][1])
            await rig.until(local, lambda job: job.state is JobState.PROCESSING)
            await hub.until(job_id, lambda job: job.reasons == ("job-printing",))

        await jane.ok(Op.CANCEL_JOB, job_id=job_id)
        assert (await rig.ended(local)).reasons == ("job-canceled-by-user",)
        assert (await hub.ended(job_id)).reasons == ("job-canceled-by-user",)

        job_id, local = await printing()
        await rig.printer.jobs.cancel([local], ANYONE)
        assert (await hub.ended(job_id)).reasons == ("job-canceled-at-device",)


async def test_a_job_canceled_while_it_is_fetched_never_prints(rig, hub, jane, monkeypatch):
    monkeypatch.setattr("firmware.output.fleet.output.CANCEL_WAIT", 0)

    async def second_thoughts(message, forward):
        if message.code != Op.FETCH_DOCUMENT:
            return None
        response = await forward()
        await jane.ok(Op.CANCEL_JOB, job_id=values(message)["job-id"])
        return response

    async with joined_by_gateway(rig, hub, second_thoughts):
        job_id = await jane.print()
        await hub.wait(lambda: hub.hub.queue.get(job_id).origin["state"] == JobState.CANCELED)
    assert rig.printer.queue.find(1) is None
    assert list((rig.device.options.state / "documents").iterdir()) == []


async def test_identify_reaches_the_panel(rig, hub, jane):
    await join(rig, hub)
    await jane.ok(Op.IDENTIFY_PRINTER, identify_actions=["display"], message="Over here")
    await Visitor(rig).sees("Over here")
    assert hub.hub.status.reasons == ["none"]


async def test_a_stopped_printer_leaves_jobs_to_the_others(tmp_path, rig, hub, jane):
    await join(rig, hub)
    await rig.fault("jam")
    await hub.wait(lambda: hub.hub.status.stopped)
    first = await jane.print(1)
    async with open_rig(tmp_path / "other") as other:
        await join(other, hub)
        await hub.ended(first)
        assert (tray(rig), tray(other)) == ([], [[1]])
    second = await jane.print(2)
    await rig.fault("clear")
    await hub.ended(second)
    assert tray(rig) == [[1, 2]]


async def test_a_job_stored_at_the_hub_prints_again_from_there(rig, hub, jane):
    await join(rig, hub)
    storage = {"job-storage-access": "owner", "job-storage-disposition": "print-and-store"}
    stored = await hub.ended(await jane.print(2, job_storage=storage))
    assert "job-stored" in stored.reasons
    await hub.ended((await jane.ok(Op.RESUBMIT_JOB, job_id=stored.id))["job-id"])
    assert (tray(rig), list(rig.printer.jobs.stored(SYSTEM))) == ([[1, 2], [1, 2]], [])
