"""Handles the hub's HTTP requests for IPP, static resources and badge look-ups."""

import json

from firmware.accounts.accounts import Accounts
from firmware.http.messages import HttpError, Request, Response
from firmware.hub.description import BADGE_LOOKUP, HubDescription
from firmware.hub.operations import devices, jobs
from firmware.hub.operations.table import HubParts, cups_table, table_for
from firmware.ipp.codes import Status
from firmware.operations.endpoint import Endpoint, is_for_ipp
from firmware.operations.resources import resource
from firmware.output.fleet import resources
from firmware.output.fleet.devices import require_proxy
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role, User

# Importing a family enters its operations in the table.
FAMILIES = (devices, jobs)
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
            if request.method == "POST" and request.path == BADGE_LOOKUP:
                return await self._look_badge_up(request)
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

    async def _look_badge_up(self, request: Request) -> Response:
        """Tells a proxy whose badge it has read, so that a badge is enrolled only at the hub."""
        require_proxy(await self._signed_in(request))
        try:
            card = json.loads(await request.read_all(1024))["badgeId"]
        except (ValueError, KeyError, TypeError):
            card = None
        if not isinstance(card, str):
            raise HttpError(400, 'The request should be JSON, like {"badgeId": "04A2B3"}.')
        holder = self._accounts.find_card(card)
        if holder is None or holder.role is Role.PROXY:
            raise HttpError(404, "The hub does not know that badge.")
        answer = json.dumps({"badgeId": card, "userName": holder.name})
        return Response(200, {"Content-Type": "application/json"}, answer.encode())

    async def _signed_in(self, request: Request) -> User:
        if not request.secure:
            raise HttpError(426, "The hub needs TLS. Use https.")
        if (user := await self._accounts.authenticate(request)) is None:
            raise self._accounts.demand(request)
        return user
