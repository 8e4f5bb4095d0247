"""Whatever is cut or killed, and whenever, a job prints once and the hub ends up knowing it."""

import signal
from contextlib import ExitStack

import trio

from firmware.cloud.claims import TRANSITIONS, ClaimStep, Outcome
from firmware.http.client import Client
from firmware.http.credentials import PasswordCredentials
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.output.raster.virtual_tray import job_pages
from firmware.printer.base.store import StorageError
from tests.cloud.support import (
    answer,
    arrived,
    cut,
    join,
    joined_by_gateway,
    open_gateway,
    poll,
    status,
    tray,
    values,
)
from tests.hub.support import running_hub
from tests.support.documents import numbered_pdf, page_number
from tests.support.rig import PASSWORD, PATIENCE, Caller, open_rig
from tests.support.service import platen, running

# Each request about a job, in order. For a status, the state that it reports.
STEPS = [
    (Op.FETCH_JOB, None),
    (Op.ACKNOWLEDGE_JOB, None),
    (Op.FETCH_DOCUMENT, None),
    (Op.ACKNOWLEDGE_DOCUMENT, None),
    (Op.UPDATE_JOB_STATUS, JobState.PROCESSING),
    (Op.UPDATE_DOCUMENT_STATUS, None),
    (Op.UPDATE_JOB_STATUS, JobState.COMPLETED),
]


def is_step(message, job_id, step):
    """A quick job may be complete before it was ever reported as processing."""
    if values(message).get("job-id") != job_id:
        return False
    state = values(message, GroupTag.JOB).get("output-device-job-state")
    return message.code == step[0] and (step[1] is None or state >= step[1])


def test_no_step_leads_back_to_downloading_once_the_job_is_local():
    def reachable(step, seen=()):
        later = {each for each in TRANSITIONS.get(step, {}).values() if each not in seen}
        return later.union(*(reachable(each, (*seen, step)) for each in later))

    assert ClaimStep.DOWNLOADING not in reachable(ClaimStep.CONFIRMING) | reachable(
        ClaimStep.REMINDING
    )
    assert all(Outcome.GONE in outcomes for outcomes in TRANSITIONS.values())
    assert reachable(ClaimStep.OFFERED) == set(ClaimStep) - {ClaimStep.OFFERED}


async def test_the_link_is_cut_at_each_step(rig, hub, jane):
    cuts = [(step, when) for step in STEPS for when in ("request", "answer", "half the answer")]
    due = []

    async def scissors(message, forward):
        if not due or not is_step(message, *due[0][:2]):
            return None
        when = due.pop()[2]
        body = b"" if when == "request" else (await forward()).body
        return cut(body[:-40] if when == "half the answer" else b"")

    async with joined_by_gateway(rig, hub, scissors):
        for number, each in enumerate(cuts, start=1):
            due.append((number, *each))
            job = await hub.ended(await jane.print(numbered_pdf(1, first=number)))
            assert (job.state, job.printed.impressions, due) == (JobState.COMPLETED, 1, []), each
        await rig.ended(await arrived(rig, await jane.print(numbered_pdf(1, first=40))))
    assert tray(rig) == [[number] for number in (*range(1, len(cuts) + 1), 40)]


async def in_thread(work, *arguments, **more):
    return await trio.to_thread.run_sync(lambda: work(*arguments, **more))


def killer(due, victim, killed):
    """Kills once the hub has done the step, and before the device has heard that."""

    async def hook(message, forward):
        if not due or not is_step(message, *due[0]):
            return None
        due.pop()
        await forward()
        victim().send_signal(signal.SIGKILL)
        await killed.send(None)
        return cut()

    return hook


async def test_the_printer_is_killed_after_each_step(tmp_path, hub, jane):
    await hub.account("proxy", "proxy")
    due, (killed, deaths) = [], trio.open_memory_channel(1)
    async with open_gateway(hub.port, hub.trust) as gateway:
        (tmp_path / "trust.pem").write_bytes(gateway.trust)
        words = ("cloud", "add", gateway.uri, "--trust", tmp_path / "trust.pem")
        assert (await in_thread(platen, *words, "--state", tmp_path / "state")).returncode == 0
        with ExitStack() as stack:

            async def start():
                # Slowly, so that no kill falls between a sheet and its record, as a power cut may.
                return await in_thread(stack.enter_context, running(tmp_path, "--ppm", 100))

            printer = await start()
            await hub.wait(hub.fleet.devices)
            gateway.hook = killer(due, lambda: printer.process, killed)
            for number, step in enumerate(STEPS, start=1):
                due.append((number, step))
                job_id = await jane.print(
                    numbered_pdf(1, first=number), {"media": "iso_a6_105x148mm"}
                )
                with trio.fail_after(PATIENCE):
                    await deaths.receive()
                await in_thread(printer.process.wait)
                printer = await start()
                job = await hub.ended(job_id)
                assert (job.state, job.printed.impressions) == (JobState.COMPLETED, 1), step
            await hub.ended(
                await jane.print(numbered_pdf(1, first=40), {"media": "iso_a6_105x148mm"})
            )
    sides = [side for job in (tmp_path / "tray").glob("job-*") for side in job_pages(job)]
    assert sorted(map(page_number, sides)) == [*range(1, len(STEPS) + 1), 40]


