"""CUPS's commands and pycups, pointed at a rig with no cupsd, and at nothing else."""

import json
import os
import pty
import re
import select
import subprocess
from functools import partial

import trio

from tests.support.documents import numbered_pdf
from tests.support.rig import PASSWORD, PATIENCE
from tests.support.tools import tool, unavailable

SYSTEM_PYTHON = "/usr/bin/python3"  # Debian's pycups is for this one


class Commands:
    """`await cups.lpstat("-t")` returns what a command prints, and fails if the command does."""

    def __init__(self, rig, folder, user="ann", signs_in=False):
        self.rig, self.folder, self.signs_in = rig, folder, signs_in
        self.environment = {
            "CUPS_SERVER": f"localhost:{rig.device.port}",
            "CUPS_SERVERROOT": str(folder),
            "CUPS_USER": user,
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus",  # or they ask Avahi too
            "HOME": str(folder),
            "LC_ALL": "C",
            "TZ": "UTC",
        }

    def acting_as(self, user, signs_in=False):
        return Commands(self.rig, self.folder, user, signs_in)

    def __getattr__(self, program):
        return partial(self.ok, program)

    async def ok(self, program, *arguments, **more):
        done = await self.run(program, *arguments, **more)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    async def refused(self, program, *arguments):
        done = await self.run(program, *arguments)
        assert done.returncode != 0
        return done.stderr

    async def run(self, program, *arguments, stdin=b""):
        command = [program if "/" in program else tool(program), *map(str, arguments)]
        return await trio.to_thread.run_sync(self._run, command, stdin)

    def _run(self, command, stdin):
        """libcups reads a password only from a terminal, so one who signs in is given one."""
        keyboard, terminal = pty.openpty()
        if self.signs_in:
            command = [tool("sh"), "-c", f': <>{os.ttyname(terminal)}; exec "$@"', "-", *command]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        output = b""
        with subprocess.Popen(
            command, env=self.environment, start_new_session=True, **pipes
        ) as process:
            try:
                process.stdin.write(stdin)
                process.stdin.close()
                while select.select([process.stdout], [], [], PATIENCE)[0] and (
                    piece := os.read(process.stdout.fileno(), 4096)
                ):
                    output += piece
                    if re.search(rb"Password for .*\? +$", piece):
                        os.write(keyboard, f"{PASSWORD}\n".encode())
                process.wait(PATIENCE)
                errors = process.stderr.read().decode()
            finally:
                process.kill()
                os.close(keyboard)
                os.close(terminal)
        text = re.sub(r"Password for .*\n", "", output.decode())
        return subprocess.CompletedProcess(command, process.returncode, text, errors)

    def document(self, pages=1, first=1, **more):
        path = self.folder / f"from-{first}.pdf"
        path.write_bytes(numbered_pdf(pages, first, **more))
        return path

    async def submit(self, options="", pages=1, **more):
        """`lp -d platen`, which returns the job's id."""
        said = await self.lp("-d", "platen", *options.split(), self.document(pages, **more))
        return int(re.fullmatch(r"request id is platen-(\d+) \(1 file\(s\)\)\n", said)[1])

    async def pycups(self, expression):
        """The value of an expression in which `c` is a connection."""
        if subprocess.run([SYSTEM_PYTHON, "-c", "import cups"], capture_output=True).returncode:
            unavailable("python3-cups is not installed")
        script = (
            "import cups, json\n"
            f"cups.setPasswordCB(lambda _: {PASSWORD * self.signs_in!r})\n"
            f"c = cups.Connection('localhost', {self.rig.device.port})\n"
            f"print(json.dumps({expression}, default=repr))"
        )
        return json.loads(await self.ok(SYSTEM_PYTHON, "-c", script))
