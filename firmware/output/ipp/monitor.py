"""Polls a driverless printer for its state, and for its capabilities when they may have changed."""

import logging
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

import trio

from firmware.boards.driverless.connection import PrinterConnection, printer_group
from firmware.boards.driverless.options import DriverlessError
from firmware.boards.driverless.raster_format import RasterFormat, choose_format
from firmware.boards.driverless.reply import PeerAttributes
from firmware.http.client import ClientError, UntrustedError
from firmware.ipp.message import Message
from firmware.output.ipp.job_queries import JobHandle
from firmware.output.ipp.printer_state import STATE_ATTRIBUTES, awaits_person

log = logging.getLogger(__name__)

AWAY = "connecting-to-device"
TROUBLE_SECONDS = 3  # between polls while something is wrong
DESCRIBE_SECONDS = 3600
UPLOAD_VOUCHES_SECONDS = 5
CANCEL_TRIES = 5


class Trouble(NamedTuple):
    """Why no job can be sent: a key of CONDITIONS, and the cause."""

    condition: str
    message: str


class PrinterMonitor:
    """What a printer last said, and whether it can be reached."""

    def __init__(
        self,
        connection: PrinterConnection,
        on_description: Callable[[Message, RasterFormat], None],
        on_poll: Callable[[], Awaitable[None]],
    ) -> None:
        self.connection = connection
        self.said = PeerAttributes([])
        self.raster: RasterFormat | None = None
        self.trouble: Trouble | None = Trouble(AWAY, "")
        self.interruptions = 0  # how often it has been away, or has restarted
        self.took_data_at = -math.inf  # set during an upload
        self.keeps_ended_jobs = False  # it has answered about one
        self.needs_length = False  # it may not take a chunked request
        self._to_cancel: dict[JobHandle, int] = {}  # with the tries that are left
        self._on_description = on_description
        self._on_poll = on_poll
        self._polled_at = self._described_at = -math.inf
        self._polling = trio.Lock()

    @property
    def awaits_person(self) -> bool:
        return awaits_person(self.said)

    @property
    def is_waiting(self) -> bool:
        """Whether the printer is away, or gives a reason for standing still."""
        return bool(self.trouble) or self.awaits_person

    def cancel_later(self, job: JobHandle) -> None:
        """Cancels a job once the printer is back, or once it has got round to listing it."""
        self._to_cancel[job] = CANCEL_TRIES

    async def run(self, answered: trio.Event) -> None:
        """Polls for ever. Sets `answered` after the first try."""
        while True:
            seconds = self.connection.options.poll_seconds
            if self.is_waiting or self._to_cancel:
                seconds = min(seconds, TROUBLE_SECONDS)
            await self.poll(unless_within=seconds)
            answered.set()
            await trio.sleep(min(seconds, 1))

    async def poll(self, unless_within: float = 0) -> None:
        async with self._polling:
            if trio.current_time() - self._polled_at < unless_within:
                return
            trouble = await self._ask()
            self._polled_at = trio.current_time()
            # Some printers take one connection at a time.
            if trouble and self._polled_at - self.took_data_at < UPLOAD_VOUCHES_SECONDS:
                return
            if trouble and trouble != self.trouble:
                log.warning("printer: %s", trouble.message)
            if trouble:
                self.interruptions += not self.trouble
                self._described_at = -math.inf
            self.trouble = trouble
            with trio.CancelScope(shield=True):
                await self._on_poll()

    async def _ask(self) -> Trouble | None:
        try:
            is_fresh = trio.current_time() - self._described_at < DESCRIBE_SECONDS
            if not (is_fresh and await self._read_state()):
                await self._read_description()
        except UntrustedError as error:
            return Trouble("configuration-change", str(error))
        except ClientError as error:
            return Trouble(AWAY, str(error))
        except DriverlessError as error:
            return Trouble("other", str(error))
        except Exception:
            log.exception("the printer's answer could not be used")
            return Trouble("other", "its answer cannot be understood")
        await self._cancel_leftovers()
        return None

    async def _cancel_leftovers(self) -> None:
        for job in list(self._to_cancel):
            self._to_cancel[job] -= 1
            with suppress(ClientError):
                if await job.look() and (job.has_ended or await job.cancel()):
                    self._to_cancel[job] = 0
            if not self._to_cancel[job]:
                del self._to_cancel[job]

    async def _read_state(self) -> bool:
        """Returns whether the capabilities are sure to be as they were."""
        now, before = printer_group(await self.connection.attributes(STATE_ATTRIBUTES)), self.said
        kept = (each for name, each in before.wire.items() if name not in STATE_ATTRIBUTES)
        fresh = (each for name, each in now.wire.items() if name in STATE_ATTRIBUTES)
        self.said = PeerAttributes([*kept, *fresh])
        restarted = now.first("printer-up-time", 0) < before.first("printer-up-time", 0)
        self.interruptions += restarted
        changed_at = "printer-config-change-time"
        if restarted or now.first(changed_at, 0) != before.first(changed_at, 0):
            self._described_at = -math.inf
        return self._described_at > -math.inf

    async def _read_description(self) -> None:
        response = await self.connection.describe()
        said = printer_group(response)
        self.raster = choose_format(said, self.connection.options.format)
        self.said, self._described_at = said, trio.current_time()
        self.needs_length = False
        self._on_description(response, self.raster)
