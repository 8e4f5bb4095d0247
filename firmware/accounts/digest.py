"""The server's side of Digest (RFC 7616), with SHA-256 alone."""

import hmac
import re
import secrets
from urllib.parse import unquote

from firmware.http import schemes

REALM = "Platen"  # part of every stored Digest secret, so it can never change
NONCE_LIFETIME = 300  # seconds

_REQUIRED = {"nonce", "nc", "cnonce", "uri", "response"}
_NONCES_IN_USE = 4096
_WINDOW = 64  # requests on parallel connections overtake each other


def read_fields(header: str, target: str) -> tuple[str, dict[str, str]] | None:
    """Parses a Digest Authorization header into the user's name and the fields.

    Returns None if it is no answer to our challenge for `target`.
    """
    fields = dict(schemes.parse_schemes(header)).get("digest", {})
    if not (
        fields.keys() >= _REQUIRED
        and (fields.get("realm"), fields.get("qop")) == (REALM, "auth")
        and fields.get("algorithm", "").upper() == "SHA-256"
        and re.fullmatch(r"[0-9a-fA-F]{8}", fields["nc"])
        and re.sub(r"^\w+://[^/]*", "", fields["uri"]) == target
    ):
        return None
    if extended := re.fullmatch(r"(?i)utf-8'[\w-]*'(.*)", fields.get("username*", "")):
        return unquote(extended[1]), fields
    return fields.get("username", "").encode("latin-1").decode(errors="replace"), fields


class Nonces:
    """Issues Digest nonces, and detects replays.

    A nonce carries its time and our signature, so one that is never answered costs nothing.
    """

    def __init__(self) -> None:
        self._key = secrets.token_bytes(32)
        self._used: dict[str, tuple[int, int]] = {}  # the highest count, and a bit for each below
        self._forgotten_until = -1

    def challenge(self, now: float, stale: bool) -> str:
        nonce = self._signed(f"{int(now * 1000):016x}{secrets.token_hex(8)}")
        fields = f'realm="{REALM}", qop="auth", algorithm=SHA-256, nonce="{nonce}", charset=UTF-8'
        return f"Digest {fields}, stale=true" if stale else f"Digest {fields}"

    def accept(self, nonce: str, count: int, now: float) -> bool:
        """Uses up a nonce count. False unless the nonce is ours and fresh, and the count unused."""
        if not hmac.compare_digest(self._signed(nonce[:32]).encode(), nonce.encode()):
            return False
        if _made(nonce) <= max(self._forgotten_until, (now - NONCE_LIFETIME) * 1000):
            return False
        highest, seen = self._used.get(nonce, (0, 0))
        if count > highest:
            highest, seen = count, (seen << min(count - highest, _WINDOW)) % (1 << _WINDOW)
        if highest - count >= _WINDOW or seen >> (highest - count) & 1:
            return False
        self._used[nonce] = (highest, seen | 1 << (highest - count))
        if len(self._used) > _NONCES_IN_USE:
            oldest = next(iter(self._used))
            self._forgotten_until = max(self._forgotten_until, _made(oldest))
            del self._used[oldest]
        return True

    def _signed(self, text: str) -> str:
        return text + hmac.digest(self._key, text.encode(), "sha256")[:16].hex()


def _made(nonce: str) -> int:
    return int(nonce[:16], 16)


def proves(secret: str | None, method: str, fields: dict[str, str]) -> bool:
    """Whether the fields' `response` was made with this secret. With no secret, it never is."""
    expected = schemes.digest_response(secret or secrets.token_hex(32), method, fields)
    return hmac.compare_digest(expected.encode(), fields["response"].lower().encode())
