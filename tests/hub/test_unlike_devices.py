"""The hub with devices that are not Platen's: they stop, count nothing, or lack what is asked."""

import gzip

import pytest

from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Attribute, GroupTag, Range, Tag, Value
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.console.support import OWNER, pin
from tests.hub.support import A3, A4, INKJET, LASER
from tests.support.documents import numbered_pdf

JAMMED = {"printer-state": 5, "printer-state-reasons": ["media-jam-error"]}
IDLE = {"printer-state": 3, "printer-state-reasons": ["none"]}
HELD = {"job_hold_until": "indefinite"}
DUPLEX = "two-sided-long-edge"


async def test_a_stopped_device_gets_no_job_until_it_goes_again(hub, jane):
    device = await hub.simulated({**LASER, **JAMMED})
    await device.subscribe("job-fetchable")
    job = await jane.print()
    (first,) = await device.events(notify_wait=True)
    assert await device.fetchable() == []
    assert (await device(Op.ACKNOWLEDGE_JOB, job_id=job)).status == Status.NOT_FETCHABLE
    await device.update(IDLE)
    after = {"notify_sequence_numbers": [first["notify-sequence-number"] + 1]}
    assert [each["job-id"] for each in await device.events(notify_wait=True, **after)] == [job]
    assert await device.fetchable() == [job]


@pytest.mark.parametrize("held_by", [OWNER, {"job": HELD}])
@pytest.mark.parametrize("mishap", ["jam", "refusal", "removal"])
async def test_a_released_job_that_its_device_does_not_take_is_held_again(
    hub, jane, held_by, mishap
):
    device, other = await hub.simulated(), await hub.simulated()
    job = await jane.print(**held_by)
    await jane.ok(Op.RELEASE_JOB, job_id=job, output_device_uuid=device.uuid)
    if mishap == "jam":
        await device.update(JAMMED)
    elif mishap == "refusal":
        await device.ok(Op.ACKNOWLEDGE_JOB, job_id=job, fetch_status_code=Status.BUSY)
    else:
        await device.ok(Op.DEREGISTER_OUTPUT_DEVICE)
    assert "Laser" in (await hub.until(job, lambda job: job.state is JobState.HELD)).message
    assert await other.fetchable() == []
    await jane.ok(Op.RELEASE_JOB, job_id=job, output_device_uuid=other.uuid)
    await other.accept(job)


async def test_a_best_effort_job_is_kept_held_only_for_someone_who_can_choose(hub, jane):
    inkjet, _ = await hub.simulated(INKJET), await hub.simulated(LASER)
    job = await jane.print(job={"media": A3, "sides": DUPLEX, "print-color-mode": "color", **HELD})
    asked = {"job_id": job, "output_device_uuid": inkjet.uuid}
    refused = await jane(Op.RELEASE_JOB, **asked, platen_release_as="asked")
    assert refused["status-message"] == (
        "Inkjet cannot print on A3 paper, print on both sides or print in colour."
    )
    assert refused["platen-offer"] == "Print it on its own paper, on one side and in grey"
    await jane.ok(Op.RELEASE_JOB, **asked)


async def test_a_pin_that_the_hub_has_checked_goes_to_no_device(hub, jane):
    await hub.printer.settings.change({"printer-mode-configured": "release-action"}, SYSTEM)
    device, locked = await hub.simulated(), pin("4711")
    job = await jane.print(**locked)
    del locked["job_release_action"]
    await jane.ok(Op.RELEASE_JOB, job_id=job, **locked)
    fetched = await device.accept(job)
    assert fetched["job-release-action"] == "none"
    assert not any(group.get("job-password") for group in fetched.message.groups)


@pytest.mark.parametrize("by_update_active_jobs", [False, True])
async def test_a_device_that_counts_nothing_is_counted(hub, jane, by_update_active_jobs):
    device, job = await hub.simulated(), await jane.print(3, {"copies": 2, "sides": DUPLEX})
    assert (await device.accept(job))["job-impressions"] == 3
    for _ in range(2):
        if by_update_active_jobs:
            await device.ok(Op.UPDATE_ACTIVE_JOBS, job_ids=[job], output_device_job_states=[9])
        else:
            await device.report(job, JobState.COMPLETED)
    assert [each.printed[:3] for each in hub.printer.accounting.months(SYSTEM)] == [(4, 6, 6)]


async def test_a_job_at_a_device_counts_against_a_quota_that_is_set_later(hub, jane):
    device = await hub.simulated()
    await device.accept(await jane.print(8))
    await hub.printer.policy.set("user:jane", PolicyLimits(quota=10), SYSTEM)
    assert "account-limit-reached" in (await hub.ended(await jane.print(3))).reasons


