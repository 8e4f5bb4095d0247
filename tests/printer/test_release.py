import hashlib
from contextlib import suppress
from dataclasses import replace

import pytest
import trio

from firmware.ipp.codes import JobState, Status
from firmware.ipp.message import Tag
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job_request import JobRequest
from firmware.printer.jobs.release import HASHES, Password, read_password
from tests.support.model import ANN, BOB, GUEST, OPERATOR, PASSER_BY, open_model, print_next, submit

PIN = Password(b"4711")
WRONG = Password(b"0000")
PUBLIC = {"job-storage-access": "public", "job-storage-disposition": "store-only"}
# The first bytes of each digest of "abc", from the test vectors of FIPS 180-4 and FIPS 202.
VECTORS = {
    "sha2-224": ("23097d22", 28),
    "sha2-256": ("ba7816bf", 32),
    "sha2-384": ("cb00753f", 48),
    "sha2-512": ("ddaf35a1", 64),
    "sha2-512_224": ("4634270f", 28),
    "sha2-512_256": ("53048e26", 32),
    "sha3-224": ("e642824c", 28),
    "sha3-256": ("3a985da7", 32),
    "sha3-384": ("ec014982", 48),
    "sha3-512": ("b751850b", 64),
    "sha3-512_224": ("b751850b", 28),
    "sha3-512_256": ("b751850b", 32),
    "shake-128": ("5881092d", 16),
    "shake-256": ("48336660", 32),
}


@pytest.mark.parametrize("method", sorted(set(HASHES) - {"none"}))
async def test_every_hash_is_released_by_typing_the_password(autojump_clock, printer, method):
    digest = HASHES[method][0](b"abc")
    assert (digest[:4].hex(), len(digest)) == VECTORS[method]
    job_id = await submit(printer, password=read_password(digest, method, secure=False))
    with pytest.raises(Refusal, match="not the job's password"):
        await printer.jobs.release(job_id, PASSER_BY, Password.typed("abd"))
    await printer.jobs.release(job_id, PASSER_BY, Password.typed("abc"))
    assert printer.queue.get(job_id).is_ready


async def test_the_short_sha_512_of_libcups_and_a_decomposed_accent_match(autojump_clock, printer):
    digest = hashlib.sha512("café".encode()).digest()[:32]
    job_id = await submit(printer, password=Password(digest, "sha2-512_256"))
    await printer.jobs.release(job_id, PASSER_BY, Password.typed("cafe\u0301"))
    assert printer.queue.get(job_id).is_ready


@pytest.mark.parametrize(
    ("repertoire", "good", "bad"),
    [
        ("iana_us-ascii_digits", "0123", "१२३४"),
        ("iana_us-ascii_letters", "abCD", "abc1"),
        ("iana_us-ascii_complex", "abC1", "abc1"),
        ("iana_us-ascii_any", "a b!", "abcé"),
        ("iana_utf-8_digits", "१२३४", "123a"),
        ("iana_utf-8_letters", "हिन्दी", "abc1"),
        ("iana_utf-8_any", "é 1!", "abc\t"),
    ],
)
async def test_repertoires(autojump_clock, printer, repertoire, good, bad):
    await printer.settings.change({"job-password-repertoire-configured": repertoire}, SYSTEM)
    printer.intake.validate(JobRequest(ANN, password=Password.typed(good)))
    for text in (bad, good[:3]):
        with pytest.raises(Refusal) as refusal:
            printer.intake.validate(JobRequest(ANN, password=Password.typed(text)))
        assert refusal.value.status == Status.BAD_REQUEST
        assert refusal.value.attributes == {"job-password": Tag.UNSUPPORTED}


@pytest.mark.parametrize(
    "protection",
    [{"password": PIN}, {"release_action": "button-press"}, {"release_action": "owner-authorized"}],
)
async def test_nothing_else_by_anyone_releases_a_protected_job_or_its_copies(
    autojump_clock, printer, protection
):
    job_id = await submit(printer, **protection)
    stored = await submit(printer, storage=PUBLIC, **protection)
    jobs, status = printer.jobs, printer.status
    people = [GUEST, BOB, OPERATOR, SYSTEM, replace(GUEST, name="ann")]
    people += [] if protection.get("release_action") == "owner-authorized" else [ANN]
    for by in people:
        for attempt in (
            jobs.release(job_id, by),
            jobs.release(job_id, by, WRONG),
            jobs.hold(job_id, by, {"job-hold-until": "no-hold"}),
            jobs.change(job_id, {"job-hold-until": Tag.DELETE_ATTRIBUTE}, by),
            jobs.change(job_id, {"job-release-action": "none"}, by),
            jobs.resume(job_id, by),
            jobs.move(job_id, None, by),
            status.hold_new_jobs(by, hold=False),
            status.restart(by),
            printer.intake.copy(stored, JobRequest(by, release_action="none")),
            printer.intake.copy(stored, JobRequest(by, password=WRONG)),
        ):
            with suppress(Refusal):
                await attempt
        for copy in printer.queue.active():
            with suppress(Refusal):
                await jobs.release(copy.id, by, WRONG)
    await printer.intake.copy(stored, JobRequest(ANN, release_action="none"))
    await jobs.cancel([job_id], SYSTEM)
    await printer.intake.copy(job_id, JobRequest(SYSTEM))
    assert len(printer.queue) >= 4
    assert all(job.awaits_release for job in printer.queue.active())
    last = printer.queue.active()[-1].id
    await trio.sleep(1000)
    await jobs.release(last, replace(ANN, at_panel=True), protection.get("password"))
    assert (await print_next(printer)).id == last


async def test_guesses_at_any_copy_are_slowed_together_also_across_a_restart(disk, autojump_clock):
    async with open_model(disk) as printer:
        stored = await submit(printer, storage=PUBLIC, password=PIN)
        for _ in range(3):
            copy = (await printer.intake.copy(stored, JobRequest(BOB))).job.id
            with pytest.raises(Refusal, match="not the job's password"):
                await printer.jobs.release(copy, BOB, WRONG)
    disk.calendar += 10**6
    async with open_model(disk) as printer:
        with pytest.raises(Refusal, match="Try again in 5 seconds"):
            await printer.jobs.release(copy, BOB, PIN)
        await trio.sleep(5)
        with pytest.raises(Refusal, match="not the job's password"):
            await printer.jobs.release(copy, BOB, WRONG)
        with pytest.raises(Refusal, match="Try again in 10 seconds"):
            await printer.jobs.release(copy, BOB, PIN)
        await trio.sleep(10)
        await printer.jobs.release(copy, BOB, PIN)
        assert printer.queue.get(copy).state is JobState.PENDING


async def test_a_default_release_action_holds_every_job(autojump_clock, printer):
    await printer.settings.change({"job-release-action-default": "owner-authorized"}, SYSTEM)
    assert printer.queue.get(await submit(printer)).awaits_release
    with pytest.raises(Refusal) as refusal:
        await submit(printer, GUEST)
    assert refusal.value.status == Status.NOT_AUTHENTICATED
