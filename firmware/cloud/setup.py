"""Validates the details that an administrator gives for a new service."""

import time
import uuid
from urllib.parse import urlsplit

from firmware.cloud.service import UNIVERSAL_PRINT, Service
from firmware.http.certificate import import_identity
from firmware.http.client import Client, ClientError
from firmware.http.identity import CertificateError
from firmware.http.link import split_url
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal


def new_service(
    service_id: str,
    uri: str,
    *,
    user: str = "",
    password: str = "",
    trust: bytes = b"",
    certificate: bytes = b"",
    key: bytes = b"",
    http_proxy: str = "",
    guests: bool = False,
    client_id: str = "",
    oauth_server: str = "",
    login_url: str = "",
    register_url: str = "",
) -> Service:
    """Builds a Service from an administrator's details, or raises Refusal."""
    uri, user, client_id = canonical(uri), user.strip(), client_id.strip()
    if bool(user) != bool(password):
        raise _wrong("A name and a password go together.")
    if ":" in user:
        raise _wrong("A name cannot hold a colon, which HTTP sign-in cannot carry.")
    if user and client_id:
        raise _wrong("Sign in with a name and password, or by OAuth with a client id; not both.")
    if uri == UNIVERSAL_PRINT:
        from firmware.cloud.universal_print.registration import check_sign_in

        check_sign_in(client_id, has_another=bool(oauth_server or certificate))
    elif login_url or register_url:
        raise _wrong(f"The login and registration URLs are for {UNIVERSAL_PRINT}.")
    elif bool(client_id) != bool(oauth_server):
        raise _wrong("OAuth needs both a client id and the authorization server that you approve.")
    if key and not certificate:
        raise _wrong("A key needs its certificate.")
    try:
        identity = list(import_identity(certificate, key, time.time())) if certificate else None
        Client(trust=trust or None, proxy=http_proxy.strip() or None).close()
    except (CertificateError, ClientError) as error:
        raise _wrong(f"{str(error)[0].upper()}{str(error)[1:].rstrip('.')}.") from None
    return Service(
        service_id,
        uri,
        uuid.uuid4().urn,
        user,
        password,
        trust,
        identity,
        http_proxy.strip(),
        guests,
        client_id,
        oauth_server and _https(oauth_server),
        login_url and _https(login_url),
        register_url and _https(register_url),
    )


def canonical(uri: str) -> str:
    """Normalizes a service's address. It is always reached by TLS, so ipp: means ipps:."""
    uri = uri.strip()
    if uri.lower().replace(" ", "-") == UNIVERSAL_PRINT:
        return UNIVERSAL_PRINT
    scheme, found, rest = uri.partition("://")
    scheme, rest = (scheme.lower(), rest) if found else ("ipps", uri)
    if scheme not in ("ipp", "ipps", "https"):
        raise _wrong("A service's address starts with ipps:// or https://.")
    uri = _checked(f"{'https' if scheme == 'https' else 'ipps'}://{rest}").rstrip("/")
    return uri if urlsplit(uri).path else f"{uri}/ipp/print"


def _https(url: str) -> str:
    if not url.strip().lower().startswith("https://"):
        raise _wrong("The address of a sign-in or registration server starts with https://.")
    return _checked(url.strip()).rstrip("/")


def _checked(url: str) -> str:
    try:
        split_url(url)
    except ClientError as error:
        raise _wrong(f"{error}.") from None
    if "@" in urlsplit(url).netloc:
        raise _wrong("Give the name and password on their own, not in the address.")
    if not url.isprintable() or " " in url or len(url.encode()) > 1000:
        raise _wrong("An address has no spaces or control characters, and at most 1000 bytes.")
    return url


def _wrong(message: str) -> Refusal:
    return Refusal(Status.BAD_REQUEST, message)
