"""Lists, releases and deletes the jobs held at a service, for the panel (PWG 5100.18 section 8.6).

Here the printer speaks as a Client, for that person, and not as a Proxy.
"""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, Generic, NamedTuple, TypeVar

import trio

from firmware.cloud.claims import Claim
from firmware.cloud.held_jobs import ANYONES_ACTIONS, is_hub, requesting_name
from firmware.cloud.infra_client import Answer, InfraClient
from firmware.cloud.service import HeldJob
from firmware.cloud.session import InfraConnection, Session
from firmware.http.client import ClientError
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.infra import FETCHABLE, UNSUPPORTED_TICKET
from firmware.ipp.message import GroupTag
from firmware.ipp.registry import repair
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs.release import Password

T = TypeVar("T")

PATIENCE = 5


class Answers(NamedTuple, Generic[T]):
    """What the services said, and the names of those that could not be asked."""

    found: list[T]
    unanswered: list[str]


class KeptHeldError(Refusal):
    """A job stays held, as this printer cannot print it as asked. `offer` says how it could."""

    def __init__(self, message: str, offer: str) -> None:
        super().__init__(Status.VALUES_NOT_SUPPORTED, message)
        self.offer = offer


async def ask_each(
    sessions: Iterable[Session], ask: Callable[..., Awaitable[T | None]], *arguments: Any
) -> list[T]:
    """Asks the services at once. Returns the answers that come in time, in the services' order."""
    return (await ask_all(list(sessions), ask, *arguments)).found


async def ask_all(
    sessions: Sequence[Session], ask: Callable[..., Awaitable[T | None]], *arguments: Any
) -> Answers[T]:
    """Like `ask_each`, and also says which services did not answer."""
    found: dict[Session, T | None] = {}

    async def ask_one(session: Session) -> None:
        with suppress(ClientError, Refusal):
            found[session] = await ask(session, *arguments)

    with trio.move_on_after(PATIENCE):
        async with trio.open_nursery() as nursery:
            for session in sessions:
                if session.status.state not in ("sign-in", "signed-out"):
                    nursery.start_soon(ask_one, session)
    return Answers(
        [answer for each in sessions if (answer := found.get(each))],
        [each.status.name for each in sessions if each not in found],
    )


def unreachable(session: Session, cause: str = "it did not answer") -> Refusal:
    return Refusal(Status.SERVICE_UNAVAILABLE, f"{session.status.name} cannot be reached: {cause}.")


async def holder(session: Session, card: str) -> User | None:
    """The holder of a badge, according to the service."""
    peer, registration = (await session.connected()).peer, session.registration
    return await registration.held_jobs.holder(peer, registration.service, card)


async def jobs(session: Session, by: User, card: str) -> list[HeldJob]:
    """The jobs at the service that this person could release."""
    peer, registration = (await session.connected()).peer, session.registration
    found = await registration.held_jobs.find(peer, registration.service, by, card)
    return [job._replace(name=repair(job.name, 255)) for job in found]


async def release(
    session: Session | None,
    job: HeldJob,
    by: User,
    password: Password | None,
    as_possible: bool = False,
) -> None:
    """Releases a job to this printer. A hub's job that does not fit raises KeptHeldError."""
    is_owner = by.authenticated and by.name == job.owner
    if not by.at_panel or not (is_owner or job.action in ANYONES_ACTIONS):
        raise Refusal(Status.NOT_AUTHORIZED, "Only its owner can release that job, at the panel.")
    async with _connected(session) as (peer, fetcher):
        claim = Claim(job.id, released=True, user_uri=job.user_uri)
        if not peer.quirks.releases_by_fetching:
            asked: dict[str, Any] = {"job-id": job.id, "requesting-user-name": requesting_name(by)}
            if is_hub(peer):
                asked["platen-release-as"] = "possible" if as_possible else "asked"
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
            _require_ok(answer)
        fetcher.expect(claim)
    if is_hub(peer):
        with trio.move_on_after(PATIENCE), suppress(ClientError):
            await _wait_until_taken(peer, job.id, as_possible)


async def delete(session: Session | None, job: HeldJob, by: User) -> None:
    """Cancels a person's own held job at a hub."""
    if not (by.at_panel and by.authenticated and by.name == job.owner and job.can_be_deleted):
        raise Refusal(Status.NOT_AUTHORIZED, "Only its owner can delete that job, at the panel.")
    async with _connected(session) as (peer, _):
        asked = {"job-id": job.id, "requesting-user-name": by.name}
        _require_ok(await peer.ask(Op.CANCEL_JOB, asked))


@asynccontextmanager
async def _connected(session: Session | None) -> AsyncIterator[InfraConnection]:
    """Yields the connection. A failure of it, or a long wait in the block, raises Refusal."""
    if session is None:
        raise Refusal(Status.NOT_FOUND, "That cloud service has been removed.")
    try:
        with trio.fail_after(2 * PATIENCE):
            yield await session.connected()
    except trio.TooSlowError:
        raise unreachable(session) from None
    except ClientError as error:
        raise unreachable(session, str(error)) from None


def _require_ok(answer: Answer) -> None:
    if offer := answer.operation.get("platen-offer"):
        raise KeptHeldError(f"{answer.cause}.", offer)
    if not answer.ok:
        known = Status(answer.status) if answer.status in list(Status) else Status.NOT_POSSIBLE
        raise Refusal(known, f"{answer.cause}.")


async def _wait_until_taken(peer: InfraClient, job_id: int, as_possible: bool) -> None:
    """Raises Refusal if the job does not come after all, as when this printer's policy bars it."""
    names = ["job-state", "job-state-message", "job-state-reasons"]
    asked, wait = {"job-id": job_id, "requested-attributes": names}, 0.02
    while True:
        await trio.sleep(wait := min(2 * wait, 0.5))
        job = (await peer.ask(Op.GET_JOB_ATTRIBUTES, asked)).values(GroupTag.JOB)
        state, reasons = job.get("job-state"), job.get("job-state-reasons", ())
        message = job.get("job-state-message", "")
        if state == JobState.HELD and UNSUPPORTED_TICKET in reasons and not as_possible:
            raise KeptHeldError(message, "Print it as this printer allows")
        if state in (JobState.HELD, JobState.ABORTED):
            raise Refusal(Status.NOT_POSSIBLE, message)
        if state != JobState.PENDING and FETCHABLE not in reasons:
            return
