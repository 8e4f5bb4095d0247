"""PWG 5100.11 over IPP. tests/use_cases goes through the panel as well."""

import hashlib
import logging

import pytest

from firmware.ipp import codec
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag, Range, Tag
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.support.documents import has_color, numbered_pdf

HASH = hashlib.sha256(b"4711").digest()
HASHED = {"job_password": HASH, "job_password_encryption": "sha2-256"}
CLEAR = {"job_password": b"4711", "job_password_encryption": "none"}
HELD = {"job_hold_until": "indefinite"}
COLOR = numbered_pdf(color=True)


def storage(access, disposition="store-only", **more):
    return {"job-storage-access": access, "job-storage-disposition": disposition, **more}


async def test_a_password_job_is_released_over_ipp_by_hash_or_in_the_clear(rig):
    for given in (HASHED, CLEAR):
        job_id = await rig.guest.print(**HASHED)
        job = await rig.guest.job(job_id)
        assert job["job-state-reasons"] == ["job-held-for-release", "job-password-wait"]
        assert (await rig.admin(Op.RELEASE_JOB, job_id=job_id)).status == Status.NOT_AUTHORIZED
        await rig.claiming("other", secure=True).ok(Op.RELEASE_JOB, job_id=job_id, **given)
        assert await rig.printed(job_id) == [1]


async def test_a_password_in_the_job_group_still_protects(rig):
    assert rig.printer.queue.get(await rig.guest.print(1, HASHED)).awaits_release


@pytest.mark.parametrize(
    "arguments",
    [
        CLEAR,
        {"job_password": HASH},
        {"job_password": HASH[:-1], "job_password_encryption": "sha2-256"},
        {"job_password": HASH[:16], "job_password_encryption": "md5"},
        {"job_release_action": "job-password"},
        {"job_release_action": "button-press", **HASHED},
    ],
)
async def test_bad_passwords_are_refused_and_never_echoed(rig, arguments):
    for op in (Op.VALIDATE_JOB, Op.PRINT_JOB):
        answer = await rig.guest(op, numbered_pdf(), **arguments)
        assert answer.status == Status.BAD_REQUEST
        assert arguments.get("job_password", b"4711") not in codec.encode(answer.message)


async def test_nothing_that_a_client_sent_is_in_the_state_folder_the_log_or_a_reply(rig, caplog):
    caplog.set_level(logging.DEBUG)
    ann = await rig.user("annabelle")
    secrets = {
        "job_name": "Merger plan",
        "document_name": "merger.pdf",
        "document_password": b"opensesame",
    }
    data = numbered_pdf() + b"%TOP SECRET CONTENT\n"
    held = await ann.print(
        data, job_password=b"pin-4711", job_password_encryption="none", **secrets
    )
    await ann.print(data, job_storage=storage("owner"), **HASHED)
    await rig.ended(await ann.print(data, **secrets))
    await rig.ended(await ann.print(b"TOP SECRET CONTENT", **secrets))
    stray = await ann(
        Op.GET_JOBS, which_jobs="all", requested_attributes=["all", "job-password"], **HASHED
    )
    documents = await ann.ok(Op.GET_DOCUMENTS, job_id=held, requested_attributes="all")
    replies = codec.encode(stray.message) + codec.encode(documents.message)
    assert not any(secret in replies for secret in (HASH, b"pin-4711", b"opensesame"))
    files = [path for path in rig.device.options.state.rglob("*") if path.is_file()]
    kept = caplog.text.encode() + b"".join(path.read_bytes() for path in files)
    assert len(files) >= 7
    for secret in (b"TOP SECRET", b"%PDF", b"erger", b"pin-4711", b"opensesame", b"annabelle"):
        assert secret not in kept
    assert HASH not in kept
    assert HASH.hex().encode() not in kept


