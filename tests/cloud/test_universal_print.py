"""Microsoft Universal Print, against our own mock on loopback."""

import time

import pytest

from firmware.cloud import listener, session, steps
from firmware.cloud.infra_client import InfraClient
from firmware.cloud.universal_print import enrolment
from firmware.cloud.universal_print.registration import QUIRKS
from firmware.http.client import Client
from firmware.http.messages import Response
from firmware.ipp.codes import Status
from firmware.printer.base.store import StorageError
from firmware.printer.base.user import SYSTEM, Role, User
from tests.cloud.support import arrived, collect, cut, is_sealed, poll, status, tray
from tests.cloud.universal_print import open_universal_print, reply
from tests.console.support import Visitor
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig


@pytest.fixture
async def mock(monkeypatch):
    monkeypatch.setattr(listener, "SHORTEST_POLL", 0.02)
    async with open_universal_print() as opened:
        yield opened


async def register(rig, mock):
    mock.approved = True
    await rig.device.cloud.add("universal-print", SYSTEM, **mock.settings)
    await status(rig, "online")


async def completed(mock, job_id):
    await poll(lambda: mock.jobs[job_id]["state"] >= 7 or mock.complaints)
    assert mock.jobs[job_id]["state"] == 9


async def test_sign_in_register_print_and_restart(tmp_path, mock):
    mock.registration_errors = [reply(500, error="service_error", retry_timeout=0)]
    async with open_rig(tmp_path, name="Front desk") as rig:
        await rig.device.cloud.add("Universal-Print", SYSTEM, **mock.settings)
        assert (await status(rig, "sign-in")).qr_text == f"{mock.login}/devicelogin"
        await Visitor(rig).sees("WDJB-MJHT")
        mock.approved = True
        assert "certificate expires" in (await status(rig, "online")).message
        assert (mock.registered["name"], mock.registered["manufacturer"]) == (
            "Front desk",
            "Platen",
        )
        assert "owner-authorized-badge" in mock.attributes["job-release-action-supported"]

        await completed(mock, job_id := mock.submit(numbered_pdf(2), copies=2))
        assert rig.printer.queue.get(await arrived(rig, job_id)).owner == "ann@example.com"
        stored = dict(rig.device.spool.records.load("cloud-service"))
        assert "token-of-the-administrator" not in repr(stored)
        assert is_sealed(rig, mock.cloud_id)
    mock.approved = False
    async with open_rig(tmp_path) as rig:
        await completed(mock, mock.submit(numbered_pdf(1)))
        mock.tokens.clear()
        await completed(mock, mock.submit(numbered_pdf(3)))
        assert tray(rig) == [[1, 2, 1, 2], [1], [1, 2, 3]]
        assert "in the portal" in await rig.device.cloud.remove("universal-print", SYSTEM)
        assert list(rig.device.spool.records.load("cloud-service")) == []


async def test_a_badge_releases_its_holders_jobs(rig, mock):
    mock.badges["0A01"] = "mailto:ann@example.com"
    await register(rig, mock)
    hers = mock.submit(numbered_pdf(2), held=True)
    his = mock.submit(numbered_pdf(3), "bob@example.com", held=True)
    assert await rig.device.cloud.find_card("FFFF") is None
    assert await rig.device.cloud.held_jobs(User("bob@example.com", at_panel=True)) == []
    await collect(rig, "0A01")
    await completed(mock, hers)
    assert tray(rig) == [[1, 2]]
    bob = User("bob@example.com", Role.USER, at_panel=True)
    assert [job.id for job in await rig.device.cloud.held_jobs(bob)] == [his]


async def test_jobs_go_on_without_events_and_past_one_that_has_ended(rig, mock, monkeypatch):
    monkeypatch.setattr(listener, "POLL_WITHOUT_EVENTS", 0.05)
    monkeypatch.setattr(steps, "LAST_REPORT_WAITS", (0, 0, 0))
    mock.events_are_down = True
    ended = mock.submit(numbered_pdf(1))
    mock.jobs[ended]["state"] = 7
    await register(rig, mock)
    await completed(mock, mock.submit(numbered_pdf(2)))
    assert 3 <= mock.jobs[ended]["reports"] < 10


async def test_a_refused_or_deleted_registration_waits_for_an_administrator(rig, mock):
    exists = reply(
        400, error="device_already_exists", error_description="Delete it first.\r\nTrace"
    )
    mock.registration_errors, mock.approved = [exists], True
    await rig.device.cloud.add("universal-print", SYSTEM, **mock.settings)
    assert (await status(rig, "signed-out")).message.endswith("refused: Delete it first.")
    await rig.device.cloud.retry("1", SYSTEM)
    await status(rig, "online")

    mock.deleted = True
    mock.tokens.clear()
    assert "register again" in (await status(rig, "signed-out")).message
    await rig.device.cloud.retry("1", SYSTEM)
    await status(rig, "online")
    await completed(mock, mock.submit(numbered_pdf(1)))


