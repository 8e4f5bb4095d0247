"""Request lines, status lines and headers, as the server reads and writes them."""

import time
from email.utils import formatdate
from functools import lru_cache
from http import HTTPStatus

import h11

from firmware.http.messages import HttpError, Response

_UPGRADE = (("Upgrade", "TLS/1.2, HTTP/1.1"), ("Connection", "Upgrade"))
CONTINUE = h11.InformationalResponse(status_code=100, reason="Continue", headers=[])
SWITCH_TO_TLS = h11.InformationalResponse(
    status_code=101, reason="Switching Protocols", headers=list(_UPGRADE)
)


def split_absolute(target: str) -> tuple[str, str]:
    """Splits an absolute target into its host, which overrides the Host header, and the rest."""
    scheme, _, rest = target.partition("://")
    if scheme.lower() not in ("http", "https", "ipp", "ipps") or not rest:
        raise HttpError(400, "The request's target is neither a path nor a URI.")
    location, mark, query = rest.partition("?")
    host, _, path = location.partition("/")
    return host, f"/{path}{mark}{query}"


def serialize(head: h11.Request) -> bytes:
    fields = b"".join(b"%s: %s\r\n" % field for field in head.headers.raw_items())
    return b"%s %s HTTP/%s\r\n%s\r\n" % (head.method, head.target, head.http_version, fields)


def for_response(response: Response, keep: bool) -> h11.Response:
    """The head of a response. Unless `keep`, it says that the connection will close."""
    length = len(response.body) if isinstance(response.body, bytes) else None
    return _head(response.status, tuple(response.headers), length, keep, int(time.time()))


@lru_cache(maxsize=8)  # checking headers is a large part of the cost of a small answer
def _head(
    status: int, given: tuple[tuple[str, str], ...], length: int | None, keep: bool, now: int
) -> h11.Response:
    headers = [("Date", formatdate(now, usegmt=True)), *given]
    if length is not None and status not in (204, 304):
        headers.append(("Content-Length", str(length)))
    if status == HTTPStatus.UPGRADE_REQUIRED:
        headers += _UPGRADE
    if not keep:
        headers.append(("Connection", "close"))
    return h11.Response(status_code=status, reason=HTTPStatus(status).phrase, headers=headers)
