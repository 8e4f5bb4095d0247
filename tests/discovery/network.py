"""Two machines made of namespaces, each with a D-Bus and an Avahi, and a cable between them."""

import itertools
import os
import subprocess
from contextlib import ExitStack, contextmanager

from tests.support.service import eventually
from tests.support.tools import tool, unavailable

BUS_CONFIG = """<busconfig>
  <listen>unix:abstract=unused</listen>
  <policy context="default">
    <allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""
AVAHI_CONFIG = """[server]
host-name={name}
allow-interfaces=cable
use-ipv6=no
[publish]
publish-workstation=no
publish-aaaa-on-ipv4=no
"""
ADDRESSES = {"printer": "198.51.100.1", "laptop": "198.51.100.2"}


def stop(process):
    process.terminate()
    process.wait()


class Machine:
    def __init__(self, name, folder, stack):
        self.name = name
        self.folder = folder
        self.bus_address = f"unix:path={folder}/bus"
        self._stack = stack
        self._numbers = itertools.count()
        folder.mkdir()
        (folder / "bus.conf").write_text(BUS_CONFIG)
        # Looking up .local names is the client's C library's business, and needs a plug-in.
        hosts = [f"{address} {host}.local\n" for host, address in ADDRESSES.items()]
        hosts.append(f"{ADDRESSES['printer']} renamed.local\n")
        (folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *hosts]))
        set_up = """mount -t tmpfs none /run; mount -t tmpfs none /etc/avahi/services
            mount --bind hosts /etc/hosts; ip link set lo up; echo ready; exec cat"""
        command = [tool("unshare"), "--net", "--mount", "--uts", "sh", "-ec", set_up]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = stack.enter_context(subprocess.Popen(command, cwd=folder, **pipes))
        if holder.stdout.readline() != b"ready\n":
            unavailable("network and mount namespaces cannot be made here; they need root")
        self.pid = holder.pid

    @property
    def prefix(self):
        """Put before a command, this runs it on the machine."""
        enter = [tool("nsenter"), f"--target={self.pid}", "--net", "--mount", "--uts"]
        settings = [f"DBUS_SYSTEM_BUS_ADDRESS={self.bus_address}", f"HOME={self.folder}"]
        return [*enter, f"--wd={os.getcwd()}", "env", *settings]

    def run(self, program, *arguments, check=True):
        command = [*self.prefix, tool(program), *arguments]
        return subprocess.run(command, check=check, stdout=subprocess.PIPE, text=True).stdout

    def start(self, program, *arguments):
        log = self.folder / f"{program}-{next(self._numbers)}.log"
        with log.open("w") as output:
            command = [*self.prefix, tool(program), *arguments]
            process = subprocess.Popen(command, stdout=output, stderr=output)
        self._stack.callback(stop, process)
        process.log = log
        process.wait_for = lambda text: eventually(lambda: text in log.read_text())
        return process

    def start_bus(self):
        options = [f"--config-file={self.folder}/bus.conf", f"--address={self.bus_address}"]
        self.bus = self.start("dbus-daemon", *options, "--nofork", "--print-address")
        self.bus.wait_for("guid=")

    def start_avahi(self):
        config = self.folder / "avahi.conf"
        config.write_text(AVAHI_CONFIG.format(name=self.name))
        options = ["--no-drop-root", "--no-chroot", "--no-rlimits", f"--file={config}"]
        self.avahi = self.start("avahi-daemon", *options)


@contextmanager
def two_machines(folder):
    with ExitStack() as stack:
        printer, laptop = machines = [Machine(name, folder / name, stack) for name in ADDRESSES]
        far_end = ["peer", "name", "cable", "netns", str(laptop.pid)]
        printer.run("ip", "link", "add", "cable", "type", "veth", *far_end)
        for machine in machines:
            machine.run("ip", "address", "add", f"{ADDRESSES[machine.name]}/24", "dev", "cable")
            machine.run("ip", "link", "set", "cable", "up")
            machine.start_bus()
            machine.start_avahi()
        for machine in machines:
            machine.avahi.wait_for("startup complete")
        yield printer, laptop
