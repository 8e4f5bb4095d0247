"""The panel, the real proxy and a real hub together."""

import pytest

from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.cloud.support import arrived, join
from tests.console.support import OWNER, pin
from tests.hub.support import open_hub_rig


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
