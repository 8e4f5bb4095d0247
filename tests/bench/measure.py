"""Time, memory, and how they are shown."""

import os
import resource
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

ROUNDS = int(os.environ.get("ROUNDS", "3"))


class Cost(NamedTuple):
    wall: float
    cpu: float

    def __str__(self):
        return f"{self.wall:6.2f} s, CPU {self.cpu:6.2f} s"


def report(label, figure, target=None, met=None):
    verdict = f"   [{'met' if met else 'MISSED'}: {target}]" if target else ""
    print(f"  {label:<52}{figure}{verdict}", flush=True)


def cost_of(command, output):
    """Of the whole process and its children."""
    output.unlink(missing_ok=True)
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    output.unlink()
    return Cost(wall, sum(after[:2]) - sum(before[:2]))


def race(commands, output, rounds=ROUNDS):
    """Runs the commands in turns, and gives each its best wall time and its best CPU time."""
    runs = [[cost_of(command, output) for command in commands] for _ in range(rounds)]
    return [best(costs) for costs in zip(*runs, strict=True)]


def best(costs):
    return Cost(*map(min, zip(*costs, strict=True)))


def family(process):
    """A process and its descendants."""
    found = [process]
    with suppress(OSError):
        for task in Path(f"/proc/{process}/task").iterdir():
            for child in (task / "children").read_text().split():
                found += family(int(child))
    return found


def cpu_seconds(process):
    """So far, for a running process with its descendants, living or reaped."""
    ticks = 0
    for member in family(process):
        with suppress(OSError):
            fields = Path(f"/proc/{member}/stat").read_text().rpartition(")")[2].split()
            ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def megabytes(process, alone=False):
    """PSS of a process and its descendants."""
    total = 0
    for member in [process] if alone else family(process):
        with suppress(OSError, IndexError):
            total += int(
                Path(f"/proc/{member}/smaps_rollup").read_text().split("Pss:")[1].split()[0]
            )
    return total / 1024


@contextmanager
def watching_memory(process):
    """Yields a list that fills with samples."""
    samples, done = [megabytes(process)], threading.Event()

    def watch():
        while not done.wait(0.02):
            samples.append(megabytes(process))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()
