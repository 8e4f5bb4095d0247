"""A PJL laser with a paper path, after HP's PJL Technical Reference (chapters 5, 7 and 11)."""

import re
from collections import deque
from typing import NamedTuple

import trio

from tests.hal.languages import UEL
from tests.hal.printers import PjlPrinter
from tests.hal.sheets import read_pwg

READY = b'CODE=10001\r\nDISPLAY="Ready"\r\nONLINE=TRUE\r\n\f'
PROCESSING = b'CODE=10023\r\nDISPLAY="Processing job"\r\nONLINE=TRUE\r\n\f'
EVERYTHING = ("STATUS", "START", "PAGE", "END")
PJL = re.compile(rb"(\x1b%-12345X)|@PJL *([^\r\n]*)\r?\n")
TOKENS = {
    b"PCL": re.compile(rb"(\x1b%-12345X)|\x1b\*b(\d+)W|\x1b&l(\d+)([A-Z])|\f"),
    b"POSTSCRIPT": re.compile(rb"(\x1b%-12345X)|/Duplex (true|false) |%%PageTrailer\n"),
    b"PWGRASTER": re.compile(rb"(\x1b%-12345X)"),
}


class LaserSheet(NamedTuple):
    sides: list  # the bytes of each, with PCL's page setup in front
    last_page: int


class Laser(PjlPrinter):
    """With `holding`, sheets come out only by `eject`.

    `reports` is what the model can say. `keeps` sheets stay in its duplexer until more follow or
    the job ends. With `once_a_sheet` it reports no fronts.
    """

    def __init__(self, reports=EVERYTHING, holding=False, keeps=0, once_a_sheet=False):
        super().__init__()
        self.reports, self.holding, self.keeps = reports, holding, keeps
        self.once_a_sheet = once_a_sheet
        self.state = READY
        self.path = deque()  # sheets, and the reports of a job's end behind them
        self.out = []
        self.jobs = []  # how many sides each had
        self.most_inside = 0
        self.interruptions = 0  # times that a page language was left
        self._enabled = set()
        self._name = b""
        self._pages = 0
        self.lifetime_pages = None  # if it is a number, PAGE reports go on from it
        self.echoes_names = True
        self._discarding = False
        self.hang_up()

    def hang_up(self):
        """What the end of a connection does: half a sheet is dropped."""
        self._input, self._at, self._language = bytearray(), 0, None
        self._sides, self._setup = [], {}

    @property
    def inside(self):
        return sum(isinstance(each, LaserSheet) for each in self.path)

    def take(self, data):
        self.received += data
        self._input += data
        while self._at <= len(self._input) and (
            token := TOKENS.get(self._language, PJL).search(self._input, self._at)
        ):
            self._at = token.end()
            if self._language:
                self._interpret(token)
            else:
                command = bytes(token[2] or b"")
                self._cut()
                self._obey_pjl(command)
        if not self.holding:
            self.release()

    def _cut(self):
        data, self._input, self._at = bytes(self._input[: self._at]), self._input[self._at :], 0
        return data

    def _obey_pjl(self, command):
        name = re.search(rb'NAME ?= ?"[^"]*"', command)
        name = name[0] + b"\r\n" if name and self.echoes_names else b""
        if command == b"INFO STATUS" and "STATUS" in self.reports:
            busy = self.inside and self.state == READY
            self.say(b"@PJL INFO STATUS\r\n" + (PROCESSING if busy else self.state))
        elif command == b"USTATUSOFF":
            self._enabled.clear()
        elif enabled := re.fullmatch(rb"USTATUS (\w+) ?= ?ON", command):
            self._enabled.add(enabled[1])
        elif command.startswith(b"ENTER LANGUAGE"):
            self._language = command.partition(b"=")[2].strip()
        elif re.match(rb"JOB\b", command):
            self._name, self._pages = name, 0
            self.jobs.append(0)
            self._report("START", b"JOB", b"START\r\n" + name)
        elif command.startswith(b"EOJ"):
            if not self._discarding:
                self.path.append(b"END\r\n%sPAGES=%d\r\n" % (name, self._pages))
            self._pages, self._discarding = 0, False
            self.eject(0)

    def _interpret(self, token):
        if token[1]:
            data = self._cut()
            if self._language == b"PWGRASTER":
                for page in read_pwg(data.removesuffix(UEL)):
                    self._add_side(page, two_sided=page.number(272))
            self.interruptions += 1
            self._language, self._setup = None, {}
        elif self._language == b"POSTSCRIPT" and token[2]:
            self._setup = {b"S": b"1" if token[2] == b"true" else b"0"}
        elif self._language == b"PCL" and token[2]:
            self._at += int(token[2])
        elif self._language == b"PCL" and token[3]:
            self._setup[bytes(token[4])] = bytes(token[3])
        else:
            setup = b"".join(b"\x1b&l%s%s" % (value, key) for key, value in self._setup.items())
            self._add_side(setup + self._cut(), two_sided=self._setup.get(b"S", b"0") != b"0")

    def _add_side(self, side, two_sided):
        self._sides.append(side)
        if len(self._sides) < (2 if two_sided else 1):
            return
        sides, self._sides = self._sides, []
        if not self._discarding:
            self._pages += len(sides)
            if self.jobs:
                self.jobs[-1] += len(sides)
            self.add_sheet(LaserSheet(sides, self._pages))

    def add_sheet(self, sheet):
        self.path.append(sheet)
        self.most_inside = max(self.most_inside, self.inside)

    def _report(self, kind, variable, text):
        if kind in self.reports and variable in self._enabled:
            self.say(b"@PJL USTATUS %s\r\n%s\f" % (variable, text))

    def eject(self, count=1):
        while self.path and (count or not isinstance(self.path[0], LaserSheet)):
            item = self.path.popleft()
            if not isinstance(item, LaserSheet):
                self._report("END", b"JOB", item)
                continue
            count -= 1
            self.out.append(item.sides)
            first = item.last_page + 1 - (1 if self.once_a_sheet else len(item.sides))
            for page in range(first, item.last_page + 1):
                if self.lifetime_pages is not None:
                    page = self.lifetime_pages = self.lifetime_pages + 1
                self._report("PAGE", b"PAGE", b"%d\r\n" % page)

    def release(self):
        self.holding = False
        while self.inside > self.keeps or self.inside < len(self.path):
            self.eject()

    def press_cancel(self):
        """Drops the sheets inside, and the rest of the job as it arrives."""
        self._discarding = not self.path or isinstance(self.path[-1], LaserSheet)
        self.path.clear()
        self._report("END", b"JOB", b"CANCELED\r\n%sID=346\r\nRESULT=USER_CANCELED" % self._name)


