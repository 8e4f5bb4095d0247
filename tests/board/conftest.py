import os
import subprocess
import sys

import pytest

from board.image import disk, recipe, rootfs
from board.image.__main__ import make_signing_key
from board.image.host import put, remove, run
from tests.board.machine import PASSWORD, Machine
from tests.support.tools import ROOT

FIRST_BOOT = f"\ufeffPassword = {PASSWORD}\r\nname = Front desk's $(printer)\r\n"
# The worst kind of update: it migrates the data to a format of its own, and then does not work.
BROKEN = """#!/bin/sh
echo '{"format": 99}' >/data/state/format.json
echo migrated >/data/state/records.db
exit 1
"""


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The folder of what `make image` makes, with a signing key of its own."""
    folder = tmp_path_factory.mktemp("image")
    key, certificate = make_signing_key(folder / "maker")
    options = ["--key", key, "--cert", certificate, "--version", "1.0", "--output", folder]
    command = [sys.executable, "-m", "board.image", "qemu-arm64", *options]
    subprocess.run(command, cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="session")
def bundle(built):
    """Bundles are slow to send to an emulated board, so each is as small as its test allows."""
    board = recipe.load("qemu-arm64")

    def system(version, broken):
        root = rootfs.assemble(board, version, built / "maker/cert.pem")
        if broken:
            remove(root, "usr/lib/python3*", "usr/share/fonts", "etc/boot.d")
            put(root / "usr/bin/platen", BROKEN)
            (root / "usr/bin/platen").chmod(0o755)
        return disk.make_slot(board, root)

    def bundle(version, signer="maker", broken=False, filler=False):
        slot, output = built / "filler.img", built / f"{version}.raucb"
        if filler:
            put(slot, os.urandom(1 << 16) + b"filler, " * (25 << 20))
        else:
            slot = system(version, broken)
        disk.make_bundle(board, slot, version, *make_signing_key(built / signer), output)
        return output

    return bundle


@pytest.fixture(scope="session")
def flashed(built, tmp_path_factory):
    """A board with the image on a 2 GiB card, and the first-boot file as Notepad saves it."""
    folder = tmp_path_factory.mktemp("board")
    card = folder / "card.img"
    run("cp", "--sparse=always", built / "platen-qemu-arm64.img", card)
    os.truncate(card, 2 << 30)
    put(folder / "platen.txt", FIRST_BOOT)
    run("mcopy", "-i", f"{card}@@{disk.BOOT[0]}M", folder / "platen.txt", "::")
    machine = Machine(card, built / "platen-qemu-arm64.u-boot.bin", folder)
    yield machine
    machine.cut_power()


@pytest.fixture
def machine(flashed):
    """The tests share one board, and each finds it running and its printer idle."""
    if not flashed.process:
        flashed.power_on()
        flashed.wait_until_good()
    flashed.laser.forget()
    return flashed
