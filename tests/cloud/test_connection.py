"""Staying connected and in step, also with services that bend the standard."""

import gzip
import itertools

import pytest
import trio

from firmware.cloud import listener, retries, session
from firmware.http.messages import Response
from firmware.ipp import codec, registry
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.infra import is_of_the_service
from firmware.ipp.message import GroupTag
from firmware.printer.base.user import SYSTEM, Role, User
from tests.cloud.support import (
    answer,
    arrived,
    cut,
    identity,
    join,
    joined_by_gateway,
    open_gateway,
    poll,
    serving,
    status,
    tray,
    values,
)
from tests.hub.support import open_hub_rig
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

A5 = "iso_a5_148x210mm"


def uploaded(message):
    return [each.name for each in message.group(GroupTag.PRINTER).attributes]


async def load_a5(rig):
    col = {"media-source": "alternate", "media-size-name": A5}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-col-ready": [col]})


async def test_attributes_go_whole_at_first_and_then_sparsely(rig, hub):
    async with joined_by_gateway(rig, hub) as gateway:
        (device,) = hub.fleet.devices()
        await hub.wait(lambda: "printer-icons" in device.attributes)
        first = gateway.sent(Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES)[0]
        assert {"media-col-database", "feed-orientation-supported"} < set(uploaded(first))
        assert not any(map(is_of_the_service, uploaded(first)))
        assert "device-uuid" not in uploaded(first)
        assert rig.printer.uuid[-12:].encode() not in codec.encode(first).lower()
        for url, start in (
            (device.attributes["printer-icons"][0], b"\x89PNG"),
            (device.attributes["printer-strings-uri"], b'"media.'),
        ):
            path = url.removeprefix(f"https://127.0.0.1:{gateway.port}")
            assert (await hub.http().request("GET", hub.url(path))).body.startswith(start)

        gateway.seen.clear()
        await load_a5(rig)
        await hub.wait(lambda: A5 in device.attributes["media-ready"])
        await rig.fault("toner-low")
        await hub.wait(lambda: device.reasons)
        sent = {
            n for each in gateway.sent(Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES) for n in uploaded(each)
        }
        assert {"media-col-ready.2", "printer-supply.1"} <= sent
        assert sent.isdisjoint({"media-col-ready", "media-col-database", "printer-name"})
        own = await rig.guest.printer("media-col-ready")
        assert device.attributes["media-col-ready"] == own["media-col-ready"]


@pytest.mark.parametrize("fault", ["refuses them", "puts them one place off, as ippserver does"])
async def test_whole_values_follow_where_sparse_updates_fail(rig, hub, fault):
    async def clumsy(message, forward):
        attributes = message.group(GroupTag.PRINTER).attributes
        if "media-col-ready.2" not in uploaded(message):
            return None
        if "refuses" in fault:
            return answer(message, Status.BAD_REQUEST)
        at = uploaded(message).index("media-col-ready.2")
        attributes[at] = attributes[at]._replace(name="media-col-ready.3")
        return await forward(message)

    async with joined_by_gateway(rig, hub, clumsy):
        await load_a5(rig)
        wanted = (await rig.guest.printer("media-col-ready"))["media-col-ready"]
        (device,) = hub.fleet.devices()
        await hub.wait(lambda: device.attributes["media-col-ready"] == wanted)


