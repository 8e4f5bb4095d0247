"""Builds every part of the printer and starts them in one nursery."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

import trio

from firmware.accounts.accounts import Accounts
from firmware.accounts.commands import user_commands
from firmware.console.network import Network
from firmware.console.panel import Panel, open_panel
from firmware.control import Commands, serve_commands
from firmware.discovery.service import announce
from firmware.http import listeners, server
from firmware.http.messages import Request, Response
from firmware.operations.endpoint import Endpoint
from firmware.operations.resources import resource
from firmware.printer import rights
from firmware.printer.board import Board
from firmware.printer.clock import Clock
from firmware.printer.printer import Printer
from firmware.printer.status import Mode
from firmware.printer.store import StorageError
from firmware.printer.user import User
from firmware.render.pool import open_renderer
from firmware.render.press import Press
from firmware.render.sensors import Sensors
from firmware.spool.certificates import Certificates
from firmware.spool.health import watch_storage
from firmware.spool.spool import Spool, open_spool, order_erasure
from hal.engine import Engine


@dataclass(frozen=True, slots=True)
class Options:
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
    options: Options
    port: int
    spool: Spool
    printer: Printer
    accounts: Accounts
    certificates: Certificates
    sensors: Sensors
    panel: Panel = field(init=False)
    commands: Commands = field(default_factory=dict)
    wants_restart: trio.Event = field(default_factory=trio.Event)

    async def factory_reset(self, by: User) -> None:
        """Erases jobs, accounts and settings, as the device is next opened."""
        rights.require_admin(by, "reset the printer")
        async with self.printer.lock:
            await trio.to_thread.run_sync(
                order_erasure, self.options.state, self.printer.lifetime_records()
            )
            self.printer.status.mode = Mode(shut_down=True, paused=True)
        self.wants_restart.set()


@asynccontextmanager
async def open_device(options: Options, clock: Clock | None = None) -> AsyncIterator[Device]:
    """The printer is serving inside the block."""
    async with AsyncExitStack() as stack:
        spool = stack.enter_context(open_spool(options.state, options.board.storage))
        sockets = listeners.open_listeners(options.listen, options.port)
        for listener in sockets:
            stack.callback(listener.socket.close)
        renderer = await stack.enter_async_context(open_renderer())
        engine = stack.enter_context(Engine(options.board.engine.name, _engine_options(options)))

        clock = clock or Clock()
        accounts = Accounts(spool.records, clock)
        await accounts.ensure_administrator()
        printer = Printer(
            options.board, spool.records, spool.documents, clock, accounts, options.name
        )
        accounts.on_change = printer.reconfigured
        spool.documents.sweep(keep=printer.queue.files())
        spool.documents.scout = renderer.scout
        sensors, certificates = Sensors(printer, engine), Certificates(printer)
        port = listeners.port_of(sockets)
        device = Device(options, port, spool, printer, accounts, certificates, sensors)
        device.commands.update(certificates.commands(), fault=sensors.fault)
        device.panel = stack.enter_context(
            open_panel(printer, accounts, Network(options.listen, port), device.factory_reset)
        )
        device.commands.update(user_commands(accounts), **device.panel.commands())
        announced: list[str] = []
        ipp = Endpoint(printer, accounts)

        async def handle(request: Request) -> Response:
            if request.method == "POST":
                return await ipp(request)
            return await resource(request, printer) or Response.text(404, "Not found.")

        def names() -> list[str]:
            return [*certificates.names(), *announced]

        async def serve() -> None:
            await server.serve(sockets, handle, tls=certificates.tls, names=names)

        async with trio.open_nursery() as nursery:
            await nursery.start(printer.run)
            await nursery.start(watch_storage, printer, spool.storage)
            await nursery.start(device.panel.run)
            await nursery.start(serve_commands, options.state, device.commands)
            nursery.start_soon(sensors.run)
            nursery.start_soon(certificates.run)
            nursery.start_soon(_follow_digest_setting, printer, accounts)
            nursery.start_soon(Press(printer, engine, renderer, sensors).run)
            nursery.start_soon(serve)
            nursery.start_soon(announce, printer, sockets, announced)
            try:
                yield device
            finally:
                nursery.cancel_scope.cancel()
        await printer.journal.try_to_save()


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


async def _follow_digest_setting(printer: Printer, accounts: Accounts) -> None:
    while True:
        await printer.wait_until(
            lambda: printer.settings["platen-digest-enabled"] != accounts.digest_enabled
        )
        try:
            await accounts.set_digest(not accounts.digest_enabled)
        except StorageError:
            await trio.sleep(5)
