"""Generated from what the printer says of itself: all of it must be true."""

import re
import xml.etree.ElementTree as ElementTree
from collections import defaultdict
from functools import cache

import pytest

from firmware.http.client import Client
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag, Range, Tag
from firmware.printer.attributes.actuals import OF_A_JOB
from firmware.printer.state.conditions import CONDITIONS
from firmware.printer.tickets.templates import TEMPLATES
from tests.support.rig import open_rig, quick_board
from tests.support.tools import shared

EVERYTHING = ("all", "media-col-database")
# PWG 5100.12 Table 5.
REQUIRED_OF_2_2 = [
    *(0x02, 0x04, 0x05, 0x06, 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x0D, 0x10, 0x11, 0x13, 0x14, 0x15),
    *(0x16, 0x18, 0x19, 0x1A, 0x1B, 0x1C, 0x22, 0x23, 0x24, 0x25, 0x26, 0x29, 0x2A, 0x2B, 0x2C),
    *(0x2D, 0x2E, 0x2F, 0x30, 0x31, 0x33, 0x34, 0x35, 0x37, 0x38, 0x39, 0x3A, 0x3B),
]
# What clients need though IANA does not list it, and Platen's own settings.
UNREGISTERED = re.compile(
    r"marker-.*|urf-supported|platen-.*|document-format-preferred|sheet-collate-(default|supported)"
    r"|pclm-(compression-method-preferred|source-resolution-default)|notify-status-code"
    r"|landscape-orientation-requested-preferred"
    r"|document-(name|message|format|format-version)-supplied|compression-supplied|compression"
)
SYNTAX_WORDS = {
    Tag.INTEGER: r"(?<!Of)integer",
    Tag.BOOLEAN: "boolean",
    Tag.ENUM: "enum",
    Tag.OCTET_STRING: "octetString",
    Tag.DATE_TIME: "dateTime",
    Tag.RESOLUTION: "resolution",
    Tag.RANGE: "rangeOfInteger",
    Tag.COLLECTION: "collection",
    Tag.TEXT: "text",
    Tag.NAME: "name",
    Tag.KEYWORD: "keyword",
    Tag.URI: r"uri\b",
    Tag.CHARSET: "charset",
    Tag.LANGUAGE: "naturalLanguage",
    Tag.MIME_TYPE: "mimeMediaType",
    Tag.NO_VALUE: "no-value",
    Tag.UNKNOWN: "unknown",
}
# The standards ask for these, and the registry leaves them out.
BY_THE_STANDARD = {
    ("printer-service-contact-col", Tag.UNKNOWN),  # PWG 5100.11 section 6.4.16
    ("finishings-col-default", Tag.NO_VALUE),  # PWG 5100.1 section 6.10
    ("impressions", Tag.UNKNOWN),  # PWG 5100.5 section 5.1.2.2
    ("media-sheets", Tag.UNKNOWN),
    ("notify-subscriber-user-uri", Tag.UNKNOWN),
    *((f"{name}-actual", Tag.UNKNOWN) for name in OF_A_JOB),  # PWG 5100.8 section 3.3
    ("job-retain-until-interval-default", Tag.NO_VALUE),  # PWG 5100.7 section 6.9.25
}


def tickets(described):
    """One ticket for each advertised value and default."""
    for name in TEMPLATES:
        supported, default = described[f"{name}-supported"], described.get(f"{name}-default")
        if default not in (None, Tag.NO_VALUE):
            yield {name: default}
        if name in ("finishings-col", "media-col", "overrides", "proof-print"):
            continue
        if name == "job-priority":
            supported = Range(1, supported)
        if isinstance(supported, Range | list) and name != "job-retain-until-time":
            more = {"copies": 999} if name == "proof-copies" else {}
            yield from ({name: value, **more} for value in supported)
    yield from ({"finishings-col": [col]} for col in described["finishings-col-database"])
    for col in (*described["media-col-database"], *described["media-col-ready"]):
        ends = [each if isinstance(each, Range) else [each] for each in col["media-size"].values()]
        for size in zip(*ends, strict=True):
            yield {
                "media-col": {**col, "media-size": dict(zip(col["media-size"], size, strict=True))}
            }
    for member in set(described["media-col-supported"]) - {"media-size", "media-size-name"}:
        yield from ({"media-col": {member: value}} for value in described[f"{member}-supported"])
    for name in described["overrides-supported"][3:]:
        value = described[f"{name}-default"]
        value = described[f"{name}-supported"][0] if value is Tag.NO_VALUE else value
        yield {"overrides": [{"pages": [Range(1, 1)], name: value}]}
    for preset in described["job-presets-supported"]:
        yield {name: value for name, value in preset.items() if name != "preset-name"}


