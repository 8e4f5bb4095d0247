"""Browser sessions, guests, and notices for the next page. All are in memory, and bounded."""

import hashlib
import secrets
from dataclasses import dataclass

from firmware.accounts.accounts import Accounts
from firmware.printer.base.clock import Clock
from firmware.printer.base.user import Role, User

IDLE_SECONDS = 30 * 60
LONGEST_SECONDS = 12 * 3600
MAX_SESSIONS = 1000
MAX_SESSIONS_EACH = 10
MAX_NOTICES = 256
GUEST_PREFIX = "web-guest-"


def new_token() -> str:
    return secrets.token_urlsafe(24)


def guest(token: str) -> User:
    """The guest user for a browser's token.

    A visitor cannot choose the name, so it owns no job that was sent by IPP.
    """
    return User(GUEST_PREFIX + hashlib.sha256(token.encode()).hexdigest()[:16])


@dataclass(slots=True)
class _Session:
    """One signed-in browser, with its account's role and stamp at the sign-in."""

    name: str
    role: Role
    stamp: str
    began: float
    used: float


class Sessions:
    """The signed-in browsers, by token. One ends with time, or a change of password or role."""

    def __init__(self, accounts: Accounts, clock: Clock) -> None:
        self._accounts = accounts
        self._now = clock.elapsed
        self._sessions: dict[str, _Session] = {}  # the longest unused first

    def begin(self, name: str) -> str:
        account = self._accounts.get(name)
        assert account
        own = [token for token, each in self._sessions.items() if each.name == account.name]
        if len(own) >= MAX_SESSIONS_EACH:
            self.end(own[0])
        elif len(self._sessions) >= MAX_SESSIONS:
            self.end(next(iter(self._sessions)))
        token, now = new_token(), self._now()
        self._sessions[token] = _Session(account.name, account.role, account.stamp, now, now)
        return token

    def end(self, token: str) -> None:
        self._sessions.pop(token, None)

    def user(self, token: str) -> User | None:
        if (session := self._sessions.get(token)) is None:
            return None
        account, now = self._accounts.get(session.name), self._now()
        if (
            account is None
            or (account.stamp, account.role) != (session.stamp, session.role)
            or now > min(session.used + IDLE_SECONDS, session.began + LONGEST_SECONDS)
        ):
            self.end(token)
            return None
        return account.user

    def end_outdated(self) -> None:
        """Ends the invalid sessions now, so that giving a role back does not revive one."""
        for token in list(self._sessions):
            self.user(token)

    def keep_alive(self, token: str) -> None:
        if session := self._sessions.pop(token, None):
            session.used = self._now()
            self._sessions[token] = session


class Notices:
    """Messages from a form, kept for the page that follows.

    A link carries only a token, no words.
    """

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def leave(self, text: str) -> str:
        if len(self._texts) >= MAX_NOTICES:
            del self._texts[next(iter(self._texts))]
        self._texts[token := new_token()] = text
        return token

    def take(self, token: str) -> str:
        return self._texts.pop(token, "")
