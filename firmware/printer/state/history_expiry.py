"""Removes jobs from the history after `job-history-interval-configured` (PWG 5100.7)."""

from typing import Any

from firmware.printer.administration.settings import Settings
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.store import Change
from firmware.printer.jobs import history

# A service that cannot be reached just now must still be told how its job ended.
CLOUD_JOB_SECONDS = 24 * 3600


class HistoryExpiry:
    """Knows since when each job has been history, and removes those whose time is up.

    It reads the history once, and only if an administrator has set an interval.
    """

    def __init__(self, context: PrinterContext, settings: Settings) -> None:
        self._journal = context.journal
        self._clock = context.clock
        self._settings = settings
        self._interval: int = history.INTERVALS.upper
        self._ends: dict[int, float] = {}  # by job
        self._next: float | None = None

    def add(self, record: dict[str, Any]) -> None:
        """Notes the record of a job that has become history."""
        if self._interval < history.INTERVALS.upper:
            since = record["offered"].get("retired") or record["ended"] or 0
            least = CLOUD_JOB_SECONDS if "cloud-job-id" in (record["origin"] or ()) else 0
            end = self._ends[record["id"]] = since + max(self._interval, least)
            self._next = end if self._next is None else min(self._next, end)

    async def remove_expired(self, most: int) -> float | None:
        """Returns when the next job is due. The history has no more than `most` jobs."""
        if (interval := self._settings["job-history-interval-configured"]) != self._interval:
            self._interval, self._ends, self._next = interval, {}, None
            if interval < history.INTERVALS.upper:
                for record in self._journal.load("history"):
                    self.add(record)
        if len(self._ends) > 2 * most:  # the others have been trimmed away
            self._ends = dict(sorted(self._ends.items(), key=lambda each: each[1])[-most:])
        now = self._clock.now()
        if self._next is not None and self._next <= now:
            gone = [Change("history", str(n), None) for n, end in self._ends.items() if end <= now]
            self._ends = {job_id: end for job_id, end in self._ends.items() if end > now}
            self._next = min(self._ends.values(), default=None)
            await self._journal.try_to_save(*gone)
        return self._next
