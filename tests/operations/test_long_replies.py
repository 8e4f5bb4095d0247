"""A reply whose length the client chooses is whole, and is never in memory at once."""

from dataclasses import replace

import pytest

from firmware.http.connection import Connection
from firmware.http.pieces import PIECE_SIZE
from firmware.ipp import codec
from firmware.ipp.codes import Op
from firmware.ipp.message import GroupTag, Range
from firmware.operations import endpoint
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM
from tests.hub.support import open_hub_rig
from tests.operations.test_malformed import post, request
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

EVERYTHING = {"requested_attributes": "all"}


@pytest.fixture(params=[open_rig, open_hub_rig], ids=["printer", "hub"])
async def service(request, tmp_path):
    async with request.param(tmp_path) as rig:
        yield rig


@pytest.fixture
def bounded(monkeypatch):
    """Afterwards, checks that no IPP response was encoded in a piece much over PIECE_SIZE."""
    sizes, encode, send = [], codec.encode, Connection._send_body

    def measured(message):
        sizes.append(len(data := encode(message)))
        return data

    async def sent(self, data, *more, **options):
        sizes.append(len(data))
        await send(self, data, *more, **options)

    monkeypatch.setattr(codec, "encode", measured)
    monkeypatch.setattr(Connection, "_send_body", sent)
    yield
    assert PIECE_SIZE <= max(sizes) < 2 * PIECE_SIZE


async def subscribe(rig, count):
    asked = {"notify-pull-method": "ippget", "notify-events": ["printer-shutdown"]}
    return [(await rig.printer.subscriptions.subscribe(asked, SYSTEM))[0].id for _ in range(count)]


async def with_history(rig, count, by=None, **more):
    ticket = {"overrides": [{"pages": [Range(n, n)], "print-quality": 5} for n in range(1, 51)]}
    job = rig.printer.queue.get((await (by or rig.admin).ok(Op.CREATE_JOB, **more))["job-id"])
    old = (replace(job.aborted(""), id=n, ticket=ticket, ended=n) for n in range(2, count + 2))
    await rig.printer.journal.save(*(Change("history", str(j.id), j.record()) for j in old))


async def test_notifications_come_once_for_each_subscription(service, bounded):
    ids = await subscribe(service, 3)
    for _ in range(200):
        service.printer.subscriptions.printer_event("printer-shutdown")
    asked = {"notify_subscription_ids": ids * 50, "notify_sequence_numbers": [1, 101, 7] * 50}
    asked["notify_sequence_numbers"][-1] = 190
    events = (await service.admin.ok(Op.GET_NOTIFICATIONS, **asked)).each(
        GroupTag.EVENT_NOTIFICATION
    )
    got = [(each["notify-subscription-id"], each["notify-sequence-number"]) for each in events]
    assert got == [(id, n) for id, n0 in zip(ids, (1, 101, 7), strict=True) for n in range(n0, 201)]


async def test_subscriptions(service, bounded):
    ids = await subscribe(service, 150)
    listed = (await service.admin.ok(Op.GET_SUBSCRIPTIONS, **EVERYTHING)).each(
        GroupTag.SUBSCRIPTION
    )
    assert [each["notify-subscription-id"] for each in listed] == ids


async def test_jobs(service, bounded):
    await with_history(service, 60)
    jobs = (await service.admin.ok(Op.GET_JOBS, which_jobs="all", **EVERYTHING)).jobs
    assert [job["job-id"] for job in jobs] == [1, *range(61, 1, -1)]
    assert {len(job["overrides"]) for job in jobs[1:]} == {50}
    some = await service.admin.ok(
        Op.GET_JOBS, which_jobs="all", first_index=5, limit=30, **EVERYTHING
    )
    assert [job["job-id"] for job in some.jobs] == [job["job-id"] for job in jobs[4:34]]


async def test_the_whole_of_a_streamed_reply_is_in_the_clients_charset(rig):
    await with_history(rig, 60, rig.guest, job_name="Café")
    asked = {"attributes_charset": "us-ascii", "requesting_user_name": "guest", **EVERYTHING}
    answer = await post(rig, request(which_jobs="all", **asked))
    assert [job["job-name"] for job in answer.jobs] == ["Cafe"] * 61


async def test_documents(service, bounded):
    job_id = (await service.admin.ok(Op.CREATE_JOB))["job-id"]
    for _ in range(40):
        await service.admin.ok(Op.SEND_DOCUMENT, numbered_pdf(), job_id=job_id, last_document=False)
    answer = await service.admin.ok(Op.GET_DOCUMENTS, job_id=job_id, **EVERYTHING)
    assert [d["document-number"] for d in answer.each(GroupTag.DOCUMENT)] == list(range(1, 41))


async def test_a_request_of_many_short_values_counts_as_large(rig, monkeypatch):
    monkeypatch.setattr(endpoint, "LARGE_REQUESTS_IN_ALL", 5000)
    await with_history(rig, 60)
    assert (await rig.guest(Op.GET_JOBS, job_ids=[1] * 600)).status == 503
    for _ in range(3):  # each streamed reply gives its share back
        answer = await rig.guest.ok(Op.GET_JOBS, job_ids=list(range(1, 400)), **EVERYTHING)
        assert len(answer.jobs) == 61


@pytest.mark.parametrize(
    "path", ["/history", "/accounting", "/accounting/jobs.csv", "/accounting/months.csv"]
)
async def test_pages_that_read_long_records_take_a_turn(tmp_path, monkeypatch, path):
    turns, wait = [], Connection.wait_for_turn

    async def counted(self):
        turns.append(await wait(self))

    monkeypatch.setattr(Connection, "wait_for_turn", counted)
    async with open_hub_rig(tmp_path) as hub:
        operator = await hub.user("op", "operator")
        assert (await hub.http("op").request("GET", hub.url(path))).status == 200
        await operator.ok(Op.GET_JOBS)
        await operator.ok(Op.GET_JOBS, which_jobs="completed")
    assert len(turns) == 2


@pytest.mark.parametrize("path", ["/metrics", "/log.txt"])
async def test_metrics_and_the_log_are_streamed(tmp_path, path):
    async with open_hub_rig(tmp_path) as hub:
        await hub.user("boss", "admin")
        reply = await hub.http("boss").request("GET", hub.url(path))
    assert (reply.status, reply.headers["transfer-encoding"]) == (200, "chunked")
