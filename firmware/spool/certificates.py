"""Keeps the TLS identity: made at the first start, renewed when it expires, or replaced."""

import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

import trio

from firmware.http import certificate
from firmware.http.certificate import CertificateError, Identity
from firmware.http.tls import ServerTls
from firmware.ipp.codes import Status
from firmware.printer import rights
from firmware.printer.errors import Refusal
from firmware.printer.printer import Printer
from firmware.printer.store import Change
from firmware.printer.user import SYSTEM, User

CHECK_EVERY = 3600
_RECORD = ("tls", "identity")


class Certificates:
    def __init__(self, printer: Printer) -> None:
        self._printer = printer
        record = printer.journal.get(*_RECORD)
        stored = Identity(*record) if record else None
        self.identity = certificate.current_identity(stored, self.names(), printer.clock.now())
        if self.identity is not stored:
            printer.journal.defer(Change(*_RECORD, self.identity))
        self.tls = ServerTls(self.identity)

    def names(self) -> list[str]:
        """The host names that the printer answers to."""
        host = socket.gethostname()
        own = [f"{host.partition('.')[0]}.local", host]
        return [*own, *(self._printer.settings["platen-host-names"] or ())]

    async def run(self) -> None:
        while True:
            await trio.sleep(CHECK_EVERY)
            now = self._printer.clock.now()
            current = certificate.current_identity(self.identity, self.names(), now)
            if current is not self.identity:
                with suppress(Refusal):
                    await self._use(current)

    async def replace(self, chain: bytes, key: bytes, by: User, password: str = "") -> None:
        rights.require_admin(by, "replace the certificate")
        try:
            identity = certificate.import_identity(chain, key, self._printer.clock.now(), password)
            ServerTls(identity)
        except CertificateError as error:
            raise Refusal(Status.VALUES_NOT_SUPPORTED, str(error)) from None
        await self._use(identity)

    async def regenerate(self, by: User) -> None:
        rights.require_admin(by, "replace the certificate")
        await self._use(certificate.make_identity(self.names(), self._printer.clock.now()))

    def commands(self) -> dict[str, Callable[..., Awaitable[Any]]]:
        async def show() -> bytes:
            return self.identity.certificate

        return {
            "certificate show": show,
            "certificate new": partial(self.regenerate, SYSTEM),
            "certificate install": partial(self.replace, by=SYSTEM),
        }

    async def _use(self, identity: Identity) -> None:
        await self._printer.journal.save(Change(*_RECORD, identity))
        self.tls.use(identity)
        self.identity = identity
