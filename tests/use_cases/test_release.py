"""PWG 5100.11 sections 3.2.1 to 3.2.3, 3.3.1 and 3.3.2, through IPP, the panel and the tray."""

import hashlib

import pytest

from firmware.ipp.codes import JobState, Op, Status
from firmware.printer.jobs.password_throttle import FIRST_WAIT, FREE_GUESSES
from tests.console.support import BUTTON, OWNER, Visitor, pin, storage
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

RETAINED = {"job_retain_until": "indefinite"}


async def assert_held(rig, caller, job_id, reason):
    job = await caller.job(job_id)
    assert job["job-state"] == JobState.HELD
    assert set(job["job-state-reasons"]) == {reason, "job-held-for-release"}
    assert await rig.printed(await rig.guest.print()) == [1], "a later job goes past it"
    assert rig.pages(job_id) == []


async def test_3_2_1_releasing_a_job_with_a_button_press(rig, visitor):
    lisa = rig.claiming("lisa")
    assert "button-press" in (await lisa.printer())["job-release-action-supported"]
    job = await lisa.print(3, job_name="Ancient History", **BUTTON)
    assert (await lisa(Op.RELEASE_JOB, job_id=job)).status == Status.NOT_POSSIBLE
    await assert_held(rig, lisa, job, "job-held-for-button-press")

    assert visitor.selected.startswith("Held jobs (1)") and "Ancient" not in visitor.text
    await visitor.press("ok")
    assert "Ancient History" in visitor.selected
    await visitor.press("ok")
    assert await rig.printed(job) == [1, 2, 3]


async def test_3_2_2_releasing_a_job_with_a_job_password(rig, visitor):
    frank = rig.claiming("frank")
    job = await frank.print(2, job_name="Business report", **pin("Q3 $ales"))
    assert (await rig.admin(Op.RELEASE_JOB, job_id=job)).status == Status.NOT_AUTHORIZED
    await assert_held(rig, frank, job, "job-password-wait")
    assert "job-password" not in await frank.job(job)

    await visitor.choose("Held jobs", "Business report")
    await visitor.enter("Q3 $ales")
    assert await rig.printed(job) == [1, 2]


async def test_3_2_2_with_every_hash_that_the_printer_offers(rig, visitor):
    def hashed(name, clear):
        if name.startswith("shake"):
            return hashlib.new(name.replace("-", "_"), clear).digest(int(name[6:]) // 8)
        if name.startswith("sha3-512_"):
            return hashlib.sha3_512(clear).digest()[: int(name[9:]) // 8]
        algorithm = name.replace("sha2-", "sha").replace("-", "_")
        return clear if name == "none" else hashlib.new(algorithm, clear).digest()

    frank = rig.claiming("frank", secure=True)
    offered = (await frank.printer())["job-password-encryption-supported"]
    assert len(offered) == 15
    for name in offered:
        sent = {"job_password": hashed(name, b"4711"), "job_password_encryption": name}
        job = await frank.print(job_release_action="job-password", **sent)
        await visitor.enter("4711")
        assert await rig.printed(job) == [1], name


@pytest.mark.parametrize(
    ("repertoire", "password"),
    [
        ("iana_us-ascii_digits", "0042"),
        ("iana_us-ascii_letters", "Open"),
        ("iana_us-ascii_complex", "Open42"),
        ("iana_us-ascii_any", " a~ b "),
        ("iana_utf-8_digits", "٤٧١١"),
        ("iana_utf-8_letters", "गुप्तé"),
        ("iana_utf-8_any", "密码 №1"),
    ],
)
async def test_3_2_2_in_every_repertoire(rig, visitor, repertoire, password):
    setting = {"job_password_repertoire_configured": repertoire}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=setting)
    sent = {"job_password": password.encode(), "job_password_encryption": "none"}
    job = await rig.claiming("frank", secure=True).print(job_release_action="job-password", **sent)
    await visitor.enter(password)
    assert await rig.printed(job) == [1]


async def test_3_2_3_releasing_a_job_with_user_authorization(rig, visitor):
    james = await rig.user("james", cards=["04A1B2"])
    challenged = await rig.claiming("james", secure=True)(Op.PRINT_JOB, numbered_pdf(), **OWNER)
    assert challenged.status == 401
    job = await james.print(2, job_name="Client papers", **OWNER)
    await assert_held(rig, james, job, "job-held-for-authorization")

    await visitor.choose("Held jobs")
    assert "Client papers" not in visitor.text
    await visitor.tap("04A1B2")
    await visitor.choose("Client papers", "Print")
    assert await rig.printed(job) == [1, 2]


async def test_3_3_1_an_incorrect_job_password_prevents_release(clock, tmp_path):
    async with open_rig(tmp_path) as rig:
        frank, velma = await rig.user("frank"), Visitor(rig)
        await rig.user("velma", cards=["0E"])
        await frank.print(job_name="Budget", **OWNER, **storage("public"))
        held = await frank.print(job_name="Key report, held", **pin("4711"))
        stored = await frank.print(
            job_name="Key report, stored", **pin("4711"), **storage("public")
        )

        await velma.tap("0E")
        await velma.choose("Stored jobs")
        assert "Budget" not in velma.text
        await velma.choose("Key report, stored", "Print")
        for guess in range(FREE_GUESSES):
            await velma.enter(f"000{guess}")
            assert "That is not the job's password." in velma.text
        await velma.enter("4711")
        assert "Too many wrong passwords" in velma.text

        await velma.tap("0E")
        await velma.choose("Key report, held")
        await velma.enter("1234")
        assert [job.id for job in rig.printer.queue.active()] == [held], "no copy was made"

    async with open_rig(tmp_path) as rig:
        frank = Visitor(rig)
        await frank.choose("Stored jobs", "Key report", "Print")
        await frank.enter("4711")
        assert "Too many wrong passwords" in frank.text, "switching it off is no way round"
        assert not list((tmp_path / "tray").rglob("*.pwg"))
        clock.jump(FIRST_WAIT)
        await frank.enter("4711")
        assert await rig.printed(stored + 1) == [1]


async def test_3_3_2_incorrect_credentials_prevent_job_release(rig, visitor):
    james = await rig.user("james", cards=["04A1B2"])
    wilbur = await rig.user("wilbur")
    past = await james.print(job_name="Case notes", job=RETAINED, **OWNER)
    await visitor.tap("04A1B2")
    await visitor.press("ok")
    await rig.printed(past)
    await visitor.choose("Sign out")
    held = await james.print(job_name="Case plan", **OWNER)

    await visitor.choose("Menu", "Recent jobs")
    assert "Case" not in visitor.text
    await visitor.choose("Sign in")
    await visitor.enter("james", "letmein")
    assert "The name or password is wrong." in visitor.text
    await visitor.press("cancel")
    await visitor.sign_in("wilbur")
    assert "Case" not in visitor.text
    await visitor.press("menu")
    await visitor.choose("Recent jobs")
    assert "Case" not in visitor.text

    for caller in (wilbur, rig.claiming("james", secure=True), rig.signed_in("james", "letmein")):
        for op, job_id in ((Op.RESUBMIT_JOB, past), (Op.RELEASE_JOB, held)):
            assert (await caller(op, job_id=job_id)).status in (401, Status.NOT_AUTHORIZED)
    assert [job.id for job in rig.printer.queue.active()] == [held]
    assert rig.pages(held) == []

    await visitor.tap("04A1B2")
    await visitor.press("menu")
    await visitor.choose("Recent jobs", "Case notes", "Print")
    assert await rig.printed(held + 1) == [1]
