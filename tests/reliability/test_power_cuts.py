"""A seeded few of what `make power-cuts` runs."""

import pytest

from tests.reliability.power_cuts import Trial, cut_at_random, cut_at_step


@pytest.mark.parametrize("step", [2, 30, 170, 270])
async def test_a_cut_at_a_change_to_the_disk(tmp_path, shim, step):
    assert not await cut_at_step(tmp_path, shim, step), "the cut never came"


async def test_cuts_at_random(tmp_path, shim):
    await cut_at_random(tmp_path, shim, seed=1, cuts=4)


async def test_the_trial_notices_a_disk_that_ignores_syncs(tmp_path, shim):
    trial = Trial(tmp_path, shim)
    assert await trial.live(lose=False)
    for copy in (tmp_path / "durable").glob("*.file"):
        if copy.stat().st_size > 4096:
            copy.unlink()
    trial.disk.lose_what_was_not_synced()
    with pytest.raises(BaseException, match=r"assert|nursery") as failure:
        await trial.check()
    assert failure.group_contains(AssertionError)
