"""Names and texts keep their language, and cannot be disguised by direction controls."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.ipp.codes import Op
from firmware.ipp.languages import in_language, language_of
from firmware.ipp.message import Attribute, GroupTag, LocalizedText, Tag, Value
from firmware.ipp.registry import repair
from firmware.lettering import lines
from firmware.printer.base.user import SYSTEM, Role, User
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from tests.support.documents import numbered_pdf
from tests.support.model import Disk, open_model, pieces, print_next
from tests.support.rig import Answer, open_rig, wire

HELD = {"job_hold_until": "indefinite"}
DISGUISED, PLAIN = "invoice\u202efdp.exe\u2066", "invoicefdp.exe"
REAL = [
    "דוח שנתי 2027 (טיוטה).pdf",
    "تقرير المبيعات ٢٠٢٧",
    "نامه\u200cها",
    "מדריך C++\u200e",
    "\u200fPDF של דוד",
    "Dear שרה!\u200f, hello",
]
# The fields that the first release's dataclasses have, and so the most that a record may have.
JOB_FIELDS = """
    id uuid name owner authenticated created ticket fidelity language documents incoming phase holds
    reasons message operator_message hold_until priority rank protection storage store_only parent
    origin defaults offered position approved planned printed actual processing_time started ended
    retain_until
"""
DOCUMENT_FIELDS = """
    number uuid created size data name supplied password ticket canceled detected pages started
    ended printed
