"""Held jobs, badges and sign-ins."""

import pytest

from firmware.console.panel import IDLE_SECONDS
from firmware.console.state import NOTICE_SECONDS
from firmware.ipp.codes import Op
from tests.console.support import BUTTON, OWNER, pin
from tests.support.documents import numbered_pdf
from tests.support.rig import PASSWORD


def is_held(rig, job_id):
    return bool(rig.printer.queue.get(job_id).holds)


async def test_a_pin_can_be_typed_straight_at_the_status_screen(rig, visitor):
    job = await rig.guest.print(**pin("4711"))
    await visitor.type("4711")
    assert "4711" not in visitor.text
    assert visitor.selected == "[••••]"
    await visitor.press("ok")
    assert await rig.printed(job) == [1]


async def test_with_several_pin_jobs_one_is_chosen_first(rig, visitor):
    first = await rig.guest.print(job_name="First", **pin("1111"))
    second = await rig.guest.print(job_name="Second", **pin("2222"))
    await visitor.type("2222")
    assert "Choose your job" in visitor.text
    await visitor.press("ok", "down")
    await visitor.enter("2222")
    assert await rig.printed(second) == [1]
    assert is_held(rig, first)


async def test_ok_with_nothing_typed_is_no_guess(rig, visitor):
    job = await rig.guest.print(**pin("4711"))
    await visitor.press(*["ok"] * 10)
    await visitor.enter("47119")
    assert "not the job's password" in visitor.text
    await visitor.type("47112")
    await visitor.press("erase", "ok")
    assert await rig.printed(job) == [1]


async def test_tap_then_ok_prints_all_that_is_mine_and_nothing_else(rig, visitor):
    ana, bob = await rig.user("ana", cards=["04:A1"]), await rig.user("bob")
    mine = [
        await ana.print(job_name="Mine", **OWNER),
        await ana.print(**BUTTON),
        await ana.print(job={"job_hold_until": "indefinite"}),
    ]
    kept = [
        await ana.print(**pin("4711")),
        await bob.print(job_name="Secret of Bob", **OWNER),
        await bob.print(**BUTTON),
    ]
    assert "Mine" not in visitor.text
    await visitor.tap("04a1")
    assert visitor.selected == "Print all - 3 jobs"
    assert "Signed in: ana" in visitor.text
    assert "Secret of Bob" not in visitor.text
    await visitor.press("ok")
    assert [await rig.printed(job) for job in mine] == [[1]] * 3
    assert all(is_held(rig, job) for job in kept)


async def test_tap_then_ok_does_not_print_the_job_of_another(rig, visitor):
    await rig.user("ana", cards=["04A1"])
    job = await rig.guest.print(**BUTTON)
    await visitor.tap("04A1")
    assert "You have no held jobs" in visitor.text
    await visitor.press("ok")
    assert is_held(rig, job)


async def test_the_selection_stays_on_its_job_when_the_list_shifts(rig, visitor):
    jobs = [await rig.guest.print(job_name=name, **BUTTON) for name in ("One", "Two", "Three")]
    await visitor.choose("Held jobs")
    await visitor.select("Two")
    await rig.guest.ok(Op.CANCEL_JOB, job_id=jobs[0])
    await visitor.press("ok")
    assert await rig.printed(jobs[1]) == [1]
    assert is_held(rig, jobs[2])


async def test_an_owner_can_cancel_a_held_job(rig, visitor):
    ana = await rig.user("ana", cards=["04A1"])
    job = await ana.print(job_name="Draft", **OWNER)
    await visitor.tap("04A1")
    await visitor.choose("Draft", "Cancel the job", "Yes")
    assert "job-canceled-at-device" in (await ana.job(job))["job-state-reasons"]


async def test_an_unknown_badge_is_enrolled_by_signing_in(rig, visitor):
    ana = await rig.user("ana")
    await rig.user("bob", cards=["B0B"])
    job = await ana.print(**OWNER)
    await visitor.tap("B0B")
    await visitor.tap("CAFE01")
    assert "Unknown badge" in visitor.text
    assert "bob" not in visitor.text
    await visitor.press("ok")
    await visitor.enter("ana", "a guess")
    assert "The name or password is wrong." in visitor.text
    assert rig.device.accounts.find_card("CAFE01") is None
    await visitor.enter(PASSWORD)
    assert rig.device.accounts.find_card("CAFE01").name == "ana"
    await visitor.press("ok")
    assert await rig.printed(job) == [1]


