"""The print engine, for trio. include/platen/engine.h has the rules that these calls follow."""

import contextlib
import enum
import math
from collections.abc import AsyncIterator, Callable
from typing import Any, NamedTuple, TypeVar

import trio

from hal._hal import ffi, lib
from hal.driver import Driver, Options, c_string, from_c

T = TypeVar("T")

TIMEOUT = 300.0  # seconds for one call: a laser's warm-up and a slow colour sheet fit in it
END_JOB_TIMEOUT = 10.0
EMPTYING_TIMEOUT = 30.0  # for each of the sheets inside an engine to come out after a cancel
_INTERRUPT_EVERY = 0.05
_STATUS_EVERY = 1.0

_PIXELS = {
    "black_1": (lib.PLATEN_BLACK_1, 1),
    "sgray_8": (lib.PLATEN_SGRAY_8, 8),
    "srgb_8": (lib.PLATEN_SRGB_8, 24),
}
_DUPLEX = {
    "one-sided": lib.PLATEN_ONE_SIDED,
    "two-sided-long-edge": lib.PLATEN_LONG_EDGE,
    "two-sided-short-edge": lib.PLATEN_SHORT_EDGE,
}


class Condition(enum.IntFlag):
    """The faults and warnings that an engine reports, as flags."""

    JAM = lib.PLATEN_JAM
    COVER_OPEN = lib.PLATEN_COVER_OPEN
    MEDIA_EMPTY = lib.PLATEN_MEDIA_EMPTY
    SUPPLY_LOW = lib.PLATEN_SUPPLY_LOW
    SUPPLY_EMPTY = lib.PLATEN_SUPPLY_EMPTY
    OUTPUT_FULL = lib.PLATEN_OUTPUT_FULL
    OFFLINE = lib.PLATEN_OFFLINE
    OTHER_FAULT = lib.PLATEN_OTHER_FAULT


class EngineStatus(NamedTuple):
    """An engine's conditions, and the levels of its trays and supplies."""

    conditions: Condition
    trays: tuple[int, ...]  # percentages in the board file's order, -1 for unknown; always 16
    supplies: tuple[int, ...]
    message: str = ""
    clipped: bool = False  # the last sheet had marks where the engine cannot print

    @property
    def stopped(self) -> bool:
        return bool(self.conditions & ~Condition.SUPPLY_LOW)


class EngineSide(NamedTuple):
    """The description of a side that an engine gets before the side's lines."""

    width: int  # pixels of the whole sheet
    height: int
    dpi: int
    pixels: str  # black_1, sgray_8 or srgb_8
    media: str
    media_width: int  # hundredths of a millimetre
    media_length: int
    sides: str = "one-sided"
    back: bool = False
    flip_x: bool = False
    flip_y: bool = False
    media_type: str = "stationery"
    source: str = "auto"
    output_bin: str = "face-down"
    finishings: tuple[str, ...] = ()
    ends_set: bool = False
    quality: int = 4
    continued: bool = False
    feed_dpi: int = 0  # down the side, if that is not `dpi`
    margins: tuple[int, int, int, int] = (0, 0, 0, 0)  # left, top, right, bottom
    mode: str = ""  # the board's name for how the side is printed; C drivers are not told


class EngineSink(NamedTuple):
    """The addresses by which C code writes lines to an engine. One of the two functions is 0."""

    context: int
    write_line: int
    write_packed: int


class EngineError(Exception):
    """The sheet in progress did not print. Call `end_job` next."""


class EngineStopped(EngineError):
    """The engine has stopped and needs a person. `status` says why, until that is put right."""


class EngineFailed(EngineError):
    """The engine has failed, and trying again would not help."""


class EngineTimeout(EngineFailed):
    """The engine stopped answering."""


