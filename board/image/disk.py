"""Builds a slot's image, its update bundle, and the disk with two slots. Nothing is mounted."""

import os
import shutil
from pathlib import Path

from board.image import kernel, recipe
from board.image.host import CACHE, HERE, filled, fresh, put, run

MIB = 1 << 20
# Start and size in MiB. An update cannot change these, so slots have room to grow.
BOOT, SLOT_A, SLOT_B, DATA = (4, 60), (64, 256), (320, 256), (576, 64)
_EXT4 = ["mke2fs", "-q", "-t", "ext4", "-b", "4096", "-m", "0", "-E", "root_owner=0:0"]


def make_slot(board: recipe.Recipe, root: Path) -> Path:
    """Builds a slot's ext4 image: the kernel, the initial RAM disk and the root as squashfs.

    U-Boot reads ext4 but not squashfs, which is why one lies inside the other.
    """
    files, slot = fresh(CACHE / "slot"), CACHE / "slot.img"
    shutil.copy(kernel.image(), files / "Image")
    kernel.make_initrd(board, root, files / "initrd")
    packing = ["-all-root", "-no-xattrs", "-comp", "zstd", "-Xcompression-level", "9"]
    run("mksquashfs", root, files / "root.squashfs", *packing)
    size = sum(file.stat().st_size for file in files.iterdir()) // MIB + 4
    if size > SLOT_A[1]:
        raise SystemExit(f"the system takes {size} MiB, and a slot has {SLOT_A[1]}")
    slot.unlink(missing_ok=True)
    run(*_EXT4, "-O", "^has_journal,^resize_inode", "-N", "16", "-d", files, slot, f"{size}M")
    return slot


def make_bundle(
    board: recipe.Recipe, slot: Path, version: str, key: Path, certificate: Path, output: Path
) -> None:
    files = fresh(CACHE / "bundle")
    shutil.copy(slot, files / "slot.img")
    manifest = f"[update]\ncompatible=platen-{board.name}\nversion={version}\n"
    manifest += "[bundle]\nformat=verity\n[image.rootfs]\nfilename=slot.img\n"
    put(files / "manifest.raucm", manifest)
    output.unlink(missing_ok=True)
    packing = "--mksquashfs-args=-comp zstd -Xcompression-level 3"
    run("rauc", "bundle", f"--key={key}", f"--cert={certificate}", packing, files, output)


def _make_boot(board: recipe.Recipe) -> Path:
    files, boot = fresh(CACHE / "boot"), CACHE / "boot.img"
    put(CACHE / "boot.cmd", filled("boot.cmd", board.u_boot))
    script = ["-A", "arm64", "-T", "script", "-C", "none", "-d", CACHE / "boot.cmd"]
    run("mkimage", *script, files / "boot.scr")
    put(
        files / "platen-example.txt",
        (HERE / "platen-example.txt").read_text().replace("\n", "\r\n"),
    )
    others = list(board.folder.glob("boot/*"))
    for pattern, package in board.boot_files.items():
        if not (matches := list(kernel.unpacked(package).glob(pattern))):
            raise SystemExit(f"{package} has no {pattern}")
        others += matches
    boot.unlink(missing_ok=True)
    run("mkfs.vfat", "-C", "-F", "32", "-n", "PLATEN", boot, BOOT[1] * 1024)
    run("mcopy", "-s", "-i", boot, *files.iterdir(), *others, "::")
    return boot


def _first_boot_state() -> Path:
    """Builds the sector in which boot.cmd counts boot attempts.

    Slot B is empty, so it is left out.
    """
    put(CACHE / "tries.txt", "BOOT_ORDER=A\nBOOT_A_LEFT=5\nBOOT_B_LEFT=0\n")
    run("mkenvimage", "-s", "512", "-o", CACHE / "tries.bin", CACHE / "tries.txt")
    return CACHE / "tries.bin"


def make_disk(board: recipe.Recipe, slot: Path, output: Path) -> None:
    data = CACHE / "data.img"
    data.unlink(missing_ok=True)
    # Sized as for the card that it will grow to fill.
    run(*_EXT4, "-T", "default", "-I", "256", "-J", "size=16", "-L", "data", data, f"{DATA[1]}M")
    put(output, b"")
    os.truncate(output, sum(DATA) * MIB)
    kinds = {BOOT: "c,*", SLOT_A: "83", SLOT_B: "83", DATA: "83"}
    table = "".join(f"{start}MiB,{size}MiB,{kind}\n" for (start, size), kind in kinds.items())
    run("sfdisk", output, input=f"label: dos\n{table}")
    parts = {1: _first_boot_state(), BOOT[0]: _make_boot(board), SLOT_A[0]: slot, DATA[0]: data}
    for start, part in parts.items():
        run("dd", f"if={part}", f"of={output}", "bs=1M", f"seek={start}", "conv=notrunc,sparse")
