"""The hub counts a job's sides before any device can fetch it."""

import pytest
import trio

from firmware.ipp.codes import JobState, Op, Status
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from firmware.render.pool import RenderJob
from tests.hub.support import open_hub_rig
from tests.support.documents import numbered_pdf


async def with_quota(hub, sides=10):
    await hub.printer.policy.set("user:jane", PolicyLimits(quota=sides), SYSTEM)
    return await hub.simulated()


async def verdict(hub, job_id):
    """`fetchable`, or the reason for which the job was aborted."""

    def decided():
        job = hub.printer.queue.get(job_id)
        if job.has_ended:
            return job.reasons[0]
        return hub.printer.scheduler.may_be_fetched(job) and "fetchable"

    return await hub.wait(decided)


@pytest.mark.parametrize(
    ("pages", "ticket", "expected"),
    [
        (10, {}, "fetchable"),
        (11, {}, "account-limit-reached"),
        (3, {"copies": 4}, "account-limit-reached"),
        (20, {"number_up": 2}, "fetchable"),
    ],
)
async def test_a_job_is_held_against_the_quota(hub, jane, pages, ticket, expected):
    device = await with_quota(hub)
    job = await jane.print(pages, ticket)
    assert await verdict(hub, job) == expected
    assert await device.fetchable() == [job] * (expected == "fetchable")


async def test_no_device_gets_a_job_before_its_check(hub, jane):
    device = await with_quota(hub)
    job = await jane.print(60)
    assert await device.fetchable() == []
    assert (await device(Op.FETCH_JOB, job_id=job)).status == Status.NOT_FETCHABLE
    assert "60 sides, and 10 are left" in (await jane.job(job))["job-state-message"]


async def test_jobs_on_their_way_count_until_they_end(hub, jane):
    device = await with_quota(hub)
    first, second, third = [await jane.print(4) for _ in range(3)]
    assert await verdict(hub, third) == "account-limit-reached"
    assert await device.fetchable() == [first, second]
    await device.accept(first)
    await device.report(first, JobState.PROCESSING, job_impressions_completed=3)
    assert await verdict(hub, await jane.print(3)) == "account-limit-reached"
    await jane.ok(Op.CANCEL_JOB, job_id=second)
    assert await verdict(hub, await jane.print(6)) == "fetchable"


async def test_a_job_that_is_changed_is_checked_again(hub, jane):
    await with_quota(hub)
    job = await jane.print(4)
    assert await verdict(hub, job) == "fetchable"
    await jane.ok(Op.SET_JOB_ATTRIBUTES, job_id=job, job={"copies": 3})
    assert await verdict(hub, job) == "account-limit-reached"


async def test_a_new_quota_or_default_applies_to_jobs_that_wait(hub, jane):
    await with_quota(hub)
    first, second = await jane.print(2), await jane.print(4)
    assert await verdict(hub, second) == "fetchable"
    await hub.printer.settings.change({"copies-default": 2}, SYSTEM)
    assert await verdict(hub, second) == "account-limit-reached"
    await hub.printer.policy.set("user:jane", PolicyLimits(quota=3), SYSTEM)
    assert await verdict(hub, first) == "account-limit-reached"


async def test_a_device_that_leaves_copies_out_frees_no_sides(hub, jane):
    device = await with_quota(hub)
    await device.accept(job := await jane.print(1, {"copies": 9}))
    await device.report(job, JobState.PROCESSING, job_impressions=1)
    assert await verdict(hub, await jane.print(2)) == "account-limit-reached"


async def test_a_job_changed_after_its_fetch_can_be_acknowledged(hub, jane):
    device, job = await with_quota(hub), await jane.print(2)
    await device.ok(Op.FETCH_JOB, job_id=job)
    await hub.printer.jobs.change(job, {"copies": 2}, SYSTEM)
    await device.ok(Op.ACKNOWLEDGE_JOB, job_id=job)


async def test_a_cancel_ends_the_jobs_inspection(hub, jane, monkeypatch):
    inspect, started = RenderJob.inspect, trio.Event()

    async def first_hangs(*arguments):
        if not started.is_set():
            started.set()
            await trio.sleep_forever()
        return await inspect(*arguments)

    monkeypatch.setattr(RenderJob, "inspect", first_hangs)
    await with_quota(hub)
    slow, quick = await jane.print(), await jane.print()
    await started.wait()
    await jane.ok(Op.CANCEL_JOB, job_id=slow)
    assert await verdict(hub, quick) == "fetchable"


async def test_a_held_job_is_checked_when_it_is_released(hub, jane):
    device = await with_quota(hub)
    held = [await jane.print(6, {"job_hold_until": "indefinite"}) for _ in range(2)]
    released = [await jane(Op.RELEASE_JOB, job_id=j, output_device_uuid=device.uuid) for j in held]
    assert [each.status for each in released] == [Status.OK, Status.ACCOUNT_LIMIT_REACHED]
    fetched = [await device(Op.FETCH_JOB, job_id=job) for job in held]
    assert [each.status for each in fetched] == [Status.OK, Status.NOT_FETCHABLE]
    assert (await jane.job(held[1]))["job-state"] == JobState.HELD


async def test_a_job_that_cannot_be_counted_stops_no_other(hub, jane):
    await with_quota(hub)
    damaged, whole = await jane.print(numbered_pdf(3)[:200]), await jane.print(1)
    assert await verdict(hub, damaged) == "document-format-error"
    assert await verdict(hub, whole) == "fetchable"


async def test_a_restart_forgets_no_job_on_its_way(tmp_path):
    async with open_hub_rig(tmp_path) as hub:
        jane, device = await hub.user("jane"), await with_quota(hub)
        await device.accept(await jane.print(5))
        waiting = await jane.print(4)
        assert await verdict(hub, waiting) == "fetchable"
    async with open_hub_rig(tmp_path) as hub:
        assert await verdict(hub, await hub.signed_in("jane").print(2)) == "account-limit-reached"
        assert await verdict(hub, waiting) == "fetchable"
