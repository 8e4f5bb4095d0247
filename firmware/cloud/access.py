"""From a stored service to a Peer: signing in, and registering where that is needed."""

from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

import trio

from firmware.cloud.oauth import Authorization, Json, Prompt, Show, Token
from firmware.cloud.peer import Peer, SignedOutError, UnavailableError
from firmware.cloud.service import Service
from firmware.http.certificate import Identity
from firmware.http.client import Client, ClientError, UntrustedError
from firmware.http.credentials import Bearer, Credentials, Password
from firmware.ipp.client import HttpStatusError
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag

GOODBYE_SECONDS = 10


class Nameplate(NamedTuple):
    name: str
    make: str
    model: str


class Access:
    """Lasts across connections, and so do its tokens. Use it in a `with` block."""

    def __init__(self, service: Service, save: Callable[[Service], Awaitable[None]]) -> None:
        self.service = service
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
        credentials: Credentials | None = None
        if service.is_universal_print:
            credentials = Bearer(Token(self._device_token))
        elif service.client_id:
            credentials = Bearer(self._authorization.token)
        elif service.user:
            credentials = Password(service.user, service.password)
        self._http = self._client(credentials, service.trust)
        self._unsigned = self._client(None, service.trust)
        self._public = self._client(None, b"")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._clients.close()

    async def remember(self, **learnt: Any) -> None:
        async with self._remembering:
            if (changed := replace(self.service, **learnt)) != self.service:
                await self._save(changed)
                self.service = changed

    async def connect(self, nameplate: Nameplate, show: Show) -> Peer:
        if self.service.is_universal_print:
            return await self._universal_print(nameplate, show)
        service = self.service
        is_system = urlsplit(service.uri).path.lower().endswith("/system")
        target = "system-uri" if is_system else "printer-uri"
        peer = Peer(self._http, service.uri, service.device_uuid, service.user, target)
        if service.client_id:
            await self._authorize(replace(peer, http=self._unsigned, _clients={}), show)
        if not is_system:
            return peer
        if not self.service.printer_uri:  # once only: ippserver dies of a second registration
            await self.remember(printer_uri=await _register(peer))
        return Peer(self._http, self.service.printer_uri, service.device_uuid, service.user)

    def _client(self, credentials: Credentials | None, trust: bytes) -> Client:
        service = self.service
        client = Client(
            credentials=credentials,
            trust=trust or None,
            identity=Identity(*service.identity) if service.identity else None,
            proxy=service.http_proxy or None,
        )
        return self._clients.enter_context(client)

    async def _authorize(self, unsigned: Peer, show: Show) -> None:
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

    async def _universal_print(self, nameplate: Nameplate, show: Show) -> Peer:
        from firmware.cloud import universal

        if (registration := self.service.registration) is None:
            registration = await universal.register(self._unsigned, self.service, *nameplate, show)
            await self.remember(registration=registration, subscription=None)
        return Peer(
            self._http,
            universal.printer_uri(registration, "print_svc_url"),
            f"urn:uuid:{registration['cloud_device_id']}",
            events_uri=universal.printer_uri(registration, "notification_url"),
            is_universal_print=True,
        )

    async def _device_token(self) -> Json:
        from firmware.cloud import universal

        service = self.service
        if service.registration is None:
            raise universal.RegistrationGoneError
        try:
            return await universal.device_token(
                self._unsigned, service.client_id, service.registration
            )
        except universal.RegistrationGoneError:
            await self.remember(registration=None)
            raise


async def _register(system: Peer) -> str:
    """Register-Output-Device (PWG 5100.22). Returns the URI of the Infrastructure Printer."""
    answer = await system.ask(Op.REGISTER_OUTPUT_DEVICE, {"printer-service-type": ["print"]})
    ways = answer.required("to register the printer").values(GroupTag.PRINTER)
    uris = [each.get("xri-uri") for each in ways.get("printer-xri-supported", ())]
    for scheme, secure in (("ipps:", "ipps:"), ("https:", "https:"), ("ipp:", "ipps:")):
        for uri in uris:
            if isinstance(uri, str) and uri.startswith(scheme):
                return secure + uri.removeprefix(scheme)
    raise UnavailableError("the service registered the printer, but named no queue for it")


async def deregister(service: Service) -> str:
    """Tells a service that has been removed, if it can be reached. Returns how that went."""
    removed = f"Removed {service.name}"
    if service.is_universal_print:
        return f"{removed}, and erased the printer's key. Delete the printer in the portal too."

    async def keep_nothing(_: Service) -> None:
        pass

    def ask_nobody(_: Prompt) -> None:
        raise SignedOutError("it is not signed in")

    cause = "it did not answer"
    with trio.move_on_after(GOODBYE_SECONDS), Access(service, keep_nothing) as access:
        try:
            peer = await access.connect(Nameplate("", "", ""), ask_nobody)
            if service.subscription:
                await peer.ask(
                    Op.CANCEL_SUBSCRIPTION, {"notify-subscription-id": service.subscription}
                )
            answer = await peer.ask(Op.DEREGISTER_OUTPUT_DEVICE)
            if answer.ok or answer.status in (Status.NOT_POSSIBLE, Status.NOT_FOUND):
                return f"{removed}."
            cause = answer.cause
        except ClientError as error:
            cause = str(error)
    return f"{removed}, but could not tell it ({cause}). Remove the printer there too."