async def test_a_borrowed_badge_cannot_enrol_another(rig, visitor):
    await rig.user("ana", cards=["04A1"])
    await visitor.tap("CAFE01")
    await visitor.press("ok")
    await visitor.tap("04A1")
    assert rig.device.accounts.find_card("CAFE01") is None


@pytest.mark.parametrize("ending", ["time", "cancel", "sign out", "password", "removal", "badge"])
async def test_a_sign_in_ends(clock, rig, visitor, ending):
    ana = await rig.user("ana", cards=["04A1"])
    await rig.user("bob", cards=["B0B"])
    job = await ana.print(job_name="Private", **OWNER)
    await visitor.tap("04A1")
    assert "Private" in visitor.text
    match ending:
        case "time":
            clock.jump(IDLE_SECONDS)
        case "cancel":
            await visitor.press("cancel")
        case "sign out":
            await visitor.choose("Sign out")
        case "password":
            await rig.device.accounts.change("ana", password="another")
        case "removal":
            await rig.device.accounts.remove("ana")
        case "badge":
            await visitor.tap("B0B")
    await visitor.press("ok")
    assert is_held(rig, job)
    assert "Private" not in visitor.text
    assert "Signed in: ana" not in visitor.text


async def test_a_key_keeps_the_sign_in_and_half_a_pin_is_forgotten(clock, rig, visitor):
    await rig.user("ana", cards=["04A1"])
    await rig.guest.print(**pin("4711"))
    await visitor.tap("04A1")
    for _ in range(3):
        clock.jump(IDLE_SECONDS / 2)
        await visitor.press("back")
    await visitor.type("47")
    assert "Signed in: ana" in visitor.text
    clock.jump(IDLE_SECONDS)
    await visitor.type("1")
    assert visitor.selected == "[•]"


async def test_no_screen_names_a_private_job_to_a_guest(rig, visitor):
    ana = await rig.user("ana")
    private = {"job_name": "Dismissal", **OWNER}
    await ana.print(**private)
    proof = await ana.print(job={"copies": 2, "proof_copies": 1}, **private)
    await ana.ok(Op.RELEASE_JOB, job_id=proof)
    await rig.until(proof, lambda job: job.awaits_approval)
    await rig.fault("jam")
    running = await ana.print(numbered_pdf(), job_name="Dismissal")
    await rig.until(running, lambda job: job.planned)
    seen = [visitor.text]
    for screen in ("Held jobs", "Stored jobs", "Recent jobs", "Queue"):
        await visitor.press("menu")
        await visitor.choose(screen)
        seen.append(visitor.text)
    for row in (f"Job {proof}", f"Job {running}"):
        await visitor.choose(row)
        seen.append(visitor.text)
        await visitor.press("back")
    assert not [text for text in seen if "Dismissal" in text or "ana" in text.split()]


@pytest.mark.parametrize("reason_to_stay", [None, "key", "proof"])
async def test_print_all_soon_signs_out(clock, rig, visitor, reason_to_stay):
    ana = await rig.user("ana", cards=["04A1"])
    await ana.print(
        job={"copies": 2, "proof_copies": 1} if reason_to_stay == "proof" else {}, **OWNER
    )
    await visitor.tap("04A1")
    await visitor.press("ok")
    if reason_to_stay == "key":
        await visitor.press("menu")
    clock.jump(NOTICE_SECONDS)
    assert ("Signed in: ana" in visitor.text) == bool(reason_to_stay)


@pytest.mark.parametrize(
    ("choice", "next_step"),
    [("Change my password", "Type a new password"), ("Factory reset", "Are you sure?")],
)
async def test_a_badge_alone_cannot_take_the_printer_over(rig, visitor, choice, next_step):
    await rig.device.accounts.add("ana", PASSWORD, "admin", cards=["04A1"])
    await visitor.tap("04A1")
    await visitor.press("menu")
    await visitor.choose("Administration", choice)
    await visitor.enter("a guess")
    assert "password is wrong" in visitor.text
    await visitor.enter(PASSWORD)
    assert next_step in visitor.text
