"""A Platen hub's accounts, as the panel uses them: badges, signing in, and enrolling a badge."""

import json
from collections.abc import Iterable

import trio

from firmware.cloud import remote_release
from firmware.cloud.held_jobs import is_hub, person_named
from firmware.cloud.infra_client import InfraClient, UnavailableError
from firmware.cloud.oauth import Json
from firmware.cloud.remote_release import PATIENCE, unreachable
from firmware.cloud.session import Session
from firmware.http.client import ClientError, Reply
from firmware.ipp.codes import Status
from firmware.ipp.registry import repair
from firmware.printer.base import former_owners
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer


async def holder(session: Session, printer: Printer, card: str) -> User | None:
    """The holder of a badge, according to a hub or any other service."""
    peer = (await session.connected()).peer
    if not is_hub(peer):
        return await remote_release.holder(session, card)
    reply = await _post(peer, "platen-badge-lookup-uri", {"badgeId": card})
    return None if reply.status == 404 else await _person(printer, reply)


async def sign_in(
    sessions: Iterable[Session], printer: Printer, name: str, password: str, card: str
) -> User | None:
    """Asks the hubs in turn, so that the password goes to no more of them than it must.

    Returns None if there is no hub. If none takes the password, it raises the first one's Refusal.
    """
    body = {"userName": name, "password": password, **({"badgeId": card} if card else {})}
    refusals = []
    # Only a connection tells a hub from another service. But a hub is joined with a password.
    for session in (each for each in sessions if each.registration.service.password):
        try:
            with trio.fail_after(PATIENCE):
                if user := await _sign_in((await session.connected()).peer, printer, body):
                    return user
        except trio.TooSlowError:
            refusals.append(unreachable(session))
        except ClientError as error:
            refusals.append(unreachable(session, str(error)))
        except Refusal as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]
    return None


async def _sign_in(peer: InfraClient, printer: Printer, body: dict[str, str]) -> User | None:
    if not is_hub(peer):
        return None
    where = "platen-badge-enrolment-uri" if "badgeId" in body else "platen-sign-in-uri"
    reply = await _post(peer, where, body)
    if reply.status in (403, 429):
        said = repair(reply.body.decode(errors="replace"), 255).strip()
        raise Refusal(Status.NOT_AUTHORIZED, said)
    return await _person(printer, reply)


async def _post(peer: InfraClient, attribute: str, body: dict[str, str]) -> Reply:
    if not peer.is_own(url := peer.described.get(attribute, "")):
        raise UnavailableError(f"its {attribute} is not on its own host")
    headers = {"Content-Type": "application/json"}
    return await peer.http.request("POST", url, headers, json.dumps(body).encode())


async def _person(printer: Printer, reply: Reply) -> User:
    said = Json(reply)
    if not (user := reply.status == 200 and person_named(said.text("userName"))):
        raise UnavailableError(f"it answered HTTP {reply.status}")
    if type(last := said.get("formerOwnerUpToJob")) is int:
        await _disown(printer, user.name, last)
    return user


async def _disown(printer: Printer, name: str, last_hub_job: int) -> None:
    """Keeps the jobs that came here for a hub's earlier account of this name from the new one."""
    if printer.directory and printer.directory.find(name):
        return  # the name is an account's here, and the hub's user gets none of its jobs

    def is_theirs(job: Job) -> bool:
        owners = (job.authenticated and job.owner, job.protection and job.protection.owner)
        first: Job | None = job
        while first and first.parent:
            first = printer.queue.find(first.parent[0])
        came_from = (first.origin or {}).get("cloud-job-id") if first else None
        return name in owners and came_from is not None and came_from <= last_hub_job

    jobs = (*printer.queue.active(), *printer.queue.retained())
    if theirs := [job.id for job in jobs if is_theirs(job)]:
        await printer.journal.save(former_owners.up_to(printer.journal.store, name, max(theirs)))
        printer.reconfigured()
