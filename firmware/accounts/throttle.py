"""Slows the guessing of passwords.

Failures are counted three ways: for a name from a peer, for a peer, and for a name. Past a few free
ones each doubles a wait, up to a cap, during which attempts are refused unexamined and uncounted.
Names that do not exist count like those that do.

A guesser elsewhere cannot lock an owner out: only the first count applies at the panel, and at any
peer from which that name has signed in before.
"""

from typing import NamedTuple, TypeVar

PANEL = "panel"  # the peer of someone who types at the printer; on a hub, it starts that peer


class _Rule(NamedTuple):
    """How many failures are free, and the longest wait after more."""

    free: int
    longest: float  # seconds


_PAIR, _PEER, _NAME = _Rule(5, 300), _Rule(20, 300), _Rule(10, 60)
_FORGET_ONE_AFTER = 600  # seconds
_TABLE_SIZE = 4096

_Key = tuple[str | None, str | None]  # name and peer
_Entry = TypeVar("_Entry")


class _Count(NamedTuple):
    """The failures counted for one key, and when its wait ends."""

    failures: float
    at: float
    blocked_until: float


_NONE = _Count(0, 0, 0)


class Throttle:
    """Counts failed sign-ins, and says how long the next attempt must wait."""

    def __init__(self) -> None:
        self._counts: dict[_Key, _Count] = {}
        self._familiar: dict[_Key, None] = {}

    def wait(self, name: str, peer: str, now: float) -> float:
        """Seconds until an attempt may be made."""
        keys = self._rules(name, peer)
        return max(0, *(self._counts.get(key, _NONE).blocked_until - now for key in keys))

    def failed(self, name: str, peer: str, now: float) -> None:
        for key, rule in self._rules(name, peer).items():
            count = self._counts.get(key, _NONE)
            failures = max(0, count.failures - (now - count.at) / _FORGET_ONE_AFTER) + 1
            failures = min(failures, rule.free + 10)
            excess = round(failures) - rule.free
            wait = min(2**excess, rule.longest) if excess >= 0 else 0
            _remember(self._counts, key, _Count(failures, now, now + wait))

    def excuse(self, name: str, peer: str) -> None:
        """Takes back the last failure: what was typed turned out to be meant for a hub."""
        for key in self._rules(name, peer):
            if count := self._counts.get(key):
                self._counts[key] = _Count(max(0, count.failures - 1), count.at, 0)

    def succeeded(self, name: str, peer: str) -> None:
        """Notes that this name has signed in from this peer.

        The counts stay, or an owner's polling would wipe those of a guesser at the same address.
        """
        _remember(self._familiar, (name, peer), None)

    def _rules(self, name: str, peer: str) -> dict[_Key, _Rule]:
        name = name[:256]
        if peer.startswith(PANEL) or (name, peer) in self._familiar:
            return {(name, peer): _PAIR}
        return {(name, peer): _PAIR, (None, peer): _PEER, (name, None): _NAME}


def _remember(table: dict[_Key, _Entry], key: _Key, entry: _Entry) -> None:
    table.pop(key, None)
    table[key] = entry
    if len(table) > _TABLE_SIZE:
        del table[next(iter(table))]
