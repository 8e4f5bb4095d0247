"""PWG 5100.11 section 4.5: each release action, with each kind of storage, with a proof or not."""

import pytest

from firmware.ipp.codes import JobState, Op
from tests.console.support import BUTTON, OWNER, Visitor, pin, storage
from tests.support.rig import open_rig

ACTIONS = {"none": {}, "button": BUTTON, "password": pin("4711"), "owner": OWNER}
PROOF = {"copies": 3, "proof_copies": 1}
COPY = [1, 2]


async def release(visitor, action):
    if action == "owner":
        await visitor.tap("04A1")
        await visitor.choose("Print all")
    elif action != "none":
        await visitor.press("cancel")
        await visitor.choose("Held jobs", "Report")
        if action == "password":
            await visitor.enter("4711")


async def check_proof(rig, visitor, job, action, verdict):
    await rig.until(job, lambda job: job.awaits_approval)
    assert rig.pages(job) == COPY
    if action != "none":  # the proof of a protected job is its owner's to judge
        await visitor.tap("FFFF")
        await visitor.press("back")
        assert "Approve" not in visitor.text
        await visitor.tap("04A1")
    await visitor.choose(verdict)


async def reprint(rig, visitor, ana, job, action):
    """Once at the panel and once from a client. Each copy asks for the release action again."""
    await visitor.tap("04A1")
    await visitor.choose("Stored jobs", "Report")
    await visitor.enter("2")
    if action == "password":
        assert not rig.printer.queue.active()
        await visitor.enter("4711")
    assert await rig.printed(job + 1) == COPY * 2

    copy = (await ana.ok(Op.RESUBMIT_JOB, job_id=job, job={"copies": 1}))["job-id"]
    assert rig.printer.queue.get(copy).awaits_release == (action != "none")
    await release(visitor, action)
    assert await rig.printed(copy) == COPY


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("disposition", [None, "print-and-store"])
@pytest.mark.parametrize("verdict", [None, "Approve", "Reject"])
async def test_a_job_that_prints(rig, visitor, action, disposition, verdict):
    """Figures 8, 9, 11 and 12."""
    ana = await rig.user("ana", cards=["04A1"])
    stored = storage("owner", disposition) if disposition else {}
    ticket = PROOF if verdict else {"copies": 3}
    job = await ana.print(2, ticket, job_name="Report", **ACTIONS[action], **stored)
    if action != "none":
        assert (await ana.job(job))["job-state"] == JobState.HELD
        assert rig.pages(job) == []
    await release(visitor, action)
    if verdict:
        await check_proof(rig, visitor, job, action, verdict)

    await rig.ended(job)
    ended, rejected = await ana.job(job), verdict == "Reject"
    assert ended["job-state"] == (JobState.CANCELED if rejected else JobState.COMPLETED)
    assert rig.pages(job) == COPY * (1 if rejected else 3)
    is_stored = bool(disposition) and not rejected
    assert ("job-stored" in ended["job-state-reasons"]) == is_stored
    assert len((await ana.ok(Op.GET_JOBS, which_jobs="stored-owner")).jobs) == is_stored
    if is_stored:
        await reprint(rig, visitor, ana, job, action)


@pytest.mark.parametrize("action", ACTIONS)
async def test_a_job_that_is_only_stored(rig, visitor, action):
    """Figure 10: it is stored at once, and the release action guards its copies."""
    ana = await rig.user("ana", cards=["04A1"])
    job = await ana.print(2, job_name="Report", **ACTIONS[action], **storage("owner"))
    assert "job-stored" in (await ana.job(job))["job-state-reasons"]
    await reprint(rig, visitor, ana, job, action)
    assert rig.pages(job) == []


async def test_all_three_with_a_restart_between_the_steps(tmp_path):
    async with open_rig(tmp_path) as rig:
        ana = await rig.user("ana", cards=["04A1"])
        stored = storage("owner", "print-and-store")
        job = await ana.print(2, PROOF, job_name="Report", **ACTIONS["password"], **stored)
    async with open_rig(tmp_path) as rig:
        await release(Visitor(rig), "password")
        await rig.until(job, lambda job: job.awaits_approval)
    async with open_rig(tmp_path) as rig:
        await check_proof(rig, Visitor(rig), job, "password", "Approve")
        assert await rig.printed(job) == COPY * 3
    async with open_rig(tmp_path) as rig:
        await reprint(rig, Visitor(rig), rig.signed_in("ana"), job, "password")