@pytest.mark.parametrize("board", ["virtual", "virtual-mono"])
async def test_every_advertised_value_is_accepted(tmp_path, board):
    async with open_rig(tmp_path, quick_board(board)) as rig:
        described = await rig.guest.printer(*EVERYTHING)
        every = list(tickets(described))
        assert len(every) > 180
        for ticket in every:
            await rig.guest.ok(Op.VALIDATE_JOB, job=ticket, ipp_attribute_fidelity=True)
        for name in ("document-format", "compression"):
            for value in described[f"{name}-supported"]:
                await rig.guest.ok(Op.VALIDATE_JOB, **{name: value})
        for which in set(described["which-jobs-supported"]) - {"stored-group"}:
            await rig.guest.ok(Op.GET_JOBS, which_jobs=which)
        for event in described["notify-events-supported"]:
            wanted = {"notify-pull-method": "ippget", "notify-events": [event]}
            made = await rig.guest(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[wanted])
            # RFC 3995 section 5.3.3.4.1 has 'none' advertised, and makes no subscription for it.
            assert (made.status == Status.OK) == (event != "none")
        assert described["color-supported"] == ("color" in described["print-color-mode-supported"])


async def test_every_settable_attribute_takes_the_value_that_it_has(rig):
    described = await rig.guest.printer(*EVERYTHING)
    for name in described["printer-settable-attributes-supported"]:
        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={name: described[name]})
        assert await rig.guest.printer(name) == {name: described[name]}


async def test_every_advertised_operation_is_answered_and_no_other(rig):
    advertised = (await rig.guest.printer())["operations-supported"]
    assert len(REQUIRED_OF_2_2) == 43
    assert set(REQUIRED_OF_2_2) <= set(advertised)
    for code in range(1, 0x70):
        status = (await rig.admin(code)).status
        assert (status == Status.OPERATION_NOT_SUPPORTED) == (code not in advertised), hex(code)
        assert status != Status.INTERNAL_ERROR


async def test_requested_attributes_is_a_union_of_groups_and_names(rig):
    printer = rig.guest.printer
    everything, template = await printer("all"), await printer("job-template")
    description = await printer("printer-description")
    assert "media-col-database" not in everything
    assert set(everything) == set(template) | set(description)
    assert not set(template) & set(description)
    mixed = await printer("job-template", "printer-name", "no-such", "media-col-database")
    assert set(mixed) == {*template, "printer-name", "media-col-database"}


async def test_parallel_lists_are_equally_long_in_every_state(rig):
    for fault in ("clear", "toner-low", "jam", "empty"):
        await rig.fault(fault)
        described = await rig.guest.printer()
        for names in (
            "printer-uri-supported uri-security-supported uri-authentication-supported",
            "marker-names marker-levels marker-colors marker-types printer-supply",
            "printer-alert printer-alert-description",
            "printer-input-tray media-source-supported",
            "printer-output-tray output-bin-supported",
            "printer-storage printer-storage-description",
        ):
            assert len({len(described[name]) for name in names.split()}) == 1, names


async def test_output_trays_follow_the_supported_bins_and_databases_come_in_pages(rig):
    whole = await rig.guest.printer(*EVERYTHING)
    first = {"output-bin-supported": whole["output-bin-supported"][:1]}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=first)
    asked = {"requested_attributes": list(EVERYTHING), "first_index": 2, "limit": 3}
    page = await rig.guest.ok(Op.GET_PRINTER_ATTRIBUTES, **asked)
    assert page["printer-output-tray"] == whole["printer-output-tray"][:1]
    assert page["media-col-database"] == whole["media-col-database"][1:4]


