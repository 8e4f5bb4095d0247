import pytest
import trio

from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Attribute, GroupTag, Tag, Value
from firmware.printer.state.subscription import MAX_EVENTS, Subscription
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig


def pull(*events, **more):
    return {"notify-pull-method": "ippget", "notify-events": list(events), **more}


async def subscribe(caller, *events, **more):
    answer = await caller.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[pull(*events, **more)])
    return answer["notify-subscription-id"]


async def events(caller, number, first=1, **more):
    asked = {"notify_subscription_ids": [number], "notify_sequence_numbers": [first], **more}
    return (await caller(Op.GET_NOTIFICATIONS, **asked)).each(GroupTag.EVENT_NOTIFICATION)


async def test_a_job_subscription_follows_its_job_from_creation_to_the_end(rig):
    wanted = pull("job-state-changed", "job-progress", **{"notify-user-data": b"mine"})
    made = await rig.guest.ok(Op.PRINT_JOB, numbered_pdf(2), subs=[wanted])
    await rig.printed(await rig.guest.print())
    answer = await rig.guest(Op.GET_NOTIFICATIONS, notify_subscription_ids=[1])
    assert answer.status == Status.OK_EVENTS_COMPLETE
    got = answer.each(GroupTag.EVENT_NOTIFICATION)
    story = [(e["job-state"], e["job-impressions-completed"]) for e in got]
    assert story == [(3, 0), (5, 0), (5, 1), (5, 2), (9, 2)]
    assert [each["notify-sequence-number"] for each in got] == [1, 2, 3, 4, 5]
    assert {(e["notify-job-id"], e["notify-user-data"]) for e in got} == {(made["job-id"], b"mine")}
    assert await events(rig.guest, 1, first=5) == got[-1:]


async def test_notify_wait_answers_as_the_event_happens(rig):
    number, got = await subscribe(rig.guest, "printer-stopped"), []

    async def wait():
        got.extend(await events(rig.guest, number, notify_wait=True))

    async with trio.open_nursery() as nursery:
        nursery.start_soon(wait)
        await rig.printed(await rig.guest.print())
        assert got == []
        await rig.fault("jam")
        nursery.cancel_scope.deadline = trio.current_time() + 20
    assert [each["printer-state-reasons"] for each in got] == [["media-jam-error"]]


async def test_each_group_gets_a_result_of_its_own(rig):
    groups = [pull("job-completed", "no-such"), {"notify-recipient-uri": "mailto:a@example.com"}]
    answer = await rig.guest(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=groups)
    assert answer.status == Status.OK_IGNORED_SUBSCRIPTIONS
    first, second = answer.each(GroupTag.SUBSCRIPTION)
    assert (first["notify-subscription-id"], first["notify-events"]) == (1, ["no-such"])
    assert second["notify-status-code"] == Status.URI_SCHEME_NOT_SUPPORTED
    none = await rig.guest(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=groups[1:])
    assert none.status == Status.IGNORED_ALL_SUBSCRIPTIONS


async def test_subscriptions_last_across_a_restart_and_their_numbers_never_go_back(tmp_path):
    async with open_rig(tmp_path) as rig:
        gone = await subscribe(rig.guest, "job-created")
        number = await subscribe(rig.guest, "printer-config-changed", "printer-restarted")
        await rig.guest.ok(Op.CANCEL_SUBSCRIPTION, notify_subscription_id=gone)
        await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"printer-location": "Hall"})
        (before,) = await events(rig.guest, number)
        lease = [{"notify-lease-duration": 77}]
        await rig.guest.ok(Op.RENEW_SUBSCRIPTION, notify_subscription_id=number, subs=lease)
    async with open_rig(tmp_path) as rig:
        (after,) = await events(rig.guest, number, before["notify-sequence-number"] + 1)
        assert after["notify-subscribed-event"] == "printer-restarted"
        listed = await rig.guest.ok(Op.GET_SUBSCRIPTIONS, requested_attributes="all")
        assert [e["notify-lease-duration"] for e in listed.each(GroupTag.SUBSCRIPTION)] == [77]
        assert await subscribe(rig.guest, "job-created") == number + 1


