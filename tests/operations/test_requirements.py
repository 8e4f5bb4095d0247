"""Single requirements of RFC 8011, 3380 and 3998, and of PWG 5100.7 and 5100.13."""

from datetime import UTC, datetime

import pytest

from firmware.ipp.codec import decode, encode
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Attribute, GroupTag, Message, Tag, Value
from firmware.ipp.registry import plain_values
from firmware.operations.describer import Describer
from firmware.operations.table import OPERATIONS
from firmware.printer.attributes import description
from firmware.printer.attributes.description import Address
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs import history
from firmware.printer.jobs.job_request import JobRequest
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

HELD = {"job_hold_until": "indefinite"}
LATER = datetime(2099, 1, 1, tzinfo=UTC)
A4, A5, A0 = "iso_a4_210x297mm", "iso_a5_148x210mm", "iso_a0_841x1189mm"
CLIENT = {
    "client-name": "Writer",
    "client-patches": Tag.NO_VALUE,
    "client-string-version": "7.1",
    "client-type": 3,
    "client-version": b"\x07\x01",
}


def raw(name, tag, data=None):
    return Attribute(name, (Value(tag, data),))


async def test_a_new_job_is_told_how_many_are_before_it(rig):
    await rig.admin.ok(Op.PAUSE_PRINTER)
    ahead, pdf = "number-of-intervening-jobs", numbered_pdf()
    assert [(await rig.guest.ok(Op.PRINT_JOB, pdf))[ahead] for _ in range(2)] == [0, 1]
    assert (await rig.guest.ok(Op.CREATE_JOB, job={"job_priority": 90}))[ahead] == 0
    await rig.admin.ok(Op.PROMOTE_JOB, job_id=2)
    assert (await rig.guest.ok(Op.SEND_DOCUMENT, pdf, job_id=3, last_document=False))[ahead] == 1
    await rig.guest.ok(Op.CANCEL_JOB, job_id=2)
    assert (await rig.guest.ok(Op.CLOSE_JOB, job_id=3))[ahead] == 0
    assert (await rig.guest.ok(Op.RESUBMIT_JOB, job_id=2, job={"job_priority": 1}))[ahead] == 2
    assert [job.id for job in rig.printer.queue.active()] == [3, 1, 4]


async def test_release_job_succeeds_until_the_job_has_ended(rig):
    await rig.admin.ok(Op.PAUSE_PRINTER)
    job_id = await rig.guest.print(1, HELD)
    for _ in range(2):
        await rig.guest.ok(Op.RELEASE_JOB, job_id=job_id)
        job = await rig.guest.job(job_id)
        assert (job["job-state"], job.get("job-hold-until")) == (JobState.PENDING, None)
    assert (await rig.claiming("bob")(Op.RELEASE_JOB, job_id=job_id)).status != Status.OK
    with pytest.raises(Refusal, match="is not held"):  # which the panel and the page show
        await rig.printer.jobs.release(job_id, SYSTEM)
    await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
    assert (await rig.guest(Op.RELEASE_JOB, job_id=job_id)).status == Status.NOT_POSSIBLE


async def test_a_disabled_printer_validates_jobs_but_takes_none(rig):
    await rig.admin.ok(Op.DISABLE_PRINTER)
    await rig.guest.ok(Op.VALIDATE_JOB)
    wrong = await rig.guest(Op.VALIDATE_JOB, job={"number_up": 3}, ipp_attribute_fidelity=True)
    assert wrong.status == Status.VALUES_NOT_SUPPORTED
    with pytest.raises(Refusal, match="not accepting"):
        rig.printer.intake.validate(JobRequest(SYSTEM))
    await rig.admin.ok(Op.SHUTDOWN_PRINTER)
    assert (await rig.guest(Op.VALIDATE_JOB)).status == Status.NOT_ACCEPTING_JOBS


async def test_what_clients_have_always_sent_still_prints(rig):
    """The standards would refuse these, but they printed in the first release."""
    twice = {"media": A5, "media-col": {"media-size-name": A4}}
    await rig.guest.ok(Op.VALIDATE_JOB, job=twice, document_password=b"x")
    job_id = await rig.guest.print(1, twice, document_password=b"x")
    assert await rig.printed(job_id) == [1]
    assert rig.sides(job_id)[0].media == A4
    assert (await rig.guest.ok(Op.GET_JOBS, job_ids=[job_id], limit=1, my_jobs=True)).jobs


