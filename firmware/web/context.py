"""The context of one web request, the state that requests share, and helpers for responses."""

import json
from collections.abc import AsyncIterable, Callable, Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode

import trio

from firmware.http.messages import HttpError, Request, Response
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs.job import Job
from firmware.web import csrf, jobs, sessions
from firmware.web.log_buffer import LogBuffer
from firmware.web.parts import SiteParts
from firmware.web.rendering import render

GUEST_SECONDS = 30 * 24 * 3600
MAX_MIRRORS = 8


class SiteState:
    """What the site keeps between requests. `check_access` raises unless a path may be opened."""

    def __init__(
        self,
        parts: SiteParts,
        log_buffer: LogBuffer,
        check_access: Callable[["RequestContext", str], object],
    ) -> None:
        self.parts = parts
        self.log_buffer = log_buffer
        self.check_access = check_access
        self.sessions = sessions.Sessions(parts.accounts, parts.printer.clock)
        self.notices = sessions.Notices()
        self.one_thread = trio.CapacityLimiter(1)  # for drawing pictures
        self.mirrors = trio.Semaphore(MAX_MIRRORS)


class RequestContext:
    """What a view is given: the request, who sent it, the site's state, and ways to answer."""

    def __init__(self, site: SiteState, request: Request) -> None:
        self.site = site
        self.request = request
        self.parts = site.parts
        self.printer = site.parts.printer
        self.query = request.query
        self.is_local = csrf.is_local(request)
        self.cookies: list[str] = []  # to set
        # Browsers share cookies among a host's ports, where other printers may be.
        self._session_cookie = f"__Host-platen-{request.port}"
        self._guest_cookie = f"platen-guest-{request.port}"
        self.session = csrf.cookie(request, self._session_cookie) if request.secure else ""
        self._guest = csrf.cookie(request, self._guest_cookie) or sessions.new_token()
        self.user: User = sessions.guest(self._guest)

    async def identify(self) -> None:
        account = await self.parts.accounts.authenticate(self.request)
        self.user = account or self.site.sessions.user(self.session) or sessions.guest(self._guest)

    @property
    def is_background(self) -> bool:
        """Whether this is an automatic refresh or a WebSocket, which may have nobody watching."""
        return "x-platen-refresh" in self.request.headers or "upgrade" in self.request.headers

    @property
    def is_confidential(self) -> bool:
        """Whether the request is hidden from the network: it came by TLS, or from this machine."""
        return self.request.secure or self.is_local

    def accepts(self, media_type: str) -> bool:
        return media_type in self.request.headers.get("accept", "")

    def may_open(self, path: str) -> bool:
        try:
            self.site.check_access(self, path)
        except (Refusal, HttpError):
            return False
        return True

    def printer_of(self, job: Job) -> str:
        """On a hub, the name of the printer that a job went to; otherwise ""."""
        fleet = self.parts.fleet
        return fleet.printer_of(job) if fleet else ""

    def printer_options(self, job: Job, most: int | None = None) -> Sequence[object] | None:
        """On a hub, the printers to release a job to; None if there are more than `most`."""
        if not (fleet := self.parts.fleet):
            return ()
        if most is not None and len(list(fleet.devices())) > most:
            return None
        from firmware.web import printer_choice  # a lone printer loads nothing of the hub

        return printer_choice.options(self.printer, job)

    def loaded_papers(self, job: Job) -> list[tuple[str, str]]:
        return jobs.loaded_papers(self.printer, job, self.user)

    def begin_session(self, name: str) -> None:
        self.site.sessions.end(self.session)
        self.session = self.site.sessions.begin(name)
        self._set_cookie(self._session_cookie, self.session, "Secure")

    def end_session(self) -> None:
        self.site.sessions.end(self.session)
        self._set_cookie(self._session_cookie, "", "Secure; Max-Age=0")

    def remember_guest(self) -> None:
        """Sets a guest's cookie, so that they can come back to the job that they are making."""
        if not self.user.authenticated:
            self._set_cookie(self._guest_cookie, self._guest, f"Max-Age={GUEST_SECONDS}")

    def _set_cookie(self, name: str, value: str, more: str) -> None:
        self.cookies.append(f"{name}={value}; Path=/; HttpOnly; SameSite=Lax; {more}")

    def link(self, path: str | None = None, **changes: object) -> str:
        """The URL of another page, or of this one with a part of its query changed."""
        kept = {} if path else self.query
        return _with_query(path or self.request.target.partition("?")[0], {**kept, **changes})

    @property
    def referrer(self) -> str:
        """The path of the page that the visitor came from if it is ours, and otherwise "/"."""
        here = csrf.origin(self.request)
        return csrf.own_path(self.request.headers.get("referer", "").removeprefix(here))

    def page(self, template: str, http_status: int = 200, /, **values: Any) -> Response:
        notice = self.site.notices.take(self.query.pop("notice", ""))
        html = render(
            f"{template}.html", context=self, printer=self.printer, notice=notice, **values
        )
        headers = {"Content-Type": "text/html; charset=utf-8"}
        return Response(http_status, headers, html.encode(errors="replace"))

    def done(self, message: str = "", then: str | None = None) -> Response:
        """The response to a form that succeeded.

        By default the browser goes back to the form's page.
        """
        path, _, query = (then or self.referrer).partition("?")
        kept = {name: value for name, value in parse_qsl(query) if name != "notice"}
        if not self.accepts("text/html") and not self.accepts("application/json"):
            return Response.text(200, message or "Done.")
        notice = message and self.site.notices.leave(message)
        location = _with_query(path, {**kept, "notice": notice})
        if self.accepts("application/json"):
            return as_json(200, message=message, location=location)
        return redirect(location)


def _with_query(path: str, query: dict[str, object]) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def redirect(location: str) -> Response:
    return Response(303, {"Location": location})


def as_json(status: int, /, **values: object) -> Response:
    return Response(status, {"Content-Type": "application/json"}, json.dumps(values).encode())


def download(name: str, media_type: str, body: bytes | AsyncIterable[bytes]) -> Response:
    headers = {"Content-Type": media_type, "Content-Disposition": f'attachment; filename="{name}"'}
    return Response(200, headers, body)
