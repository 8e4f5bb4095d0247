"""The printer's cloud services: adding, listing and removing them, and keeping each connected.

Until there is a service, nothing else of this package is imported.
"""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, TypeVar

import trio

from firmware.cloud.service import KIND, Files, HeldJob, Service, ServiceStatus
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.journal import Journal
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM, User
from firmware.printer.jobs import rights
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer

if TYPE_CHECKING:
    from firmware.cloud.session import Session

T = TypeVar("T")

MAX_SERVICES = 8
FIRST_STATUS_WAIT = 10  # seconds that `platen cloud add` waits to say how it went
Commands = dict[str, Callable[..., Awaitable[Any]]]


class Services:
    """The stored cloud services, without connections. This works while the printer is stopped."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        records = sorted(journal.store.load(KIND), key=lambda each: int(each[0]))
        self._services = {key: Service(**record) for key, record in records}
        self._changing = trio.Lock()

    def statuses(self) -> list[ServiceStatus]:
        return list(map(self._status, self._services.values()))

    async def add(self, uri: str, by: User, **details: Any) -> str:
        """Adds a service, and returns its id.

        One that is there already keeps its jobs, and gets the new sign-in. The details are those of
        `setup.new_service`.
        """
        rights.require_admin(by, "add a cloud service")
        from firmware.cloud.setup import new_service

        async with self._changing:
            free = next(str(n) for n in range(1, MAX_SERVICES + 2) if str(n) not in self._services)
            new = new_service(free, uri, **details)
            if old := next((each for each in self._services.values() if each.uri == new.uri), None):
                await self._stop(old)
                new = self._services[old.id].succeeded_by(new)
            elif len(self._services) >= MAX_SERVICES:
                raise Refusal(Status.NOT_POSSIBLE, f"A printer can have {MAX_SERVICES} services.")
            try:
                await self.save(new)
            finally:
                self._start(new.id)
        return new.id

    async def remove(self, which: str, by: User) -> str:
        """Removes a service, by id or URI.

        Returns a sentence on whether the service has been told.
        """
        rights.require_admin(by, "remove a cloud service")
        from firmware.cloud.claims import erasure
        from firmware.cloud.providers import deregister

        async with self._changing:
            service_id = self._find(which).id
            await self._stop(self._services[service_id])
            service = self._services[service_id]
            try:
                gone = Change(KIND, service_id, None)
                await self.journal.save(gone, *erasure(self.journal.store, service.device_uuid))
                del self._services[service_id]
            finally:
                self._start(service_id)
        return await deregister(service)

    async def save(self, service: Service) -> None:
        with trio.CancelScope(shield=True):
            await self.journal.save(Change(KIND, service.id, asdict(service)))
        self._services[service.id] = service

    def commands(self) -> Commands:
        async def add(uri: str, **details: Any) -> dict[str, str]:
            return (await self._first_status(await self.add(uri, SYSTEM, **details)))._asdict()

        async def show() -> list[dict[str, str]]:
            return [each._asdict() for each in self.statuses()]

        async def remove(which: str) -> str:
            return await self.remove(which, SYSTEM)

        return {"cloud add": add, "cloud list": show, "cloud remove": remove}

    def _find(self, which: str) -> Service:
        from firmware.cloud.setup import canonical

        for service in self._services.values():
            with suppress(Refusal):
                if which.strip() == service.id or canonical(which) == service.uri:
                    return service
        raise Refusal(Status.NOT_FOUND, f"There is no cloud service {which}.")

    def _status(self, service: Service) -> ServiceStatus:
        return ServiceStatus(
            service.id, service.name, service.uri, "offline", "The printer is not running."
        )

    async def _first_status(self, service_id: str) -> ServiceStatus:
        return self._status(self._find(service_id))

    def _start(self, service_id: str) -> None:
        """Starts a service's connection. A stopped printer has none."""

    async def _stop(self, service: Service) -> None:
        """Stops a service's connection, if the printer runs. Its next start signs in afresh."""
        from firmware.cloud.session_records import SessionRecords

        await SessionRecords(self.journal, service.device_uuid).set_signed_out("")


