"""The host and the print loop, as they were before the System and the Output."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Generic, TypeVar

import trio

from firmware.accounts.accounts import Accounts
from firmware.compat.printer import Arguments, output_parts
from firmware.maintenance.control_socket import Commands
from firmware.output.raster.engine_status import EngineStatusPoller
from firmware.output.raster.output import RasterOutput
from firmware.printer.base.board import DriverConfig
from firmware.printer.base.clock import Clock
from firmware.printer.printer import Printer
from firmware.printer.processing.job_processor import JobProcessor
from firmware.printer.processing.job_run import JobRun
from firmware.render.inspector import DocumentInspector
from firmware.render.plan import Plan
from firmware.render.pool import Renderer
from firmware.service.system import System, open_system
from firmware.spool.certificates import Certificates
from firmware.spool.spool import Spool
from hal.engine import Engine

P = TypeVar("P", bound=Printer)


class HostSystem(System, Generic[P]):
    """A System that is made around its one Printer."""

    def __init__(
        self,
        state: Path,
        sockets: list[trio.SocketListener],
        spool: Spool,
        renderer: Renderer,
        printer: P,
        accounts: Accounts,
        certificates: Certificates,
        commands: Commands,
    ) -> None:
        super().__init__(state, sockets, spool, renderer, accounts, printer.clock)
        self.printers.append(printer)
        self.certificates = certificates
        self.commands = commands


@asynccontextmanager
async def open_host(
    state: Path,
    storage: DriverConfig,
    listen: str | None,
    port: int,
    clock: Clock,
    make_printer: Callable[[Spool, Accounts], Printer],
) -> AsyncIterator[System]:
    async with open_system(state, storage, listen, port, clock) as system:
        system.__class__ = HostSystem
        system.printers.append(make_printer(system.spool, system.accounts))
        yield system


class Press:
    """Prints the jobs of a Printer that was made with no output."""

    def __init__(
        self, printer: Printer, engine: Engine, renderer: Renderer, sensors: EngineStatusPoller
    ) -> None:
        self._output = RasterOutput(output_parts(printer), engine)
        self._output.poller = sensors
        parts = (printer.context, printer.queue, printer.status, printer.scheduler)
        self._processor = JobProcessor(*parts, DocumentInspector(renderer, printer.files))

    async def run(self) -> None:
        await self._processor.run(self._output)


def engine_status_poller(printer: Printer, engine: Engine) -> Arguments:
    return printer.status, printer.board, engine


def sheet_feeder(
    printer: Printer, engine: Engine, sensors: EngineStatusPoller, run: JobRun, plan: Plan
) -> Arguments:
    return printer.context, printer.settings, printer.status, engine, sensors, run, plan