async def test_the_hub_is_killed_after_each_step(tmp_path, rig):
    def command(*words, **more):
        return platen(*words, "--state", tmp_path / "hub", **more).stdout

    for name, role in (("proxy", "proxy"), ("jane", "user")):
        words = ("user", "add", name, "--role", role, "--password-stdin")
        await in_thread(command, *words, input=PASSWORD)
    due, (killed, deaths) = [], trio.open_memory_channel(1)
    with ExitStack() as stack:
        hub = await in_thread(stack.enter_context, running_hub(tmp_path))
        trust = (await in_thread(command, "certificate", "show")).encode()
        http = stack.enter_context(
            Client(credentials=PasswordCredentials("jane", PASSWORD), trust=trust)
        )

        def jane():
            return Caller(f"ipps://127.0.0.1:{hub.port}/ipp/print", "jane", http)

        async with open_gateway(hub.port, trust) as gateway:
            gateway.hook = killer(due, lambda: hub, killed)
            await rig.device.commands["cloud add"](uri=gateway.uri, trust=gateway.trust)
            for number, step in enumerate(STEPS, start=1):
                due.append((number, step))
                job_id = await jane().print(numbered_pdf(1, first=number))
                with trio.fail_after(PATIENCE):
                    await deaths.receive()
                    await in_thread(hub.wait)
                    hub = await in_thread(stack.enter_context, running_hub(tmp_path))
                    gateway.hub_port = hub.port
                    while (job := await jane().job(job_id))["job-state"] < 7:  # noqa: ASYNC110
                        await trio.sleep(0.05)
                assert (job["job-state"], job["job-impressions-completed"]) == (9, 1), step
            await rig.ended(await arrived(rig, await jane().print(numbered_pdf(1, first=40))))
    assert tray(rig) == [[number] for number in (*range(1, len(STEPS) + 1), 40)]


async def test_two_devices_that_race_print_a_job_once(tmp_path, rig, hub, jane, monkeypatch):
    monkeypatch.setattr("firmware.output.fleet.job_notifier.WAVE_SECONDS", 0.01)
    at_the_line, both_there, verdicts = set(), trio.Event(), []

    async def starter(message, forward):
        """Lets the two acknowledgements go together. In the second round, loses both answers."""
        if message.code != Op.ACKNOWLEDGE_JOB or len(at_the_line) == 2:
            return None
        at_the_line.add(values(message)["output-device-uuid"])
        if len(at_the_line) == 2:
            both_there.set()
        await both_there.wait()
        response = await forward()
        verdicts.append(int.from_bytes(response.body[2:4]))
        return cut() if loses_answers else response

    async with open_rig(tmp_path / "other") as other, joined_by_gateway(rig, hub, starter) as way:
        await join(other, hub, way.uri, way.trust)
        for number, loses_answers in enumerate((False, True), start=1):  # noqa: B007
            job = await hub.ended(await jane.print(numbered_pdf(1, first=number)))
            assert (job.state, sorted(verdicts)) == (JobState.COMPLETED, [0, Status.NOT_POSSIBLE])
            for each in (rig, other):
                (session,) = each.device.cloud._sessions.values()
                await poll(lambda ledger=session._ledger: not ledger.open())
            at_the_line, both_there, verdicts = set(), trio.Event(), []
        assert sorted(tray(rig) + tray(other)) == [[1], [2]]


async def test_a_service_that_offers_a_printed_job_again_is_told_how_it_ended(rig, hub, jane):
    fetched = {}

    async def amnesia(message, forward):
        if message.code == Op.FETCH_JOB:
            job_id = values(message)["job-id"]
            return (
                answer(message, 0, (GroupTag.JOB, fetched[job_id])) if job_id in fetched else None
            )
        if fetched and message.code == Op.GET_JOBS:
            return answer(message, 0, (GroupTag.JOB, {"job-id": 1, "job-state": 3}))
        return answer(message) if fetched and message.code == Op.ACKNOWLEDGE_JOB else None

    async with joined_by_gateway(rig, hub, amnesia) as gateway:
        job = await hub.ended(await jane.print())
        await poll(lambda: not rig.device.cloud._sessions["1"]._ledger.open())
        gateway.seen.clear()
        fetched[job.id] = {"job-id": job.id, "job-uuid": job.uuid}
        await rig.device.commands["cloud retry"](which="1")
        report, *_ = await poll(lambda: gateway.sent(Op.UPDATE_JOB_STATUS))
        assert values(report, GroupTag.JOB)["output-device-job-state"] == JobState.COMPLETED
        assert (gateway.sent(Op.FETCH_DOCUMENT), tray(rig)) == ([], [[1]])


async def test_a_job_is_not_acknowledged_while_the_claim_cannot_be_saved(
    rig, hub, jane, monkeypatch
):
    async def full(*changes):
        raise StorageError("the disk is full", full=True)

    async with joined_by_gateway(rig, hub) as gateway:
        with monkeypatch.context() as patch:
            patch.setattr(rig.device.spool.records, "write", full)
            job_id = await jane.print()
            assert "disk is full" in (await status(rig, "offline")).message
            assert gateway.sent(Op.ACKNOWLEDGE_JOB) == []
        assert (await hub.ended(job_id)).state is JobState.COMPLETED
    assert tray(rig) == [[1]]
