"""An IPP client for a service's Infrastructure Printer, in plain Python values."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any

from firmware.cloud.quirks import Quirks
from firmware.http.client import Client, ClientError, Reply
from firmware.http.link import split_url
from firmware.ipp import (
    infra,  # noqa: F401 (enters its attributes in the registry)
    registry,
)
from firmware.ipp.client import HttpStatusError, IppClient, ResponseDocument
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Group, GroupTag, Message, Tag

_TRY_LATER = (
    Status.NOT_AUTHENTICATED,
    Status.TIMEOUT,
    Status.SERVICE_UNAVAILABLE,
    Status.TEMPORARY_ERROR,
    Status.BUSY,
)
_NOT_ALLOWED = (Status.FORBIDDEN, Status.NOT_AUTHENTICATED, Status.NOT_AUTHORIZED)
_LISTED = ["job-id", "job-state", "job-state-reasons", "output-device-uuid-assigned"]
_ABOUT_EVENTS = (
    Op.CREATE_PRINTER_SUBSCRIPTIONS,
    Op.RENEW_SUBSCRIPTION,
    Op.CANCEL_SUBSCRIPTION,
    Op.GET_NOTIFICATIONS,
)


class UnavailableError(ClientError):
    """The service cannot be used now. The proxy backs off, and starts again."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class NoQueueError(UnavailableError):
    """The service has no such printer, or no longer knows this device."""


class SignInRefusedError(UnavailableError):
    """The printer's sign-in is refused. It keeps trying, since the cause may be put right there."""


class SignedOutError(ClientError):
    """The printer is signed out of the service, and stays so until an administrator acts."""


class Answer:
    """An IPP response from a service, read as plain values."""

    def __init__(self, message: Message) -> None:
        self.message = message
        self.status = message.code
        self.ok = message.code < Status.BAD_REQUEST
        self.operation = self.values(GroupTag.OPERATION)

    def values(self, tag: GroupTag) -> dict[str, Any]:
        """A group's attributes, without those that are unknown, malformed or out of band."""
        return plain(self.message.group(tag))

    def each(self, tag: GroupTag) -> list[dict[str, Any]]:
        return list(map(plain, self.message.each(tag)))

    @property
    def cause(self) -> str:
        said: str = self.operation.get("status-message", "")
        return said.rstrip(".") or f"IPP status {self.status:#06x}"

    @property
    def is_not_found(self) -> bool:
        return self.status in (Status.NOT_FOUND, Status.GONE)

    @property
    def is_server_fault(self) -> bool:
        """Whether the service failed, so that the same request may work later."""
        final = (Status.OPERATION_NOT_SUPPORTED, Status.JOB_CANCELED)
        return self.status >= Status.INTERNAL_ERROR and self.status not in final

    def required(self, what: str) -> "Answer":
        """Returns the answer if it is a success, or raises an UnavailableError naming `what`."""
        if not self.ok:
            raise _error_for(self)(f"the service refused {what}: {self.cause}")
        return self


def plain(group: Group) -> dict[str, Any]:
    values = registry.plain_values(group.attributes)
    return {name: value for name, value in values.items() if not isinstance(value, Tag)}


@dataclass(slots=True)
class InfraClient:
    """Sends IPP requests to one Infrastructure Printer or System, as one output device."""

    http: Client
    uri: str
    device_uuid: str
    user: str = ""
    target: str = "printer-uri"
    events_uri: str = ""  # where that is another host
    quirks: Quirks = field(default_factory=Quirks)
    described: dict[str, Any] = field(default_factory=dict)  # what it says of itself
    _clients: dict[str, IppClient] = field(default_factory=dict)

    @property
    def vouches_for_names(self) -> bool:
        """Whether the service authenticates everyone who submits a job."""
        ways = self.described.get("uri-authentication-supported", ["none"])
        return self.quirks.always_authenticates or {"none", "requesting-user-name"}.isdisjoint(ways)

    def is_own(self, url: str) -> bool:
        """Whether a URL is on the service's own server.

        Credentials go along with every request, so nothing may be sent to another.
        """
        try:
            return split_url(url)[0] == split_url(self._url(self.uri))[0]
        except ClientError:
            return False

    async def ask(
        self,
        operation: Op,
        attributes: Mapping[str, Any] | None = None,
        *groups: Group,
        timeout: float | None = None,
    ) -> Answer:
        """Sends a request, and returns the answer.

        An attribute given as None is left out. Raises ClientError unless the answer is final.
        """
        client, request = self._request(operation, attributes or {}, groups)
        try:
            return _final(Answer(await client.send(request, timeout=timeout)))
        except HttpStatusError as error:
            is_optional = operation in self.quirks.unreliable_operations
            if not is_optional or error.status in (401, 429, 503):
                raise
        return Answer(Message(Status.OPERATION_NOT_SUPPORTED, request.request_id))

    async def fetchable_jobs(self) -> list[dict[str, Any]]:
        listed = ["all"] if self.quirks.lists_jobs_only_whole else _LISTED
        asked = {"which-jobs": "fetchable", "requested-attributes": listed}
        return (await self.ask(Op.GET_JOBS, asked)).required("to list its jobs").each(GroupTag.JOB)

    async def check_working(self) -> None:
        """Raises ClientError if the service as a whole is failing.

        After another request has failed, this tells whose fault that was.
        """
        await self.fetchable_jobs()

    @asynccontextmanager
    async def fetch(
        self, attributes: Mapping[str, Any], timeout: float
    ) -> AsyncIterator[tuple[Answer, ResponseDocument]]:
        client, request = self._request(Op.FETCH_DOCUMENT, attributes, ())
        async with client.stream(request, timeout=timeout) as (response, document):
            yield _final(Answer(response)), document

    def _request(
        self, operation: Op, attributes: Mapping[str, Any], groups: tuple[Group, ...]
    ) -> tuple[IppClient, Message]:
        uri = (operation in _ABOUT_EVENTS and self.events_uri) or self.uri
        client = self._clients.setdefault(uri, IppClient(self._url(uri), self.http))
        # The target comes first, and its job and document straight after (RFC 8011 section 4.1.5).
        values = {
            **{name: attributes.get(name) for name in ("job-id", "document-number")},
            "output-device-uuid": self.device_uuid,
            "requesting-user-name": self.user or "platen",
            **attributes,
        }
        given = registry.attributes({n: value for n, value in values.items() if value is not None})
        request = client.request(operation, given, groups, self.target)
        request.groups[0].attributes[2] = registry.attribute(self.target, uri)
        return client, request

    def _url(self, uri: str) -> str:
        return uri.replace("ipps:", "https:", 1) if self.quirks.ipps_means_port_443 else uri


def group(tag: GroupTag, values: Mapping[str, Any]) -> Group:
    return Group(tag, registry.attributes(values))


def check_available(reply: Reply, who: str) -> None:
    if reply.status == 429 or reply.status >= 500:
        raise UnavailableError(f"{who} answered HTTP {reply.status}", reply.retry_after)


def _final(answer: Answer) -> Answer:
    if answer.status in _TRY_LATER:
        wait = answer.operation.get("notify-get-interval")  # RFC 3996 section 5.2
        raise _error_for(answer)(f"the service says: {answer.cause}", wait and max(0, wait))
    return answer


def _error_for(answer: Answer) -> type[UnavailableError]:
    if answer.status in _NOT_ALLOWED:
        return SignInRefusedError
    return NoQueueError if answer.is_not_found else UnavailableError
