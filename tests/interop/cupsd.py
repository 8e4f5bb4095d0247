"""A private cupsd on a socket of its own, which leaves the machine's printing set-up alone."""

import os
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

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