@pytest.mark.parametrize(
    ("op", "attributes", "status"),
    [
        (Op.GET_JOBS, {"job_uuid": "urn:uuid:0"}, Status.BAD_REQUEST),
        (Op.GET_JOBS, {"limit": Tag.DELETE_ATTRIBUTE}, Status.BAD_REQUEST),
        (Op.CREATE_JOB, {"job_k_octets": 2**31 - 1}, Status.VALUES_NOT_SUPPORTED),
        (
            Op.VALIDATE_JOB,
            {"document_format": "a/b", "ipp_attribute_fidelity": True, "job": {"number_up": 3}},
            Status.FORMAT_NOT_SUPPORTED,
        ),
        *(
            (op, {"document_format": kind, "printer": {"printer_info": "A"}}, status)
            for op, kind, status in [
                (Op.SET_PRINTER_ATTRIBUTES, "application/pdf", Status.OK),
                (
                    Op.SET_PRINTER_ATTRIBUTES,
                    "application/octet-stream",
                    Status.FORMAT_NOT_SUPPORTED,
                ),
                (Op.SET_PRINTER_ATTRIBUTES, "a/b", Status.FORMAT_NOT_SUPPORTED),
                (Op.GET_PRINTER_SUPPORTED_VALUES, "a/b", Status.FORMAT_NOT_SUPPORTED),
            ]
        ),
    ],
)
async def test_operation_attributes(rig, op, attributes, status):
    assert (await rig.admin(op, **attributes)).status == status


async def test_mandatory_attributes_name_members_and_yield_to_fidelity(rig):
    async def status(mandatory, **more):
        ticket = {"media_col": {"media-size-name": A4, "media-color": "mauve"}}
        return (
            await rig.guest(
                Op.VALIDATE_JOB, job=ticket, job_mandatory_attributes=[mandatory], **more
            )
        ).status

    taken = Status.OK_IGNORED_OR_SUBSTITUTED
    assert await status("media-col") == Status.VALUES_NOT_SUPPORTED
    assert await status("media-col.media-color") == Status.VALUES_NOT_SUPPORTED
    assert await status("media-col.media-size-name") == taken
    assert await status("media-col", ipp_attribute_fidelity=False) == taken


async def test_a_default_that_is_not_supported_is_returned_with_what_is(rig):
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-supported": [A4]})
    sides = {"sides-default": "two-sided-long-edge", "sides-supported": ["one-sided"]}
    papers = {"media-default": A4, "media-col-default": {"media-size-name": A5}}
    for asked, blamed in (
        ({"media-default": A5}, {"media-default": A5, "media-supported": [A4]}),
        ({"media-default": A0}, {"media-default": A0, "media-supported": [A4]}),
        (sides, sides),
        (papers, papers),
    ):
        answer = await rig.admin(Op.SET_PRINTER_ATTRIBUTES, printer=asked)
        assert (answer.status, answer.unsupported) == (Status.CONFLICTING_ATTRIBUTES, blamed)


async def test_a_set_operation_returns_every_fault(rig):
    unknown = {"x": raw("no-such", Tag.INTEGER, 1)}
    asked = {"printer-state": 3, "sides-supported": ["one-sided", "inside"], "printer-info": "A"}
    blamed = {"printer-state": Tag.NOT_SETTABLE, "sides-supported": ["inside"]}
    answer = await rig.admin(Op.SET_PRINTER_ATTRIBUTES, printer=asked)
    assert (answer.status, answer.unsupported) == (Status.NOT_SETTABLE, blamed)
    answer = await rig.admin(Op.SET_PRINTER_ATTRIBUTES, printer=asked | unknown)
    assert answer.status == Status.VALUES_NOT_SUPPORTED
    assert answer.unsupported == {**blamed, "no-such": Tag.UNSUPPORTED}

    job_id = await rig.guest.print(1, {**HELD, "copies": 2})
    changes = {"job-state": 9, "number-up": 3, "copies": Tag.NOT_SETTABLE, **unknown}
    answer = await rig.guest(Op.SET_JOB_ATTRIBUTES, job=changes, job_id=job_id)
    assert set(answer.unsupported) == {"job-state", "number-up", "copies", "no-such"}
    assert (await rig.guest.job(job_id))["copies"] == 2


@pytest.mark.parametrize("nothing", ["", Tag.NO_VALUE])
async def test_an_operator_takes_a_message_back(rig, nothing):
    job_id = await rig.guest.print(1, HELD)
    for message in ("Wait", nothing):
        await rig.admin.ok(Op.PAUSE_PRINTER, printer_message_from_operator=message)
        await rig.admin.ok(Op.HOLD_JOB, job_id=job_id, job_message_from_operator=message)
        assert (await rig.guest.printer())["printer-message-from-operator"] == message
        assert (await rig.guest.job(job_id))["job-message-from-operator"] == message
    assert rig.printer.settings["printer-message-from-operator"] == ""


async def test_what_a_client_tells_is_kept_and_private(tmp_path):
    told = {"client_info": [CLIENT], "requesting_user_uri": "mailto:guest@example.com"}
    async with open_rig(tmp_path) as rig:
        await rig.printed(await rig.guest.print(document_metadata=["title=Été".encode()], **told))
    async with open_rig(tmp_path) as rig:
        await rig.guest.ok(Op.RESUBMIT_JOB, job_id=1, job=HELD)
        job = await rig.guest.job(1)
        assert [job["client-info"], job["job-originating-user-uri"]] == list(told.values())
        assert (await rig.guest.job(2))["client-info"] == [CLIENT]
        asked = {"job_id": 2, "requested_attributes": ["document-metadata"]}
        answer = await rig.guest.ok(Op.GET_DOCUMENTS, **asked)
        assert answer["document-metadata"] == ["title=Été".encode()]
        bob = rig.claiming("bob")
        assert not {"client-info", "job-originating-user-uri"} & set(await bob.job(1))
        assert not any((await bob(Op.GET_DOCUMENTS, **asked)).each(GroupTag.DOCUMENT))


