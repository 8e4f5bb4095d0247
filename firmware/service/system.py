"""The System (PWG 5100.22): what a device and a hub both run on."""

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cached_property, partial
from pathlib import Path

import trio

from firmware.accounts.accounts import Accounts
from firmware.accounts.commands import user_commands
from firmware.discovery.service import announce
from firmware.http import listeners, server
from firmware.http.limits import ServerLimits
from firmware.http.messages import Handler
from firmware.maintenance.control_socket import Commands, serve_commands
from firmware.printer.base.board import Board, DriverConfig
from firmware.printer.base.clock import Clock
from firmware.printer.base.journal import Journal
from firmware.printer.base.store import StorageError
from firmware.printer.printer import Printer
from firmware.printer.processing.output import Output, OutputParts
from firmware.render.inspector import DocumentInspector
from firmware.render.pool import Renderer, open_renderer
from firmware.spool.certificates import Certificates
from firmware.spool.health import watch_storage
from firmware.spool.spool import Spool, open_spool


class System:
    """The state folder, accounts, certificate, port and workers, and the Printers that share them.

    Add the Printers, and then enter `serving`.
    """

    def __init__(
        self,
        state: Path,
        sockets: list[trio.SocketListener],
        spool: Spool,
        renderer: Renderer,
        accounts: Accounts,
        clock: Clock,
    ) -> None:
        self.state = state
        self.sockets = sockets
        self.spool = spool
        self.renderer = renderer
        self.accounts = accounts
        self.clock = clock
        self.printers: list[Printer] = []
        accounts.on_change = self._accounts_changed

    def add_printer(
        self, board: Board, name: str, make_output: Callable[[OutputParts], Output]
    ) -> Printer:
        """Opens a Printer on the System's store. Records name no printer, so there can be one."""
        if self.printers:
            raise ValueError("a state folder holds one printer")
        records, documents = self.spool.records, self.spool.documents
        printer = Printer(board, records, documents, self.clock, self.accounts, name, make_output)
        self.printers.append(printer)
        return printer

    @property
    def printer(self) -> Printer:
        """The first Printer, which is at /ipp/print. Its settings include the System's."""
        return self.printers[0]

    @property
    def port(self) -> int:
        return listeners.port_of(self.sockets)

    @cached_property
    def certificates(self) -> Certificates:
        """The TLS identity. It is opened at first use, when the host names are known."""
        settings, journal = self.printer.settings, Journal(self.spool.records, lambda: None)
        return Certificates(journal, self.clock, lambda: settings["platen-host-names"] or ())

    @cached_property
    def commands(self) -> Commands:
        """The commands that the control socket offers. A service adds its own."""
        return {**self.certificates.commands(), **user_commands(self.accounts)}

    @asynccontextmanager
    async def serving(
        self, handle: Handler, limits: ServerLimits | None = None
    ) -> AsyncIterator[trio.Nursery]:
        """Runs the Printers and answers requests, until the block ends.

        Whatever is started in the nursery is cancelled then too.
        """
        certificates, documents = self.certificates, self.spool.documents
        announced: list[str] = []

        def names() -> list[str]:
            return [*certificates.names(), *announced]

        documents.sweep(keep=[file for each in self.printers for file in each.queue.files()])
        inspector = DocumentInspector(self.renderer, documents)
        serve = partial(server.serve, tls=certificates.tls, names=names, limits=limits)
        async with trio.open_nursery() as nursery:
            await nursery.start(certificates.run)
            for printer in self.printers:
                await nursery.start(watch_storage, printer, self.spool.storage)
                await nursery.start(partial(printer.run, inspector=inspector))
                nursery.start_soon(announce, printer, self.sockets, announced)
            await nursery.start(serve_commands, self.state, self.commands)
            nursery.start_soon(_follow_digest_setting, self.printer, self.accounts)
            nursery.start_soon(self.renderer.run)
            nursery.start_soon(serve, self.sockets, handle)
            try:
                yield nursery
            finally:
                nursery.cancel_scope.cancel()
        for printer in self.printers:
            await printer.journal.try_to_save()

    def _accounts_changed(self) -> None:
        for printer in self.printers:
            printer.reconfigured()


@asynccontextmanager
async def open_system(
    state: Path, storage: DriverConfig, listen: str | None, port: int, clock: Clock
) -> AsyncIterator[System]:
    """Opens the state folder and the port. The System has no Printer yet."""
    async with AsyncExitStack() as stack:
        spool = stack.enter_context(open_spool(state, storage))
        sockets = listeners.open_listeners(listen, port)
        for listener in sockets:
            stack.callback(listener.socket.close)
        renderer = await stack.enter_async_context(open_renderer())
        accounts = Accounts(spool.records, clock)
        await accounts.ensure_administrator()
        yield System(state, sockets, spool, renderer, accounts, clock)


async def _follow_digest_setting(printer: Printer, accounts: Accounts) -> None:
    while True:
        await printer.wait_until(
            lambda: printer.settings["platen-digest-enabled"] != accounts.digest_enabled
        )
        try:
            await accounts.set_digest(not accounts.digest_enabled)
        except StorageError:
            await trio.sleep(5)