async def test_who_sees_and_reprints_a_stored_job(rig):
    ann, bob = await rig.user("ann", groups=["staff"]), await rig.user("bob", groups=["staff"])
    eve = await rig.user("eve")
    own = await ann.print(job_storage=storage("owner"))
    shared = await ann.print(job_storage=storage("group", **{"job-storage-group": "staff"}))
    public = await ann.print(2, {"copies": 2}, job_storage=storage("public", "print-and-store"))
    assert await rig.printed(public) == [1, 2, 1, 2]
    assert rig.sides(own) == []
    job = await ann.job(own)
    assert job["job-storage"] == {"job-storage-access": "owner"}
    assert "job-stored" in job["job-state-reasons"]

    async def listed(caller, which, **more):
        return [
            job["job-id"] for job in (await caller.ok(Op.GET_JOBS, which_jobs=which, **more)).jobs
        ]

    assert await listed(rig.guest, "stored-public") == [public]
    assert await listed(bob, "stored-group", job_storage_group="staff") == [shared]
    assert await listed(bob, "stored-owner") == []
    assert (await eve(Op.GET_JOBS, which_jobs="stored-group")).status == Status.BAD_REQUEST
    for job_id, allowed in (
        (own, [ann]),
        (shared, [ann, bob]),
        (public, [ann, bob, eve, rig.admin]),
    ):
        for caller in (ann, bob, eve, rig.admin):
            status = (await caller(Op.RESUBMIT_JOB, job_id=job_id, job=HELD)).status
            assert status == (Status.OK if caller in allowed else Status.NOT_AUTHORIZED)

    copy = (await eve.ok(Op.RESUBMIT_JOB, job_id=public, job={"copies": 1}))["job-id"]
    assert await rig.printed(copy) == [1, 2]
    job = await eve.job(copy)
    assert (job["parent-job-id"], job["job-originating-user-name"]) == (public, "eve")
    assert job["parent-job-uuid"] == (await ann.job(public))["job-uuid"]
    assert "job-storage" not in job
    again = await ann(Op.RESUBMIT_JOB, job_id=own, job_storage=storage("public"))
    assert again.status == Status.VALUES_NOT_SUPPORTED


async def test_ending_its_retention_deletes_a_stored_job_but_not_its_copies(rig):
    stored = await rig.guest.print(job_storage=storage("public"))
    copy = (await rig.guest.ok(Op.RESUBMIT_JOB, job_id=stored, job=HELD))["job-id"]
    await rig.guest.ok(Op.SET_JOB_ATTRIBUTES, job_id=stored, job={"job_retain_until": "none"})
    await rig.until(copy, lambda _: not rig.printer.queue.get(stored).is_retained)
    assert (await rig.guest.ok(Op.GET_JOBS, which_jobs="stored-public")).jobs == []
    await rig.guest.ok(Op.RELEASE_JOB, job_id=copy)
    assert await rig.printed(copy) == [1]


async def test_a_proof_waits_while_others_print(rig):
    job_id = await rig.guest.print(2, {"copies": 3, "proof_copies": 1})
    await rig.until(job_id, lambda job: job.awaits_approval)
    assert await rig.printed(await rig.guest.print()) == [1]
    assert rig.pages(job_id) == [1, 2]
    assert (await rig.guest.ok(Op.GET_JOBS, which_jobs="proof-and-suspend"))["job-id"] == job_id
    await rig.guest.ok(Op.RESUME_JOB, job_id=job_id)
    assert await rig.printed(job_id) == [1, 2] * 3


async def test_the_deprecated_proof_print(rig):
    proof = {"proof-print-copies": 1, "media": "iso_a5_148x210mm"}
    job_id = await rig.guest.print(1, {"copies": 3, "proof_print": proof})
    assert await rig.printed(job_id) == [1]
    assert (await rig.guest.ok(Op.GET_JOBS, which_jobs="proof-print"))["job-id"] == job_id
    final = (await rig.guest.ok(Op.REPROCESS_JOB, job_id=job_id))["job-id"]
    assert await rig.printed(final) == [1, 1, 1]
    assert [rig.sides(each)[0].media[4:6] for each in (job_id, final)] == ["a5", "a4"]