"""


async def speaking(caller, op, language="en", charset="utf-8", data=b"", **attributes):
    request = caller._client.request(op, wire(attributes))
    request.groups[0].attributes[:2] = wire(
        {"attributes_charset": charset, "attributes_natural_language": language}
    )
    response = await caller._client.send(request, data)
    return Answer(response.code, response)


def with_language(value):
    return value, language_of(value)


async def test_every_name_keeps_its_language_across_a_restart(tmp_path):
    async with open_rig(tmp_path) as rig:
        await speaking(
            rig.guest,
            Op.PRINT_JOB,
            "fr-CA",
            data=numbered_pdf(),
            requesting_user_name="Zoé",
            job_name="Été",
            job_sheets="standard",
            job_account_id=in_language("Vertrieb", "de"),
            document_name=in_language("Summer", "en-gb"),
        )
        await rig.printed(1)
        await rig.admin.ok(Op.SET_JOB_ATTRIBUTES, job={"job_retain_until": "indefinite"}, job_id=1)
        contact = {"contact-name": in_language("Ola", "nb"), "contact-uri": "tel:1"}
        settings = {"printer-location": in_language("Büro", "de"), "printer-contact-col": contact}
        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=settings)
    async with open_rig(tmp_path) as rig:
        answer = await rig.claiming("Zoé").ok(Op.GET_JOB_ATTRIBUTES, job_id=1)
        sent = Value(Tag.NAME_WITH_LANGUAGE, LocalizedText("fr-ca", "Été"))
        assert answer.message.group(GroupTag.JOB).get("job-name").values == (sent,)
        assert with_language(answer["job-originating-user-name"]) == ("Zoé", "fr-ca")
        assert with_language(answer["job-account-id"]) == ("Vertrieb", "de")
        assert language_of(answer["job-state-message"]) == ""
        document = await rig.claiming("Zoé").ok(
            Op.GET_DOCUMENT_ATTRIBUTES, job_id=1, document_number=1
        )
        assert with_language(document["document-name"]) == ("Summer", "en-gb")
        described = await rig.guest.printer()
        assert with_language(described["printer-location"]) == ("Büro", "de")
        assert language_of(described["printer-contact-col"]["contact-name"]) == "nb"


async def test_a_changed_name_has_the_language_of_the_change(rig):
    job_id = await rig.guest.print(1, HELD, job_name=in_language("Été", "fr"))
    for name, language in (("Sommer", "de"), ("Summer", "")):
        changes = {"job_name": in_language(name, language)}
        await rig.guest.ok(Op.SET_JOB_ATTRIBUTES, job=changes, job_id=job_id)
        assert with_language((await rig.guest.job(job_id))["job-name"]) == (name, language)
    await rig.admin.ok(
        Op.HOLD_JOB, job_id=job_id, job_message_from_operator=in_language("Nej", "sv")
    )
    assert language_of((await rig.guest.job(job_id))["job-message-from-operator"]) == "sv"


async def test_a_malformed_language_is_dropped_and_cups_commands_get_none(rig):
    odd = Attribute("job-name", (Value(Tag.NAME_WITH_LANGUAGE, LocalizedText("\n" * 99, "A")),))
    assert (
        language_of((await rig.guest.job(await rig.guest.print(1, HELD, x=odd)))["job-name"]) == ""
    )
    job_id = await rig.guest.print(1, HELD, job_name=in_language("Été", "fr"))
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"printer-info": in_language("Là", "fr")})
    rig.guest._client.uri = rig.uri.replace("/ipp/print", "/printers/platen")
    assert with_language((await rig.guest.job(job_id))["job-name"]) == ("Été", "")
    assert with_language((await rig.guest.printer())["printer-info"]) == ("Là", "")


async def test_a_us_ascii_client_is_answered_in_us_ascii(rig):
    await rig.admin.ok(
        Op.SET_PRINTER_ATTRIBUTES, printer={"printer-info": in_language("Été 日", "fr")}
    )
    answer = await speaking(rig.guest, Op.GET_PRINTER_ATTRIBUTES, charset="us-ascii")
    assert answer["attributes-charset"] == "us-ascii"
    assert with_language(answer["printer-info"]) == ("Ete ?", "fr")
    await speaking(rig.guest, Op.CREATE_JOB, charset="us-ascii")
    assert (await rig.admin.job(1))["attributes-charset"] == "us-ascii"


async def test_the_strings_are_offered_only_to_those_who_read_them(rig):
    for language, is_offered in (("en-us", True), ("de", False)):
        answer = await speaking(rig.guest, Op.GET_PRINTER_ATTRIBUTES, language)
        assert (answer["printer-strings-uri"] is not Tag.NO_VALUE) == is_offered


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        (DISGUISED, PLAIN),
        ("\u200ff\u200fd\u200fp\u061c.exe", "fdp.exe"),
        ("א e\u200fx\u200fe 1\u200f2", "א exe 12"),
        ("א 1.\u200f2", "א 1.2"),
        ("ש\u200eל\u200eו\u200eם", "שלום"),
        ("a\u2029b", "a b"),
        ("\u200f" + "a" * 300 + "א", "a" * 252),
        *((name, name) for name in REAL),
    ],
)
def test_only_what_reorders_a_name_is_removed(name, shown):
    assert repair(name, 255) == shown


@given(st.text("ab1. א\u200e\u200f\u061c\u202e\u202d\u2067\u2069", max_size=12))
def test_a_name_without_right_to_left_letters_is_drawn_in_its_own_order(name):
    shown = repair(name, 255)
    assert repair(shown, 255) == shown
    assert "א" in name or not any(run.backwards for run in lines.runs(shown))


async def test_no_operation_lets_a_direction_control_in(rig):
    def raw(name, tag=Tag.NAME):
        return Attribute(name, (Value(tag, DISGUISED),))

    mallory = rig.claiming(DISGUISED)
    ticket = {**HELD, "account": raw("job-account-id")}
    await mallory.print(1, ticket, a=raw("job-name"), b=raw("document-name"))
    await mallory.ok(Op.CREATE_JOB, job=HELD, a=raw("job-name"))
    await mallory.ok(
        Op.SEND_DOCUMENT, numbered_pdf(), job_id=2, last_document=True, b=raw("document-name")
    )
    await mallory.print(1, HELD)
    await mallory.ok(Op.SET_JOB_ATTRIBUTES, job={"a": raw("job-name")}, job_id=3)
    await mallory.ok(
        Op.SET_DOCUMENT_ATTRIBUTES,
        document={"b": raw("document-name")},
        job_id=3,
        document_number=1,
    )
    await rig.admin.ok(Op.HOLD_JOB, job_id=3, a=raw("job-message-from-operator", Tag.TEXT))
    await mallory.ok(Op.CANCEL_JOB, job_id=3, a=raw("message", Tag.TEXT))
    jobs = list(map(rig.printer.queue.get, (1, 2, 3)))
    assert {text for job in jobs for text in (job.name, job.owner, job.documents[0].name)} == {
        PLAIN
    }
    assert jobs[0].ticket["job-account-id"] == jobs[2].message == jobs[2].operator_message == PLAIN


async def submit_disguised(printer, by, **more):
    request = JobRequest(by, DISGUISED, {"job-account-id": DISGUISED}, **more)
    document = DocumentRequest({"document-name": DISGUISED}, metadata=(b"title=A",))
    return (await printer.intake.print(request, document, pieces())).job


def texts(job):
    document = job.documents[0]
    supplied = document.supplied["document-name"]
    return {job.name, job.owner, job.ticket["job-account-id"], document.name, supplied}


async def test_the_model_cleans_what_the_page_and_the_cloud_bring(autojump_clock):
    async with open_model(Disk()) as printer:
        assert texts(await submit_disguised(printer, User(DISGUISED))) == {PLAIN}
        # A proven name must not turn into someone else's.
        assert (await submit_disguised(printer, User("ann\u200f", Role.USER))).owner != "ann"
        await printer.settings.change({"printer-location": DISGUISED}, SYSTEM)
        assert printer.settings["printer-location"] == PLAIN


async def test_what_the_previous_release_stored_is_cleaned_as_it_is_read(autojump_clock):
    def disguised(value):
        if isinstance(value, dict | list):
            pairs = value.items() if isinstance(value, dict) else enumerate(value)
            for key, member in pairs:
                value[key] = disguised(member)
        return DISGUISED if value == PLAIN else value

    disk = Disk()
    async with open_model(disk) as printer:
        await submit_disguised(printer, User(PLAIN), language="fr")
        await print_next(printer)
    for kind in ("job", "usage"):
        record = disguised(disk.get(kind, "1"))
        record.get("offered", {}).pop("languages", None)
        await disk.write((kind, "1", record))
    async with open_model(disk) as printer:
        assert texts(printer.queue.get(1)) == {PLAIN}
        assert language_of(printer.queue.get(1).name) == "fr"
        (usage,) = printer.accounting.jobs(SYSTEM)
        assert {usage.name, usage.user, usage.account} == {PLAIN}


async def test_a_record_has_no_field_that_an_earlier_version_refuses(autojump_clock):
    disk = Disk()
    async with open_model(disk) as printer:
        supplied = {"client-info": [{"client-name": in_language("Texte", "fr")}]}
        job = await submit_disguised(printer, User(), language="fr", supplied=supplied)
    record = disk.get("job", "1")
    assert set(record) == set(JOB_FIELDS.split())
    assert set(record["documents"][0]) == set(DOCUMENT_FIELDS.split())
    async with open_model(disk) as printer:
        assert printer.queue.get(1) == job
        assert language_of(printer.queue.get(1).supplied["client-info"][0]["client-name"]) == "fr"