async def test_what_cannot_be_kept_is_named_and_stops_no_job(rig):
    most = (await rig.guest.printer())["max-client-info-supported"]
    clients = [{**CLIENT, "client-type": 99, "copies": 1}, *[CLIENT] * most]
    metadata = [b"no equals sign", b"title=\xff", *[b"x-a=" + b"b" * 1000] * 5]
    answer = await rig.guest(
        Op.PRINT_JOB, numbered_pdf(), client_info=clients, document_metadata=metadata
    )
    assert answer.unsupported == {
        "client-info": [{"client-type": 99, "copies": Tag.UNSUPPORTED}, CLIENT],
        "document-metadata": metadata[:3],
    }
    assert len((await rig.guest.job(1))["client-info"]) == most
    answer = await rig.guest(Op.CREATE_JOB, x=raw("client-info", Tag.INTEGER, 1))
    assert answer.status == Status.OK_IGNORED_OR_SUBSTITUTED


async def test_a_jobs_size_is_the_clients_word_until_it_is_measured(rig):
    said = {"job-k-octets": 900, "job-impressions": 7, "job-media-sheets": 7}
    await rig.guest.ok(Op.CREATE_JOB, job={"copies": 3, "job-sheets": "job-both-sheets"}, **said)
    assert said.items() <= (await rig.guest.job(1)).items()
    await rig.guest.ok(Op.SEND_DOCUMENT, numbered_pdf(2), job_id=1, last_document=True)
    await rig.ended(1)
    job = await rig.guest.job(1)
    assert job["job-k-octets"] < 900
    counts = [
        job[f"job-{name}"] for name in ("impressions", "media-sheets", "impressions-completed")
    ]
    assert counts == [2, 8, 8]


async def test_a_copy_can_drop_an_attribute_of_its_original(rig):
    await rig.printed(await rig.guest.print(1, {"copies": 2}))
    await rig.guest.ok(Op.RESUBMIT_JOB, job_id=1, job={"copies": Tag.DELETE_ATTRIBUTE})
    assert await rig.printed(2) == [1]
    answer = await rig.guest(Op.VALIDATE_JOB, job={"copies": Tag.DELETE_ATTRIBUTE})
    assert answer.unsupported == {"copies": Tag.UNSUPPORTED}
    assert (await rig.guest(Op.CANCEL_MY_JOBS, job_ids=[1])).unsupported == {"job-ids": [1]}


async def test_history_reports_the_attributes_that_it_is_set_to_keep(rig):
    job_id = await rig.guest.print(1, {"copies": 2}, client_info=[CLIENT], document_name="A")
    await rig.printed(job_id)
    await rig.printer.jobs.delete(job_id, SYSTEM)
    described = await rig.guest.printer()
    of_now = {"job-printer-up-time"}
    reported = {name.removesuffix("-actual") for name in await rig.guest.job(job_id)}
    assert reported - of_now <= set(described["job-history-attributes-configured"])
    kept = [*history.ESSENTIAL, "copies"]
    await rig.admin.ok(
        Op.SET_PRINTER_ATTRIBUTES, printer={"job-history-attributes-configured": kept}
    )
    assert set(await rig.admin.job(job_id)) == {*kept, "copies-actual", *of_now}
    assert "job-name" in await rig.guest.job(await rig.guest.print(1, HELD))


async def test_the_printer_describes_its_device_and_its_paper(tmp_path):
    async with open_rig(tmp_path) as rig:
        same = [{"media-size-name": A4}] * len(rig.printer.board.trays)
        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-col-ready": same})
        described = await rig.guest.printer()
    assert described["printer-uuid"] != described["device-uuid"]
    assert described["device-uuid"].startswith("urn:uuid:")
    assert described["media-ready"] == [A4] * len(same)
    feed = described["media-col-ready"][0]["media-source-properties"]
    assert feed["media-source-feed-direction"] == "short-edge-first"
    assert described["requesting-user-uri-supported"] is True
    processing = described["print-processing-attributes-supported"]
    assert "print-color-mode" in processing
    assert set(processing) <= set(described["job-creation-attributes-supported"])
    async with open_rig(tmp_path) as rig:
        assert (await rig.guest.printer())["device-uuid"] == described["device-uuid"]


async def test_a_database_is_described_a_page_at_a_time(rig):
    describer = Describer(rig.printer, OPERATIONS, description)

    def values(span):
        requested = frozenset({"media-col-database", "finishings-col-database", "printer-name"})
        group = describer.describe(requested, Address("here"), span=span)
        return plain_values(decode(encode(Message(0, 1, [group]))).groups[0].attributes)

    whole, page = values(slice(0, None)), values(slice(1, 3))
    assert page == {n: v[1:3] if n.endswith("database") else v for n, v in whole.items()}
    assert len(page["media-col-database"]) == 2
