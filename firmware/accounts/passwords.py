"""Password hashing with scrypt, and a cache that makes repeating a sign-in cheap."""

import hashlib
import hmac
import secrets
from typing import NamedTuple

import trio

# scrypt's N, r and p. They take 32 MiB, which is enough that malloc gives it straight back to the
# system; a smaller block would stay in the process for good.
COST = (1 << 15, 8, 1)
REMEMBERED_FOR = 300  # seconds since last use
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"


class PasswordHash(NamedTuple):
    """An scrypt hash, with its cost parameters and salt."""

    n: int
    r: int
    p: int
    salt: bytes
    digest: bytes


def random_password() -> str:
    return "".join(secrets.choice(_UNMISTAKABLE) for _ in range(12))


def as_bytes(password: str) -> bytes:
    return password.encode(errors="surrogatepass")


class Hasher:
    """Hashes one password at a time, in a thread, so that the server goes on answering."""

    def __init__(self) -> None:
        self._one_thread = trio.CapacityLimiter(1)

    async def hash(self, password: str) -> PasswordHash:
        salt = secrets.token_bytes(16)
        return PasswordHash(*COST, salt, await self._derive(password, *COST, salt))

    async def matches(self, password: str, stored: PasswordHash | None) -> bool:
        """Whether the password is the stored one.

        Takes as long when nothing is stored, so the time does not tell which names exist.
        """
        n, r, p, salt, digest = stored or PasswordHash(*COST, b"absent", b"")
        return hmac.compare_digest(await self._derive(password, n, r, p, salt), digest)

    async def _derive(self, password: str, n: int, r: int, p: int, salt: bytes) -> bytes:
        def derive() -> bytes:
            room = 256 * n * r
            return hashlib.scrypt(as_bytes(password), salt=salt, n=n, r=r, p=p, maxmem=room)

        return await trio.to_thread.run_sync(derive, limiter=self._one_thread)


class RecentSignIns:
    """A cache of recently verified passwords.

    Holds a keyed hash of each password, under a key that never leaves memory.
    """

    def __init__(self) -> None:
        self._key = secrets.token_bytes(32)
        self._expiry: dict[bytes, float] = {}  # soonest first

    def add(self, stamp: str, password: str, now: float) -> None:
        token = self._token(stamp, password)
        self._expiry.pop(token, None)
        self._expiry[token] = now + REMEMBERED_FOR

    def holds(self, stamp: str, password: str, now: float) -> bool:
        while self._expiry and self._expiry[oldest := next(iter(self._expiry))] < now:
            del self._expiry[oldest]
        return self._token(stamp, password) in self._expiry

    def _token(self, stamp: str, password: str) -> bytes:
        return hmac.digest(self._key, as_bytes(f"{stamp}:{password}"), "sha256")