async def test_policy_is_reported_and_holds_at_every_door(rig):
    sue, bob = await rig.user("sue", groups=["students"]), await rig.user("bob")
    limits = PolicyLimits(color=False, one_sided=False, copies=2, media=("na_letter_8.5x11in",))
    await rig.printer.policy.set("group:students", limits, SYSTEM)
    (told,) = (await sue.ok(Op.GET_USER_PRINTER_ATTRIBUTES)).each(GroupTag.PRINTER)
    assert (told["color-supported"], told["copies-supported"]) == (False, Range(1, 2))
    assert told["media-supported"] == told["media-ready"] == ["na_letter_8.5x11in"]
    assert Op.PAUSE_PRINTER not in told["operations-supported"]
    assert (await bob.ok(Op.GET_USER_PRINTER_ATTRIBUTES))["color-supported"]

    wish = {
        "print_color_mode": "color",
        "sides": "one-sided",
        "copies": 3,
        "media": "iso_a4_210x297mm",
    }
    strict = await sue(Op.PRINT_JOB, COLOR, job=wish, ipp_attribute_fidelity=True)
    assert (strict.status, len(strict.unsupported)) == (Status.VALUES_NOT_SUPPORTED, 4)
    stored = await bob.print(COLOR, wish, job_storage=storage("public"))
    override = [{"pages": [Range(1, 1)], "print-color-mode": "color"}]
    held = await sue.print(COLOR, {**HELD, "copies": 2})
    for caller in (sue, rig.admin):
        for change in ({"print_color_mode": "color"}, {"overrides": override}):
            answer = await caller(Op.SET_JOB_ATTRIBUTES, job_id=held, job=change)
            assert answer.status == Status.VALUES_NOT_SUPPORTED
    await sue.ok(Op.RELEASE_JOB, job_id=held)
    for job_id in (
        held,
        (await sue(Op.PRINT_JOB, COLOR, job={**wish, "overrides": override}))["job-id"],
        (await sue(Op.PRINT_JOB, COLOR, document=wish))["job-id"],
        (await sue(Op.RESUBMIT_JOB, job_id=stored))["job-id"],
    ):
        assert await rig.printed(job_id) == [1, None] * 2
        assert {(has_color(s), s.media) for s in rig.sides(job_id)} == {(False, limits.media[0])}
    assert await rig.printed(job_id := await bob.print(COLOR)) == [1]
    assert has_color(rig.sides(job_id)[0])


async def test_policy_made_while_a_job_waits_applies_and_a_claimed_name_is_a_guest(rig):
    await rig.user("bob")
    job_id = await rig.claiming("bob").print(COLOR, {**HELD, "print_color_mode": "color"})
    await rig.printer.policy.set("guests", PolicyLimits(color=False), SYSTEM)
    await rig.printer.policy.set("user:bob", PolicyLimits(), SYSTEM)
    await rig.admin.ok(Op.RELEASE_JOB, job_id=job_id)
    await rig.printed(job_id)
    assert not has_color(rig.sides(job_id)[0])


async def test_a_quota_refuses_a_job_whole(rig):
    ann = await rig.user("ann")
    await rig.printer.policy.set("everyone", PolicyLimits(quota=5), SYSTEM)
    await rig.printed(await ann.print(3))
    job = await rig.ended(await ann.print(1, {"copies": 3}))
    assert (job.state, job.reasons[0]) == (JobState.ABORTED, "account-limit-reached")
    assert rig.sides(job.id) == []
    await rig.printed(await ann.print(2))
    assert (await ann(Op.VALIDATE_JOB)).status == Status.ACCOUNT_LIMIT_REACHED
    await rig.guest.ok(Op.VALIDATE_JOB)
    assert [each.printed.sheets for each in rig.printer.accounting.jobs(SYSTEM)] == [2, 3]


async def test_storage_and_identity_attributes(rig):
    described = await rig.guest.printer()
    unit = dict(
        pair.split("=") for pair in described["printer-storage"][0].decode()[:-1].split(";")
    )
    assert 0 < int(unit["used"]) <= int(unit["size"])
    assert described["printer-serial-number"] in described["printer-device-id"]
    assert described["printer-service-contact-col"] is Tag.UNKNOWN


async def test_a_copy_is_not_a_way_to_what_is_its_owners(rig):
    ann = await rig.user("ann")
    private = await ann.print(job_storage=storage("owner"))
    await rig.printed(copy := (await ann.ok(Op.RESUBMIT_JOB, job_id=private))["job-id"])
    assert (await rig.admin(Op.RESUBMIT_JOB, job_id=copy)).status == Status.NOT_AUTHORIZED
    public = await ann.print(1, {"job_account_id": "Sales"}, job_storage=storage("public"))
    copy = (await rig.guest.ok(Op.RESUBMIT_JOB, job_id=public))["job-id"]
    assert "job-account-id" not in await rig.guest.job(copy)


async def test_a_password_that_cannot_be_applied_is_refused(rig):
    stored = await rig.guest.print(job_storage=storage("public"), job_release_action="button-press")
    again = await rig.guest(Op.RESUBMIT_JOB, job_id=stored, **HASHED)
    assert again.status == Status.CONFLICTING_ATTRIBUTES
    job_id = (await rig.guest.ok(Op.CREATE_JOB))["job-id"]
    late = await rig.guest(
        Op.SEND_DOCUMENT, COLOR, document=HASHED, job_id=job_id, last_document=True
    )
    assert late.status == Status.BAD_REQUEST
