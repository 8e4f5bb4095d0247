"""Keeps one service connected. Whatever goes wrong there, it backs off and starts again."""

import logging
import random
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import trio

from firmware.cloud.attribute_sync import AttributeSync
from firmware.cloud.claims import Ledger
from firmware.cloud.infra_client import (
    InfraClient,
    NoQueueError,
    SignedOutError,
    SignInRefusedError,
)
from firmware.cloud.job_fetcher import JobFetcher
from firmware.cloud.listener import Listener
from firmware.cloud.oauth import Prompt
from firmware.cloud.providers import registration_for
from firmware.cloud.registration import DeviceIdentity
from firmware.cloud.retries import LONGEST_RETRY_AFTER, JobRetries
from firmware.cloud.service import Files, Service, ServiceStatus
from firmware.cloud.session_records import SessionRecords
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
STEADY = 30  # seconds after which a connection counts as having worked
WARN_OF_EXPIRY = 30 * 24 * 3600
STATUS_EVERY = 600  # seconds between looks at the warnings that time brings or ends
MISSES_TO_REGISTER = 3  # a queue that is not found once may only be restarting
_DESCRIPTION = [
    "platen-badge-enrolment-uri",
    "platen-badge-lookup-uri",
    "platen-sign-in-uri",
    "printer-state-reasons",
    "printer-static-resource-directory-uri",
    "printer-uuid",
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
        self._records = SessionRecords(journal, service.device_uuid)
        # For a service that was added before queues were recorded.
        self._queue = self._records.queue or self.registration.queue_identity({})
        self._queue_misses = 0
        self._retries = JobRetries(service.name, printer.changed)
        self._scope = trio.CancelScope()
        self._stopped = trio.Event()
        self._wanted = trio.Event()

    async def run(self) -> None:
        with self.registration, self._scope:
            if not (why := self._records.signed_out):
                why = await self._keep_connected()
                await self._records.set_signed_out(why)
                with suppress(Refusal):
                    await self.registration.signed_out()
            self._show("signed-out", why, is_refused=True)
            await trio.sleep_forever()
        self._stopped.set()

    async def stop(self) -> None:
        """Ends the session for an administrator, so that the next one may sign in again.

        When the printer shuts down, `run` is cancelled instead.
        """
        self._scope.cancel()
        await self._stopped.wait()
        await self._records.set_signed_out("")

    async def connected(self) -> InfraConnection:
        """Waits for the connection, cutting a back-off short: a person is waiting at the panel."""
        self._wanted.set()
        return await self._printer.wait_until(lambda: self.connection)

    async def _keep_connected(self) -> str:
        """Connects again and again until the printer is signed out, and returns why it is."""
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
                return _explain(error)
            message = _explain(error) + self._expiry_warning()
            self._show("offline", message, is_refused=_is_refusal(error))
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
        guests = self.registration.service.guests
        fetcher = JobFetcher(printer, peer, self._ledger, wakeups, guests, self._retries)
        listener = Listener(printer, peer, self.registration, self._ledger, wakeups)
        await self._send_attributes(attribute_sync)
        await self._read_description(peer)
        await self._note_queue(peer)
        await fetcher.synchronize()
        await listener.subscribe()
        await listener.identify_if_asked(peer.described)
        self.connection = InfraConnection(peer, fetcher)
        self._show("online", self._online_message())
        async with trio.open_nursery() as nursery:
            for task in (fetcher.run, listener.listen, listener.poll, attribute_sync.run):
                nursery.start_soon(task)
            while True:
                with trio.move_on_after(STATUS_EVERY):
                    await printer.wait_for_change(printer.revision)
                if (message := self._online_message()) != self.status.message:
                    self._show("online", message)
                wakeups.wake()

    async def _send_attributes(self, attribute_sync: AttributeSync) -> None:
        try:
            await attribute_sync.update()
        except (NoQueueError, HttpStatusError) as error:
            if isinstance(error, NoQueueError) or error.status in (404, 410):
                self._queue_misses += 1
                if self._queue_misses % MISSES_TO_REGISTER == 0:
                    await self.registration.remember(printer_uri="")  # so that it registers again
            raise
        self._queue_misses = 0

    async def _read_description(self, peer: InfraClient) -> None:
        operation = Op.GET_PRINTER_ATTRIBUTES
        answer = await peer.ask(operation, {"requested-attributes": _DESCRIPTION})
        # To go on without it would make guests of all the service's users.
        if answer.is_server_fault and operation not in peer.quirks.unreliable_operations:
            answer.required("to describe itself")
        peer.described = answer.values(GroupTag.PRINTER)

    async def _note_queue(self, peer: InfraClient) -> None:
        """Records the queue. If it is another one, the old job and subscription ids are void."""
        queue = self.registration.queue_identity(peer.described)
        if not queue.is_same_as(self._queue):
            await self.registration.remember(subscription=None)
            await self._ledger.start_over(self._records.queue_change(queue))
            self._retries.keep_only(set())
        else:
            queue = queue._replace(uuid=queue.uuid or self._queue.uuid)
            await self._records.set_queue(queue)
        self._queue = queue

    def _online_message(self) -> str:
        return f"Connected.{self._expiry_warning()} {self._retries.notice}".rstrip()

    def _expiry_warning(self) -> str:
        expires = (self.registration.service.registration or {}).get("expires")
        now = self._printer.clock.now()
        if expires is None or expires > now + WARN_OF_EXPIRY:
            return ""
        verb, day = (
            "expires" if expires > now else "expired",
            datetime.fromtimestamp(expires).date(),
        )
        return f" Its certificate {verb} on {day}: remove the service and add it again."

    def _prompt(self, prompt: Prompt) -> None:
        message = f"To sign in, go to {prompt.verification_uri} and enter {prompt.user_code}."
        self._show("sign-in", message, prompt)

    def _show(
        self, state: str, message: str, prompt: Prompt | None = None, is_refused: bool = False
    ) -> None:
        code = prompt or Prompt("", "", "")
        status = ServiceStatus(*self.status[:3], state, message, *code, is_refused)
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


def _is_refusal(error: BaseException) -> bool:
    if isinstance(error, HttpStatusError):
        return error.status in (401, 403)
    return isinstance(error, SignInRefusedError | UntrustedError)


def _explain(error: BaseException) -> str:
    if isinstance(error, HttpStatusError) and _is_refusal(error):
        return "The service refused the printer's sign-in."
    if isinstance(error, UntrustedError):
        return f"{error}. Add the service again with the certificate to trust."
    if isinstance(error, ClientError | Refusal):
        text = str(error).rstrip(".")
        return f"{text.replace('the ', 'The ', text.startswith('the '))}."
    log.error("the cloud proxy failed", exc_info=error)
    return "The printer met an internal error."
