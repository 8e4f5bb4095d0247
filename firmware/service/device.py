"""`platen run`: a System with one Printer on an engine, and its panel, web page and cloud proxy."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import trio

from firmware.accounts.accounts import Accounts
from firmware.cloud.services import Cloud
from firmware.console.network import Network
from firmware.console.panel import Panel, open_panel
from firmware.http.messages import Request, Response
from firmware.maintenance import update
from firmware.maintenance.control_socket import Commands
from firmware.operations.endpoint import Endpoint, is_for_ipp
from firmware.operations.resources import content, resource
from firmware.output.engines import counted_within, open_engine
from firmware.output.raster.engine_status import EngineStatusPoller
from firmware.output.raster.output import RasterOutput
from firmware.printer.base.board import Board
from firmware.printer.base.clock import Clock
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.printer import Printer
from firmware.printer.processing.output import OutputParts
from firmware.printer.state.status import Mode
from firmware.service.system import open_system
from firmware.spool.certificates import Certificates
from firmware.spool.spool import Spool, schedule_erasure
from firmware.web.handler import WebHandler
from firmware.web.parts import Simulation, SiteParts


@dataclass(frozen=True, slots=True)
class Options:
    """How to run a device: the options of `platen run`."""

    state: Path
    board: Board
    listen: str | None = None  # None is loopback
    port: int = 8631
    tray: Path = Path("tray")
    ppm: int = 0
    name: str = ""

    @property
    def is_virtual(self) -> bool:
        return self.board.engine.name == "virtual"


@dataclass(slots=True)
class Device:
    """The parts of a running printer, as `open_device` yields them."""

    options: Options
    port: int
    spool: Spool
    printer: Printer
    accounts: Accounts
    certificates: Certificates
    poller: EngineStatusPoller
    commands: Commands
    cloud: Cloud = field(init=False)
    panel: Panel = field(init=False)
    wants_restart: trio.Event = field(default_factory=trio.Event)

    async def factory_reset(self, by: User) -> None:
        """Asks for a restart, at which jobs, accounts and settings are erased."""
        rights.require_admin(by, "reset the printer")
        async with self.printer.lock:
            await trio.to_thread.run_sync(
                schedule_erasure, self.options.state, self.printer.lifetime_records()
            )
            self.printer.status.mode = Mode(shut_down=True, paused=True)
        self.wants_restart.set()


@asynccontextmanager
async def open_device(options: Options, clock: Clock | None = None) -> AsyncIterator[Device]:
    """Starts a printer, which serves until the block ends."""
    board, time = options.board, clock or Clock()

    async with AsyncExitStack() as stack:
        system = await stack.enter_async_context(
            open_system(options.state, board.storage, options.listen, options.port, time)
        )
        printer = system.add_printer(board, options.name, partial(_open_output, options, stack))
        assert isinstance(printer.output, RasterOutput)
        spool, accounts, poller = system.spool, system.accounts, printer.output.poller
        spool.documents.observe_upload = system.renderer.inspect_upload
        device = Device(
            options,
            system.port,
            spool,
            printer,
            accounts,
            system.certificates,
            poller,
            system.commands,
        )
        device.panel = stack.enter_context(
            open_panel(
                printer, accounts, Network(options.listen, system.port), device.factory_reset
            )
        )
        device.panel.cloud = device.cloud = Cloud(printer, partial(content, printer))
        device.commands.update(device.panel.commands(), fault=poller.fault)
        device.commands.update(device.cloud.commands())
        ipp = Endpoint(printer, accounts)
        web = stack.enter_context(WebHandler(_web_parts(device)))

        async def handle(request: Request) -> Response:
            if is_for_ipp(request):
                return await ipp(request)
            return await resource(request, printer) or await web(request)

        async with system.serving(handle) as nursery:
            await nursery.start(device.cloud.run)
            await nursery.start(device.panel.run)
            yield device


def _open_output(options: Options, stack: AsyncExitStack, parts: OutputParts) -> RasterOutput:
    board = options.board
    if board.engine.name == "ipp":
        from firmware.output.ipp.output import IppOutput

        return stack.enter_context(closing(IppOutput(parts)))
    engine = stack.enter_context(open_engine(board, _engine_options(options)))
    return RasterOutput(parts, engine, counted_within(board))


def _web_parts(device: Device) -> SiteParts:
    options = device.options
    return SiteParts(
        device.printer,
        device.accounts,
        device.certificates,
        panel=device.panel,
        cloud=device.cloud,
        simulation=Simulation(options.tray, device.poller.fault) if options.is_virtual else None,
        update_folder=options.state if update.available() else None,
        factory_reset=device.factory_reset,
    )


def _engine_options(options: Options) -> dict[str, str]:
    board = options.board
    if not options.is_virtual:
        return dict(board.engine.options)
    return {
        "sources": ",".join(tray.source for tray in board.trays),
        "supplies": str(len(board.supplies)),
        **board.engine.options,
        "tray": str(options.tray),
        **({"ppm": str(options.ppm)} if options.ppm else {}),
    }