class Engine(Driver):
    """An open engine driver.

    Calls that block run in a thread. Cancelling one interrupts the driver, and waits for it.
    """

    def __init__(self, driver: str, options: Options) -> None:
        calls = ("start_job", "start_side", "end_side", "end_job", "status", "interrupt")
        super().__init__("engine", driver, calls)
        ops = self._ops
        if not ops.write_line and not ops.write_packed:
            raise self._error("it has neither write_line nor write_packed")
        self._holds_sheets = bool(ops.abi >= 2 and ops.sheets_out and ops.finish)
        self._open(options)
        if driver == "stream" and options.get("transport", "").lower() == "usb":
            from hal.drivers.usb.printer import UsbPrinter

            self._start_usb(UsbPrinter, options)
        addresses = (
            self._handle,
            ffi.NULL if ops.write_packed else ops.write_line,
            ops.write_packed,
        )
        self.sink = EngineSink(*(int(ffi.cast("uintptr_t", each)) for each in addresses))
        # A driver may use the strings of a job or a side until it ends.
        self._job: Any = None
        self._side: Any = None
        self._overlaps = False
        self._ends_sheet = False
        self._sheets_ended = 0

    @contextlib.asynccontextmanager
    async def job(self, job_id: int, name: str, user: str) -> AsyncIterator[None]:
        """Starts a job, and ends it after the block, whatever happens there.

        The engine may hold several sheets: call `finish` after the last, and count `sheets_out`.
        """
        try:
            await self.start_job(job_id, name, user, overlaps=self._holds_sheets)
            yield
        finally:
            await self.end_job()

    async def start_job(self, job_id: int, name: str, user: str, overlaps: bool = False) -> None:
        self._overlaps, self._sheets_ended = False, 0
        fields = {"id": job_id, "name": c_string(name), "user": c_string(user)}
        self._job = (ffi.new("platen_job *", {**fields, "overlaps": overlaps}), fields)
        self.check(await self.run(self._ops.start_job, self._handle, self._job[0]))
        self._overlaps = overlaps

    async def start_side(self, side: EngineSide) -> None:
        self._side = self._described(side)
        self._ends_sheet = side.back or side.sides == "one-sided"
        self.check(await self.run(self._ops.start_side, self._handle, self._side[0]))

    def _described(self, side: EngineSide) -> tuple[Any, object]:
        """A platen_side, and what it points to."""
        feed_dpi = side.feed_dpi or side.dpi
        if feed_dpi != side.dpi and self._ops.abi < 2:
            raise EngineFailed(f"its driver is too old for {side.dpi} by {feed_dpi} dpi")
        pixels, bits = _PIXELS[side.pixels]
        fields: dict[str, Any] = side._asdict()
        del fields["mode"]
        fields.update(
            feed_dpi=feed_dpi,
            pixels=pixels,
            bytes_per_line=(side.width * bits + 7) // 8,
            duplex=_DUPLEX[fields.pop("sides")],
            finishings=",".join(side.finishings),
        )
        fields = {k: c_string(v) if isinstance(v, str) else v for k, v in fields.items()}
        return ffi.new("platen_side *", fields), fields

    async def end_side(self) -> None:
        self.check(await self.run(self._ops.end_side, self._handle))
        self._sheets_ended += self._ends_sheet

    async def finish(self) -> None:
        """Waits until every sheet of the job has come out."""
        if self._overlaps:
            self.check(await self.run(self._ops.finish, self._handle))

    def sheets_out(self) -> int:
        """Returns how many sheets of the current or the last job have come out."""
        return int(self._ops.sheets_out(self._handle)) if self._overlaps else self._sheets_ended

    async def end_job(self) -> None:
        """Ends the job.

        It suits a `finally`: it runs even in a cancelled scope, and raises nothing.
        """
        patience = EMPTYING_TIMEOUT if self._overlaps else END_JOB_TIMEOUT
        with trio.move_on_after(patience, shield=True) as scope:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._extend_while_emptying, scope)
                await self.run(self._ops.end_job, self._handle, timeout=math.inf)
                nursery.cancel_scope.cancel()

    async def _extend_while_emptying(self, scope: trio.CancelScope) -> None:
        while self._overlaps:
            out = self.sheets_out()
            await trio.sleep(_STATUS_EVERY)
            if self.sheets_out() != out:
                scope.deadline = trio.current_time() + EMPTYING_TIMEOUT

    async def run(self, function: Callable[..., T], *args: Any, timeout: float = TIMEOUT) -> T:
        """Runs, in a thread, a function that blocks in the driver, such as one that feeds `sink`.

        A result that beats the interrupt is returned even in a cancelled scope, so that a sheet
        that did come out is counted. Time spent waiting for a person is not held against `timeout`.
        """
        await trio.lowlevel.checkpoint_if_cancelled()
        returned = trio.Event()
        overdue = trio.Event()
        result: T | Exception
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._interrupt_if_overdue, returned, overdue, timeout)
            try:
                with trio.CancelScope(shield=True):
                    result = await trio.to_thread.run_sync(function, *args)
            except Exception as error:
                result = error  # raised below, where it is not wrapped in a group
            finally:
                returned.set()
        if result != lib.PLATEN_OK:
            await trio.lowlevel.checkpoint_if_cancelled()
            if overdue.is_set():
                raise EngineTimeout(f"the engine did not answer for {timeout:g} seconds")
        if isinstance(result, Exception):
            raise result
        return result

    async def _interrupt_if_overdue(
        self, returned: trio.Event, overdue: trio.Event, timeout: float
    ) -> None:
        deadline = trio.current_time() + timeout
        with contextlib.suppress(trio.Cancelled):
            while not returned.is_set() and not overdue.is_set():
                out = self.sheets_out()
                with trio.move_on_after(min(timeout, _STATUS_EVERY)):
                    await returned.wait()
                    break
                if self.status().stopped or self.sheets_out() != out:
                    deadline = trio.current_time() + timeout
                elif trio.current_time() >= deadline:
                    overdue.set()
        while not returned.is_set():
            self.interrupt()
            with trio.move_on_after(_INTERRUPT_EVERY, shield=True):
                await returned.wait()

    def check(self, result: int) -> None:
        """Raises what a driver's platen_result stands for."""
        if result == lib.PLATEN_OK:
            return
        message = self.status().message
        if result == lib.PLATEN_STOPPED:
            raise EngineStopped(message or "the engine has stopped")
        if result == lib.PLATEN_INTERRUPTED:
            raise EngineStopped("the engine was interrupted")
        raise EngineFailed(message or "the engine failed")

    def interrupt(self) -> None:
        self._ops.interrupt(self._handle)

    def status(self) -> EngineStatus:
        unknown = {
            "trays": [-1] * lib.PLATEN_MAX_TRAYS,
            "supplies": [-1] * lib.PLATEN_MAX_SUPPLIES,
        }
        status = ffi.new("platen_engine_status *", unknown)
        self._ops.status(self._handle, status)
        return EngineStatus(
            Condition(status.conditions & ~lib.PLATEN_MARKS_CLIPPED),
            tuple(status.trays),
            tuple(status.supplies),
            from_c(status.message),
            bool(status.conditions & lib.PLATEN_MARKS_CLIPPED),
        )

    def control(self, command: str) -> None:
        """Sends a command of the driver's own, such as "jam".

        Raises DriverError if it has none such.
        """
        self._control(command)
