"""The Printer's timed work: ending holds and leases, timing jobs out, and erasing documents."""

import logging
from dataclasses import replace

import trio

from firmware.printer.administration.accounting import Accounting
from firmware.printer.administration.settings import Settings
from firmware.printer.base.context import PrinterContext
from firmware.printer.jobs import holds
from firmware.printer.jobs.job import HOLD_UNTIL, Step
from firmware.printer.processing.scheduler import Scheduler
from firmware.printer.requests.intake import Intake
from firmware.printer.state import retention
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus
from firmware.printer.state.subscriptions import Subscriptions

log = logging.getLogger(__name__)

# The calendar may be set at any time, so no wait for it is longer than this.
LONGEST_SLEEP = 30
RETRY_WRITE_AFTER = 2
# Changes come in bursts, and one look after each burst is enough.
SETTLE = 0.2
JUMP = 120


class Housekeeping:
    """The task that does whatever has come due."""

    def __init__(
        self,
        context: PrinterContext,
        settings: Settings,
        accounting: Accounting,
        queue: Queue,
        status: PrinterStatus,
        subscriptions: Subscriptions,
        scheduler: Scheduler,
        intake: Intake,
    ) -> None:
        self._context = context
        self._settings = settings
        self._accounting = accounting
        self._queue = queue
        self._status = status
        self._subscriptions = subscriptions
        self._scheduler = scheduler
        self._intake = intake
        self._epoch = self._context.clock.now() - self._context.clock.elapsed()
        self._sheets_at_trim = self._accounting.lifetime.sheets

    async def run(self) -> None:
        while True:
            async with self._context.lock:
                revision = self._context.revision
                try:
                    seconds = await self._tidy()
                except Exception:
                    # What caused it is on disk, so a restart would only meet it again.
                    log.exception("housekeeping failed")
                    seconds = LONGEST_SLEEP
            with trio.move_on_after(seconds):
                await self._context.wait_for_change(revision)
                await trio.sleep(SETTLE)

    async def _tidy(self) -> float:
        """Does whatever is due, and returns the seconds until there is more to do."""
        clock = self._context.clock
        await self._follow_the_calendar()
        on_calendar = [await self._end_holds(), await self._scheduler.retire_expired()]
        on_calendar.append(await self._queue.expire_history())
        elapsed = [await self._intake.time_out(), self._subscriptions.expire()]
        waits = [
            LONGEST_SLEEP,
            await self._cancel_overdue(),
            *(moment - clock.now() for moment in on_calendar if moment is not None),
            *(moment - clock.elapsed() for moment in elapsed if moment is not None),
        ]
        if self._context.journal.failure or self._context.journal.is_behind:
            if not await self._context.journal.catch_up():
                waits.append(RETRY_WRITE_AFTER)
        elif self._accounting.lifetime.sheets >= self._sheets_at_trim + 100:
            self._sheets_at_trim = self._accounting.lifetime.sheets
            await self._accounting.trim()
        return max(0.001, min(wait for wait in waits if wait is not None))

    async def _follow_the_calendar(self) -> None:
        """Shifts the times recorded since the start, when the calendar is set to another date.

        A job kept for an hour is still kept for an hour; one held until noon still waits for noon.
        """
        clock, queue = self._context.clock, self._queue
        before, self._epoch = self._epoch, clock.now() - clock.elapsed()
        jump = self._epoch - before
        if abs(jump) < JUMP:
            return
        settings, since = self._settings, before
        until = before + clock.elapsed()

        def moved(moment: float | None) -> float | None:
            return moment + jump if moment is not None and since <= moment <= until else moment

        changed = []
        for job in (*queue.active(), *queue.retained()):
            created = moved(job.created) or 0
            new = replace(job, created=created, started=moved(job.started), ended=moved(job.ended))
            if new.ended != job.ended:
                new = replace(new, retain_until=retention.deadline(new, settings))
            elif job.hold_until is not None and HOLD_UNTIL in job.holds:
                new = holds.scheduled(new, settings.capabilities.default_ticket(), clock.now())
            changed += [new] if new != job else []
        self._status.changed_at += jump
        await queue.put(*changed, regardless=True)
        self._context.reconfigured()

    async def _end_holds(self) -> float | None:
        now = self._context.clock.now()
        timed = {
            job.id: job.hold_until
            for job in self._queue.active()
            if job.hold_until is not None and HOLD_UNTIL in job.holds
        }
        if due := [self._queue.get(job_id) for job_id in timed if timed[job_id] <= now]:
            await self._queue.put(*map(holds.unheld, due), regardless=True)
        return min((moment for moment in timed.values() if moment > now), default=None)

    async def _cancel_overdue(self) -> float | None:
        run = self._scheduler.run
        left = run.seconds_left() if run else None
        if run is None or left is None or left > 0:
            return left
        message = "The job took longer than its job-cancel-after."
        canceled = run.job.advance(Step.CANCEL, "job-canceled-after-timeout", message=message)
        await self._queue.put(canceled, regardless=True)
        run.scope.cancel()
        return None
