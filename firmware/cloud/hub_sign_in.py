"""Signs a person in at the panel with their account at a Platen hub, and enrols badges there."""

import json
from collections.abc import Iterable

import trio

from firmware.cloud.held_jobs import is_hub, person_named
from firmware.cloud.oauth import Json
from firmware.cloud.remote_release import PATIENCE, unreachable
from firmware.cloud.session import Session
from firmware.http.client import ClientError
from firmware.ipp.codes import Status
from firmware.ipp.registry import repair
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User


async def sign_in(sessions: Iterable[Session], name: str, password: str, card: str) -> User | None:
    """Asks the hubs in turn, so that the password goes to no more of them than it must.

    Returns None if there is no hub. If none takes the password, it raises the first one's Refusal.
    """
    refusals = []
    for session in (each for each in sessions if _may_be_hub(each)):
        try:
            if user := await _sign_in(session, name, password, card):
                return user
        except Refusal as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]
    return None


def _may_be_hub(session: Session) -> bool:
    """Only a connection tells. But a hub is joined with a name and password."""
    return bool(session.registration.service.password)


async def _sign_in(session: Session, name: str, password: str, card: str) -> User | None:
    body = {"userName": name, "password": password, **({"badgeId": card} if card else {})}
    with trio.move_on_after(PATIENCE):
        peer = (await session.connected()).peer
        url = peer.described.get(f"platen-{'badge-enrolment' if card else 'sign-in'}-uri", "")
        if not (is_hub(peer) and peer.is_own(url)):
            return None
        headers = {"Content-Type": "application/json"}
        try:
            reply = await peer.http.request("POST", url, headers, json.dumps(body).encode())
        except ClientError as error:
            raise unreachable(session, str(error)) from None
        if reply.status in (403, 429):
            raise Refusal(
                Status.NOT_AUTHORIZED, repair(reply.body.decode(errors="replace"), 255).strip()
            )
        if user := reply.status == 200 and person_named(Json(reply).text("userName")):
            return user
        raise unreachable(session, f"it answered HTTP {reply.status}")
    raise unreachable(session)