async def result_of(caller, wanted, op=Op.CREATE_PRINTER_SUBSCRIPTIONS, **more):
    (result,) = (await caller(op, subs=[wanted], **more)).each(GroupTag.SUBSCRIPTION)
    return result


async def described(caller, number):
    answer = await caller.ok(Op.GET_SUBSCRIPTION_ATTRIBUTES, notify_subscription_id=number)
    return answer.each(GroupTag.SUBSCRIPTION)[0]


@pytest.mark.parametrize(
    "op", [Op.CREATE_PRINTER_SUBSCRIPTIONS, Op.PRINT_JOB, Op.CREATE_JOB, Op.VALIDATE_JOB]
)
async def test_a_group_with_no_way_of_delivery_spoils_the_whole_request(rig, op):
    groups = [pull("job-completed"), {"notify-events": ["job-completed"]}]
    answer = await rig.guest(op, numbered_pdf(), subs=groups)
    assert (answer.status, answer.each(GroupTag.SUBSCRIPTION)) == (Status.BAD_REQUEST, [])
    assert (rig.printer.queue.find(1), list(rig.printer.subscriptions.of(None))) == (None, [])


SUBSTITUTED, UNSUPPORTED = Status.OK_IGNORED_OR_SUBSTITUTED, Status.VALUES_NOT_SUPPORTED
MANY = ["job-created"] * MAX_EVENTS


@pytest.mark.parametrize(
    ("wanted", "status", "returned"),
    [
        (pull("none"), UNSUPPORTED, {"notify-events": ["none"]}),
        (pull("none", "job-created"), SUBSTITUTED, {"notify-events": ["none"]}),
        (pull(*MANY, "job-stopped"), Status.OK_TOO_MANY_EVENTS, {"notify-events": ["job-stopped"]}),
        (pull(*MANY, notify_natural_language="de"), SUBSTITUTED, {"notify-natural-language": "de"}),
        (pull(*MANY, notify_attributes=["job-id"]), SUBSTITUTED, {"notify-attributes": ["job-id"]}),
        (
            pull(*MANY, notify_lease_duration=2**30),
            SUBSTITUTED,
            {"notify-lease-duration": 2**26 - 1},
        ),
        (
            pull("no-such", "job-created", **{"notify-pull-method": "rss"}),
            UNSUPPORTED,
            {"notify-pull-method": "rss", "notify-events": ["no-such"]},
        ),
    ],
)
async def test_what_is_not_supported_comes_back_with_a_status(rig, wanted, status, returned):
    result = await result_of(rig.guest, wanted)
    assert result.items() >= {"notify-status-code": status, **returned}.items()
    assert ("notify-subscription-id" in result) == (status != UNSUPPORTED)


async def test_user_data_that_is_too_long_comes_back_as_it_was_sent(rig):
    data = Attribute("notify-user-data", (Value(Tag.OCTET_STRING, b"x" * 64),))
    answer = await rig.guest(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[pull(*MANY, data=data)])
    assert answer.message.group(GroupTag.SUBSCRIPTION).get("notify-user-data") == data
    assert "notify-user-data" not in await described(rig.guest, 1)


async def test_validate_job_says_what_creating_the_job_would(rig, monkeypatch):
    monkeypatch.setattr("firmware.printer.state.subscriptions.MAX_FOR_GUESTS", 2)
    groups = [pull("none"), *[pull("job-completed")] * 3]
    for op in (Op.VALIDATE_JOB, Op.CREATE_JOB):
        results = (await rig.guest(op, subs=groups)).each(GroupTag.SUBSCRIPTION)
        statuses = [each.get("notify-status-code") for each in results]
        assert statuses == [UNSUPPORTED, None, None, Status.TOO_MANY_SUBSCRIPTIONS]


async def test_a_renewal_for_another_time_than_was_asked_says_so(rig):
    asked = {"notify_subscription_id": await subscribe(rig.guest, "job-created")}
    answer = await rig.guest(
        Op.RENEW_SUBSCRIPTION, subs=[{"notify-lease-duration": 2**30}], **asked
    )
    assert (answer.status, answer["notify-lease-duration"]) == (SUBSTITUTED, 2**26 - 1)


