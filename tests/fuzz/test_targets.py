import subprocess

import pytest

from tests.fuzz.targets import HERE, TARGETS, build, write_seeds


def test_every_target_is_listed():
    assert {path.stem for path in HERE.glob("*.c")} == set(TARGETS)


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_and_past_findings_pass_under_the_sanitizers(tmp_path, name):
    write_seeds(name, tmp_path / "seeds")
    seeds = list((tmp_path / "seeds").iterdir())
    program = build(name, tmp_path / "replay", [HERE / "driver/replay.c"])
    assert int(subprocess.check_output([program, *seeds])) == len(seeds) > 0
