"""Slows wrong guesses at a job password, also across a restart."""

import math

from firmware.ipp.codes import Status
from firmware.printer.base.clock import Clock
from firmware.printer.base.errors import Refusal
from firmware.printer.base.journal import Journal
from firmware.printer.base.store import Change
from firmware.printer.base.user import User
from firmware.printer.jobs.release import Password, Protection

FREE_GUESSES = 3
FIRST_WAIT = 5
LONGEST_WAIT = 15 * 60
KIND = "guesses"
_OF_THE_OWNER = " owner"


def _wait(failures: int) -> float:
    if failures < FREE_GUESSES:
        return 0
    return min(LONGEST_WAIT, FIRST_WAIT << min(failures - FREE_GUESSES, 10))


class PasswordThrottle:
    """Counts wrong job passwords, and makes further attempts wait longer and longer.

    The signed-in owner of the original job has a count apart, so that nobody can lock them out.
    Everyone else shares one.
    """

    def __init__(self, journal: Journal, clock: Clock) -> None:
        self._journal = journal
        self._clock = clock
        self._failures: dict[str, int] = dict(journal.store.load(KIND))
        # A restart begins the wait again, so that neither it nor a new date is a way round.
        self._until = {key: _wait(count) for key, count in self._failures.items()}

    def seconds_left(self, protection: Protection, by: User | None = None) -> int:
        return max(0, math.ceil(self._until.get(_key(protection, by), 0) - self._clock.elapsed()))

    async def check(self, protection: Protection, given: Password, by: User | None = None) -> None:
        """Raises Refusal if the password is wrong, or comes before the wait is over."""
        key = _key(protection, by)
        if seconds := self.seconds_left(protection, by):
            message = f"Too many wrong passwords. Try again in {seconds} seconds."
            raise Refusal(Status.NOT_AUTHORIZED, message)
        if protection.matches(given):
            self._clear(key)
            return
        failures = self._failures[key] = self._failures.get(key, 0) + 1
        self._until[key] = self._clock.elapsed() + _wait(failures)
        await self._journal.try_to_save(Change(KIND, key, failures))
        raise Refusal(Status.NOT_AUTHORIZED, "That is not the job's password.")

    def forget(self, lineage: str) -> None:
        self._clear(lineage)
        self._clear(lineage + _OF_THE_OWNER)

    def _clear(self, key: str) -> None:
        if self._failures.pop(key, None):
            del self._until[key]
            self._journal.defer(Change(KIND, key, None))


def _key(protection: Protection, by: User | None) -> str:
    is_owner = by is not None and by.authenticated and by.name == protection.owner
    return protection.lineage + _OF_THE_OWNER * is_owner
