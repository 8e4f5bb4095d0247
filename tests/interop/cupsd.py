"""A private cupsd on a socket of its own, which leaves the machine's printing set-up alone."""

import os
import re
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from firmware.output.raster.virtual_tray import job_pages
from tests.support.service import eventually
from tests.support.tools import tool

CONFIG = """Listen {root}/socket
Browsing No
WebInterface No
LogLevel debug
ErrorPolicy stop-printer
<Policy default>
  <Limit All>
    Order deny,allow
  </Limit>
</Policy>
"""
FILES = """ServerRoot {root}
StateDir {root}/state
CacheDir {root}/cache
RequestRoot {root}/spool
TempDir {root}/spool/tmp
AccessLog {root}/access.log
ErrorLog {root}/error.log
PageLog {root}/page.log
Printcap {root}/printcap
"""


class Cups:
    def __init__(self, root):
        self.root = root
        self.environment = os.environ | {
            "CUPS_SERVER": f"{root}/socket",
            "CUPS_SERVERROOT": str(root),
            "HOME": str(root),
            "LC_ALL": "C.UTF-8",
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={root}/no-bus",
        }

    def run(self, program, *arguments):
        command = [tool(program), *arguments]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def log(self):
        return (self.root / "error.log").read_text(errors="replace")

    def is_listening(self):
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(f"{self.root}/socket") == 0


class Queue:
    """A queue with a driver made by CUPS (`everywhere`) or by cups-filters (`driverless`)."""

    def __init__(self, cups, service, name, uri, model="everywhere"):
        self.cups, self.service, self.name = cups, service, name
        self.ppd = cups.root / "ppd" / f"{name}.ppd"
        driver = ["-m", model]
        if model == "driverless":  # given an address, it does not browse the network
            (made := cups.root / f"{name}.made.ppd").write_text(cups.run("driverless", uri))
            driver = ["-P", made]
        cups.run("lpadmin", "-p", name, "-E", "-v", uri, *driver)
        eventually(
            lambda: self.ppd.exists() and "PageSize" in cups.run("lpoptions", "-p", name, "-l")
        )

    def send(self, documents, *options):
        """Prints the files as one job, and waits until CUPS says that it is done."""
        paths = [self.cups.root / f"document-{index}" for index in range(len(documents))]
        for path, document in zip(paths, documents, strict=True):
            path.write_bytes(document)
        job = re.search(r"is (\S+)", self.cups.run("lp", "-d", self.name, *options, *paths))[1]
        eventually(lambda: f"{job} " in self.cups.run("lpstat", "-W", "completed", "-o"))

    def lp(self, document, *options):
        """Prints a file, or a list of them, and returns the printed sides."""
        before = set(self.service.tray.glob("job-*"))
        self.send(document if isinstance(document, list) else [document], *options)
        made = set(self.service.tray.glob("job-*")) - before
        assert len(made) == 1, self.cups.log()[-20_000:]
        return job_pages(made.pop())


@contextmanager
def running_cupsd():
    # Not under pytest's folder: cupsd runs filters as the user lp, who cannot enter that.
    with tempfile.TemporaryDirectory(prefix="cupsd-") as folder:
        cups = Cups(root := Path(folder))
        root.chmod(0o755)
        for name in ("state", "cache", "spool", "spool/tmp"):
            (root / name).mkdir()
        (root / "cupsd.conf").write_text(CONFIG.format(root=root))
        (root / "cups-files.conf").write_text(FILES.format(root=root))
        command = [tool("cupsd"), "-f", "-c", root / "cupsd.conf", "-s", root / "cups-files.conf"]
        with subprocess.Popen(command, env=cups.environment) as process:
            try:
                eventually(cups.is_listening)
                yield cups
            finally:
                process.terminate()
