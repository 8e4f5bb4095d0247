"""One run of a filter: sides go in, and its output goes to the printer, sheet by sheet.

A filter's output has no mark between sheets. Most filters report each page on standard error, some
before they write it and some after. So a sheet has surely left the filter once a later page has
been reported, and more than a buffer of output has followed. The rest leave when it ends.
"""

import re
from collections import deque
from typing import NoReturn

import trio

from firmware.output.filter.command import FilterCommand
from firmware.output.filter.printer import RawPrinter
from firmware.output.filter.process import FilterProcess, read, waiting_in
from hal.engine import EngineFailed, EngineSide
from native.raster.delivery import Shape
from native.raster.filters import FilterWriter

BUFFERED = 16 << 10  # twice what C's and C++'s streams keep back
SHEETS_INSIDE = (
    10  # a run that would need more is ended, as they would all repeat after a power cut
)
QUIET = 1.0  # seconds without output, after which no more is expected for the sheets so far
GATHERING = 0.01  # seconds; filters write 4 KiB at a time, and passing each on costs more than that
PIECE = 256 << 10  # the stream engine holds back this much of a sheet in any case
OUTPUT_FOR_A_SIDE = 1 << 30
_PAGE = re.compile(rb"PAGE: *(\d{1,9})\b")


class FilterRun:
    """A running filter. `relay` must run beside the calls that feed it."""

    def __init__(
        self, command: FilterCommand, process: FilterProcess, printer: RawPrinter, timeout: float
    ) -> None:
        self.command = command
        self._process = process
        self._printer = printer
        self._timeout = timeout
        self._writer: FilterWriter | None = None
        self._sides = 0  # started
        # Not yet wholly with the printer: each sheet's front, and the number of its last side.
        self._sheets: deque[tuple[EngineSide, int]] = deque()
        self._is_in_sheet = False  # the printer has been told of the first of them
        self._produced = 0  # bytes
        self._unsent = b""
        self._reported = 0  # the last page
        self._marks: deque[tuple[int, int]] = deque()  # bytes, and the sides that they hold whole
        self._complaint = ""
        self._quiet_since: float | None = None
        self._progress = trio.Event()
        self._ended = trio.Event()

    def start_side(self, side: EngineSide, shape: Shape) -> FilterWriter:
        """Returns the sink for the side's lines. Raises ValueError if the filter cannot take it."""
        header = self.command.page_header
        header = header if self._sides else self.command.file_header + header
        self._writer = FilterWriter(
            self._process.input.fileno(), shape, self.command.raster, header
        )
        self._sides += 1
        if not side.back:
            self._sheets.append((side, self._sides + (side.sides != "one-sided")))
        return self._writer

    async def has_room(self) -> bool:
        """Waits until another sheet may go in. Returns False if the run must end first."""
        while len(self._sheets) >= SHEETS_INSIDE:
            if self._quiet_since and trio.current_time() >= self._quiet_since + QUIET:
                return False
            self._progress = trio.Event()
            with trio.move_on_after(QUIET / 4):
                await self._progress.wait()
        return True

    async def end(self) -> None:
        """Ends the input, and waits until the printer has been given all of the output."""
        self._process.input.close()
        await self._ended.wait()

    async def relay(self) -> None:
        """Passes the output to the printer until the filter ends. Raises EngineFailed."""
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._listen)
                while data := await self._next_output():
                    await self._send(data)
                    if not self._process.input.closed and waiting_in(self._process.output) < PIECE:
                        await trio.sleep(GATHERING)
                failure = "does not end"
                with trio.move_on_after(self._timeout):
                    failure = await self._process.wait()
                unread = not self._process.input.closed or self._process.unread_input()
                await self._process.kill()
        finally:
            await self._process.kill()
        if failure or self._complaint:
            self._fail(failure or "reported an error")
        if not self._produced:
            self._fail("wrote nothing")
        if unread or 0 < self._reported < self._sides:
            self._fail("ended before the last page")
        while self._sheets:
            await self._flush(ends_sheet=True)
        self._ended.set()

    def _fail(self, how: str) -> NoReturn:
        name = self.command.program.path.rpartition("/")[2]
        raise EngineFailed(f"the driver {name} {how}{self._complaint}")

    async def _next_output(self) -> bytes:
        """Waits for output. Only the time in which the filter alone holds things up is counted."""
        self._quiet_since = since = trio.current_time()
        awaited = None
        while True:
            with trio.move_on_after(min(self._timeout / 4, 1)):
                data = await read(self._process.output)
                self._produced += len(data)
                self._quiet_since = None
                return data
            write = self._writer and self._writer.current_write
            now = "end" if self._process.input.closed else write and (self._sides, write)
            if not now or now != awaited:
                awaited, since = now, trio.current_time()
            elif trio.current_time() - since >= self._timeout:
                self._fail(f"did nothing for {self._timeout:g} seconds")

    async def _send(self, data: bytes) -> None:
        if self._produced > OUTPUT_FOR_A_SIDE * self._sides:
            self._fail("writes without end")
        self._unsent += data
        while self._marks and self._marks[0][0] <= self._produced:
            _, whole = self._marks.popleft()
            while self._sheets[0][1] <= whole:
                await self._flush(ends_sheet=True)
        if len(self._unsent) >= PIECE:
            await self._flush(ends_sheet=False)

    async def _flush(self, ends_sheet: bool) -> None:
        data, self._unsent = self._unsent, b""
        await self._printer.send(self._sheets[0][0], data, not self._is_in_sheet, ends_sheet)
        self._is_in_sheet = not ends_sheet
        if ends_sheet:
            self._sheets.popleft()
            self._progress.set()

    async def _listen(self) -> None:
        """Reads the filter's reports, of which only PAGE and ERROR mean anything here."""
        rest = b""
        while data := await read(self._process.errors):
            *lines, rest = (rest[:1024] + data).split(b"\n")
            for line in lines:
                if (page := _PAGE.match(line)) and self._reported < int(page[1]) <= self._sides:
                    self._reported = int(page[1])
                    written = self._produced + waiting_in(self._process.output)
                    self._marks.append((written + BUFFERED, self._reported - 1))
                elif line.startswith(b"ERROR:") and not self._complaint:
                    text = "".join(filter(str.isprintable, line[6:160].decode(errors="replace")))
                    self._complaint = f": {text.strip().rstrip('.')}"
