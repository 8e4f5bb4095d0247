"""The engine of a board whose driver is `filter`."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

import trio

from firmware.output.filter.command import FilterCommand, command_for
from firmware.output.filter.printer import RawPrinter, firmware_places
from firmware.output.filter.process import running
from firmware.output.filter.run import FilterRun
from firmware.output.raster.ppd_settings import settings_of
from firmware.ppd.file import PpdError
from firmware.ppd.modes import PpdModes, PpdSettings
from firmware.render.side import DEPTHS
from hal.driver import DriverError, Options
from hal.engine import EngineFailed, EngineSide, EngineStatus
from native.raster import sandbox
from native.raster.delivery import Shape
from native.raster.filters import FilterWriter

log = logging.getLogger(__name__)

TIMEOUT = 60.0  # seconds in which a filter neither reads nor writes
_OWN_OPTIONS = ("filter-timeout", "firmware")


class FilterEngine:
    """A `PrintEngine` that runs a driver's filter, once for all sheets with the same settings."""

    sink: FilterWriter

    def __init__(self, modes: PpdModes, options: Options) -> None:
        """Raises DriverError."""
        self._modes = modes
        timeout = options.get("filter-timeout", str(TIMEOUT))
        if not timeout.replace(".", "", 1).isdecimal() or not float(timeout):
            raise DriverError(f"option 'filter-timeout' must be seconds, not '{timeout}'")
        self._timeout = float(timeout)
        self._firmware = firmware_places(modes.ppd, options)
        self._printer = RawPrinter({k: v for k, v in options.items() if k not in _OWN_OPTIONS})
        self._last: tuple[PpdSettings, FilterCommand] | None = None
        self._run: FilterRun | None = None
        self._process = AsyncExitStack()
        for protection in sandbox.missing():
            log.warning("This kernel has no %s, so the driver runs in a weaker sandbox", protection)

    def close(self) -> None:
        self._printer.close()

    @asynccontextmanager
    async def job(self, job_id: int, name: str, user: str) -> AsyncIterator[None]:
        if self._firmware:
            await self._printer.load_firmware(self._firmware)
        self._run = None
        # A filter is killed, never asked to stop: most would finish the page and report success.
        async with self._printer.job(job_id, "", ""), self._process, trio.open_nursery() as nursery:
            self._nursery = nursery
            yield
            nursery.cancel_scope.cancel()

    async def start_side(self, side: EngineSide) -> None:
        try:
            if not (side.back and self._run):
                self._run = await self._run_for(await self._command(side))
            self.sink = self._run.start_side(side, Shape(*side[:2], DEPTHS[side.pixels]))
        except PpdError as error:
            raise EngineFailed(f"the PPD cannot be followed, as {error}") from None
        except OSError as error:
            cause = f"{error.filename or ''}: {error.strerror}".lstrip(": ")
            raise EngineFailed(f"the driver cannot start: {cause}") from None
        except ValueError as error:
            raise EngineFailed(f"the driver asks for raster that cannot be made: {error}") from None

    async def _command(self, side: EngineSide) -> FilterCommand:
        settings = settings_of(self._modes, side)
        if not self._last or self._last[0] != settings:
            self._last = settings, await command_for(self._modes, settings, side[:2])
        return self._last[1]

    async def _run_for(self, command: FilterCommand) -> FilterRun:
        if self._run and self._run.command == command and await self._run.has_room():
            return self._run
        await self._end_run()
        process = await self._process.enter_async_context(running(command.program))
        run = FilterRun(command, process, self._printer, self._timeout)
        self._nursery.start_soon(run.relay)
        return run

    async def _end_run(self) -> None:
        if self._run:
            await self._run.end()
            await self._process.aclose()
            self._run = None

    def check(self, result: int) -> None:
        if result:
            raise EngineFailed("the driver stopped reading")

    async def end_side(self) -> None:
        """Does nothing: the side went to the filter with its last line."""

    async def finish(self) -> None:
        await self._end_run()
        await self._printer.finish()

    def sheets_out(self) -> int:
        return self._printer.sheets_out()

    def interrupt(self) -> None:
        """Does nothing: a canceled job kills the filter, which ends a write to it."""

    def status(self) -> EngineStatus:
        return self._printer.status()

    def control(self, command: str) -> None:
        self._printer.control(command)
