"""The panel's side of cloud printing, against a stand-in for the proxy."""

import pytest

from firmware.console import panel
from firmware.console.state import CLOUD_SECONDS
from firmware.printer.base.user import Role, User
from tests.console.support import OWNER, CloudJob, FakeCloud


async def test_a_badge_lists_and_prints_cloud_jobs_with_the_local_ones(rig, visitor):
    jobs = [CloudJob("Gone", "ana"), CloudJob("Far", "ana"), CloudJob("Not mine", "bob")]
    cloud = FakeCloud(rig, *jobs, CloudJob("Locked", "ana", "job-password"))
    local = await (await rig.user("ana", cards=["04A1"])).print(**OWNER)
    await visitor.tap("04A1")
    assert visitor.selected == "Print all - 3 jobs"
    assert "Far - cloud" in visitor.text
    assert "Not mine" not in visitor.text
    cloud.jobs.remove(jobs[0])
    await visitor.press("ok")
    assert await rig.printed(local) == [1]
    assert cloud.released == [("Far", "ana")]
    assert "Another printer has taken it." in visitor.text


@pytest.mark.parametrize("answers", [True, False])
async def test_a_slow_cloud_holds_up_no_local_job(clock, rig, visitor, monkeypatch, answers):
    monkeypatch.setattr(panel, "CLOUD_WAIT_SECONDS", 0)
    cloud = FakeCloud(rig, CloudJob("Far", "ana"))
    cloud.answering = type(cloud.answering)()
    local = await (await rig.user("ana", cards=["04A1"])).print(**OWNER)
    await visitor.tap("04A1")
    assert "Looking for jobs in the cloud" in visitor.text
    await visitor.press("ok")
    assert await rig.printed(local) == [1]
    if answers:
        cloud.answering.set()
        await visitor.sees("Sent to print: 2 jobs")
    else:
        clock.jump(CLOUD_SECONDS)
        await visitor.sees("did not answer")
    assert bool(cloud.released) == answers


async def test_a_guest_releases_a_cloud_job_by_its_pin(rig, visitor):
    cloud = FakeCloud(rig, CloudJob("Locked", "ana", "job-password"))
    await visitor.press("ok")
    await visitor.sees("Locked")
    await visitor.press("ok")
    await visitor.enter("1111")
    assert "not the job's password" in visitor.text
    await visitor.enter("2468")
    assert cloud.released == [("Locked", "anonymous")]


async def test_a_badge_that_only_the_cloud_knows_gives_no_rights_here(rig, visitor):
    cloud = FakeCloud(rig, CloudJob("Far", "admin"))
    cloud.cards["77"] = User("admin", Role.ADMIN)
    local = await rig.admin.print(job_name="Local secret", **OWNER)
    await visitor.tap("77")
    assert "Local secret" not in visitor.text
    await visitor.press("ok")
    assert cloud.released == [("Far", "admin")]
    assert rig.printer.queue.get(local).awaits_release
    assert "Signed in" not in visitor.text


async def test_the_state_and_the_sign_in_code_show_by_themselves(rig, visitor):
    cloud = FakeCloud(rig)
    assert "Head office: online" in visitor.text
    uri = "https://login.example/device"
    cloud.report(state="sign-in", user_code="AB-CD", verification_uri=uri, qr_text=f"{uri}?AB-CD")
    assert f"{uri}\nand enter\nAB-CD\nQR code: {uri}?AB-CD" in visitor.text
    await visitor.press("back")
    await visitor.choose("Sign-in code")
    cloud.report(state="online")
    assert "AB-CD" not in visitor.text


async def test_an_administrator_adds_and_removes_a_service(rig, visitor):
    cloud = FakeCloud(rig)
    await visitor.administer()
    await visitor.choose("Cloud services", "Add a service", "With no sign-in")
    await visitor.press("ok")
    assert "The address has no host." in visitor.text
    await visitor.press("back")
    await visitor.choose("With a name")
    await visitor.enter("hub.example/ipp/print", "lobby", "s3cret ")
    assert cloud.added == [
        ("ipps://hub.example/ipp/print", {"user": "lobby", "password": "s3cret "})
    ]
    await visitor.choose("Menu", "Administration", "Cloud services", "Head office", "Remove", "Yes")
    assert "It is removed." in visitor.text
    assert cloud.services == []
