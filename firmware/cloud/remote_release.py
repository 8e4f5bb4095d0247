"""Lists and releases the jobs held at a service, for the panel (PWG 5100.18 section 8.6).

Here the printer speaks as a Client, for that person, and not as a Proxy.
"""

from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import trio

from firmware.cloud.claims import Claim
from firmware.cloud.held_jobs import ANYONES_ACTIONS, requesting_name
from firmware.cloud.service import HeldJob
from firmware.cloud.session import Session
from firmware.http.client import ClientError
from firmware.ipp.codes import Op, Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs.release import Password

T = TypeVar("T")

PATIENCE = 5


async def ask_each(
    sessions: Iterable[Session], ask: Callable[..., Awaitable[T | None]], *arguments: Any
) -> list[T]:
    """Asks the services at once. Returns the answers that come in time, in the services' order."""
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
    """The holder of a badge, according to the service."""
    peer, registration = (await session.connected()).peer, session.registration
    return await registration.held_jobs.holder(peer, registration.service, card)


async def jobs(session: Session, by: User, card: str) -> list[HeldJob]:
    """The jobs at the service that this person could release."""
    peer, registration = (await session.connected()).peer, session.registration
    return await registration.held_jobs.find(peer, registration.service, by, card)


async def release(
    session: Session | None, job: HeldJob, by: User, password: Password | None
) -> None:
    is_owner = by.authenticated and by.name == job.owner
    if not by.at_panel or not (is_owner or job.action in ANYONES_ACTIONS):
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
    peer, fetcher = await session.connected()
    claim = Claim(job.id, released=True, user_uri=job.user_uri)
    if not peer.quirks.releases_by_fetching:
        asked: dict[str, Any] = {"job-id": job.id, "requesting-user-name": requesting_name(by)}
        if password:
            asked |= {
                "job-password": password.value,
                "job-password-encryption": password.encryption,
            }
        fetcher.releasing[job.id] = claim  # its event may come before the answer
        try:
            answer = await peer.ask(Op.RELEASE_JOB, asked)
        finally:
            fetcher.releasing.pop(job.id, None)
        if not answer.ok:
            known = Status(answer.status) if answer.status in list(Status) else Status.NOT_POSSIBLE
            raise Refusal(known, f"{answer.cause}.")
    fetcher.expect(claim)
