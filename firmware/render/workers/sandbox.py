"""Puts a worker in its sandbox: limits on memory, then Landlock and seccomp."""

import os
import resource
import sys
from contextlib import suppress
from importlib.util import find_spec
from itertools import pairwise

from firmware import lettering, render
from firmware.render import limits
from native.raster import sandbox

SYSTEM_LIBRARIES = [
    "/lib",
    "/lib64",
    "/usr/lib",
    "/usr/lib64",
    "/usr/local/lib",
    "/etc/ld.so.cache",
]


def readable_paths() -> list[str]:
    """Returns the paths that a worker may read: code and fonts.

    That is not the whole import path: a checkout is on it, and holds a state folder.
    """
    paths = [*lettering.FONT_FOLDERS, *SYSTEM_LIBRARIES]
    if getattr(sys, "frozen", False):
        return [*paths, sys.executable, getattr(sys, "_MEIPASS", sys.executable)]
    paths += map(
        os.path.dirname, (render.__file__, lettering.__file__, sandbox.__file__, os.__file__)
    )
    paths.append(os.path.join(sys.base_exec_prefix, sys.platlibdir))
    for library in ("PIL", "pypdfium2_raw"):
        if (spec := find_spec(library)) and spec.origin:
            paths.append(os.path.dirname(os.path.dirname(spec.origin)))
    return paths


def confine(readable: list[str], keep: list[int]) -> None:
    """Sandboxes this process: it keeps the descriptors in `keep`, and can open only `readable`."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    for standard in range(3):
        os.dup2(nowhere, standard)
    bounds = [2, *sorted(keep), os.sysconf("SC_OPEN_MAX")]
    for low, high in pairwise(bounds):
        os.closerange(low + 1, high)
    # When the system runs short, this goes before the printer does.
    with suppress(OSError), open("/proc/self/oom_score_adj", "wb", buffering=0) as score:
        score.write(b"1000")
    for kind, most in ((resource.RLIMIT_AS, limits.WORKER_MEMORY), (resource.RLIMIT_FSIZE, 0)):
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (most, most) if hard < 0 or hard > most else (hard, hard))
    sys.dont_write_bytecode = True
    sandbox.enter(readable)
