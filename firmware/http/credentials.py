"""The client's credentials. Neither a password nor a token ever crosses a plain connection."""

import secrets
from collections.abc import Awaitable, Callable
from typing import Protocol
from urllib.parse import quote

from firmware.http import schemes


class Credentials(Protocol):
    """The interface by which a `Client` signs its requests."""

    async def authorization(self, method: str, target: str, secure: bool) -> str | None:
        """The Authorization header for a request, if there is to be one."""

    async def challenged(self, challenges: str, secure: bool) -> bool:
        """Handles the WWW-Authenticate of a 401. Returns whether to send the request again."""


class PasswordCredentials:
    """A name and password, sent by Basic over TLS or by Digest, as the server asks."""

    def __init__(self, name: str, password: str, preemptive: bool = False) -> None:
        """With `preemptive`, sends Basic unasked, for a server that would serve a guest instead."""
        self._name = name
        self._password = password
        self._basic = preemptive
        self._digest: dict[str, str] = {}
        self._count = 0

    async def authorization(self, method: str, target: str, secure: bool) -> str | None:
        if self._basic and secure:
            return schemes.basic(self._name, self._password)
        return self._answer_digest(method, target) if self._digest else None

    async def challenged(self, challenges: str, secure: bool) -> bool:
        offered = schemes.parse_schemes(challenges)
        self._basic = secure and any(scheme == "basic" for scheme, _ in offered)
        if self._basic:
            return True
        digests = {
            fields.setdefault("algorithm", "MD5").upper(): fields
            for scheme, fields in offered
            if scheme == "digest"
            and {"realm", "nonce"} <= fields.keys()
            and "auth" in fields.get("qop", "").replace(",", " ").split()
        }
        best = next((digests[name] for name in schemes.DIGEST_HASHES if name in digests), {})
        if best.get("nonce") != self._digest.get("nonce"):
            self._count = 0
        self._digest = best
        return bool(best)

    def _answer_digest(self, method: str, target: str) -> str:
        self._count += 1
        algorithm = self._digest["algorithm"].upper()
        bare = {"algorithm": algorithm, "qop": "auth", "nc": f"{self._count:08x}"}
        text = {"uri": target, "cnonce": secrets.token_hex(16)}
        for key in self._digest.keys() & {"realm", "nonce", "opaque"}:
            text[key] = self._digest[key]
        realm = text["realm"].encode("latin-1").decode(errors="replace")
        secret = schemes.digest_secret(self._name, realm, self._password, algorithm)
        text["response"] = schemes.digest_response(secret, method, bare | text)
        if self._name.isascii() and self._name.isprintable():
            text["username"] = self._name
        else:
            bare["username*"] = f"UTF-8''{quote(self._name, safe='')}"
        fields = {name: schemes.quoted(value) for name, value in text.items()} | bare
        return "Digest " + ", ".join(f"{name}={value}" for name, value in fields.items())


class Bearer:
    """Credentials that send a bearer token, over TLS only.

    `token(refused)` gives the current token; `refused` is true if the last one got a 401.
    """

    def __init__(self, token: Callable[[bool], Awaitable[str]]) -> None:
        self._token = token
        self._refused = False

    async def authorization(self, method: str, target: str, secure: bool) -> str | None:
        if not secure:
            return None
        refused, self._refused = self._refused, False
        return f"Bearer {await self._token(refused)}"

    async def challenged(self, challenges: str, secure: bool) -> bool:
        self._refused = secure
        return secure
