"""Requests that are wrong in some way get the right error, and a message that says how."""

from datetime import datetime, timedelta, timezone

import pytest
import trio
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from firmware.http.client import Client
from firmware.ipp import codec, registry
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Attribute, Group, GroupTag, Message, Range, Resolution, Tag, Value
from firmware.operations.table import OPERATIONS
from firmware.printer.administration.settings import SETTABLE
from firmware.printer.tickets.templates import TEMPLATES
from tests.support.documents import numbered_pdf
from tests.support.rig import Answer, open_rig, wire

IPP = {"Content-Type": "application/ipp"}


def request(op=Op.GET_JOBS, version=(2, 0), groups=(), **changes):
    first = {"attributes_charset": "utf-8", "attributes_natural_language": "en"}
    values = {**first, "printer_uri": "ipp://localhost/ipp/print", **changes}
    operation = Group(GroupTag.OPERATION, wire({n: v for n, v in values.items() if v is not None}))
    return codec.encode(Message(op, 7, [operation, *groups], version))


async def post(rig, body, path="/ipp/print", headers=IPP):
    with Client() as http:
        reply = await http.request(
            "POST", f"http://127.0.0.1:{rig.device.port}{path}", headers, body
        )
    if reply.status != 200:
        return Answer(reply.status)
    message = codec.decode(reply.body)
    return Answer(Status(message.code), message)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (request()[:-9], Status.BAD_REQUEST, "malformed"),
        (request(version=(3, 0)), Status.VERSION_NOT_SUPPORTED, "2.2"),
        (request(op=0x0003), Status.OPERATION_NOT_SUPPORTED, "0x0003"),
        (request(attributes_charset="latin1"), Status.CHARSET_NOT_SUPPORTED, "utf-8"),
        (request(printer_uri=None), Status.BAD_REQUEST, "printer-uri"),
        (request(printer_uri="ipp://localhost/other"), Status.NOT_FOUND, "/ipp/print"),
        (request(limit=0), Status.VALUES_NOT_SUPPORTED, "limit"),
        (request(limit=[1, 2]), Status.BAD_REQUEST, "one value"),
        (request(x=Attribute("limit", (Value(Tag.KEYWORD, "a"),))), Status.BAD_REQUEST, "integer"),
        (request(limit=1, x=registry.attribute("limit", 2)), Status.BAD_REQUEST, "twice"),
        (request(which_jobs="best"), Status.VALUES_NOT_SUPPORTED, "list"),
        (request(which_jobs="a" * 300), Status.VALUE_TOO_LONG, "255"),
        (request(Op.CANCEL_JOB), Status.BAD_REQUEST, "job-id"),
        (request(Op.CANCEL_JOB, job_id=99), Status.NOT_FOUND, "99"),
        (request(requested_attributes=["a" * 200] * 6000), Status.ENTITY_TOO_LARGE, "malformed"),
    ],
    ids=range(15),
)
async def test_ipp_errors(rig, body, status, words):
    answer = await post(rig, body)
    assert (answer.status, answer.message.request_id) == (status, 7)
    assert words in answer["status-message"]


async def test_http_errors(rig):
    assert (await post(rig, b"\x02")).status == 400
    assert (await post(rig, request(), path="/ipp/other")).status == 404


async def test_windows_and_a_job_uri(rig):
    old = request(version=(1, 0), printer_uri="http://localhost:631/IPP/Print")
    answer = await post(rig, old, path="/IPP/Print")
    assert (answer.status, answer.message.version) == (Status.OK, (1, 0))
    uri = (await rig.guest.job(await rig.guest.print()))["job-uri"]
    by_uri = request(Op.GET_JOB_ATTRIBUTES, printer_uri=None, job_uri=uri)
    assert (await post(rig, by_uri, path="/ipp/print/1"))["job-id"] == 1


INTEGERS = st.sampled_from([-(2**31), -1, 0, 1, 2, 3, 4, 100, 21000, 2**31 - 2, 2**31 - 1])
WORDS = st.sampled_from(
    ["", "none", "main", "auto", "ippget", "public", "iso_a4_210x297mm", "\udcff"]
)
SIMPLE = st.one_of(
    st.sampled_from([Tag.NO_VALUE, Tag.UNKNOWN, Tag.DELETE_ATTRIBUTE]).map(Value),
    st.builds(Value, st.sampled_from([Tag.INTEGER, Tag.ENUM]), INTEGERS),
    st.builds(Value, st.sampled_from([Tag.KEYWORD, Tag.NAME, Tag.TEXT, Tag.URI]), WORDS),
    st.builds(Value, st.just(Tag.RANGE), st.builds(Range, INTEGERS, INTEGERS)),
    st.builds(
        Value, st.just(Tag.RESOLUTION), st.builds(Resolution, INTEGERS, INTEGERS, st.just(3))
    ),
    st.builds(Value, st.just(Tag.BOOLEAN), st.booleans()),
    st.builds(Value, st.just(Tag.OCTET_STRING), st.binary(max_size=3)),
)


