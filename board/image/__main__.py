"""Builds a board's disk image and update bundle.

`make image` runs it, as `python -m board.image BOARD`.
"""

import argparse
import os
import shutil
from pathlib import Path

from board.image import disk, kernel, python, recipe, rootfs
from board.image.host import PROJECT, run


def make_signing_key(folder: Path) -> tuple[Path, Path]:
    """Returns the paths of the signing key and its certificate, making them at the first build.

    They are kept, since a board takes bundles only from its image's key.
    """
    key, certificate = folder / "key.pem", folder / "cert.pem"
    if not key.exists():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        run(
            *("openssl", "req", "-x509", "-newkey", "rsa:3072", "-nodes", "-days", "36500"),
            *("-subj", "/CN=Platen updates", "-keyout", key, "-out", certificate),
        )
        print(
            f"image: made the signing key {key}; keep it, as only it can sign this image's updates"
        )
    return key, certificate


def main() -> None:
    parser = argparse.ArgumentParser(prog="make image")
    parser.add_argument("board", choices=recipe.boards())
    parser.add_argument("--key", type=Path)
    parser.add_argument("--cert", type=Path)
    parser.add_argument("--version", default=python.project()["version"])
    parser.add_argument("--output", type=Path, default=PROJECT / "dist")
    given = parser.parse_args()
    if bool(given.key) != bool(given.cert):
        parser.error("give both KEY and CERT, or neither")
    # Outside the checkout, where it can be neither committed nor cleaned away.
    own = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "platen-signing"
    key, certificate = (given.key, given.cert) if given.key else make_signing_key(own)
    for file in (key, certificate):
        if not file.is_file():
            parser.error(f"there is no file {file}")

    os.umask(0o022)
    board = recipe.load(given.board)
    root = rootfs.assemble(board, given.version, certificate)
    slot = disk.make_slot(board, root)
    given.output.mkdir(parents=True, exist_ok=True)
    stem = given.output / f"platen-{board.name}"
    disk.make_disk(board, slot, Path(f"{stem}.img"))
    disk.make_bundle(board, slot, given.version, key, certificate, Path(f"{stem}.raucb"))
    shutil.copy(root / "usr/share/doc/packages.tsv", f"{stem}.packages.tsv")
    if beside := board.u_boot.get("beside"):
        shutil.copy(kernel.unpacked("u-boot-qemu") / beside, f"{stem}.u-boot.bin")
    for made in sorted(given.output.glob(f"{stem.name}.*")):
        print(f"{made}  {made.stat().st_size / disk.MIB:.1f} MiB")


if __name__ == "__main__":
    main()
