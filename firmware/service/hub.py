"""`platen hub`: a System with one Printer, whose output is a fleet of devices."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager
from pathlib import Path

from firmware.http.limits import ServerLimits
from firmware.http.messages import Handler, Request, Response
from firmware.hub.conversion import Converter
from firmware.hub.http_handler import HubHttpHandler
from firmware.hub.operations.table import HubParts
from firmware.output.fleet.devices import MAX_DEVICES
from firmware.output.fleet.output import MODE, FleetOutput
from firmware.output.fleet.profile import composite
from firmware.printer.base.board import DriverConfig
from firmware.printer.base.clock import Clock
from firmware.printer.base.user import SYSTEM
from firmware.service.system import System, open_system

# A device keeps up to three connections, and a whole office may come from one address.
_LIMITS = ServerLimits(connections=4 * MAX_DEVICES, connections_per_peer=MAX_DEVICES)

# Makes the handler of the hub's web pages.
Pages = Callable[[System], AbstractContextManager[Handler]]


@asynccontextmanager
async def open_hub(
    state: Path,
    listen: str | None,
    port: int,
    pages: Pages,
    name: str = "",
    mode: str | None = None,
) -> AsyncIterator[System]:
    """Starts a hub, which serves until the block ends."""
    async with open_system(state, DriverConfig("file"), listen, port, Clock()) as system:
        hub = system.add_printer(composite([]), name, FleetOutput)
        converter = Converter(hub, system.renderer)
        handler = HubHttpHandler(HubParts(hub, converter), system.accounts)
        if mode and mode != hub.settings[MODE]:
            await hub.settings.change({MODE: mode}, SYSTEM)
        with pages(system) as page:

            async def handle(request: Request) -> Response:
                return await handler(request) or await page(request)

            async with system.serving(handle, _LIMITS) as nursery:
                await nursery.start(converter.run)
                yield system