@st.composite
def attributes(draw, names, depth=0):
    """Mostly of the right syntax, so that they get past the first check."""
    name = draw(st.sampled_from(names))
    tags = registry.REGISTRY[name].tags
    if Tag.COLLECTION in tags and depth < 2:
        members = st.lists(attributes(MEMBERS, depth + 1), max_size=3, unique_by=lambda a: a.name)
        return Attribute(name, (Value(Tag.COLLECTION, tuple(draw(members))),))
    values = draw(st.lists(SIMPLE, min_size=6, max_size=6))
    return Attribute(name, (next((each for each in values if each.tag in tags), values[0]),))


def names(*starts):
    return sorted(n for n in registry.REGISTRY if n.startswith(starts) and "/" not in n)


MEMBERS = [
    *("media", "media-col", "media-size", "media-size-name", "media-key", "media-source", "pages"),
    *("media-top-margin", "x-dimension", "y-dimension", "proof-print-copies", "document-numbers"),
    *("finishing-template", "job-storage-access", "job-storage-group", "contact-uri", "sides"),
]


def test_no_request_is_an_internal_error(tmp_path):
    def groups(choices):
        return st.lists(attributes(choices), max_size=3, unique_by=lambda each: each.name)

    @st.composite
    def requests(draw):
        op = draw(st.sampled_from([*OPERATIONS, *[Op.PRINT_JOB, Op.SET_PRINTER_ATTRIBUTES] * 12]))
        takes = sorted(OPERATIONS[op].takes - {"attributes-charset", "printer-uri", "notify-wait"})
        more = {each.name: each for each in draw(groups(takes)) if "language" not in each.name}
        more = {"job-id": 1, "last-document": False, **more}
        ticket = draw(groups(sorted(TEMPLATES)))
        return op, {
            **{name: value for name, value in more.items() if "user-name" not in name},
            "job": {each.name: each for each in ticket},
            "document": {each.name: each for each in ticket},
            "printer": {each.name: each for each in draw(groups(SETTABLE))},
            "subs": [{each.name: each for each in draw(groups(names("notify-")))}],
        }

    batch = []

    @settings(max_examples=300, suppress_health_check=list(HealthCheck))
    @given(requests())
    def gather(each):
        batch.append(each)

    async def send_all():
        async with open_rig(tmp_path) as rig:
            for op, arguments in batch:
                await rig.admin.ok(Op.RESTART_PRINTER)
                answer = await rig.admin(op, numbered_pdf(), **arguments)
                assert answer.status not in (Status.INTERNAL_ERROR, 500), (op, arguments)
        async with open_rig(tmp_path) as rig:
            assert await rig.guest.printer()
            assert (
                await rig.admin.ok(Op.GET_JOBS, which_jobs="all", requested_attributes="all")
            ).jobs
            ended = rig.printer.queue.ended()
            assert [job.message for job in ended if "internal" in job.message] == []

    gather()
    trio.run(send_all)


async def test_odd_values_that_are_accepted_or_ignored_survive_a_restart(tmp_path):
    stitching = Attribute("stitching", (Value(Tag.COLLECTION, ()),))
    staple = (registry.attribute("finishing-template", "staple"), stitching)
    ticket = {
        "finishings-col": Attribute("finishings-col", (Value(Tag.COLLECTION, staple),)),
        "job-hold-until-time": datetime(1, 1, 1, tzinfo=timezone(timedelta(hours=13))),
    }
    storage = {"job-storage-access": "public", "job-storage-disposition": "store-only"}
    storage["job-storage-group"] = Tag.NO_VALUE
    async with open_rig(tmp_path) as rig:
        answer = await rig.guest(Op.PRINT_JOB, numbered_pdf(), job=ticket, job_storage=storage)
        assert answer.status == Status.OK_IGNORED_OR_SUBSTITUTED
    async with open_rig(tmp_path) as rig:
        assert (await rig.guest.job(1))["finishings-col"] == [{"finishing-template": "staple"}]


async def test_a_repeated_poll_gets_its_own_id_and_the_state_of_the_moment(rig):
    poll = request(Op.GET_PRINTER_ATTRIBUTES, requested_attributes=["printer-state"])

    async def ask(request_id):
        return await post(rig, poll[:4] + request_id.to_bytes(4) + poll[8:])

    answers = [await ask(1), await ask(2), await ask(0)]
    await rig.fault("jam")
    assert [(a.message.request_id, a.status) for a in answers] == [
        (1, 0),
        (2, 0),
        (0, Status.BAD_REQUEST),
    ]
    assert [each["printer-state"] for each in (answers[1], await ask(3))] == [3, 5]