async def test_a_changed_job_is_counted_again(hub, jane):
    job = await jane.print(8, HELD)
    await hub.until(job, lambda job: job.planned)
    await jane.ok(Op.SET_JOB_ATTRIBUTES, job_id=job, job={"page_ranges": [Range(1, 2)]})
    assert (await hub.until(job, lambda job: job.planned)).planned.impressions == 2


async def test_a_device_without_proofs_prints_only_the_proofs_copies(hub, jane):
    await hub.simulated({**LASER, "proof-print-supported": ["proof-print-copies"]})
    device = await hub.simulated({**LASER, "copies-supported": Range(1, 99)})
    job = await jane.print(1, {"copies": 30, "proof_print": {"proof-print-copies": 1}})
    assert (await device.accept(job))["copies"] == 1


async def test_a_device_that_would_print_more_than_was_counted_is_refused(hub, jane):
    """With single-document, a document's own copies do not count. This device would make them."""
    await hub.printer.policy.set("user:jane", PolicyLimits(quota=10), SYSTEM)
    device = await hub.simulated()
    single = {"multiple_document_handling": "single-document"}
    job = (await jane.ok(Op.CREATE_JOB, job=single))["job-id"]
    for last in (False, True):
        more = {"job_id": job, "last_document": last, "document": {"copies": 20}}
        await jane.ok(Op.SEND_DOCUMENT, numbered_pdf(), **more)
    assert (await device(Op.ACKNOWLEDGE_JOB, job_id=job)).status == Status.NOT_FETCHABLE
    assert "40 sides" in (await hub.ended(job)).message


async def test_compression_defaults_to_what_the_device_has_listed(hub, jane):
    device = await hub.simulated({**LASER, "compression-supported": ["compress", "gzip", "none"]})
    await device.accept(job := await jane.print(pdf := numbered_pdf()))
    answer, data = await device.document(job)
    assert (answer["compression"], gzip.decompress(data)) == ("gzip", pdf)
    assert (await device.document(job, compression_accepted=["none"]))[1] == pdf


async def test_a_documents_actual_values_are_the_hubs_and_then_the_devices(hub, jane):
    device = await hub.simulated(INKJET)
    await device.accept(job := await jane.print(2, {"number_up": 2}))
    await device.document(job)
    said = {"number_up_actual": [1], "sides_actual": ["one-sided"]}
    await device.ok(Op.UPDATE_DOCUMENT_STATUS, job_id=job, document_number=1, document=said)
    shown = await jane.ok(Op.GET_DOCUMENT_ATTRIBUTES, job_id=job, document_number=1)
    assert (shown["number-up-actual"], shown["sides-actual"]) == ([2], ["one-sided"])


async def test_client_info_reaches_the_device(hub, jane):
    client = {"client-name": "Writer", "client-string-version": "7", "client-type": 3}
    device, job = await hub.simulated(), await jane.print(client_info=[client])
    assert (await device.accept(job))["client-info"] == [client]


def collection(name, **members):
    """A Printer attribute of one collection, whose members are keywords but for the first."""
    attributes = [
        Attribute(
            member.replace("_", "-"),
            tuple(Value(Tag.KEYWORD if i else Tag.NAME, v) for v in values),
        )
        for i, (member, values) in enumerate(members.items())
    ]
    return {name: Attribute(name, (Value(Tag.COLLECTION, tuple(attributes)),))}


async def test_the_hub_has_the_constraints_that_hold_for_all_its_devices(hub, jane):
    barred = {"media": [A3], "sides": [DUPLEX, "two-sided-short-edge"]}
    said = {
        **collection("job-constraints-supported", resolver_name=["a3"], **barred),
        **collection("job-resolvers-supported", resolver_name=["a3"], sides=["one-sided"]),
        **collection("printer-icc-profiles", profile_name=["Plain"]),
    }

    async def shown(**more):
        answer = await jane.ok(Op.GET_PRINTER_ATTRIBUTES, requested_attributes=list(said), **more)
        return {each.name: each for each in answer.message.group(GroupTag.PRINTER).attributes}

    limited, _ = await hub.simulated({**LASER, **said}), await hub.simulated(INKJET)
    assert await shown() == said
    able = await hub.simulated(LASER)
    assert (await shown())["job-constraints-supported"].values == (Value(Tag.NO_VALUE),)
    assert await shown(output_device_uuid=limited.uuid) == said

    both, small = [await jane.print(job={"media": size, "sides": DUPLEX}) for size in (A3, A4)]
    assert (await limited.fetchable(), await able.fetchable()) == ([small], [both, small])


async def test_a_hub_with_no_devices_offers_proofs(hub):
    assert "proof-copies-supported" in await hub.guest.printer()
