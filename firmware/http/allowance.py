"""Allowances: what all of a server's unsent responses may hold between them.

A response stays in memory until its client has read it. When an allowance is used up, clients wait
for room in the order of their coming, and one that has stopped reading is closed to make that room.
"""

from collections import Counter
from typing import NamedTuple, Protocol, Self

import trio

from firmware.http.limits import ServerLimits


class Holder(Protocol):
    """What an allowance needs of a connection."""

    peer: str
    waiting_since: float  # for the client; infinite while the server works

    def close(self) -> None: ...


class Allowance:
    """An amount that connections hold parts of.

    An address that holds none may go on to twice the amount, so one client cannot delay the others.
    """

    def __init__(self, amount: int, patience: float) -> None:
        self._amount = amount
        self._patience = patience
        self._total = 0
        self._held: dict[Holder, int] = {}
        self._by_peer: Counter[str] = Counter()
        self._queue = trio.Lock()
        self._released = trio.lowlevel.ParkingLot()

    def __contains__(self, holder: Holder) -> bool:
        return holder in self._held

    def hold(self, holder: Holder, amount: int) -> None:
        """Counts an amount as held, in place of any before it, whether or not there is room."""
        self.release(holder)
        self._held[holder] = amount
        self._by_peer[holder.peer] += 1
        self._total += amount

    def release(self, holder: Holder) -> None:
        if holder in self._held:
            self._total -= self._held.pop(holder)
            self._by_peer[holder.peer] -= 1
            if not self._by_peer[holder.peer]:
                del self._by_peer[holder.peer]
            if self._released:
                self._released.unpark()

    async def wait_for_room(self, holder: Holder) -> None:
        """Returns when the holder may take more. If it may now, this is not a checkpoint."""
        if holder.peer not in self._by_peer and self._total < 2 * self._amount:
            return
        if self._total < self._amount and not self._queue.locked():
            return
        async with self._queue:
            while self._total >= self._amount:
                slowest, now = min(self._held, key=_waiting_since), trio.current_time()
                if slowest.waiting_since + self._patience <= now:
                    slowest.close()
                    self.release(slowest)
                    continue
                with trio.move_on_at(min(slowest.waiting_since, now) + self._patience):
                    await self._released.park()


class Allowances(NamedTuple):
    """A server's allowances: of bytes not yet sent, and of turns at making a long response."""

    unsent: Allowance
    turns: Allowance

    @classmethod
    def within(cls, limits: ServerLimits) -> Self:
        amounts = (limits.unsent_bytes, limits.long_responses)
        return cls(*(Allowance(amount, limits.patience) for amount in amounts))


def _waiting_since(holder: Holder) -> float:
    return holder.waiting_since
