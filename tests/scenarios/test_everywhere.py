"""Rules that hold in every way of using Platen. Each test runs in all six."""

from firmware.ipp.codes import JobState, Op
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.password_throttle import FREE_GUESSES
from firmware.printer.tickets.limits import PolicyLimits
from tests.console.support import Visitor
from tests.scenarios.ways import hashed
from tests.support.documents import has_color, numbered_pdf

A4, A5 = "iso_a4_210x297mm", "iso_a5_148x210mm"


async def test_only_its_owner_sees_releases_or_deletes_a_job(way):
    ann, bob = await way.person("ann"), await way.person("bob")
    kept, unwanted = await way.send(ann, 2, "Salaries"), await way.send(ann, name="Draft")
    assert "Salaries" in await way.titles(ann)
    assert "Salaries" not in await way.titles(bob)
    assert await way.release(bob, kept)
    assert await way.delete(bob, unwanted)
    assert (way.job(kept).state, way.job(unwanted).state) == (JobState.HELD, JobState.HELD)

    assert await way.delete(ann, unwanted) == ""
    assert way.job(unwanted).state is JobState.CANCELED
    assert await way.release(ann, kept) == ""
    assert await way.paper(kept) == [1, 2]


async def test_no_more_sides_come_out_than_the_quota_has(way):
    ann = await way.person("ann")
    await way.queue.printer.policy.set("user:ann", PolicyLimits(quota=10), SYSTEM)
    jobs = [await way.send(ann, 2, name, copies=2) for name in ("One", "Two", "Three")]
    for job in jobs[:2]:
        assert await way.release(ann, job) == ""
    refusal = await way.release(ann, jobs[2])
    assert [await way.paper(job) for job in jobs[:2]] == [[1, 2, 1, 2]] * 2
    # Only a plain Release-Job, which promises nothing, leaves it to the job's turn.
    last = way.job(jobs[2]) if refusal else await way.queue.ended(jobs[2])
    assert "The job has 4 sides" in (refusal or last.message)
    assert (last.printed.impressions, last.awaits_release) == (0, bool(refusal))
    usage = way.queue.printer.accounting.months(SYSTEM)
    assert [(each.user, each.printed.impressions) for each in usage] == [("ann", 8)]


async def test_the_policy_applies_to_a_job_that_already_waits(way):
    ann = await way.person("ann")
    job = await way.send(ann, numbered_pdf(color=True), print_color_mode="color")
    await way.queue.printer.policy.set("everyone", PolicyLimits(color=False), SYSTEM)
    assert await way.release(ann, job) == ""
    assert [has_color(side) for side in await way.sides(job)] == [False]


async def test_a_new_account_with_an_old_name_inherits_nothing(way):
    first = await way.person("ann")
    held = await way.send(first, name="Salaries")
    stored = await first.ipp.print(
        job_name="Contract",
        job_storage={"job-storage-access": "owner", "job-storage-disposition": "store-only"},
    )
    await way.release(first, printed := await way.send(first, name="Letter"))
    await way.paper(printed)
    forever = {"notify-pull-method": "ippget", "notify-lease-duration": 0}
    made = await first.ipp.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[forever])
    await way.queue.device.accounts.remove("ann")

    second = await way.person("ann")
    seen = await way.titles(second) + (await second.browser.get("/accounting/jobs.csv")).text
    assert [name for name in ("Salaries", "Contract", "Letter") if name in seen] == []
    assert await way.release(second, held)
    assert await way.reprint(second, stored) is None
    assert way.queue.device.accounts.find_card(first.card) is None
    asked = {"notify_subscription_ids": [made["notify-subscription-id"]]}
    assert (await second.ipp(Op.GET_NOTIFICATIONS, **asked)).status.name == "NOT_FOUND"
    assert await way.release(second, own := await way.send(second, name="Hello")) == ""
    assert await way.paper(own) == [1]


async def test_a_strangers_guesses_slow_only_strangers(way, monkeypatch):
    monkeypatch.setattr("firmware.printer.jobs.password_throttle.FIRST_WAIT", 600)
    ann, bob = await way.person("ann"), await way.person("bob")
    job = await way.send(ann, pin="4711")
    for guess in range(FREE_GUESSES):
        await bob.ipp(Op.RELEASE_JOB, job_id=job, **hashed(f"000{guess}"))
    assert "Too many wrong passwords" in await way.release(bob, job, "4711")
    assert "not the job's password" in await way.release(ann, job, "0000")
    assert await way.release(ann, job, "4711") == ""
    assert await way.paper(job) == [1]


async def test_a_shared_job_prints_for_someone_else(way):
    ann, bob = await way.person("ann"), await way.person("bob")
    copy = await way.reprint(bob, await way.send(ann, 2, "Form", shared=True))
    if way.job(copy).awaits_release:
        assert await way.release(bob, copy) == ""
    assert await way.paper(copy) == [1, 2]
    assert way.job(copy).owner == "bob"


async def test_an_operators_copy_is_for_the_owner_to_release(way):
    ann, olga = await way.person("ann"), await way.person("olga", "operator")
    await way.release(ann, job := await way.send(ann, name="Salaries"))
    await way.paper(job)
    if copy := await way.reprint(olga, job):
        assert await way.release(olga, copy)
        assert await way.release(ann, copy) == ""
        assert await way.paper(copy) == [1]
    await way.queue.device.accounts.remove("ann")
    await way.reprint(olga, job)
    assert way.queue.printer.queue.active() == []


async def test_a_job_that_waits_for_paper_stops_no_other(way):
    ann, bob = await way.person("ann"), await way.person("bob")
    await way.release(ann, small := await way.send(ann, name="Small", media=A5))
    await way.hall.until(await way.local(small), lambda job: job.awaits_paper)
    await way.queue.until(small, lambda job: "A5 paper needed" in job.message)
    assert await way.release(bob, other := await way.send(bob, 2)) == ""
    assert await way.paper(other) == [1, 2]

    visitor = Visitor(way.hall)
    await visitor.tap(ann.card)
    await visitor.choose("Sign out", "Print on the loaded paper", "A4")
    assert [side.media for side in await way.sides(small)] == [A4]
    assert "A4 paper that was loaded" in way.job(small).message


async def test_a_damaged_job_stops_no_other(way):
    ann = await way.person("ann")
    await way.release(ann, damaged := await way.send(ann, numbered_pdf(3)[:200], "Damaged"))
    assert await way.release(ann, whole := await way.send(ann)) == ""
    assert await way.paper(whole) == [1]
    assert "document-format-error" in (await way.queue.ended(damaged)).reasons


async def test_a_name_cannot_be_made_to_read_backwards(way):
    ann = await way.person("ann")
    await way.send(ann, name="Invoice\u202efdp.exe")
    assert "Invoicefdp.exe" in await way.titles(ann)


async def test_passers_by_see_no_title(way):
    await way.send(await way.person("ann"), name="Salaries", pin="4711")
    visitor = Visitor(way.hall)
    await visitor.choose("Held jobs")
    await visitor.press("back")
    assert "Held jobs (1)" in visitor.text
    assert "Salaries" not in visitor.text
