"""The QEMU image, running, and the hands and eyes of a person who stands beside it."""

import contextlib
import json
import re
import select
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from PIL import Image

from board.image.disk import BOOT
from board.image.host import put, run
from tests.hal.ipp import ipp, job_state, printer_attribute
from tests.hal.languages import UEL, read_pcl
from tests.hal.laser import Laser
from tests.support.tools import tool

PASSWORD = "correct horse"
PORTS = ("printer", "hands", "ipp0", "ipp1")
PATIENCE = 600  # seconds; an emulated board on a loaded host is slow


def wait_for(condition, what, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return result


def completes(machine, job):
    ended = ("completed", "aborted", "canceled")
    wait_for(lambda: job_state(machine.uri, job) in ended, f"job {job} to end")
    answer = ipp(machine.uri, "Get-Job-Attributes", f"ATTR integer job-id {job}")
    assert answer["job-state"] == "completed", answer.get("job-state-message")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class UsbLaser(Laser):
    """What is behind the guest's USB printer gadget. It keeps its sheets across power cuts."""

    def forget(self):
        self.received, self.out = b"", []

    def lose_sheets_inside(self):
        self.path.clear()
        self.hang_up()
        self.holding = False

    def whole_job(self):
        """All that was received, once that ends as a job does."""
        wait_for(lambda: self.received.endswith(UEL), "the job's last bytes", 60)
        return self.received

    def sheets(self):
        """The sides of each sheet that has come out."""
        return [[read_pcl(side)[0] for side in sheet] for sheet in self.out]


def relay_http(cable, port, stop):
    """Passes a USB interface's bytes to a server, which unlike a printer may hang up when idle."""
    while not stop.is_set():
        if not select.select([cable], [], [], 0.1)[0]:
            continue
        with socket.create_connection(("127.0.0.1", port)) as server:
            other, data = {cable: server, server: cable}, True
            while data and not stop.is_set():
                for source in select.select(list(other), [], [], 0.1)[0][:1]:
                    other[source].sendall(data := source.recv(1 << 16))


class Machine:
    def __init__(self, disk, u_boot, folder):
        self.disk, self.u_boot, self.folder = disk, u_boot, folder
        self.port = free_port()
        self.uri = f"ipp://localhost:{self.port}/ipp/print"
        self.laser = UsbLaser()
        self.console = folder / "console.log"
        self.process = None
        self._read_up_to = 0

    def _command(self):
        command = [tool("qemu-system-aarch64"), "-M", "virt", "-cpu", "cortex-a53", "-smp", "2"]
        command += ["-m", "512", "-bios", self.u_boot, "-display", "none", "-monitor", "none"]
        command += ["-chardev", f"file,id=console,path={self.console},append=on"]
        command += ["-serial", "chardev:console"]
        command += ["-drive", f"file={self.disk},format=raw,if=none,id=disk"]
        command += ["-netdev", f"user,id=net,restrict=on,hostfwd=tcp:127.0.0.1:{self.port}-:631"]
        for name in ("qmp", *PORTS):
            command += ["-chardev", f"socket,id={name},path={name},server=on,wait=off"]
        command += ["-mon", "chardev=qmp,mode=control"]
        for device in [
            "virtio-blk-pci,drive=disk",
            "virtio-net-pci,netdev=net,romfile=",
            "virtio-rng-pci",
            "virtio-gpu-pci,xres=480,yres=320",
            "i6300esb",
            "qemu-xhci",
            "usb-kbd",
            "virtio-serial-pci",
            *(f"virtserialport,chardev={name},name={name}" for name in PORTS),
        ]:
            command += ["-device", device]
        return command

    def _connect(self, name):
        peer = socket.socket(socket.AF_UNIX)
        wait_for(lambda: peer.connect_ex(str(self.folder / name)) == 0, f"QEMU's {name}", 30)
        self._open.enter_context(peer)
        return peer

    def _lines(self, name):
        peer = self._connect(name)
        peer.settimeout(PATIENCE)
        return self._open.enter_context(peer.makefile("rw", buffering=1))

    def power_on(self):
        self.console.touch()
        self._read_up_to = len(self.console.read_bytes())
        self._open = contextlib.ExitStack()
        self.process = subprocess.Popen(self._command(), cwd=self.folder, stdin=subprocess.DEVNULL)
        self._qmp, self._hands = self._lines("qmp"), self._lines("hands")
        self.qmp("qmp_capabilities")
        self._printing = threading.Thread(
            target=self._play_printer, args=[self._connect("printer")]
        )
        self._printing.start()

    def _play_printer(self, cable):
        def say(data):
            with contextlib.suppress(OSError):
                cable.sendall(data)

        self.laser.say = say
        with contextlib.suppress(OSError):
            while data := cable.recv(1 << 20):
                self.laser.take(data)

    @contextlib.contextmanager
    def ipp_printer(self, port):
        """Has the IPP server on that port play the guest's driverless printer."""
        stop = threading.Event()
        with ThreadPoolExecutor() as pool:
            relays = [pool.submit(relay_http, self._connect(f"ipp{n}"), port, stop) for n in (0, 1)]
            try:
                yield
            finally:
                stop.set()
        for relay in relays:
            relay.result()

    def restart_with(self, files):
        """Takes the card out, saves files on its boot partition, and deletes any that are None."""
        self.shell("sync")
        self.cut_power()
        card = ("-i", f"{self.disk}@@{BOOT[0]}M")
        for name, content in files.items():
            if content is None:
                run("mdel", *card, f"::{name}")
            else:
                put(self.folder / name, content)
                run("mcopy", "-o", *card, self.folder / name, "::")
        self.power_on()
        self.wait_until_good()

    def cut_power(self):
        """Whatever the guest had not yet written to its disk is lost."""
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None
            self._printing.join()
            self._open.close()

    def expect(self, pattern):
        """Waits for a line on the serial console, after the one that was last expected."""

        def search():
            assert self.process.poll() is None, "QEMU has ended"
            return re.compile(pattern.encode()).search(self.console.read_bytes(), self._read_up_to)

        match = wait_for(search, f"'{pattern}' in {self.console}")
        self._read_up_to = match.end()
        return [group.decode() for group in match.groups()]

    def wait_until_good(self):
        """The slot and version that the board has marked good, once it answers from outside."""
        slot, version = self.expect(r"platen: slot (.) is good, version (\S+),")
        wait_for(lambda: printer_attribute(self.uri, "printer-state"), "an answer over IPP")
        return slot, version

    def boot_file(self, name):
        return run("mtype", "-i", f"{self.disk}@@{BOOT[0]}M", f"::{name}")

    def qmp(self, command, **arguments):
        self._qmp.write(json.dumps({"execute": command, "arguments": arguments}) + "\n")
        self._qmp.flush()
        while "return" not in (reply := json.loads(self._qmp.readline())):
            assert "error" not in reply, reply
        return reply["return"]

    def do(self, command):
        """One of the commands of the image's gadgets.py."""
        self._hands.write(command + "\n")
        self._hands.flush()
        answer = self._hands.readline().strip()
        assert answer != "unknown"
        return answer

    def shell(self, script):
        """What a script prints when root runs it on the board."""
        status, output = json.loads(self.do(f"shell {json.dumps(script)}"))
        assert status == 0, output
        return output

    def memory(self):
        service, in_all = (int(kib) >> 10 for kib in self.do("memory").split())
        return f"the service has {service} MiB (PSS); {in_all} MiB are in use in all"

    def press(self, *keys):
        for key in keys:
            self.qmp("send-key", keys=[{"type": "qcode", "data": key}])
            time.sleep(0.3)

    def screen_text(self):
        """What Tesseract reads on the guest's display."""
        self.qmp("screendump", filename=str(self.folder / "screen.ppm"))
        with Image.open(self.folder / "screen.ppm") as image:
            image.resize((2 * image.width, 2 * image.height)).save(self.folder / "screen.png")
        command = [tool("tesseract"), self.folder / "screen.png", "-", "--psm", "11"]
        return " ".join(run(*command, env={"OMP_THREAD_LIMIT": "1"}).split())

    def shows(self, words):
        wait_for(lambda: words in self.screen_text(), f"'{words}' on {self.folder}/screen.png")

    def bytes_written(self):
        return self.qmp("query-blockstats")[0]["stats"]["wr_bytes"]
