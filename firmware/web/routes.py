"""The table of routes, and who may take each. The menu is drawn from it too."""

import re
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from firmware.http.messages import HttpError, Response
from firmware.printer import rights

if TYPE_CHECKING:
    from firmware.web.visit import Visit

T = TypeVar("T")
View = Callable[..., Awaitable[Response]]
# Raises a Refusal or an HttpError to keep a visitor out.
Access = Callable[["Visit"], object]
# By the last word of a path: what to do, and what to say afterwards.
Actions = dict[str, tuple[Callable[[], Awaitable[object]], str]]


def anyone(_: "Visit") -> None:
    pass


def visitors(visit: "Visit") -> None:
    """A printer shows guests what IPP would. A hub shows them nothing."""
    if visit.parts.fleet:
        signed_in(visit)


def signed_in(visit: "Visit") -> None:
    rights.require_sign_in(visit.user, "use this page")


def operators(visit: "Visit") -> None:
    rights.require_operator(visit.user, "use this page, which is for operators")


def administrators(visit: "Visit") -> None:
    rights.require_admin(visit.user, "use this page, which is for administrators")


def not_found() -> HttpError:
    return HttpError(404, "There is no such page.")


def fitted(part: T | None) -> T:
    if part is None:
        raise not_found()
    return part


class Route(NamedTuple):
    method: str
    path: str
    pattern: re.Pattern[str]
    access: Access
    view: View


ROUTES: list[Route] = []


def route(method: str, path: str, access: Access) -> Callable[[View], View]:
    """The view is given a number for each `<number>` in the path, and a word for each `<word>`."""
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
