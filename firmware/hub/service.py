"""Builds every part of the hub and starts them in one nursery."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager
from pathlib import Path

from firmware.accounts.accounts import Accounts
from firmware.host import Host, open_host
from firmware.http.limits import Limits
from firmware.http.messages import Handler, Request, Response
from firmware.hub.conversion import Converter
from firmware.hub.door import Door
from firmware.hub.fleet import MAX_DEVICES
from firmware.hub.model import MODE, Hub
from firmware.hub.operations.table import Parts
from firmware.printer.board import Driver
from firmware.printer.clock import Clock
from firmware.printer.user import SYSTEM
from firmware.spool.spool import Spool

# A device keeps up to three connections, and a whole office may come from one address.
_LIMITS = Limits(connections=4 * MAX_DEVICES, connections_per_peer=MAX_DEVICES)

# The web pages are in a layer beside the hub's, so whoever starts the hub hands them in.
Pages = Callable[[Host[Hub]], AbstractContextManager[Handler]]


@asynccontextmanager
async def open_hub(
    state: Path,
    listen: str | None,
    port: int,
    pages: Pages,
    name: str = "",
    mode: str | None = None,
) -> AsyncIterator[Host[Hub]]:
    """The hub is serving inside the block."""
    clock = Clock()

    def make_hub(spool: Spool, accounts: Accounts) -> Hub:
        return Hub(spool.records, spool.documents, clock, accounts, name)

    async with open_host(state, Driver("file"), listen, port, clock, make_hub) as host:
        hub = host.printer
        converter = Converter(hub, host.renderer)
        door = Door(Parts(hub, converter), host.accounts)
        await hub.exchange.take_up()
        if mode and mode != hub.settings[MODE]:
            await hub.settings.change({MODE: mode}, SYSTEM)
        with pages(host) as page:

            async def handle(request: Request) -> Response:
                return await door(request) or await page(request)

            async with host.serving(handle, _LIMITS) as nursery:
                await nursery.start(converter.run)
                nursery.start_soon(hub.exchange.finish_cancels)
                nursery.start_soon(hub.offers.run)
                nursery.start_soon(hub.fleet.watch)
                yield host
