"""Lets a device sign the hub's users in at its panel, and look up and enrol their badges."""

import json

from firmware.accounts.accounts import Accounts
from firmware.accounts.throttle import PANEL
from firmware.http.messages import HttpError, Request, Response
from firmware.hub.description import BADGE_ENROLMENT, BADGE_LOOKUP, SIGN_IN
from firmware.printer.base.store import StorageError
from firmware.printer.base.user import Role, User
from firmware.printer.printer import Printer

# Each path, and the members of the JSON object that is posted to it.
PATHS = {
    BADGE_LOOKUP: ("badgeId",),
    SIGN_IN: ("userName", "password"),
    BADGE_ENROLMENT: ("userName", "password", "badgeId"),
}
_LONGEST = 16 << 10


async def answer(request: Request, hub: Printer, accounts: Accounts, proxy: User) -> Response:
    """Answers a proxy's request to one of PATHS with the person's `userName`."""
    given = await _members(request, PATHS[request.path])
    if request.path == BADGE_LOOKUP:
        user = accounts.find_card(given["badgeId"])
        if user is None or user.role is Role.PROXY:
            raise HttpError(404, "The hub does not know that badge.")
    else:
        # Guesses count by the proxy's account, as at a printer's own panel.
        peer = f"{PANEL} of {proxy.name}"
        user = await accounts.sign_in(given["userName"], given["password"], peer)
        if user.role is Role.PROXY:
            raise HttpError(403, "That account is a printer's.")
    if request.path == BADGE_ENROLMENT:
        try:
            await accounts.enrol(user.name, given["badgeId"])
        except StorageError as error:
            raise HttpError(503, f"The hub cannot write to its storage: {error}.") from None
    said: dict[str, object] = {"badgeId": given["badgeId"]} if "badgeId" in given else {}
    if former := hub.context.former_owners.last_ids.get(user.name):
        said["formerOwnerUpToJob"] = former.job  # the device may still have some of those
    body = json.dumps({**said, "userName": user.name}).encode()
    return Response(200, {"Content-Type": "application/json"}, body)


async def _members(request: Request, names: tuple[str, ...]) -> dict[str, str]:
    try:
        body = json.loads(await request.read_all(_LONGEST))
        given = {name: body[name] for name in names}
    except (ValueError, KeyError, TypeError, RecursionError):
        given = {}
    if not given or not all(isinstance(value, str) for value in given.values()):
        raise HttpError(400, f"The request should be JSON, with the text of {', '.join(names)}.")
    return given
