"""Jobs that wait at a service for the person at this panel (section 8.6).

Here the printer speaks as a Client, for that person, and not as a Proxy.
"""

import json
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import trio

from firmware.cloud.claims import Claim
from firmware.cloud.oauth import Json
from firmware.cloud.service import HeldJob
from firmware.cloud.session import Session
from firmware.http.client import ClientError
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.ipp.registry import repair
from firmware.printer.errors import Refusal
from firmware.printer.release import Password
from firmware.printer.user import Role, User

T = TypeVar("T")

PATIENCE = 5
_ANYONES = ("button-press", "job-password")
_LISTED = ["job-id", "job-name", "job-originating-user-name", "job-release-action", "job-state"]


async def ask_each(
    sessions: Iterable[Session], ask: Callable[..., Awaitable[T | None]], *arguments: Any
) -> list[T]:
    """What the services that can be reached answer in time, in their order."""
    found: dict[Session, T | None] = dict.fromkeys(
        each for each in sessions if each.status.state not in ("sign-in", "signed-out")
    )

    async def ask_one(session: Session) -> None:
        with suppress(ClientError, Refusal):
            found[session] = await ask(session, *arguments)

    with trio.move_on_after(PATIENCE):
        async with trio.open_nursery() as nursery:
            for session in found:
                nursery.start_soon(ask_one, session)
    return [each for each in found.values() if each]


async def holder(session: Session, card: str) -> User | None:
    peer, service = (await session.connected()).peer, session.access.service
    name = ""
    if service.registration:
        from firmware.cloud import universal

        uri = await universal.look_badge_up(peer.http, service.registration, card)
        name = uri.removeprefix("mailto:")
    elif peer.is_own(url := peer.described.get("platen-badge-lookup-uri", "")):
        body = json.dumps({"badgeId": card}).encode()
        reply = await peer.http.request("POST", url, {"Content-Type": "application/json"}, body)
        name = Json(reply).text("userName") if reply.status == 200 else ""
    return User(name, Role.USER, at_panel=True) if name and name == repair(name, 255) else None


async def jobs(session: Session, by: User, card: str) -> list[HeldJob]:
    """One's own jobs; or for a guest, those that anyone may try to release."""
    peer = (await session.connected()).peer
    if peer.is_universal_print:
        return await _universal_jobs(session, by, card)
    asked = {
        "output-device-uuid": None,  # that would list only what is assigned to this device
        "requesting-user-name": _name(by),
        "which-jobs": "pending-held",
        "my-jobs": by.authenticated or None,
        "requested-attributes": _LISTED,
    }
    found = []
    for job in (await peer.ask(Op.GET_JOBS, asked)).each(GroupTag.JOB):
        owner, action = job.get("job-originating-user-name", ""), job.get("job-release-action")
        if action is None or action.startswith("owner-auth"):
            action = "owner-authorized"
        is_theirs = (
            owner == by.name and action != "none" if by.authenticated else action in _ANYONES
        )
        if is_theirs and "job-id" in job and job.get("job-state") == JobState.HELD:
            name = job.get("job-name", "Untitled")
            found.append(HeldJob(session.status.id, job["job-id"], name, owner, action))
    return found


async def _universal_jobs(session: Session, by: User, card: str) -> list[HeldJob]:
    """An account whose name is a user principal name is that user. Else the badge says who."""
    person = by if by.authenticated and "@" in by.name else card and await holder(session, card)
    if not person or not by.authenticated:
        return []
    uri = f"mailto:{person.name}"
    asked = {
        "requesting-user-uri": uri,
        "which-jobs": "fetchable",
        "my-jobs": True,
        "requested-attributes": ["all"],
    }
    answer = await (await session.connected()).peer.ask(Op.GET_JOBS, asked)
    service_id, action = session.status.id, "owner-authorized"
    return [
        HeldJob(service_id, job["job-id"], job.get("job-name", "Untitled"), by.name, action, uri)
        for job in answer.each(GroupTag.JOB)
        if "job-id" in job
    ]


async def release(
    session: Session | None, job: HeldJob, by: User, password: Password | None
) -> None:
    is_owner = by.authenticated and by.name == job.owner
    if not by.at_panel or not (is_owner or job.action in _ANYONES):
        raise Refusal(Status.NOT_AUTHORIZED, "Only its owner can release that job, at the panel.")
    if session is None:
        raise Refusal(Status.NOT_FOUND, "That cloud service has been removed.")
    cause = "it did not answer"
    with trio.move_on_after(2 * PATIENCE):
        try:
            return await _release(session, job, by, password)
        except ClientError as error:
            cause = str(error)
    raise Refusal(Status.SERVICE_UNAVAILABLE, f"{session.status.name} cannot be reached: {cause}.")


async def _release(session: Session, job: HeldJob, by: User, password: Password | None) -> None:
    peer, courier = await session.connected()
    claim = Claim(job.id, released=True, user_uri=job.user_uri)
    if not peer.is_universal_print:  # there, fetching a job for its owner is what releases it
        asked: dict[str, Any] = {"job-id": job.id, "requesting-user-name": _name(by)}
        if password:
            asked |= {
                "job-password": password.value,
                "job-password-encryption": password.encryption,
            }
        courier.releasing[job.id] = claim  # its event may come before the answer
        try:
            answer = await peer.ask(Op.RELEASE_JOB, asked)
        finally:
            courier.releasing.pop(job.id, None)
        if not answer.ok:
            known = Status(answer.status) if answer.status in list(Status) else Status.NOT_POSSIBLE
            raise Refusal(known, f"{answer.cause}.")
    courier.expect(claim)


def _name(by: User) -> str:
    return by.name if by.authenticated else User().name
