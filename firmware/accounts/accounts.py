"""Authentication: by name and password from any interface, and by HTTP Basic or Digest."""

import base64
import hmac
import logging
import math
from contextlib import suppress

import trio

from firmware.accounts import digest
from firmware.accounts.account import Account
from firmware.accounts.names import same_form
from firmware.accounts.passwords import RecentSignIns, as_bytes
from firmware.accounts.roster import Roster
from firmware.accounts.throttle import Throttle
from firmware.http.messages import Headers, HttpError, Request
from firmware.http.schemes import digest_secret
from firmware.printer.base.clock import Clock
from firmware.printer.base.store import StorageError, Store
from firmware.printer.base.user import User

log = logging.getLogger(__name__)

_WRONG = "The name or password is wrong."


class SignInError(HttpError):
    """A refused sign-in.

    Its message is fit to show. If it reaches the HTTP server, it becomes the right response.
    """


class ThrottledError(SignInError):
    """A sign-in refused after too many failures. `seconds` is how long to wait."""

    def __init__(self, seconds: int) -> None:
        text = f"Too many failed sign-ins. Try again in {seconds} s."
        super().__init__(429, text, {"Retry-After": str(seconds)})
        self.seconds = seconds


class Accounts(Roster):
    """The roster of accounts, with throttled sign-in by password and over HTTP."""

    def __init__(self, store: Store, clock: Clock) -> None:
        super().__init__(store)
        self._now = clock.elapsed
        self._throttle = Throttle()
        self._recent = RecentSignIns()
        self._nonces = digest.Nonces()
        self._examining = trio.Lock()

    async def sign_in(self, name: str, password: str, peer: str) -> User:
        """Returns the user with this name and password, or raises SignInError.

        `peer` is an IP address, or `throttle.PANEL`.
        """
        name, password = same_form(name), same_form(password)
        if not (account := self._recall(name, password, peer)):
            # One at a time, so that guesses sent together count against each other.
            async with self._examining:
                account = self._recall(name, password, peer)
                account = account or await self._examine(name, password, peer)
        self._throttle.succeeded(name, peer)
        if self.digest_enabled and not account.digest_secret:
            with suppress(StorageError):  # the next sign-in tries again
                await self._learn_digest_secret(account, password)
        return account.user

    def excuse(self, name: str, peer: str) -> None:
        """Stops counting the sign-in that has just failed as a guess."""
        self._throttle.excuse(same_form(name), peer)

    def _recall(self, name: str, password: str, peer: str) -> Account | None:
        self._check_throttle(name, peer)
        account = self.get(name)
        if account and self._recent.holds(account.stamp, password, self._now()):
            self._recent.add(account.stamp, password, self._now())
            return account
        return None

    async def _examine(self, name: str, password: str, peer: str) -> Account:
        before = self.get(name)
        right = await self._hasher.matches(password, before.password if before else None)
        account = self.get(name)
        if before and account and account.stamp == before.stamp:
            initial = account.initial_password
            if hmac.compare_digest(initial.encode(), as_bytes(password)) if initial else right:
                self._recent.add(account.stamp, password, self._now())
                return account
        self._failed(name, peer)
        raise SignInError(403, _WRONG)

    def _check_throttle(self, name: str, peer: str) -> None:
        if wait := self._throttle.wait(name, peer, self._now()):
            raise ThrottledError(math.ceil(wait))

    def _failed(self, name: str, peer: str) -> None:
        self._throttle.failed(name, peer, self._now())
        # A name that does not exist may be a password, typed in the wrong field.
        whose = repr(name) if self.get(name) else "an unknown name"
        log.warning("Failed sign-in for %s from %s", whose, peer)

    async def authenticate(self, request: Request) -> User | None:
        """Who sent a request, or None if it has no credentials. Bad ones raise SignInError."""
        if not (header := request.headers.get("authorization")):
            return None
        scheme, _, rest = header.partition(" ")
        if scheme.lower() == "digest" and self.digest_enabled:
            return self._by_digest(request, header)
        if scheme.lower() != "basic":
            raise self.demand(request, "That way of signing in is not offered here.")
        if not request.secure:
            raise _needs_tls()
        if not (credentials := _read_basic(rest)):
            raise self.demand(request, "The Basic credentials are malformed.")
        try:
            return await self.sign_in(*credentials, request.peer)
        except ThrottledError:
            raise
        except SignInError as error:
            raise self.demand(request, str(error)) from None

    def _by_digest(self, request: Request, header: str) -> User:
        if not (read := digest.read_fields(header, request.target)):
            raise self.demand(request, "The Digest credentials do not fit the challenge.")
        name, fields = same_form(read[0]), read[1]
        self._check_throttle(name, request.peer)
        account = self.get(name)
        if not digest.proves(_digest_secret(account), request.method, fields) or not account:
            self._failed(name, request.peer)
            raise self.demand(request, _WRONG)
        if not self._nonces.accept(fields["nonce"], int(fields["nc"], 16), self._now()):
            challenges = self.challenges(request, stale=True)
            raise SignInError(401, "The Digest nonce is stale.", challenges)
        self._throttle.succeeded(name, request.peer)
        return account.user

    def challenges(self, request: Request, stale: bool = False) -> Headers:
        """The WWW-Authenticate headers of a 401.

        A plain connection has none unless Digest is on.
        """
        # Basic comes first, as it works for every account and clients take the first they know.
        offers = [f'Basic realm="{digest.REALM}", charset="UTF-8"'] if request.secure else []
        if self.digest_enabled:
            offers.append(self._nonces.challenge(self._now(), stale))
        return [("WWW-Authenticate", offer) for offer in offers]

    def demand(self, request: Request, text: str = "Sign in first.") -> SignInError:
        """The error that asks a client to sign in: a 401, or a 426 if that needs TLS."""
        challenges = self.challenges(request)
        return SignInError(401, text, challenges) if challenges else _needs_tls()


def _needs_tls() -> SignInError:
    return SignInError(426, "Signing in needs TLS. Use ipps or https.")


def _digest_secret(account: Account | None) -> str | None:
    if account and account.initial_password:
        return digest_secret(account.name, digest.REALM, account.initial_password)
    return account.digest_secret if account else None


def _read_basic(encoded: str) -> tuple[str, str] | None:
    try:
        raw = base64.b64decode(encoded.strip(), validate=True)
    except ValueError:
        return None
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")  # from clients that predate RFC 7617
    name, colon, password = text.partition(":")
    return (name, password) if colon else None
