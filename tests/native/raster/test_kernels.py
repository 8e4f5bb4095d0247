import platform
import subprocess
from pathlib import Path

from tests.support.tools import ROOT, SANITIZERS, compile_c, tool

STAGES = ["kernels/*.c", "stages/*.c"]
SOURCES = [path for name in STAGES for path in (ROOT / "native/raster").glob(name)]
SOURCES.append(Path(__file__).with_name("kernels_test.c"))
FLAGS = ["-Inative/raster", "-lm"]


def test_this_processors_kernels_match_the_scalar_ones(tmp_path):
    program = compile_c(tmp_path / "test", SOURCES, [*SANITIZERS, *FLAGS])
    has_avx2 = " avx2" in Path("/proc/cpuinfo").read_text()
    expected = "neon" if platform.machine() == "aarch64" else "avx2" if has_avx2 else "scalar"
    assert subprocess.check_output([program], text=True).strip() == expected


def test_neon_kernels_match_the_scalar_ones(tmp_path):
    flags = ["-O2", "-static", *FLAGS]
    program = compile_c(tmp_path / "test", SOURCES, flags, "aarch64-linux-gnu-gcc")
    assert subprocess.check_output([tool("qemu-aarch64"), program], text=True).strip() == "neon"