async def test_a_service_with_ippservers_habits(rig, hub, jane):
    """Each of these was seen in the PWG's ippserver, or read in its source."""
    pdf = numbered_pdf(2)

    async def habits(message, forward):
        asked = values(message)
        match message.code:
            case Op.REGISTER_OUTPUT_DEVICE if len(gateway.sent(message.code)) > 1:
                pytest.fail("a second registration kills it")
            case Op.UPDATE_ACTIVE_JOBS if "job-ids" not in asked:
                return answer(message, Status.BAD_REQUEST)
            case Op.GET_NOTIFICATIONS:
                later = [asked["notify-sequence-numbers"][0] + 1]
                attributes = message.groups[0].attributes
                at = [each.name for each in attributes].index("notify-sequence-numbers")
                attributes[at] = registry.attribute("notify-sequence-numbers", later)
                if asked["notify-sequence-numbers"] == [1]:  # it does not wait past an event
                    return answer(message)
                return await forward(message)
            case Op.FETCH_DOCUMENT:
                data = gzip.compress(pdf) if asked["job-id"] == 1 else pdf
                return answer(message, data=data, compression="gzip")
            case Op.FETCH_JOB if asked["job-id"] == 3:
                held = {
                    "job-hold-until": "indefinite",
                    "job-state-reasons": ["job-hold-until-specified"],
                }
                return answer(message, 0, (GroupTag.JOB, held))
        return None

    async with open_gateway(hub.port, hub.trust) as gateway:
        gateway.hook = habits
        await join(rig, hub, gateway.uri.replace("print", "system"), gateway.trust)
        await rig.device.commands["cloud retry"](which="1")
        for _ in range(2):
            assert (await hub.ended(await jane.print())).state is JobState.COMPLETED
        assert rig.printer.queue.get(await arrived(rig, await jane.print())).state is JobState.HELD
    assert tray(rig) == [[1, 2], [1, 2]]


async def test_polling_stands_in_for_events(rig, hub, jane, monkeypatch):
    monkeypatch.setattr(listener, "POLL_WITHOUT_EVENTS", 0.05)

    async def no_events(message, forward):
        if message.code == Op.CREATE_PRINTER_SUBSCRIPTIONS:
            return answer(message, Status.OPERATION_NOT_SUPPORTED)
        return None

    async with joined_by_gateway(rig, hub, no_events) as gateway:
        await hub.ended(await jane.print())
        job_id = await jane.print(job_release_action="button-press")
        local = await arrived(rig, job_id)
        await jane.ok(Op.CANCEL_JOB, job_id=job_id)
        assert (await rig.ended(local)).state is JobState.CANCELED
        await jane.ok(Op.IDENTIFY_PRINTER)
        await poll(lambda: rig.printer.status.identification)
        assert (tray(rig), gateway.sent(Op.GET_NOTIFICATIONS)) == ([[1]], [])


async def test_a_subscription_is_renewed_and_if_lost_made_again(rig, hub, jane, monkeypatch):
    monkeypatch.setattr(listener, "POLL_WITHOUT_EVENTS", 0.05)
    monkeypatch.setattr(listener, "LEASE", 1)
    monkeypatch.setattr("firmware.operations.subscriptions.LONGEST_WAIT", 0.1)
    async with joined_by_gateway(rig, hub) as gateway:
        await poll(lambda: gateway.sent(Op.RENEW_SUBSCRIPTION))
        (device,) = hub.fleet.devices()
        lost = device.subscription
        await hub.admin(Op.CANCEL_SUBSCRIPTION, notify_subscription_id=lost)
        await poll(lambda: device.subscription != lost)
        await hub.ended(await jane.print())
    assert tray(rig) == [[1]]


async def test_a_subscription_whose_answer_was_lost_is_found_again(rig, hub, monkeypatch):
    monkeypatch.setattr(listener, "SUBSCRIBE_AGAIN_AFTER", 0.05)

    async def lose(message, forward):
        if message.code != Op.CREATE_PRINTER_SUBSCRIPTIONS:
            return None
        await forward()
        return cut()

    async with joined_by_gateway(rig, hub, lose) as gateway:
        await poll(lambda: gateway.sent(Op.GET_NOTIFICATIONS))
        assert len(gateway.sent(Op.CREATE_PRINTER_SUBSCRIPTIONS)) == 1