async def test_a_deleted_printer_stays_signed_out_and_then_prints_jobs_with_old_ids(tmp_path, mock):
    async with open_rig(tmp_path) as rig:
        await register(rig, mock)
        await completed(mock, finished := mock.submit(numbered_pdf(1)))
        pin = {"job-password": b"1234", "job-password-encryption": "none"}
        await arrived(rig, still_open := mock.submit(numbered_pdf(1, first=2), **pin))
        mock.deleted = True
        mock.tokens.clear()
        why = (await status(rig, "signed-out")).message
    async with open_rig(tmp_path) as rig:
        assert ((await status(rig, "signed-out")).message, mock.codes) == (why, 1)
        await rig.device.cloud.retry("1", SYSTEM)
        await status(rig, "online")
        for first, job_id in enumerate((finished, still_open), start=3):
            assert mock.submit(numbered_pdf(1, first=first)) == job_id
            await completed(mock, job_id)
        assert tray(rig) == [[1], [3], [4]]
    async with open_rig(tmp_path) as rig:
        await status(rig, "online")
        await rig.device.cloud.remove("1", SYSTEM)
        records = rig.device.spool.records
        assert list(records.load("cloud-job")) == []
        assert [key for key, _ in records.load("printer") if key.startswith("cloud-")] == []


async def test_a_job_that_is_still_held_waits_for_its_release(rig, mock):
    await register(rig, mock)
    ticket = {"job-state-reasons": ["job-held-for-release"], "job-release-action": "button-press"}
    held = mock.submit(numbered_pdf(1), **ticket)
    await completed(mock, mock.submit(numbered_pdf(2)))
    assert (mock.jobs[held]["acknowledged"], tray(rig)) == (False, [[1, 2]])
    ann = User("ann@example.com", Role.USER, at_panel=True)
    await rig.device.cloud.release(*await rig.device.cloud.held_jobs(ann), ann)
    await completed(mock, held)
    assert tray(rig) == [[1, 2], [1]]


async def test_lost_polls_lose_no_registration(rig, mock, monkeypatch):
    monkeypatch.setattr(enrolment, "RETRY_SECONDS", 0)
    mock.poll_errors = [cut(), Response(404), Response(200, body=b"<html>"), cut(b"{")]
    await register(rig, mock)
    assert (mock.codes, mock.poll_errors) == (1, [])


async def test_a_full_disk_loses_no_registration(rig, mock, monkeypatch):
    async def full(*changes):
        raise StorageError("the disk is full", full=True)

    await rig.device.cloud.add("universal-print", SYSTEM, **mock.settings)
    with monkeypatch.context() as patch:
        patch.setattr(rig.device.spool.records, "write", full)
        mock.approved = True
        assert "disk is full" in (await status(rig, "offline")).message
    await status(rig, "online")
    assert mock.codes == 1


async def test_an_administrators_token_of_an_unknown_type_is_not_used(rig, mock):
    mock.approved, mock.token_type = True, "pop"
    await rig.device.cloud.add("universal-print", SYSTEM, **mock.settings)
    assert "unknown type (pop)" in (await status(rig, "signed-out")).message
    assert mock.registered is None


async def test_the_warning_of_expiry_comes_while_connected(rig, mock, monkeypatch):
    monkeypatch.setattr(session, "STATUS_EVERY", 0.05)
    mock.certificate_days = 40
    await register(rig, mock)
    assert (await status(rig, "online")).message == "Connected."
    for days, words in ((11, "certificate expires on"), (41, "certificate expired on")):
        monkeypatch.setattr(rig.printer.clock, "now", lambda days=days: time.time() + days * 86400)
        await poll(lambda words=words: words in rig.device.cloud.statuses()[0].message)


async def test_passing_faults_leave_no_subscription_behind(rig, mock, monkeypatch):
    monkeypatch.setattr(listener, "POLL_WITHOUT_EVENTS", 0.05)
    mock.event_errors = [Status.INTERNAL_ERROR, Response(502), cut(), Status.BUSY]
    await register(rig, mock)
    await poll(lambda: not mock.event_errors)
    await rig.device.commands["cloud retry"](which="1")
    assert mock.subscriptions == 1
    mock.event_errors = [Status.NOT_FOUND]
    await poll(lambda: mock.subscriptions == 2)


def test_an_ipps_uri_with_no_port_means_443():
    peer = InfraClient(Client(), "ipps://127.0.0.1/printers/1", "", quirks=QUIRKS)
    assert peer.is_own("https://127.0.0.1:443/")
    assert not peer.is_own("https://127.0.0.1:631/")
