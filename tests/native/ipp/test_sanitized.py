import subprocess

from tests.native.ipp.samples import write_samples
from tests.support.tools import compile_c

CODEC = [f"native/ipp/{name}.c" for name in ("grammar", "parse", "encode")]


def test_damaged_messages_under_sanitizers(tmp_path):
    sources = ["tests/native/ipp/mutate.c", "tests/fuzz/ipp_codec.c", *CODEC]
    program = compile_c(tmp_path / "mutate", sources)
    samples = write_samples(tmp_path / "samples")
    result = subprocess.run([program, *samples], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) > sum(sample.stat().st_size for sample in samples)
