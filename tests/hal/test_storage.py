import shutil
import subprocess
import sys

import pytest

from hal.driver import DriverError
from hal.storage import Storage, StorageCondition
from tests.support.tools import ROOT, tool, unavailable


def key_of(folder, **options):
    folder.mkdir(exist_ok=True)
    with Storage("file", options, folder) as storage:
        return storage.device_key()


def test_the_key_is_made_once_and_is_private(tmp_path):
    key = key_of(tmp_path / "a")
    assert len(key) == 32
    assert key_of(tmp_path / "a") == key != key_of(tmp_path / "b")
    (file,) = (tmp_path / "a").iterdir()
    assert file.stat().st_mode & 0o777 == 0o600


def test_the_key_may_live_elsewhere(tmp_path):
    key = key_of(tmp_path / "state", **{"key-file": str(tmp_path / "key")})
    assert (tmp_path / "key").read_bytes() == key
    assert not list((tmp_path / "state").iterdir())


@pytest.mark.parametrize("size", [0, 31, 33])
def test_a_damaged_key_is_reported_and_left_alone(tmp_path, size):
    (tmp_path / "device.key").write_bytes(b"k" * size)
    with pytest.raises(DriverError, match=r"device\.key is damaged"):
        key_of(tmp_path)
    assert (tmp_path / "device.key").read_bytes() == b"k" * size


async def test_capacity_is_the_file_systems(tmp_path):
    with Storage("file", {"reserve-mib": "0"}, tmp_path) as storage:
        status = await storage.status()
    assert status.capacity == shutil.disk_usage(tmp_path).total
    assert 0 < status.free <= status.capacity
    assert not status.conditions & ~StorageCondition.WORN


async def test_a_folder_that_goes_and_returns(tmp_path):
    state = tmp_path / "state"
    state.mkdir()
    with Storage("file", {}, state) as storage:
        storage.device_key()
        state.rename(tmp_path / "away")
        state.mkdir()  # as a mount point stays behind
        assert (await storage.status()).conditions == StorageCondition.REMOVED
        with pytest.raises(DriverError, match="No such file"):
            storage.device_key()
        (tmp_path / "away").rename(state)
        assert StorageCondition.REMOVED not in (await storage.status()).conditions


@pytest.mark.parametrize(
    ("estimate", "wear"),
    [("0x01 0x01\n", 0), ("0x02 0x04\n", 30), ("0x0b 0x01\n", 100), ("0x00 0x00\n", None)],
)
async def test_wear_is_the_worse_of_the_emmc_estimates(tmp_path, estimate, wear):
    (tmp_path / "life_time").write_text(estimate)
    with Storage("file", {"wear-file": str(tmp_path / "life_time")}, tmp_path) as storage:
        status = await storage.status()
    assert status.wear == wear
    assert (StorageCondition.WORN in status.conditions) == (wear == 100)


FAULTS = """
import os, subprocess, sys, trio
from hal.storage import Storage

def show():
    print(trio.run(storage.status).conditions.name)

os.chdir(sys.argv[1])
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=10m", "none", "disk"], check=True)
storage = Storage("file", {"reserve-mib": "1"}, "disk")
storage.device_key()
show()
for command in [
    "fallocate -l 5M disk/filler",
    "fallocate -l 9500K disk/filler",
    "rm disk/filler",
    "mount -o remount,ro disk",
    "umount disk",
]:
    subprocess.run(command.split(), check=True)
    show()
"""


def test_the_faults_of_a_real_file_system(tmp_path):
    (tmp_path / "disk").mkdir()
    private = [tool("unshare"), "--user", "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"]).returncode:
        unavailable("this machine allows no private mounts")
    command = [*private, sys.executable, "-c", FAULTS, tmp_path]
    seen = subprocess.check_output(command, text=True, cwd=ROOT).split()
    assert seen == ["None", "ALMOST_FULL", "FULL", "None", "READ_ONLY", "REMOVED"]