class TimedLaser(Laser):
    """A sheet takes `first_page` seconds from its arrival to the tray, and they follow each other
    at the rated speed. So an engine that runs dry pays for a first page again."""

    def __init__(self, pages_a_minute, first_page, **more):
        super().__init__(holding=True, **more)
        self._interval, self._first_page = 60 / pages_a_minute, first_page
        self._due_in, self._due = trio.open_memory_channel(float("inf"))
        self._last_due = 0

    def add_sheet(self, sheet):
        super().add_sheet(sheet)
        earliest = trio.current_time() + self._first_page
        self._last_due = max(earliest, self._last_due + self._interval * len(sheet.sides))
        self._due_in.send_nowait(self._last_due)

    async def run(self):
        async for due in self._due:
            await trio.sleep_until(due)
            self.eject()


def write_laser_board(path, wire, dpi):
    options = ", ".join(f'{key} = "{value}"' for key, value in wire.options.items())
    path.write_text(f"""
        [printer]
        make = "Stand-in"
        model = "Laser"
        [engine]
        driver = "stream"
        pixels = ["black_1"]
        resolutions = [{dpi}]
        options = {{ language = "pcl", {options} }}
        [media]
        sizes = ["iso_a4_210x297mm"]
        [[trays]]
        source = "main"
    """)
    return path
