"""IPP requests to a driverless printer: its address, certificate, IPP version and sign-in."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import trio

from firmware.boards.driverless import ipp_usb
from firmware.boards.driverless.options import DriverlessError, IppOptions, fingerprint_text
from firmware.boards.driverless.reply import PeerAttributes
from firmware.http.client import Client, ClientError, UntrustedError
from firmware.http.credentials import PasswordCredentials
from firmware.ipp import registry
from firmware.ipp.client import HttpStatusError, IppClient
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Attribute, Group, GroupTag, Message

USER = "platen"
ANSWER_SECONDS = 30
_OLD_VERSION = (1, 1)
_SIGN_IN = "it demands sign-in; check the options user and password"
_HTTP_CAUSES = {
    401: _SIGN_IN,
    403: "it forbids access",
    404: "there is no printer at that path",
}


class PrinterConnection:
    """Sends requests to one printer. A failure to get an IPP answer raises ClientError."""

    def __init__(self, options: IppOptions, known_certificate: str = "") -> None:
        """Without a certificate here or in the options, the first one that is seen is pinned."""
        self.options = options
        self.certificate = options.certificate or known_certificate
        credentials = PasswordCredentials(options.user, options.password) if options.user else None
        self._http = Client(credentials=credentials, verify=self._verify, timeout=ANSWER_SECONDS)
        self._client = IppClient(options.uri, self._http)
        self._version = (2, 0)

    def close(self) -> None:
        self._http.close()

    def _verify(self, certificate: bytes) -> None:
        seen = fingerprint_text(hashlib.sha256(certificate).digest())
        self.certificate = self.certificate or seen
        if seen != self.certificate:
            raise UntrustedError(f'certificate = "{seen}"')

    def prepare(
        self, operation: Op, values: Mapping[str, Any], ticket: Iterable[Attribute] = ()
    ) -> tuple[IppClient, Message]:
        """Builds a request, and returns it with the client that can send it."""
        if self.options.usb_id:
            self._client.uri = ipp_usb.printer_uri(self.options.usb_id, self.options.serial)
        # A job's id is part of the target, which comes first.
        ordered = {name: values[name] for name in ["job-id"] if name in values}
        ordered |= {"requesting-user-name": self.options.user or USER, **values}
        job = list(ticket)
        groups = [Group(GroupTag.JOB, job)] if job else []
        request = self._client.request(operation, registry.attributes(ordered), groups)
        request.version = self._version
        return self._client, request

    async def ask(
        self, operation: Op, values: Mapping[str, Any], ticket: Iterable[Attribute] = ()
    ) -> Message:
        client, request = self.prepare(operation, values, ticket)
        with trio.move_on_after(2 * ANSWER_SECONDS):
            return await client.send(request)
        raise ClientError(f"{self.options.uri}: its answer does not end")

    async def attributes(self, names: list[str]) -> Message:
        """Gets Printer attributes, by IPP/1.1 if the printer refuses 2.0."""
        try:
            response = await self.ask(Op.GET_PRINTER_ATTRIBUTES, {"requested-attributes": names})
            if is_success(response):
                return response
            if response.code in (Status.BUSY, Status.SERVICE_UNAVAILABLE, Status.TEMPORARY_ERROR):
                raise ClientError(f"{self.options.uri}: {refusal_text(response)}")
            error: Exception = DriverlessError(f"{self.options.uri}: {refusal_text(response)}")
            may_be_old = response.code in (Status.VERSION_NOT_SUPPORTED, Status.BAD_REQUEST)
        except HttpStatusError as refused:
            error = ClientError(f"{self.options.uri}: {http_text(refused)}")
            may_be_old = refused.status == 400
        if not may_be_old or self._version == _OLD_VERSION:
            raise error
        self._version = _OLD_VERSION
        return await self.attributes(names)

    async def describe(self) -> Message:
        """Gets everything that the printer says of itself."""
        return await self.attributes(["all", "media-col-database"])


def printer_group(response: Message) -> PeerAttributes:
    return PeerAttributes(response.group(GroupTag.PRINTER).attributes)


def is_success(response: Message) -> bool:
    return response.code < 0x0100


def refusal_text(response: Message) -> str:
    """An IPP error in words, with the printer's own."""
    if response.code in (Status.NOT_AUTHENTICATED, Status.NOT_AUTHORIZED):
        return _SIGN_IN
    known = {each.value: each.name.lower().replace("_", " ") for each in Status}
    name = known.get(response.code, f"IPP status {response.code:#06x}")
    said = PeerAttributes(response.group(GroupTag.OPERATION).attributes).first("status-message", "")
    blamed = [each.name for each in response.group(GroupTag.UNSUPPORTED).attributes]
    details = "; ".join(filter(None, [said.rstrip("."), registry.repair(", ".join(blamed), 200)]))
    return f"{name} ({details})" if details else name


def http_text(error: HttpStatusError) -> str:
    return _HTTP_CAUSES.get(error.status, f"it answered HTTP {error.status}")
