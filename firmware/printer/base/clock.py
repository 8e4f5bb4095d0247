"""The model's two kinds of time: calendar time, which may jump, and trio's, which does not."""

import time
from collections.abc import Callable
from datetime import UTC, datetime

import trio

# A board with no clock battery starts in 1970.
EARLIEST_PLAUSIBLE = datetime(2025, 1, 1, tzinfo=UTC).timestamp()


class Clock:
    """Tells the calendar time (`now`), and the time since the printer started (`elapsed`)."""

    def __init__(self, wall: Callable[[], float] = time.time) -> None:
        self.now = wall
        self._started = trio.current_time()

    def elapsed(self) -> float:
        """Seconds since the start. Leases and time-outs use this."""
        return trio.current_time() - self._started

    def up_time(self) -> int:
        """The value of `printer-up-time`: whole seconds, counted from 1."""
        return int(self.elapsed()) + 1

    def up_time_at(self, moment: float) -> int:
        """The up-time at a calendar time, or 0 if before the start (RFC 8011 section 5.3.14)."""
        return max(0, min(self.up_time(), int(self.elapsed() - (self.now() - moment) + 1)))

    @property
    def is_set(self) -> bool:
        """Whether the calendar time is plausible."""
        return self.now() >= EARLIEST_PLAUSIBLE


def as_datetime(moment: float) -> datetime:
    return datetime.fromtimestamp(int(moment), UTC)
