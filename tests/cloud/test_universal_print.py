"""Microsoft Universal Print, against our own mock on loopback."""

import pytest

from firmware.cloud import listener, steps
from firmware.cloud.infra_client import InfraClient
from firmware.cloud.universal_print.registration import QUIRKS
from firmware.http.client import Client
from firmware.printer.base.user import SYSTEM, Role, User
from tests.cloud.support import arrived, collect, is_sealed, poll, status, tray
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
    await completed(mock, mock.submit(numbered_pdf(1)))


def test_an_ipps_uri_with_no_port_means_443():
    peer = InfraClient(Client(), "ipps://127.0.0.1/printers/1", "", quirks=QUIRKS)
    assert peer.is_own("https://127.0.0.1:443/")
    assert not peer.is_own("https://127.0.0.1:631/")
