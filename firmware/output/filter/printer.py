"""The printer behind a filter: the stream engine, taking bytes as they are."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import trio

from firmware.models import advice
from firmware.models.device_id import DeviceId
from firmware.ppd.file import Ppd
from hal.driver import DriverError, Options
from hal.engine import TIMEOUT, Condition, Engine, EngineFailed, EngineSide, EngineStatus

T = TypeVar("T")

STALLED_AFTER = 120.0  # seconds; an inkjet may clean its head for a minute
FIRMWARE_START = 8.0


class RawPrinter(Engine):
    """The stream engine in its `raw` language.

    Most such printers cannot say that they are out of paper: they only stop taking bytes. That is
    shown as a fault, and so waited out.
    """

    def __init__(self, options: Options) -> None:
        self._waiting: tuple[float, int] | None = None  # since when, and the sheets out by then
        super().__init__("stream", {**options, "language": "raw"})

    async def run(self, function: Callable[..., T], *args: Any, timeout: float = TIMEOUT) -> T:
        self._waiting = (trio.current_time(), self.sheets_out())
        try:
            return await super().run(function, *args, timeout=timeout)
        finally:
            self._waiting = None

    async def send(self, front: EngineSide, data: bytes, starts: bool, ends: bool) -> None:
        """Sends some of a sheet's bytes, in one turn of a thread."""
        ops, handle = self._ops, self._handle
        calls: list[tuple[Any, ...]] = []
        if starts:
            self._side = [self._described(front._replace(back=back)) for back in (False, True)]
            calls.append((ops.start_side, self._side[0][0]))
        calls.append((ops.write_packed, data, len(data)))
        if ends:
            calls.append((ops.end_side,))
            if front.sides != "one-sided":  # as PJL reports count sides
                calls += [(ops.start_side, self._side[1][0]), (ops.end_side,)]
        results = (function(handle, *arguments) for function, *arguments in calls)
        self.check(await self.run(lambda: next(filter(None, results), 0)))

    def status(self) -> EngineStatus:
        status = super().status()
        if not self._waiting:
            return status
        if status.stopped or self._waiting[1] != self.sheets_out():
            self._waiting = (trio.current_time(), self.sheets_out())
        if trio.current_time() < self._waiting[0] + STALLED_AFTER:
            return status
        message = "the printer takes no data: check its paper, ink and covers"
        return status._replace(
            conditions=status.conditions | Condition.OTHER_FAULT, message=message
        )

    def is_new_link(self) -> bool:
        """Whether the printer may have been switched on since this was last asked."""
        try:
            self.control("is-new-link")
        except DriverError:
            return False
        return True

    async def load_firmware(self, places: list[Path]) -> None:
        """Sends the first of these files that there is, if the printer may lack it."""
        try:
            firmware = next((each for each in places if each.exists()), places[0]).read_bytes()
        except OSError as error:
            needed = f"this printer needs HP's firmware in {error.filename}"
            raise EngineFailed(f"{needed} ({error.strerror})") from None
        try:
            await self.start_job(0, "", "")  # with no overlap, its bytes go bare
            if not self.is_new_link():
                return
            await self.send(EngineSide(1, 1, 600, "black_1", "", 1, 1), firmware, True, True)
        finally:
            await self.end_job()
        await trio.sleep(FIRMWARE_START)
        self.is_new_link()  # some come back as a new USB device


def firmware_places(ppd: Ppd, options: Options) -> list[Path]:
    """Returns where a printer's firmware file may be, or nothing if it is to be sent none."""
    if named := options.get("firmware"):
        return [] if named.lower() in ("none", "false") else [Path(named)]
    file = advice.firmware_file(
        DeviceId({"MFG": ppd.value("Manufacturer"), "MDL": ppd.value("ModelName")})
    )
    # A print server sends the firmware to its own printer.
    if not file or options.get("transport", "").lower() == "tcp":
        return []
    return [folder / file.name for folder in advice.FIRMWARE_FOLDERS]