async def test_icons_and_strings_are_where_the_attributes_point(rig):
    described = await rig.guest.printer()
    with Client() as http:
        for url, size in zip(described["printer-icons"], (48, 128, 512), strict=True):
            png = (await http.request("GET", url)).body
            assert (png[1:4], int.from_bytes(png[16:20]), png[25]) == (b"PNG", size, 6)
        strings = (await http.request("GET", described["printer-strings-uri"])).body.decode()
    assert '"media.na_letter_8.5x11in" = "Letter";' in strings
    assert all(re.fullmatch(r'"[^"]+" = "[^"]+";', line) for line in strings.splitlines())


@cache
def iana():
    """Syntaxes and keywords, by the name of an attribute or member."""
    syntaxes, keywords = defaultdict(str), defaultdict(set)
    root = ElementTree.parse(shared("ipp-registrations.xml")).getroot()
    for record in root.iterfind(".//{*}record"):
        text = {each.tag.partition("}")[2]: each.text or "" for each in record}
        name = text.get("sub-member_attribute") or text.get("member_attribute") or text.get("name")
        if "collection" in text:
            syntaxes[name.partition("(")[0].strip()] += f" {text.get('syntax', '')}"
        elif text.get("value"):
            keywords[text.get("attribute")].add(text["value"].partition("(")[0].strip())
    return syntaxes, keywords


def misfits(attributes):
    syntaxes = iana()[0]
    for name, values in attributes:
        if UNREGISTERED.fullmatch(name):
            continue
        for tag, data in values:
            # RFC 8011 section 5.3 lets any of a job's counts be not yet known.
            pending = tag == Tag.NO_VALUE and name in (
                "job-impressions",
                "job-media-sheets",
                "job-pages",
            )
            allowed = re.search(SYNTAX_WORDS[tag], syntaxes[name]) or (name, tag) in BY_THE_STANDARD
            if not (allowed or pending) or (len(values) > 1 and "1setOf" not in syntaxes[name]):
                yield name, Tag(tag).name, syntaxes[name]
            if tag == Tag.COLLECTION:
                yield from misfits(data)


async def test_every_attribute_has_the_syntax_that_iana_gives_it(rig):
    await rig.user("ann", groups=["staff"])
    events = {
        "notify-pull-method": "ippget",
        "notify-events": ["job-state-changed", "job-progress"],
    }
    await rig.guest.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[events])
    storage = {"job-storage-access": "public", "job-storage-disposition": "print-and-store"}
    ticket = {"overrides": [{"pages": [Range(1, 1)], "number-up": 2}]}
    await rig.printed(await rig.guest.print(2, ticket, job_storage=storage, document_name="a"))
    await rig.guest.ok(Op.RESUBMIT_JOB, job_id=1, job={"job_hold_until": "indefinite"})
    every = {"requested_attributes": list(EVERYTHING)}
    answers = [
        await rig.guest.ok(Op.GET_PRINTER_ATTRIBUTES, **every),
        await rig.guest.ok(Op.GET_JOBS, which_jobs="all", **every),
        await rig.guest.ok(Op.GET_DOCUMENTS, job_id=1, **every),
        await rig.guest.ok(Op.GET_SUBSCRIPTIONS, **every),
        await rig.guest.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=[1]),
    ]
    attributes = [a for each in answers for group in each.message.groups for a in group.attributes]
    assert len(attributes) > 400
    assert set(misfits(attributes)) == set()

    keywords = iana()[1]
    described = answers[0].each(GroupTag.PRINTER)[0]
    assert set(CONDITIONS) <= keywords["printer-state-reasons"]
    for name in ("which-jobs", "notify-events", "media-source", "media-type", "job-sheets"):
        assert set(described[f"{name}-supported"]) <= keywords[name], name
    assert set(described["ipp-features-supported"]) <= keywords["ipp-features-supported"]
