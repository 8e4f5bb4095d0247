"""Kernels: GB a second of input, on a line that is in the cache"""

import subprocess

from tests.bench.measure import report
from tests.support.tools import ROOT, compile_c


def run(samples):
    raster = ROOT / "native/raster"
    sources = ["tests/bench/kernels.c", *raster.glob("kernels/*.c")]
    program = compile_c(samples.folder / "kernels", sources, ["-O3", f"-I{raster}"])
    name, copying, *lines = subprocess.check_output([program], text=True).splitlines()
    memcpy = float(copying.split()[2])
    report("memcpy", f"{memcpy:6.1f}")
    for kernel, *rates in map(str.split, lines):
        scalar, vector = map(float, rates)
        ratios = f"{vector / scalar:5.1f} x scalar, {vector / memcpy:.2f} x memcpy"
        report(kernel, f"{scalar:6.1f} scalar, {vector:6.1f} {name}: {ratios}")