async def test_a_subscription_keeps_its_uris_and_attributes_across_a_restart(tmp_path):
    async with open_rig(tmp_path) as rig:
        wanted, uri = pull("job-created", notify_attributes=["job-name"]), rig.uri
        await result_of(rig.guest, wanted, requesting_user_uri="mailto:guest@example.com")
        # The previous release shows the whole template, and fails on a name that it does not know.
        record = rig.printer.journal.get("subscription", "1")
        assert (len(record), "notify-attributes" in Subscription(*record).template) == (7, False)
    async with open_rig(tmp_path) as rig:
        shown = await described(rig.admin, 1)
        assert shown["notify-subscriber-user-uri"] == "mailto:guest@example.com"
        assert (shown["notify-printer-uri"], shown["notify-attributes"]) == (uri, ["job-name"])
        assert "requesting-user-uri" not in shown


async def test_notify_attributes_adds_values_as_they_were_and_keeps_names_private(rig):
    names = (await rig.guest.printer("subscription-template"))["notify-attributes-supported"]
    ann = await rig.user("ann")
    own, other = [
        await subscribe(c, "job-created", notify_attributes=names) for c in (ann, rig.guest)
    ]
    job_id = await ann.print(1, {"job-hold-until": "indefinite"}, job_name="Salaries")
    await ann.ok(Op.SET_JOB_ATTRIBUTES, job_id=job_id, job={"job-name": "Later"})
    (mine,), (theirs,) = await events(ann, own), await events(rig.guest, other)
    assert mine.keys() >= set(names)
    assert (mine["job-name"], mine["queued-job-count"]) == ("Salaries", 1)
    assert mine.keys() - theirs.keys() == {"job-name", "job-originating-user-name"}


async def test_a_printer_event_has_the_attributes_of_each_subscriptions_own_job(rig):
    wanted = pull("printer-stopped", notify_attributes=["job-name"])
    for name in ("One", "Two"):
        await rig.guest.ok(Op.CREATE_JOB, job_name=name, subs=[wanted])
    await subscribe(rig.guest, "printer-stopped", notify_attributes=["job-name"])
    await rig.fault("jam")
    names = [(await events(rig.guest, number))[0]["job-name"] for number in (1, 2, 3)]
    assert names == ["One", "Two", Tag.NO_VALUE]


async def test_events_come_in_the_subscriptions_charset(rig):
    more = {"notify_charset": "us-ascii", "notify_attributes": ["job-name"]}
    number = await subscribe(rig.guest, "job-created", **more)
    await rig.guest.ok(Op.CREATE_JOB, job_name="Café")
    answer = await rig.guest.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=[number])
    assert (answer["attributes-charset"], answer["notify-charset"]) == ("us-ascii", "us-ascii")
    assert answer["job-name"] == "Cafe"


async def test_every_change_of_configuration_is_an_event(rig):
    wanted = ("job-config-changed", "document-config-changed", "document-state-changed")
    number = await subscribe(rig.guest, *wanted)
    job_id = await rig.guest.print(1, {"job-hold-until": "indefinite"})
    await rig.admin.ok(Op.SET_JOB_ATTRIBUTES, job_id=job_id, job={"job-message-from-operator": "!"})
    renamed = {"document": {"document-name": "Annex"}, "document_number": 1}
    await rig.guest.ok(Op.SET_DOCUMENT_ATTRIBUTES, job_id=job_id, **renamed)
    told = [each["notify-subscribed-event"] for each in await events(rig.guest, number)]
    assert told == list(wanted[:2]), "a document's creation is not a change of its state"


async def test_a_reply_for_several_subscriptions_says_which_have_ended(rig):
    await subscribe(rig.guest, "job-completed")
    await rig.guest.ok(Op.PRINT_JOB, numbered_pdf(), subs=[pull("job-completed")])
    await rig.printed(1)
    answer = await rig.guest.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=[1, 2])
    statuses = [e.get("notify-status-code") for e in answer.each(GroupTag.EVENT_NOTIFICATION)]
    assert statuses == [None, Status.OK_EVENTS_COMPLETE]
