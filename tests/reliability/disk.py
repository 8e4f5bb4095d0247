"""The other half of disk.c."""

import os
import shutil

from tests.support.tools import compile_c


def build_shim(folder):
    flags = ["-O2", "-shared", "-fPIC", "-ldl"]
    return compile_c(folder / "disk.so", ["tests/reliability/disk.c"], flags)


class Disk:
    """`folder/state` is on it, and the tray, which stands for paper, is not."""

    def __init__(self, folder, shim):
        self.root, self._durable, self._shim = folder / "state", folder / "durable", shim
        self.read_only = folder / "read-only"
        self.root.mkdir(parents=True, exist_ok=True)

    def environment(self, cut_at=0):
        """For one life of the service. All that is on the disk now counts as durable."""
        shutil.rmtree(self._durable, ignore_errors=True)
        self._durable.mkdir()
        self._remember(self.root)
        own = {"DISK": self.root, "DURABLE": self._durable, "READ_ONLY": self.read_only}
        own |= {"LD_PRELOAD": self._shim, "CUT_AT": cut_at}
        return {**os.environ, **{name: str(value) for name, value in own.items()}}

    def _remember(self, path):
        inode = path.stat().st_ino
        if path.is_dir():
            entries = [each for each in path.iterdir() if not each.is_socket()]
            listing = "".join(f"{self._remember(each)} {each.name}\n" for each in entries)
            (self._durable / f"{inode}.folder").write_text(listing)
            return f"{inode}.folder"
        if not (self._durable / f"{inode}.pin").exists():
            os.link(path, self._durable / f"{inode}.pin")
        shutil.copy(path, self._durable / f"{inode}.file")
        return f"{inode}.file"

    def lose_what_was_not_synced(self):
        name = f"{self.root.stat().st_ino}.folder"
        shutil.rmtree(self.root)
        self._restore(name, self.root)

    def _restore(self, name, path):
        copy = self._durable / name
        content = copy.read_bytes() if copy.exists() else b""
        if name.endswith(".file"):
            path.touch(0o600)
            path.write_bytes(content)
            return
        path.mkdir(0o700)
        for line in content.decode().splitlines():
            inner, _, inner_name = line.partition(" ")
            self._restore(inner, path / inner_name)
