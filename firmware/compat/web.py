"""A request's context, from when it was given the whole site."""

from firmware.compat.printer import Arguments
from firmware.http.messages import Request
from firmware.web.site import Site


def request_context(site: object, request: Request) -> Arguments | None:
    return (site.state, request) if isinstance(site, Site) else None
