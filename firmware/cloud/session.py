"""Keeps one service connected. Whatever goes wrong there, it backs off and starts again."""

import logging
import random
from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import NamedTuple

import trio

from firmware.cloud.attribute_sync import AttributeSync
from firmware.cloud.claims import Ledger
from firmware.cloud.infra_client import InfraClient, NoQueueError, SignedOutError
from firmware.cloud.job_fetcher import JobFetcher
from firmware.cloud.listener import Listener
from firmware.cloud.oauth import Prompt
from firmware.cloud.providers import registration_for
from firmware.cloud.registration import DeviceIdentity
from firmware.cloud.service import Files, Service, ServiceStatus
from firmware.cloud.wakeups import Wakeups
from firmware.http.client import ClientError, UntrustedError
from firmware.ipp.client import HttpStatusError
from firmware.ipp.codes import Op
from firmware.ipp.message import GroupTag
from firmware.printer.base.errors import Refusal
from firmware.printer.base.journal import Journal
from firmware.printer.printer import Printer

log = logging.getLogger(__name__)

FIRST_WAIT = 0.5
GROWTH = 1.5
LONGEST_WAIT = 300
LONGEST_RETRY_AFTER = 24 * 3600
STEADY = 30  # seconds after which a connection counts as having worked
WARN_OF_EXPIRY = 30 * 24 * 3600
_DESCRIPTION = [
    "platen-badge-lookup-uri",
    "printer-state-reasons",
    "printer-static-resource-directory-uri",
    "uri-authentication-supported",
]


def wait_after(failures: int, retry_after: float | None) -> float:
    """Seconds to back off after failures. The jitter keeps a fleet from coming back all at once."""
    longest = min(LONGEST_WAIT, FIRST_WAIT * GROWTH ** min(failures - 1, 64))
    return min(retry_after or 0, LONGEST_RETRY_AFTER) + random.uniform(longest / 2, longest)


class InfraConnection(NamedTuple):
    """The client and the job fetcher of a session that is online."""

    peer: InfraClient
    fetcher: JobFetcher


class Session:
    """The connection to one service, with its status, across reconnections."""

    def __init__(
        self,
        printer: Printer,
        journal: Journal,
        files: Files,
        save: Callable[[Service], Awaitable[None]],
        service: Service,
    ) -> None:
        self._printer = printer
        self._files = files
        self.registration = registration_for(service, save)
        self.status = ServiceStatus(
            service.id, service.name, service.uri, "connecting", "Connecting."
        )
        self.connection: InfraConnection | None = None
        self._ledger = Ledger(journal, service.device_uuid)
        self._scope = trio.CancelScope()
        self._stopped = trio.Event()
        self._wanted = trio.Event()

    async def run(self) -> None:
        with self.registration, self._scope:
            await self._keep_connected()
        self._stopped.set()

    async def stop(self) -> None:
        self._scope.cancel()
        await self._stopped.wait()

    async def connected(self) -> InfraConnection:
        """Waits for the connection, cutting a back-off short: a person is waiting at the panel."""
        self._wanted.set()
        return await self._printer.wait_until(lambda: self.connection)

    async def _keep_connected(self) -> None:
        failures = 0
        while True:
            started = trio.current_time()
            try:
                await self._run_connection()
            except* Exception as raised:
                error = _first(raised)
            was_steady = self.connection and trio.current_time() - started >= STEADY
            self.connection, failures = None, 1 if was_steady else failures + 1
            if isinstance(error, SignedOutError):
                self._show("signed-out", _explain(error))
                await trio.sleep_forever()
            self._show("offline", _explain(error))
            retry_after, self._wanted = getattr(error, "retry_after", None), trio.Event()
            with trio.move_on_after(wait_after(failures, retry_after)):
                await trio.sleep(retry_after or 0)
                await self._wanted.wait()

    async def _run_connection(self) -> None:
        """Connects (PWG 5100.18 section 4.2.2), then runs the proxy's tasks until one fails."""
        printer, board, wakeups = self._printer, self._printer.board, Wakeups()
        device_identity = DeviceIdentity(printer.settings["printer-name"], board.make, board.model)
        peer = await self.registration.connect(device_identity, self._prompt)
        attribute_sync = AttributeSync(printer, peer, self._files)
        fetcher = JobFetcher(printer, peer, self._ledger, wakeups, self.registration.service.guests)
        listener = Listener(printer, peer, self.registration, self._ledger, wakeups)
        try:
            await attribute_sync.update()
        except (NoQueueError, HttpStatusError) as error:
            if isinstance(error, NoQueueError) or error.status in (404, 410):
                await self.registration.remember(printer_uri="")  # so that it registers again
            raise
        answer = await peer.ask(Op.GET_PRINTER_ATTRIBUTES, {"requested-attributes": _DESCRIPTION})
        peer.described = answer.values(GroupTag.PRINTER)
        await fetcher.synchronize()
        await listener.subscribe()
        await listener.identify_if_asked(peer.described)
        self.connection = InfraConnection(peer, fetcher)
        self._show("online", "Connected." + self._expiry_warning())
        async with trio.open_nursery() as nursery:
            for task in (fetcher.run, listener.listen, listener.poll, attribute_sync.run):
                nursery.start_soon(task)
            while True:
                await printer.wait_for_change(printer.revision)
                wakeups.wake()

    def _expiry_warning(self) -> str:
        expires = (self.registration.service.registration or {}).get("expires")
        if expires is None or expires > self._printer.clock.now() + WARN_OF_EXPIRY:
            return ""
        day = datetime.fromtimestamp(expires).date()
        return f" Its certificate expires on {day}: remove the service and add it again."

    def _prompt(self, prompt: Prompt) -> None:
        message = f"To sign in, go to {prompt.verification_uri} and enter {prompt.user_code}."
        self._show("sign-in", message, prompt)

    def _show(self, state: str, message: str, prompt: tuple[str, ...] = ()) -> None:
        status = ServiceStatus(*self.status[:3], state, message, *prompt)
        if status != self.status:
            log.info("cloud %s is %s%s", status.name, state, "" if prompt else f": {message}")
        self.status = status
        self._printer.changed()


def _first(error: BaseException) -> BaseException:
    """Of several failures at once, the one that says most about what to do next."""
    if not isinstance(error, BaseExceptionGroup):
        return error
    return max(
        map(_first, error.exceptions),
        key=lambda e: (isinstance(e, SignedOutError), getattr(e, "retry_after", None) or 0),
    )


def _explain(error: BaseException) -> str:
    if isinstance(error, HttpStatusError) and error.status in (401, 403):
        return "The service refused the printer's sign-in."
    if isinstance(error, UntrustedError):
        return f"{error}. Add the service again with the certificate to trust."
    if isinstance(error, ClientError | Refusal):
        text = str(error).rstrip(".")
        return f"{text.replace('the ', 'The ', text.startswith('the '))}."
    log.error("the cloud proxy failed", exc_info=error)
    return "The printer met an internal error."