class Cloud(Services):
    """The cloud services of a running printer, each kept connected by a Session.

    A change of status wakes whoever waits for the printer to change.
    """

    def __init__(self, printer: Printer, files: Files) -> None:
        super().__init__(printer.journal)
        self.printer = printer
        self.files = files
        self._sessions: dict[str, Session] = {}
        self.unanswered: list[str] = []  # services, at the last `held_jobs` or `find_card`
        self._nursery: trio.Nursery

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        async with trio.open_nursery() as self._nursery:
            for service_id in self._services:
                self._start(service_id)
            task_status.started()
            await trio.sleep_forever()

    async def retry(self, which: str, by: User) -> None:
        """Connects now, or after a sign-in that failed, asks for a new code."""
        rights.require_admin(by, "reconnect a cloud service")
        async with self._changing:
            service = self._find(which)
            await self._stop(service)
            self._start(service.id)

    async def held_jobs(self, by: User, card: str = "") -> list[HeldJob]:
        """The held jobs that the person at the panel could release.

        A failing service is left out.
        """
        from firmware.cloud import remote_release

        found = await self._ask(remote_release.jobs, by, card)
        return [job for jobs in found for job in jobs]

    async def find_card(self, card: str) -> User | None:
        """A badge's holder according to a service, for use with `held_jobs` and `release`."""
        from firmware.cloud import hub_accounts

        return next(iter(await self._ask(hub_accounts.holder, self.printer, card)), None)

    async def _ask(self, ask: Callable[..., Awaitable[T | None]], *arguments: Any) -> list[T]:
        from firmware.cloud.remote_release import ask_all

        found, self.unanswered = await ask_all([*self._sessions.values()], ask, *arguments)
        return found

    @property
    def shares_names(self) -> bool:
        """Whether a name at every service means the same person as at this printer."""
        return not any(each.guests for each in self._services.values())

    async def sign_in(self, name: str, password: str, card: str = "") -> User | None:
        """Signs in at a hub, and enrols `card` there. Returns None if no service is a hub."""
        from firmware.cloud import hub_accounts

        return await hub_accounts.sign_in(
            [*self._sessions.values()], self.printer, name, password, card
        )

    async def release(
        self, job: HeldJob, by: User, password: Password | None = None, as_possible: bool = False
    ) -> None:
        """Releases a job held at a service. It then arrives as any other does, and prints.

        With `as_possible`, a hub's job goes without whatever this printer cannot do.
        """
        from firmware.cloud import remote_release

        session = self._sessions.get(job.service)
        await remote_release.release(session, job, by, password, as_possible)

    async def delete(self, job: HeldJob, by: User) -> None:
        """Cancels a person's own job that a hub holds."""
        from firmware.cloud import remote_release

        await remote_release.delete(self._sessions.get(job.service), job, by)

    def commands(self) -> Commands:
        async def retry(which: str) -> dict[str, str]:
            await self.retry(which, SYSTEM)
            return (await self._first_status(which))._asdict()

        return {**super().commands(), "cloud retry": retry}

    def _status(self, service: Service) -> ServiceStatus:
        if session := self._sessions.get(service.id):
            return session.status
        return super()._status(service)._replace(message="Disconnecting.")

    async def _first_status(self, service_id: str) -> ServiceStatus:
        service = self._find(service_id)
        with trio.move_on_after(FIRST_STATUS_WAIT):
            await self.printer.wait_until(lambda: self._status(service).state != "connecting")
        return self._status(service)

    def _start(self, service_id: str) -> None:
        if service := self._services.get(service_id):
            from firmware.cloud.session import Session

            session = self._sessions[service_id] = Session(
                self.printer, self.journal, self.files, self.save, service
            )
            self._nursery.start_soon(session.run)
        self.printer.changed()

    async def _stop(self, service: Service) -> None:
        with trio.CancelScope(shield=True):
            await self._sessions.pop(service.id).stop()