async def test_the_hub_hears_of_a_job_that_is_given_up(rig, hub, jane, monkeypatch):
    monkeypatch.setattr(retries, "ATTEMPTS", 3)

    async def broken(message, forward):
        is_bad = (message.code, values(message).get("job-id")) == (Op.FETCH_DOCUMENT, 1)
        return Response(404) if is_bad else None

    async with joined_by_gateway(rig, hub, broken):
        bad, good = await jane.print(1), await jane.print(2)
        assert (await hub.ended(good)).state is JobState.COMPLETED
        job = await hub.ended(bad)
        assert (job.state, "HTTP 404" in job.message) == (JobState.ABORTED, True)
        assert "Gave up job 1." in (await status(rig, "online")).message
    assert tray(rig) == [[1, 2]]


def test_waits_grow_vary_and_end(monkeypatch):
    monkeypatch.undo()
    waits = [[session.wait_after(n, None) for _ in range(50)] for n in (1, 5, 10, 5000)]
    assert all(max(one) < min(later) for one, later in itertools.pairwise(waits))
    assert (max(waits[0]) <= 1, max(waits[-1]) <= 300) == (True, True)
    assert all(len(set(each)) > 25 for each in waits)


async def test_retry_after_is_obeyed_even_with_someone_at_the_panel(rig, monkeypatch):
    monkeypatch.setattr("firmware.cloud.remote_release.PATIENCE", 0.05)
    times = []

    async def overloaded(request):
        times.append(trio.current_time())
        return Response(503 if len(times) % 2 else 429, {"Retry-After": "1"})

    async with serving(overloaded) as port:
        await rig.device.cloud.add(f"127.0.0.1:{port}", SYSTEM, trust=identity().certificate)
        assert "503" in (await status(rig, "offline")).message
        assert await rig.device.cloud.held_jobs(User("jane", Role.USER, at_panel=True)) == []
        await poll(lambda: len(times) > 1)
    assert times[1] - times[0] >= 1


async def test_a_service_that_never_answers_holds_nothing_up(rig, hub, jane):
    async def silent(request):
        await trio.sleep_forever()

    async with serving(silent) as port:
        await rig.device.cloud.add(f"127.0.0.1:{port}", SYSTEM, trust=identity().certificate)
        await join(rig, hub)
        assert await rig.printed(await rig.guest.print(2)) == [1, 2]
        await hub.ended(await jane.print(1))
        assert [each.state for each in rig.device.cloud.statuses()] == ["connecting", "online"]


async def test_several_services_each_with_a_uuid_that_lasts(tmp_path, hub, jane):
    async with open_hub_rig(tmp_path / "second") as second:
        async with open_rig(tmp_path) as rig:
            uuids = [
                await join(rig, hub),
                await join(rig, second, f"ipp://127.0.0.1:{second.port}/ipp/system"),
            ]
            assert len({*uuids, rig.printer.uuid}) == 3
        jobs = [await jane.print(1), await second.admin.print(2)]
        async with open_rig(tmp_path) as rig:
            for each, job_id, uuid in zip((hub, second), jobs, uuids, strict=True):
                assert each.fleet.device_of(await each.ended(job_id)) == uuid
                assert len(list(each.hub.subscriptions.of(None))) == 1
            assert sorted(tray(rig)) == [[1], [1, 2]]

            assert await rig.device.cloud.remove("2", SYSTEM) == f"Removed 127.0.0.1:{second.port}."
            assert (second.fleet.devices(), list(second.hub.subscriptions.of(None))) == ([], [])
            kept = rig.device.spool.records.load
            assert (len(list(kept("cloud-service"))), len(list(kept("cloud-job")))) == (1, 1)


async def test_a_device_that_the_hub_forgot_joins_again_and_an_idle_one_writes_nothing(
    rig, hub, jane
):
    uuid = await join(rig, hub, hub.secure_uri.replace("print", "system"))
    await hub.fleet.remove(uuid, SYSTEM)
    await rig.device.commands["cloud retry"](which="1")
    await hub.wait(lambda: hub.fleet.find(uuid) and hub.fleet.get(uuid).subscription)

    writes, write = [], rig.device.spool.records.write
    rig.device.spool.records.write = lambda *changes: writes.append(changes) or write(*changes)
    assert (await rig.device.commands["cloud retry"](which="1"))["state"] == "online"
    assert writes == []
