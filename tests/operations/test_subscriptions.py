import trio
import trio.testing

from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag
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
        gone = await subscribe(rig.guest, "none")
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
        assert await subscribe(rig.guest, "none") == number + 1
