"""Programs and data that the tests use but we did not write."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g", "-O1"]


def unavailable(reason):
    """In CI a missing tool is a failure; elsewhere the test is skipped."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def tool(name):
    """The path of an installed program."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
    return shutil.which(name, path=search) or unavailable(f"{name} is not installed")


def shared(relative):
    """A path in the third-party test data, which lies beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the test data in ../shared is absent")
    return SHARED_DATA / relative


def shared_files(folder):
    """Parameters for a test over each file of a folder of that data."""
    if not SHARED_DATA.is_dir():
        absent = pytest.mark.skipif(True, reason="the test data in ../shared is absent")
        return [pytest.param(None, marks=absent)]
    return [pytest.param(path, id=path.name) for path in sorted((SHARED_DATA / folder).iterdir())]


def compile_c(output, sources, flags=SANITIZERS, compiler="cc"):
    """Builds a C test program from paths relative to the checkout."""
    command = [tool(compiler), "-std=gnu11", "-Wall", "-Wextra", "-Werror", "-o", output]
    subprocess.run([*command, *sources, *flags], cwd=ROOT, check=True)
    return output
