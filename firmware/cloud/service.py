"""A cloud service as it is stored, and as the panel, the web page and `platen cloud` see it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from urllib.parse import urlsplit

UNIVERSAL_PRINT = "universal-print"
KIND = "cloud-service"
# The bytes of a path that the printer serves, such as /icons/48.png.
Files = Callable[[str], Awaitable[bytes]]


@dataclass(frozen=True, slots=True, repr=False)
class Service:
    """A cloud service's stored settings and credentials, sealed as every record is."""

    id: str
    uri: str  # of a printer or a System, or UNIVERSAL_PRINT
    device_uuid: str  # random, so that no two services can tell that they serve one printer
    user: str = ""
    password: str = ""
    trust: bytes = b""
    identity: list[Any] | None = None  # a client certificate
    http_proxy: str = ""
    guests: bool = False  # its users' names are never taken for local accounts
    client_id: str = ""
    oauth_server: str = ""
    login_url: str = ""
    register_url: str = ""

    # Learnt from the service.
    printer_uri: str = ""  # that a System has given the printer
    subscription: int | None = None
    refresh_token: str = ""
    registration: dict[str, Any] | None = None

    @property
    def is_universal_print(self) -> bool:
        return self.uri == UNIVERSAL_PRINT

    @property
    def name(self) -> str:
        return "Universal Print" if self.is_universal_print else urlsplit(self.uri).netloc

    def succeeded_by(self, new: "Service") -> "Service":
        """This service with the sign-in details of `new`.

        To the service it stays the same device.
        """
        same_application = (new.client_id, new.register_url) == (self.client_id, self.register_url)
        return replace(
            new,
            id=self.id,
            device_uuid=self.device_uuid,
            printer_uri=self.printer_uri,
            subscription=self.subscription,
            registration=self.registration if same_application else None,
        )


class ServiceStatus(NamedTuple):
    """The state of the connection to a service, as it is shown to people."""

    id: str
    name: str
    uri: str
    state: str  # connecting, sign-in, online, offline or signed-out
    message: str
    # While the state is sign-in.
    user_code: str = ""
    verification_uri: str = ""
    qr_text: str = ""
    is_refused: bool = False  # the sign-in or the certificate: waiting alone will not help


class HeldJob(NamedTuple):
    """A job that waits at a service to be released."""

    service: str  # its id
    id: int
    name: str
    owner: str
    action: str  # that releases it
    user_uri: str = ""  # for a service that knows the owner by URI
    timed: bool = False  # it is held until a set time
    can_be_deleted: bool = False
