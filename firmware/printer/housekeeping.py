"""What happens because time passes: holds end, leases run out, documents are erased."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

import trio

from firmware.printer import holds, retention
from firmware.printer.job import HOLD_UNTIL, Job, Step

if TYPE_CHECKING:
    from firmware.printer.printer import Printer

log = logging.getLogger(__name__)

# The calendar may be set at any time, so no wait for it is longer than this.
LONGEST_SLEEP = 30
RETRY_WRITE_AFTER = 2
# Changes come in bursts, and one look after each burst is enough.
SETTLE = 0.2
JUMP = 120


class Housekeeping:
    def __init__(self, printer: "Printer") -> None:
        self._printer = printer
        self._epoch = printer.clock.now() - printer.clock.elapsed()
        self._sheets_at_trim = printer.accounting.lifetime.sheets

    async def run(self) -> None:
        printer = self._printer
        while True:
            async with printer.lock:
                revision = printer.revision
                try:
                    seconds = await self._tidy()
                except Exception:
                    # What caused it is on disk, so a restart would only meet it again.
                    log.exception("housekeeping failed")
                    seconds = LONGEST_SLEEP
            with trio.move_on_after(seconds):
                await printer.wait_for_change(revision)
                await trio.sleep(SETTLE)

    async def _tidy(self) -> float:
        """Returns the seconds until there is more to do."""
        printer, clock = self._printer, self._printer.clock
        await self._follow_the_calendar()
        on_calendar = [await self._end_holds(), await self.retire_expired()]
        elapsed = [await printer.intake.time_out(), printer.events.expire()]
        waits = [
            LONGEST_SLEEP,
            await self._cancel_overdue(),
            *(moment - clock.now() for moment in on_calendar if moment is not None),
            *(moment - clock.elapsed() for moment in elapsed if moment is not None),
        ]
        if printer.journal.failure or printer.journal.is_behind:
            if not await printer.journal.catch_up():
                waits.append(RETRY_WRITE_AFTER)
        elif printer.accounting.lifetime.sheets >= self._sheets_at_trim + 100:
            self._sheets_at_trim = printer.accounting.lifetime.sheets
            await printer.accounting.trim()
        return max(0.001, min(wait for wait in waits if wait is not None))

    async def _follow_the_calendar(self) -> None:
        """When the date is set, what happened since the start moves with it.

        A job kept for an hour is still kept for an hour; one held until noon still waits for noon.
        """
        clock, queue = self._printer.clock, self._printer.queue
        before, self._epoch = self._epoch, clock.now() - clock.elapsed()
        jump = self._epoch - before
        if abs(jump) < JUMP:
            return
        settings, since = self._printer.settings, before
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
        self._printer.status.changed_at += jump
        await queue.put(*changed, regardless=True)
        self._printer.reconfigured()

    async def _end_holds(self) -> float | None:
        now = self._printer.clock.now()
        timed = {
            job.id: job.hold_until
            for job in self._printer.queue.active()
            if job.hold_until is not None and HOLD_UNTIL in job.holds
        }
        if due := [self._printer.queue.get(job_id) for job_id in timed if timed[job_id] <= now]:
            await self._printer.queue.put(*map(holds.unheld, due), regardless=True)
        return min((moment for moment in timed.values() if moment > now), default=None)

    async def retire_expired(self) -> float | None:
        """The caller holds the lock. Returns when the next job will expire."""
        printer = self._printer
        run, now = printer.dispatch.run, printer.clock.now()
        jobs: list[Job] = [j for j in printer.queue.retained() if not run or j.id != run.job_id]
        short = not printer.status.storage.conditions.isdisjoint(
            {"storage-almost-full", "storage-full"}
        )
        if gone := retention.expired(jobs, now, short):
            await printer.queue.retire(gone)
        ends = (job.retain_until for job in jobs if job.retain_until is not None)
        return min((moment for moment in ends if moment > now), default=None)

    async def _cancel_overdue(self) -> float | None:
        run = self._printer.dispatch.run
        left = run.seconds_left() if run else None
        if run is None or left is None or left > 0:
            return left
        message = "The job took longer than its job-cancel-after."
        canceled = run.job.advance(Step.CANCEL, "job-canceled-after-timeout", message=message)
        await self._printer.queue.put(canceled, regardless=True)
        run.scope.cancel()
        return None
