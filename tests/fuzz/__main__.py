"""Fuzzes each tests/fuzz/NAME.c under ASan and UBSan. What it learns stays in build/fuzz."""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from tests.fuzz.targets import FINDINGS, TARGETS, build, write_seeds
from tests.support.tools import ROOT


def fuzz(name, seconds):
    folder = ROOT / "build/fuzz" / name
    write_seeds(name, folder / "corpus")
    program = build(name, folder / "fuzzer", ["-fsanitize=fuzzer"], "clang")
    options = [f"-max_total_time={seconds}", "-timeout=60", "-max_len=8192", "-print_final_stats=1"]
    with (folder / "log").open("w") as log:
        status = subprocess.call(
            [program, *options, f"-artifact_prefix={folder}/", folder / "corpus"], stderr=log
        )
    if status:
        print(f"{name}: FAILED. See {folder}/log, and keep the input in {FINDINGS / name}/")
    else:
        last = re.search(
            r"#(\d+)\s+DONE\s+cov: (\d+)", (folder / "log").read_text(errors="replace")
        )
        print(f"{name}: nothing found in {last[1]} runs, which reached {last[2]} edges", flush=True)
    return status


parser = argparse.ArgumentParser(prog="make fuzz", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TARGETS))
parser.add_argument("--seconds", type=int, default=600, help="for each (default: %(default)s)")
parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(TARGETS):
    parser.error(f"there is no target {min(unknown)}")
with ThreadPoolExecutor(arguments.jobs) as pool:
    sys.exit(
        any(list(pool.map(lambda name: fuzz(name, arguments.seconds), arguments.names or TARGETS)))
    )
