"""What a printer and a hub both run on: the state folder, the model, accounts, TLS and the port."""

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import trio

from firmware.accounts.accounts import Accounts
from firmware.accounts.commands import user_commands
from firmware.control import Commands, serve_commands
from firmware.discovery.service import announce
from firmware.http import listeners, server
from firmware.http.limits import Limits
from firmware.http.messages import Handler
from firmware.printer.board import Driver
from firmware.printer.clock import Clock
from firmware.printer.printer import Printer
from firmware.printer.store import StorageError
from firmware.render.pool import Renderer, open_renderer
from firmware.spool.certificates import Certificates
from firmware.spool.health import watch_storage
from firmware.spool.spool import Spool, open_spool

P = TypeVar("P", bound=Printer)


@dataclass(frozen=True, slots=True)
class Host(Generic[P]):
    state: Path
    sockets: list[trio.SocketListener]
    spool: Spool
    renderer: Renderer
    printer: P
    accounts: Accounts
    certificates: Certificates
    commands: Commands

    @property
    def port(self) -> int:
        return listeners.port_of(self.sockets)

    @asynccontextmanager
    async def serving(
        self, handle: Handler, limits: Limits | None = None
    ) -> AsyncIterator[trio.Nursery]:
        """Whatever is started in the nursery is cancelled when the block ends."""
        printer, certificates = self.printer, self.certificates
        announced: list[str] = []

        def names() -> list[str]:
            return [*certificates.names(), *announced]

        serve = partial(server.serve, tls=certificates.tls, names=names, limits=limits)
        async with trio.open_nursery() as nursery:
            await nursery.start(printer.run)
            await nursery.start(watch_storage, printer, self.spool.storage)
            await nursery.start(serve_commands, self.state, self.commands)
            nursery.start_soon(certificates.run)
            nursery.start_soon(_follow_digest_setting, printer, self.accounts)
            nursery.start_soon(serve, self.sockets, handle)
            nursery.start_soon(announce, printer, self.sockets, announced)
            try:
                yield nursery
            finally:
                nursery.cancel_scope.cancel()
        await printer.journal.try_to_save()


@asynccontextmanager
async def open_host(
    state: Path,
    storage: Driver,
    listen: str | None,
    port: int,
    clock: Clock,
    make_printer: Callable[[Spool, Accounts], P],
) -> AsyncIterator[Host[P]]:
    async with AsyncExitStack() as stack:
        spool = stack.enter_context(open_spool(state, storage))
        sockets = listeners.open_listeners(listen, port)
        for listener in sockets:
            stack.callback(listener.socket.close)
        renderer = await stack.enter_async_context(open_renderer())
        accounts = Accounts(spool.records, clock)
        await accounts.ensure_administrator()
        printer = make_printer(spool, accounts)
        accounts.on_change = printer.reconfigured
        spool.documents.sweep(keep=printer.queue.files())
        certificates = Certificates(printer)
        commands = {**certificates.commands(), **user_commands(accounts)}
        yield Host(state, sockets, spool, renderer, printer, accounts, certificates, commands)


async def _follow_digest_setting(printer: Printer, accounts: Accounts) -> None:
    while True:
        await printer.wait_until(
            lambda: printer.settings["platen-digest-enabled"] != accounts.digest_enabled
        )
        try:
            await accounts.set_digest(not accounts.digest_enabled)
        except StorageError:
            await trio.sleep(5)
