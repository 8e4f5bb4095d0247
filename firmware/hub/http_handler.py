"""Handles the hub's HTTP requests for IPP, static resources and the panels' sign-ins."""

from firmware.accounts.accounts import Accounts
from firmware.http.messages import HttpError, Request, Response
from firmware.hub import panel_accounts
from firmware.hub.description import HubDescription
from firmware.hub.operations import devices, jobs, panel
from firmware.hub.operations.table import HubParts, cups_table, table_for
from firmware.ipp.codes import Status
from firmware.operations.endpoint import Endpoint, is_for_ipp
from firmware.operations.resources import resource
from firmware.output.fleet import resources
from firmware.output.fleet.devices import require_proxy
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User

# Importing a family enters its operations in the table.
FAMILIES = (devices, jobs, panel)
_HTTP_STATUS = {Status.NOT_FOUND: 404, Status.BUSY: 503}


class HubHttpHandler:
    """The hub's HTTP handler. It returns None for a request that is left to the web pages."""

    def __init__(self, parts: HubParts, accounts: Accounts) -> None:
        self._hub = parts.hub
        self._output = parts.output
        self._accounts = accounts
        self._ipp = Endpoint(
            parts.hub, accounts, table_for(parts), HubDescription(parts.hub), cups_table()
        )

    async def __call__(self, request: Request) -> Response | None:
        if is_for_ipp(request):
            return await self._ipp(request)
        try:
            if request.path.startswith(f"{resources.PREFIX}/"):
                return await self._resource(request)
            if request.method == "POST" and request.path in panel_accounts.PATHS:
                require_proxy(proxy := await self._signed_in(request))
                return await panel_accounts.answer(request, self._hub, self._accounts, proxy)
        except Refusal as refusal:
            raise HttpError(_HTTP_STATUS.get(refusal.status, 403), str(refusal)) from None
        return await resource(request, self._hub)

    async def _resource(self, request: Request) -> Response:
        """Reads or changes a static resource.

        Reading needs no sign-in, just like Get-Printer-Attributes, which points to these.
        """
        if request.method in ("GET", "HEAD"):
            return self._output.resources.get(request)
        if request.method not in ("PUT", "DELETE"):
            raise HttpError(
                405, "That method is not for resources.", {"Allow": "DELETE, GET, HEAD, PUT"}
            )
        return await self._output.resources.change(request, await self._signed_in(request))

    async def _signed_in(self, request: Request) -> User:
        if not request.secure:
            raise HttpError(426, "The hub needs TLS. Use https.")
        if (user := await self._accounts.authenticate(request)) is None:
            raise self._accounts.demand(request)
        return user
