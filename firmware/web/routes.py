"""The table of routes, and the access check of each. The menu is drawn from it too."""

import re
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from firmware.http.messages import HttpError, Response
from firmware.printer.jobs import rights
from firmware.web.context import RequestContext

T = TypeVar("T")
View = Callable[..., Awaitable[Response]]
# Raises a Refusal or an HttpError to keep a visitor out.
Access = Callable[[RequestContext], object]
# By the last word of a path: what to do, and what to say afterwards.
Actions = dict[str, tuple[Callable[[], Awaitable[object]], str]]


def anyone(_: RequestContext) -> None:
    pass


def visitors(context: RequestContext) -> None:
    """Admits guests at a printer, where they see what IPP would show. A hub needs a sign-in."""
    if context.parts.fleet:
        signed_in(context)


def signed_in(context: RequestContext) -> None:
    rights.require_sign_in(context.user, "use this page")


def operators(context: RequestContext) -> None:
    rights.require_operator(context.user, "use this page, which is for operators")


def administrators(context: RequestContext) -> None:
    rights.require_admin(context.user, "use this page, which is for administrators")


def not_found() -> HttpError:
    return HttpError(404, "There is no such page.")


def required_part(part: T | None) -> T:
    """Returns `part`, or raises a 404 if it is None."""
    if part is None:
        raise not_found()
    return part


class Route(NamedTuple):
    """A method and path, with its access check and its view."""

    method: str
    path: str
    pattern: re.Pattern[str]
    access: Access
    view: View


ROUTES: list[Route] = []


def route(method: str, path: str, access: Access) -> Callable[[View], View]:
    """A decorator that enters a view in the table.

    The view is given a number for each `<number>` in the path, and a word for each `<word>`.
    """
    pattern = re.escape(path).replace("<number>", r"(\d{1,9})").replace("<word>", "([a-z][-a-z.]*)")

    def enter(view: View) -> View:
        ROUTES.append(Route(method, path, re.compile(pattern, re.ASCII), access, view))
        return view

    return enter


def find(method: str, path: str) -> tuple[Route, list[int | str]]:
    path = path.rstrip("/") or "/"
    matches = {each.method: (each, m) for each in ROUTES if (m := each.pattern.fullmatch(path))}
    if not matches:
        raise not_found()
    if (found := matches.get("GET" if method == "HEAD" else method)) is None:
        allowed = ", ".join(matches)
        raise HttpError(405, f"That address takes {allowed}.", {"Allow": allowed})
    return found[0], [int(word) if word.isdigit() else word for word in found[1].groups()]


def check_access(context: RequestContext, path: str) -> None:
    """Raises a Refusal or an HttpError unless this visitor may get the page at a path."""
    find("GET", path)[0].access(context)
