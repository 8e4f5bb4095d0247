"""Defences against other sites: security headers, and checks of where a request came from."""

import re

from firmware.http.messages import HttpError, Request

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_FORWARDING = ("forwarded", "x-forwarded-for", "x-real-ip", "via")
# To a browser, `//host`, `/\host` and the same with a tab or newline inside all name another site.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]{0,2000}")


def origin(request: Request) -> str:
    """Our origin, as the browser knows it. The server has checked the name in the Host header."""
    authority = request.headers.get("host", request.authority).lower()
    return f"{'https' if request.secure else 'http'}://{authority}"


def refuse_other_sites(request: Request) -> None:
    """Raises HttpError for a request that another site made.

    Browsers say where a POST or a WebSocket comes from. Scripts say nothing, and may pass.
    """
    site, sender = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    foreign = site not in (None, "same-origin") or sender not in (None, origin(request))
    unexplained = site is None and sender is None and "cookie" in request.headers
    if foreign or unexplained:
        raise HttpError(403, "That request did not come from the printer's own page.")


def is_local(request: Request) -> bool:
    """Whether a request is from this machine, and not forwarded.

    A proxy on this machine connects from loopback too, on behalf of anyone.
    """
    return request.is_loopback and not any(name in request.headers for name in _FORWARDING)


def own_path(target: str) -> str:
    """A safe target for a redirect: `target` if it is a path on this site, and otherwise "/"."""
    return target if _OWN_PATH.fullmatch(target) else "/"


def cookie(request: Request, name: str) -> str:
    pairs = (pair.strip().partition("=") for pair in request.headers.get("cookie", "").split(";"))
    return next((value for key, _, value in pairs if key == name), "")
