"""Slows wrong guesses at a job password, also across a restart."""

import math

from firmware.ipp.codes import Status
from firmware.printer.base.clock import Clock
from firmware.printer.base.errors import Refusal
from firmware.printer.base.journal import Journal
from firmware.printer.base.store import Change
from firmware.printer.jobs.release import Password, Protection

FREE_GUESSES = 3
FIRST_WAIT = 5
LONGEST_WAIT = 15 * 60
KIND = "guesses"


def _wait(failures: int) -> float:
    if failures < FREE_GUESSES:
        return 0
    return min(LONGEST_WAIT, FIRST_WAIT << min(failures - FREE_GUESSES, 10))


class PasswordThrottle:
    """Counts wrong job passwords, and makes further attempts wait longer and longer."""

    def __init__(self, journal: Journal, clock: Clock) -> None:
        self._journal = journal
        self._clock = clock
        self._failures: dict[str, int] = dict(journal.store.load(KIND))
        # A restart begins the wait again, so that neither it nor a new date is a way round.
        self._until = {lineage: _wait(count) for lineage, count in self._failures.items()}

    def seconds_left(self, protection: Protection) -> int:
        return max(0, math.ceil(self._until.get(protection.lineage, 0) - self._clock.elapsed()))

    async def check(self, protection: Protection, given: Password) -> None:
        """Raises Refusal if the password is wrong, or comes before the wait is over."""
        lineage = protection.lineage
        if seconds := self.seconds_left(protection):
            message = f"Too many wrong passwords. Try again in {seconds} seconds."
            raise Refusal(Status.NOT_AUTHORIZED, message)
        if protection.matches(given):
            self.forget(lineage)
            return
        failures = self._failures[lineage] = self._failures.get(lineage, 0) + 1
        self._until[lineage] = self._clock.elapsed() + _wait(failures)
        await self._journal.try_to_save(Change(KIND, lineage, failures))
        raise Refusal(Status.NOT_AUTHORIZED, "That is not the job's password.")

    def forget(self, lineage: str) -> None:
        if self._failures.pop(lineage, None):
            del self._until[lineage]
            self._journal.defer(Change(KIND, lineage, None))
