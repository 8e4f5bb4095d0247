"""Takes a request through the guards to its view, and turns a refusal into the right answer."""

import logging

import trio

from firmware.http.messages import HttpError, Request, Response
from firmware.ipp.codes import Status
from firmware.printer.errors import Refusal
from firmware.printer.store import StorageError
from firmware.web import browsers, pages, routes
from firmware.web.logbook import Logbook
from firmware.web.parts import Parts
from firmware.web.sessions import Notices, Sessions
from firmware.web.visit import Visit, as_json, redirect

__all__ = ["Site", "pages"]  # importing the pages enters them in the table of routes

log = logging.getLogger(__name__)

MAX_MIRRORS = 8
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
    def __init__(self, parts: Parts, logbook: Logbook) -> None:
        self.parts = parts
        self.logbook = logbook
        self.sessions = Sessions(parts.accounts, parts.printer.clock)
        self.notices = Notices()
        self.one_thread = trio.CapacityLimiter(1)  # for drawing pictures
        self.mirrors = trio.Semaphore(MAX_MIRRORS)

    async def __call__(self, request: Request) -> Response:
        visit = Visit(self, request)
        try:
            response = await _answer(visit)
        except Refusal as refusal:
            response = _refused(visit, refusal)
        except StorageError as error:
            response = _refused(visit, visit.printer.journal.refusal(error))
        except HttpError as error:
            response = _failed(visit, error)
        own = dict(response.headers)
        response.headers += [pair for pair in browsers.HEADERS.items() if pair[0] not in own]
        response.headers += [("Set-Cookie", cookie) for cookie in visit.cookies]
        return response


async def _answer(visit: Visit) -> Response:
    request = visit.request
    changes = request.method not in ("GET", "HEAD")
    if changes or "websocket" in request.headers.get("upgrade", "").lower():
        browsers.refuse_other_sites(request)
    await visit.identify()
    if not visit.is_background:
        visit.site.sessions.keep_alive(visit.session)
    route, arguments = routes.find(request.method, request.path)
    if visit.session and not visit.user.authenticated and route.access is not routes.anyone:
        # Someone who thinks that they are signed in must not make a guest's job.
        if changes:
            raise Refusal(Status.NOT_AUTHENTICATED, "Your session has ended. Sign in again.")
        if visit.accepts("text/html") and not visit.is_background:
            visit.end_session()
    route.access(visit)
    response = await route.view(visit, *arguments)
    if changes and visit.user.is_operator and not route.path.startswith("/panel/"):
        log.info("%r, from %s, used %s", visit.user.name, request.peer, request.path)
    return response


def _refused(visit: Visit, refusal: Refusal) -> Response:
    if refusal.status is not Status.NOT_AUTHENTICATED:
        return _failed(visit, HttpError(_HTTP_STATUS.get(refusal.status, 400), str(refusal)))
    if not visit.accepts("text/html") and not visit.accepts("application/json"):
        return visit.parts.accounts.demand(visit.request, str(refusal)).response()
    if visit.request.method == "GET" and visit.accepts("text/html"):
        return redirect(visit.link("/sign-in", next=visit.request.target))
    return _failed(visit, HttpError(403, str(refusal)))


def _failed(visit: Visit, error: HttpError) -> Response:
    if visit.accepts("application/json"):
        response = as_json(error.status, error=str(error))
    elif visit.accepts("text/html"):
        response = visit.page("refused", error.status, message=str(error), code=error.status)
    else:
        return error.response()
    response.headers += error.headers
    return response
