"""Signs in to a stored service, registers there if need be, and gives an InfraClient."""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

import trio

from firmware.cloud.held_jobs import HeldJobFinder
from firmware.cloud.infra_client import InfraClient, SignedOutError, UnavailableError
from firmware.cloud.oauth import Authorization, Show
from firmware.cloud.service import Service
from firmware.cloud.session_records import QueueIdentity
from firmware.http.client import Client, UntrustedError
from firmware.http.credentials import Bearer, Credentials, PasswordCredentials
from firmware.http.identity import Identity
from firmware.ipp.client import HttpStatusError
from firmware.ipp.codes import Op
from firmware.ipp.message import GroupTag


class DeviceIdentity(NamedTuple):
    """The name, make and model under which the printer registers."""

    name: str
    make: str
    model: str


class Registration:
    """The printer's sign-in and registration at one service, as the standards have them.

    It lasts across connections, and so do its tokens. Use it in a `with` block.
    """

    held_jobs = HeldJobFinder()
    # For a service with no Deregister-Output-Device: what to tell whoever removes it.
    removal_advice = ""

    def __init__(self, service: Service, save: Callable[[Service], Awaitable[None]]) -> None:
        self.service = service
        # Create-Printer-Subscriptions was sent, and its answer has not been stored.
        self.may_have_subscribed = False
        self._save = save
        self._remembering = trio.Lock()
        self._clients = ExitStack()
        self._authorization = Authorization(
            service.oauth_server,
            service.client_id,
            service.uri,
            service.refresh_token,
            lambda token: self.remember(refresh_token=token),
        )
        self._http = self._client(self._credentials(), service.trust)
        self._unsigned = self._client(None, service.trust)
        self._public = self._client(None, b"")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._clients.close()

    async def remember(self, **learnt: Any) -> None:
        """Changes fields of the service, and stores it if that made a difference."""
        async with self._remembering:
            if (changed := replace(self.service, **learnt)) != self.service:
                await self._save(changed)
                self.service = changed

    def queue_identity(self, described: Mapping[str, Any]) -> QueueIdentity:
        """What tells the present queue from any other, given the attributes that it has."""
        uri = self.service.printer_uri or self.service.uri
        return QueueIdentity(uri, described.get("printer-uuid", ""))

    async def signed_out(self) -> None:
        """Erases what is of no more use, once it is on disk that the printer is signed out."""

    async def connect(self, device_identity: DeviceIdentity, show: Show) -> InfraClient:
        service = self.service
        is_system = urlsplit(service.uri).path.lower().endswith("/system")
        target = "system-uri" if is_system else "printer-uri"
        peer = InfraClient(self._http, service.uri, service.device_uuid, service.user, target)
        if service.client_id:
            await self._authorize(replace(peer, http=self._unsigned, _clients={}), show)
        if not is_system:
            return peer
        if not self.service.printer_uri:  # once only: ippserver dies of a second registration
            await self.remember(printer_uri=await _register(peer))
        return InfraClient(self._http, self.service.printer_uri, service.device_uuid, service.user)

    def _credentials(self) -> Credentials | None:
        service = self.service
        if service.client_id:
            return Bearer(self._authorization.token)
        return PasswordCredentials(service.user, service.password) if service.user else None

    def _client(self, credentials: Credentials | None, trust: bytes) -> Client:
        service = self.service
        client = Client(
            credentials=credentials,
            trust=trust or None,
            identity=Identity(*service.identity) if service.identity else None,
            proxy=service.http_proxy or None,
        )
        return self._clients.enter_context(client)

    async def _authorize(self, unsigned: InfraClient, show: Show) -> None:
        is_system = unsigned.target == "system-uri"
        names = ["oauth-authorization-scope", "oauth-authorization-server-uri"]
        asked = {"requested-attributes": names, "output-device-uuid": None}
        try:
            operation = Op.GET_SYSTEM_ATTRIBUTES if is_system else Op.GET_PRINTER_ATTRIBUTES
            answer = await unsigned.ask(operation, asked)
            said = answer.values(GroupTag.SYSTEM if is_system else GroupTag.PRINTER)
        except HttpStatusError as error:
            if error.status not in (401, 403):
                raise
            said = {}
        approved = self.service.oauth_server
        if (named := said.get(names[1], approved)).rstrip("/") != approved:
            raise SignedOutError(f"the service signs in at {named}, and not at {approved}")
        try:
            await self._authorization.sign_in(self._unsigned, said.get(names[0], []), show)
        except UntrustedError:
            if not self.service.trust:
                raise
            # A service with a private certificate may well use a public sign-in server.
            await self._authorization.sign_in(self._public, said.get(names[0], []), show)


async def _register(system: InfraClient) -> str:
    """Sends Register-Output-Device (PWG 5100.22), and returns the Infrastructure Printer's URI."""
    answer = await system.ask(Op.REGISTER_OUTPUT_DEVICE, {"printer-service-type": ["print"]})
    ways = answer.required("to register the printer").values(GroupTag.PRINTER)
    uris = [each.get("xri-uri") for each in ways.get("printer-xri-supported", ())]
    for scheme, secure in (("ipps:", "ipps:"), ("https:", "https:"), ("ipp:", "ipps:")):
        for uri in uris:
            if isinstance(uri, str) and uri.startswith(scheme):
                return secure + uri.removeprefix(scheme)
    raise UnavailableError("the service registered the printer, but named no queue for it")
