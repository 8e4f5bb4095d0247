"""The panel, the real proxy and a real hub together."""

import json
from datetime import UTC, datetime

import pytest

from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.cloud.support import arrived, join
from tests.console.support import BUTTON, OWNER, pin
from tests.hub.support import open_hub_rig
from tests.support.rig import PASSWORD


@pytest.fixture
async def hub(tmp_path, rig):
    async with open_hub_rig(tmp_path, "release-printing") as opened:
        await join(rig, opened)
        yield opened


@pytest.mark.parametrize("known_here", [True, False])
async def test_tap_then_ok_prints_a_job_from_the_hub(rig, visitor, hub, known_here):
    ana = await hub.user("ana", cards=["04A1"])
    if known_here:
        await rig.user("ana", cards=["04A1"])
    job = await ana.print(2, job_name="Far", **OWNER)
    await visitor.tap("04A1")
    await visitor.sees("Far - cloud")
    await visitor.press("ok")
    assert await rig.printed(await arrived(rig, job)) == [1, 2]


async def test_a_pin_prints_a_job_from_the_hub(rig, visitor, hub):
    job = await (await hub.user("ana")).print(job_name="Far", **pin("4711"))
    await visitor.choose("Held jobs")
    await visitor.sees("Far - cloud, PIN")
    await visitor.press("ok")
    await visitor.enter("0000")
    assert "not the job's password" in visitor.text
    await visitor.enter("4711")
    assert await rig.printed(await arrived(rig, job)) == [1]


async def test_a_tap_prints_only_what_the_hubs_quota_allows(rig, visitor, hub):
    ana = await hub.user("ana", cards=["04A1"])
    await hub.printer.policy.set("user:ana", PolicyLimits(quota=3), SYSTEM)
    first, second = [await ana.print(2, job_name="Far") for _ in range(2)]
    await visitor.tap("04A1")
    await visitor.sees("Far - cloud")
    await visitor.press("ok")
    assert await rig.printed(await arrived(rig, first)) == [1, 2]
    await visitor.sees("The job stays held.")
    assert hub.printer.queue.get(second).awaits_release


async def test_a_hubs_user_signs_in_and_enrols_a_badge_at_the_panel(rig, visitor, hub):
    job = await (await hub.user("ana")).print(job_name="Far")
    for _ in range(7):  # more than the printer's own accounts allow to fail
        await visitor.sign_in("ana")
        assert "Signed in: ana" in visitor.text
        assert "Far - cloud" in visitor.text
        await visitor.choose("Sign out")
    await visitor.tap("77AA")
    assert "Unknown badge" in visitor.text
    await visitor.choose("Sign in to enrol")
    await visitor.enter("ana", "not it")
    assert "name or password is wrong" in visitor.text
    assert hub.device.accounts.find_card("77AA") is None
    await visitor.enter(PASSWORD)
    assert hub.device.accounts.find_card("77AA").name == "ana"
    assert rig.device.accounts.find("ana") is None
    await visitor.tap("77AA")
    await visitor.choose("Print all")
    assert await rig.printed(await arrived(rig, job)) == [1]


async def test_guessing_a_hubs_password_at_the_panel_is_slowed(visitor, hub):
    await hub.user("ana")
    await visitor.sign_in("ana", "0")
    await visitor.enter("1", "2", "3", "4", PASSWORD)
    assert "Too many failed sign-ins" in visitor.text
    assert "Signed in" not in visitor.text


async def test_a_hubs_user_gets_nothing_of_a_namesake_here(rig, visitor, hub):
    await (await rig.user("ana", "operator")).print(job_name="Near", **OWNER)
    await hub.device.accounts.add("ana", "another password", "admin")
    await hub.signed_in("ana", "another password").print(job_name="Far")
    await visitor.sign_in("ana", "another password")
    assert "Signed in: ana (hub)" in visitor.text
    assert ("Far" in visitor.text, "Near" in visitor.text) == (True, False)
    await visitor.press("menu")
    await visitor.choose("Administration")
    assert "Pause" not in visitor.text


async def test_only_a_proxy_signs_people_in_and_only_people(hub):
    await hub.user("ana")

    async def post(account, **body):
        url, data = hub.url("/badges/sign-in"), json.dumps(body).encode()
        return (await hub.http(account).request("POST", url, {}, data)).status

    assert await post("proxy", userName="ana", password=PASSWORD) == 200
    assert await post("ana", userName="ana", password=PASSWORD) == 403
    assert await post("proxy", userName="proxy", password=PASSWORD) == 403
    assert await post("proxy", userName="ana") == 400


async def test_a_hub_that_is_away_is_not_an_unknown_badge(tmp_path, rig, visitor, monkeypatch):
    monkeypatch.setattr("firmware.cloud.remote_release.PATIENCE", 0.05)
    monkeypatch.setattr("firmware.cloud.hub_accounts.PATIENCE", 0.05)
    async with open_hub_rig(tmp_path, "release-printing") as hub:
        await join(rig, hub)
    await visitor.tap("04A1")
    assert "cannot be reached" in visitor.text
    assert "Unknown badge" not in visitor.text
    await visitor.choose("Sign in to enrol")
    await visitor.enter("ana", PASSWORD)
    assert "cannot be reached" in visitor.text


async def test_a_hubs_user_collects_a_job_that_waits_at_the_printer(rig, visitor, hub):
    await hub.printer.settings.change({"printer-mode-configured": "passthrough"}, SYSTEM)
    ana = await hub.user("ana", cards=["04A1"])
    local = await arrived(rig, await ana.print(**OWNER))
    await ana.print(2, {"job_hold_until": "indefinite"})
    await ana.print(3, {"job_hold_until_time": datetime(2999, 1, 1, tzinfo=UTC)})
    await visitor.tap("04A1")
    await visitor.choose("Print all")
    assert await rig.printed(local) == [1]
    assert await rig.printed(await arrived(rig, 2)) == [1, 2]
    assert hub.printer.queue.get(3).holds


async def test_print_all_prints_what_fits_and_asks_about_the_rest(rig, visitor, hub):
    """It is the printer's own policy that bars the colour here, which the hub cannot know."""
    await rig.printer.policy.set("everyone", PolicyLimits(color=False), SYSTEM)
    ana = await hub.user("ana", cards=["04A1"])
    in_colour = {"job": {"print_color_mode": "color"}, "ipp_attribute_fidelity": True}
    barred, plain = await ana.print(2, **in_colour), await ana.print()
    await visitor.tap("04A1")
    await visitor.choose("Print all")
    assert await rig.printed(await arrived(rig, plain)) == [1]
    await visitor.sees("not allowed for this user: print-color-mode")
    assert hub.printer.queue.get(barred).awaits_release
    await visitor.choose("Print it as this printer allows")
    assert await rig.printed(await arrived(rig, barred)) == [1, 2]


async def test_a_jammed_printer_keeps_its_own_held_jobs_too(rig, visitor):
    job = await rig.guest.print(job_name="Near", **BUTTON)
    await rig.fault("jam")
    await visitor.choose("Held jobs", "Near")
    assert "The job stays held." in visitor.text
    assert rig.printer.queue.get(job).awaits_release
