"""Where generated PPDs and the index of models are kept between runs."""

import atexit
import functools
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path


def cache_folder() -> Path:
    """Returns a folder that this user can write: in the user's cache, or else a temporary one."""
    given = os.environ.get("XDG_CACHE_HOME", "")
    home = Path(given if os.path.isabs(given) else os.path.expanduser("~/.cache"))
    with suppress(OSError):
        folder = home / "platen"
        if folder.is_absolute():
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK | os.X_OK):
                return folder
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"platen-cache-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # A PPD names the program to run, so nobody else may have put one here.
        found = folder.lstat()
        if found.st_uid == os.geteuid() and found.st_mode == stat.S_IFDIR | 0o700:
            return folder
    return _folder_of_this_process()


@functools.cache
def _folder_of_this_process() -> Path:
    folder = tempfile.mkdtemp(prefix="platen-cache-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def stamp(files: Iterable[Path]) -> str:
    """Returns a short text that changes when one of the files does, or comes or goes."""
    facts = []
    for each in files:
        with suppress(OSError):
            found = each.stat()
            facts.append((str(each), found.st_size, found.st_mtime_ns))
    return digest(repr(facts))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def write_whole(path: Path, data: bytes) -> None:
    """Writes a file so that a reader, even after a power cut, finds all of it or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, partial = tempfile.mkstemp(dir=path.parent, prefix=".")
    try:
        with open(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fchmod(descriptor, 0o644)
            os.fsync(descriptor)
        os.replace(partial, path)
    except BaseException:
        os.unlink(partial)
        raise
