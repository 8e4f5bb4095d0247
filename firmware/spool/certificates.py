"""Keeps the TLS identity: made at the first start, renewed when it expires, or replaced."""

import socket
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import trio

from firmware.http import certificate
from firmware.http.identity import CertificateError, Identity
from firmware.http.tls import ServerTls
from firmware.ipp.codes import Status
from firmware.printer.base.clock import Clock
from firmware.printer.base.errors import Refusal
from firmware.printer.base.journal import Journal
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM, User
from firmware.printer.jobs import rights

CHECK_EVERY = 3600
RETRY_WRITE_AFTER = 2
_RECORD = ("tls", "identity")


class Certificates:
    """The System's TLS identity. `extra_names` gives the host names that an administrator added."""

    def __init__(
        self, journal: Journal, clock: Clock, extra_names: Callable[[], Iterable[str]]
    ) -> None:
        self._journal = journal
        self._clock = clock
        self._extra_names = extra_names
        record = journal.get(*_RECORD)
        stored = Identity(*record) if record else None
        self.identity = certificate.current_identity(stored, self.names(), clock.now())
        if self.identity is not stored:
            journal.defer(Change(*_RECORD, self.identity))
        self.tls = ServerTls(self.identity)

    def names(self) -> list[str]:
        """The host names that the printer answers to."""
        host = socket.gethostname()
        own = [f"{host.partition('.')[0]}.local", host]
        return [*own, *self._extra_names()]

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        """Saves a new identity as soon as the disk allows, and renews one that expires."""
        is_saved = await self._journal.try_to_save()
        task_status.started()
        while not is_saved:
            await trio.sleep(RETRY_WRITE_AFTER)
            is_saved = await self._journal.try_to_save()
        while True:
            await trio.sleep(CHECK_EVERY)
            now = self._clock.now()
            current = certificate.current_identity(self.identity, self.names(), now)
            if current is not self.identity:
                with suppress(Refusal):
                    await self._use(current)

    async def replace(self, chain: bytes, key: bytes, by: User, password: str = "") -> None:
        rights.require_admin(by, "replace the certificate")
        try:
            identity = certificate.import_identity(chain, key, self._clock.now(), password)
            ServerTls(identity)
        except CertificateError as error:
            raise Refusal(Status.VALUES_NOT_SUPPORTED, str(error)) from None
        await self._use(identity)

    async def regenerate(self, by: User) -> None:
        rights.require_admin(by, "replace the certificate")
        await self._use(certificate.make_identity(self.names(), self._clock.now()))

    def commands(self) -> dict[str, Callable[..., Awaitable[Any]]]:
        async def show() -> bytes:
            return self.identity.certificate

        return {
            "certificate show": show,
            "certificate new": partial(self.regenerate, SYSTEM),
            "certificate install": partial(self.replace, by=SYSTEM),
        }

    async def _use(self, identity: Identity) -> None:
        await self._journal.save(Change(*_RECORD, identity))
        self.tls.use(identity)
        self.identity = identity
