"""What a removed account leaves behind, when the service was not there to see it go."""

import pytest

from firmware.accounts.roster import Roster
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag
from firmware.printer.base.store import Change
from firmware.spool.spool import open_spool
from tests.console.support import OWNER
from tests.support.rig import PASSWORD, open_rig


@pytest.mark.parametrize("by_an_earlier_version", [False, True])
async def test_a_namesake_added_while_stopped_inherits_nothing(tmp_path, by_an_earlier_version):
    async with open_rig(tmp_path) as rig:
        ann = await rig.user("ann")
        job = await ann.print(job_name="Salaries", **OWNER)
        await ann.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[{"notify-pull-method": "ippget"}])
    with open_spool(tmp_path / "state") as spool:
        if by_an_earlier_version:
            await spool.records.write(Change("account", "ann", None))
        else:
            await Roster(spool.records).remove("ann")
        await Roster(spool.records).add("ann", PASSWORD)
    async with open_rig(tmp_path) as rig:
        ann = rig.signed_in("ann")
        assert "job-name" not in await ann.job(job)
        assert (await ann(Op.RELEASE_JOB, job_id=job)).status == Status.NOT_AUTHORIZED
        assert (await rig.admin(Op.GET_SUBSCRIPTIONS)).each(GroupTag.SUBSCRIPTION) == []
        assert (await rig.admin.job(job))["job-originating-user-name"] == "removed: ann"
        await ann.ok(Op.RELEASE_JOB, job_id=await ann.print(**OWNER))
