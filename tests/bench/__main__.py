"""Runs each tests/bench/bench_PART.py, or the parts named. docs/performance.md has the method."""

import importlib
import os
import sys
import tempfile
from pathlib import Path

from tests.bench.samples import Samples

PARTS = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)


def main(names):
    if unknown := set(names) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {' '.join(PARTS)}")
    print(f"{len(os.sched_getaffinity(0))} cores, with a load of {os.getloadavg()[0]:.1f} to begin")
    # Not /tmp, which may be held in memory, where syncing costs nothing.
    with tempfile.TemporaryDirectory(prefix="platen-bench-", dir="/var/tmp") as folder:
        samples = Samples(Path(folder))
        for name in names or PARTS:
            part = importlib.import_module(f"tests.bench.bench_{name}")
            print(f"\n{part.__doc__}", flush=True)
            part.run(samples)


main(sys.argv[1:])
