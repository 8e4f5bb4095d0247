"""PWG 5100.11 section 3.2.6, by each of the two kinds of proof."""

from firmware.ipp.codes import JobState, Op
from tests.support.documents import numbered_pdf, page_number


async def submit(cyrus, **ticket):
    """A spreadsheet of pages 1 and 2, and a text of pages 3 and 4."""
    job = (await cyrus.ok(Op.CREATE_JOB, job_name="Requirements", job=ticket))["job-id"]
    for first in (1, 3):
        document = numbered_pdf(2, first)
        await cyrus.ok(Op.SEND_DOCUMENT, document, job_id=job, last_document=first == 3)
    return job


def pages_two_up(side):
    return {page_number(side, 0.5, 0.25), page_number(side, 0.5, 0.75)}


async def test_3_2_6_proof_printing_and_a_reprint_with_overrides(rig, visitor):
    cyrus = await rig.user("cyrus", cards=["0C"])
    proof = {"proof-print-copies": 3, "media": "iso_a4_210x297mm"}
    whole = {"multiple_document_handling": "single-document"}
    job = await submit(cyrus, proof_print=proof, sides="one-sided", **whole)
    assert await rig.printed(job) == [1, 2, 3, 4] * 3
    assert [
        each["job-id"] for each in (await cyrus.ok(Op.GET_JOBS, which_jobs="proof-print")).jobs
    ] == [job]

    landscape = {
        "orientation_requested": 4,
        "number_up": 2,
        "sides": "two-sided-long-edge",
        "copies": 2,
    }
    by_ipp = (await cyrus.ok(Op.RESUBMIT_JOB, job_id=job, job=landscape))["job-id"]
    assert (await rig.ended(by_ipp)).printed[:3] == (2, 4, 8)

    await visitor.tap("0C")
    await visitor.press("menu")
    await visitor.choose("Recent jobs")
    await visitor.press("down", "ok")  # past the copy, to the proof itself
    await visitor.choose("Sides", "Pages on a side")
    assert "Sides - Two-sided\n" in visitor.text
    await visitor.enter("60")
    final = await rig.ended(by_ipp + 1)
    sides = rig.sides(final.id)
    assert (final.printed.sheets, len(sides)) == (60, 120)
    assert [pages_two_up(side) for side in (*sides[:2], *sides[-2:])] == [{1, 2}, {3, 4}] * 2


async def test_3_2_6_by_proof_and_suspend(rig, visitor):
    cyrus = rig.claiming("cyrus")
    draft = await submit(cyrus, copies=5, proof_copies=3)
    await visitor.sees("Check the proof\nRequirements")
    await visitor.choose("Reject")
    assert (await cyrus.job(draft))["job-state"] == JobState.CANCELED
    assert rig.pages(draft) == [1, 2, 3, 4] * 3

    job = await submit(cyrus, copies=5, proof_copies=3)
    await visitor.sees("> Approve - print 2 more copies")
    waiting = await cyrus.job(job)
    assert waiting["job-state"] == JobState.STOPPED
    assert "job-suspended-for-approval" in waiting["job-state-reasons"]
    assert len((await cyrus.ok(Op.GET_JOBS, which_jobs="proof-and-suspend")).jobs) == 1
    assert await rig.printed(await rig.guest.print()) == [1], "others print meanwhile"
    assert len(rig.pages(job)) == 12

    await visitor.press("back")
    await visitor.choose("Check the proof", "Approve")
    assert await rig.printed(job) == [1, 2, 3, 4] * 5


async def test_a_proof_approved_from_a_client_leaves_the_panel(rig, visitor):
    job = await rig.guest.print(job={"copies": 2, "proof_copies": 1})
    await visitor.sees("Check the proof")
    await rig.guest.ok(Op.RESUME_JOB, job_id=job)
    assert "proof" not in visitor.text
    assert await rig.printed(job) == [1, 1]
