"""`platen run` as a process, started the way a user would."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

PLATEN = Path(sys.executable).with_name("platen")


def platen(*arguments, **more):
    command = [PLATEN, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **more)


def eventually(probe, seconds=60):
    """For what another process does. Returns the first result that is true."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result


class Service:
    def __init__(self, folder, process, port):
        self.process, self.port = process, port
        self.state, self.tray, self.log = folder / "state", folder / "tray", folder / "log"
        self.uri = f"ipp://localhost:{port}/ipp/print"

    def command(self, *words, **more):
        done = platen(*words, "--state", self.state, **more)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def sheets(self, job_id):
        return sorted((self.tray / f"job-{job_id}").glob("*.pwg"))


@contextmanager
def running(folder, *arguments, program=(PLATEN,), **more):
    """Running it again in the same folder is a restart."""
    places = ["--state", folder / "state", "--tray", folder / "tray", "--port", "0"]
    command = [*program, "run", *places, *map(str, arguments)]
    with (
        (folder / "log").open("ab") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True, **more) as process,
    ):
        try:
            ports = (re.search(r":(\d+)/ipp/print", line) for line in process.stdout)
            found = next(filter(None, ports), None)
            assert found, (folder / "log").read_text()
            yield Service(folder, process, int(found[1]))
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                raise
