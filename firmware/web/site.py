"""Checks a request and runs its view, and turns a refusal into the right HTTP response."""

import logging

from firmware.http.messages import HttpError, Request, Response
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import StorageError
from firmware.web import csrf, pages, routes
from firmware.web.context import RequestContext, SiteState, as_json, redirect
from firmware.web.log_buffer import LogBuffer
from firmware.web.parts import SiteParts

__all__ = ["Site", "pages"]  # importing the pages enters them in the table of routes

log = logging.getLogger(__name__)

_HTTP_STATUS = {
    Status.NOT_AUTHORIZED: 403,
    Status.ACCOUNT_LIMIT_REACHED: 403,
    Status.NOT_FOUND: 404,
    Status.NOT_POSSIBLE: 409,
    Status.ENTITY_TOO_LARGE: 413,
    Status.BUSY: 503,
    Status.NOT_ACCEPTING_JOBS: 503,
}


class Site:
    """The loaded site, as an HTTP handler.

    It adds security headers and cookies to each response.
    """

    def __init__(self, parts: SiteParts, log_buffer: LogBuffer) -> None:
        self.state = SiteState(parts, log_buffer, routes.check_access)

    async def __call__(self, request: Request) -> Response:
        context = RequestContext(self.state, request)
        try:
            response = await _answer(context)
        except Refusal as refusal:
            response = _refused(context, refusal)
        except StorageError as error:
            response = _refused(context, context.printer.journal.refusal(error))
        except HttpError as error:
            response = _failed(context, error)
        own = dict(response.headers)
        response.headers += [pair for pair in csrf.HEADERS.items() if pair[0] not in own]
        response.headers += [("Set-Cookie", cookie) for cookie in context.cookies]
        return response


async def _answer(context: RequestContext) -> Response:
    request = context.request
    changes = request.method not in ("GET", "HEAD")
    if changes or "websocket" in request.headers.get("upgrade", "").lower():
        csrf.refuse_other_sites(request)
    await context.identify()
    if not context.is_background:
        context.site.sessions.keep_alive(context.session)
    route, arguments = routes.find(request.method, request.path)
    if context.session and not context.user.authenticated and route.access is not routes.anyone:
        # Someone who thinks that they are signed in must not make a guest's job.
        if changes:
            raise Refusal(Status.NOT_AUTHENTICATED, "Your session has ended. Sign in again.")
        if context.accepts("text/html") and not context.is_background:
            context.end_session()
    route.access(context)
    response = await route.view(context, *arguments)
    if changes and context.user.is_operator and not route.path.startswith("/panel/"):
        log.info("%r, from %s, used %s", context.user.name, request.peer, request.path)
    return response


def _refused(context: RequestContext, refusal: Refusal) -> Response:
    if refusal.status is not Status.NOT_AUTHENTICATED:
        return _failed(context, HttpError(_HTTP_STATUS.get(refusal.status, 400), str(refusal)))
    if not context.accepts("text/html") and not context.accepts("application/json"):
        return context.parts.accounts.demand(context.request, str(refusal)).response()
    if context.request.method == "GET" and context.accepts("text/html"):
        return redirect(context.link("/sign-in", next=context.request.target))
    return _failed(context, HttpError(403, str(refusal)))


def _failed(context: RequestContext, error: HttpError) -> Response:
    if context.accepts("application/json"):
        response = as_json(error.status, error=str(error))
    elif context.accepts("text/html"):
        response = context.page("refused", error.status, message=str(error), code=error.status)
    else:
        return error.response()
    response.headers += error.headers
    return response
