"""OAuth for a device with no browser: the device grant (RFC 8628), and keeping a token fresh."""

import json
import math
import re
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlencode

import trio

from firmware.cloud import oauth_discovery
from firmware.cloud.infra_client import (
    SignedOutError,
    SignInRefusedError,
    UnavailableError,
    check_available,
)
from firmware.http.client import Client, ClientError, Reply
from firmware.ipp.registry import repair

DEVICE_CODE = "urn:ietf:params:oauth:grant-type:device_code"
_EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange"
_ACCESS_TOKEN = "urn:ietf:params:oauth:token-type:access_token"
RENEW_EARLY = 300
SHORTEST_INTERVAL = 1
SLOWER_BY = 5
_TOKEN = re.compile(r"[!-~]+")
_OFFLINE_ACCESS = "offline_access"  # without it, OpenID servers give no refresh token
# Entra ID refuses `resource` (RFC 8707) with either of the first two.
_RESOURCE_ERRORS = ("invalid_request", "invalid_target", "invalid_resource")
_GRANT_ERRORS = ("invalid_grant", "interaction_required")


class Prompt(NamedTuple):
    """What a person needs to approve a device grant: the code, and where to enter it."""

    user_code: str
    verification_uri: str
    qr_text: str


Show = Callable[[Prompt], None]


class Json(dict[str, Any]):
    """The members of a JSON reply. A reply that is not a JSON object has none."""

    def __init__(self, reply: Reply) -> None:
        self.status = reply.status
        try:
            members = json.loads(reply.body)
        except (ValueError, RecursionError):
            members = None
        super().__init__(members if isinstance(members, dict) else {})

    def text(self, name: str) -> str:
        value = self.get(name)
        return value if isinstance(value, str) else ""

    def need(self, name: str) -> str:
        if not self.text(name):
            raise UnavailableError(f"the server's answer has no {name}")
        return self.text(name)

    def seconds(self, name: str, otherwise: float) -> float:
        """A member as a number of seconds, or `otherwise`.

        Some servers send a number as a string.
        """
        try:
            seconds = float(self[name])
        except (KeyError, TypeError, ValueError):
            return otherwise
        return seconds if 0 <= seconds < math.inf else otherwise

    def lists(self, name: str, value: str) -> bool:
        return isinstance(self.get(name), list) and value in self[name]

    @property
    def is_refusal(self) -> bool:
        """Whether it is a final OAuth error. A reply with no error code may not be the server's."""
        return self.text("error") not in ("", "server_error", "temporarily_unavailable")

    def error(self, message: str) -> UnavailableError:
        """The exception for a request that got this in place of a token."""
        return SignInRefusedError(message) if self.is_refusal else UnavailableError(message)

    @property
    def cause(self) -> str:
        said = self.text("error_description") or self.text("error") or f"HTTP {self.status}"
        return repair(said.splitlines()[0], 200).rstrip(".")


async def post_form(http: Client, url: str, form: Mapping[str, str]) -> Json:
    headers = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"}
    body = urlencode({name: value for name, value in form.items() if value}).encode()
    reply = await http.request("POST", https_only(url), headers, body)
    check_available(reply, "the sign-in server")
    return Json(reply)


def https_only(url: str) -> str:
    if not url.lower().startswith("https://"):
        raise UnavailableError("the server named an address that is not https")
    return url


def check_bearer(granted: Json, unstated: str = "bearer") -> None:
    """Refuses a token of any type but the one that the printer knows (RFC 6749 section 7.1).

    `unstated` is the type of a token that comes without one.
    """
    kind = granted.get("token_type", unstated)
    if not isinstance(kind, str) or kind.lower() != "bearer":
        named = repair(granted.text("token_type"), 63) or "none given"
        raise SignedOutError(f"the sign-in server's token is of an unknown type ({named})")


async def await_approval(
    http: Client, token_url: str, client_id: str, started: Json, show: Show
) -> Json:
    """Shows the user code, polls until it is approved, and returns the answer with the token.

    `started` is the answer to a request for a device code.
    """
    if started.status != 200:
        kind = SignedOutError if started.is_refusal else UnavailableError
        raise kind(f"the sign-in server gave no code: {started.cause}")
    form = {"grant_type": DEVICE_CODE, "client_id": client_id}
    form["device_code"] = started.need("device_code")
    code, uri = repair(started.need("user_code"), 63), repair(started.need("verification_uri"), 255)
    show(Prompt(code, uri, repair(started.text("verification_uri_complete"), 500) or uri))
    interval = wait = max(SHORTEST_INTERVAL, started.seconds("interval", 5))
    with trio.move_on_after(started.seconds("expires_in", 900)):
        while True:
            await trio.sleep(wait)
            try:
                answer = await post_form(http, token_url, form)
            except ClientError as error:  # the person may be typing this code, so it stays
                wait = max(min(2 * wait, 60), getattr(error, "retry_after", None) or 0)
                continue
            if answer.status == 200 and answer.text("access_token"):
                return answer
            match answer.text("error"):
                case "authorization_pending":
                    pass
                case "slow_down":
                    interval += SLOWER_BY
                case "bad_verification_code":
                    raise UnavailableError("the sign-in server has forgotten the code")
                case "expired_token":
                    break
                case _ if answer.is_refusal:
                    raise SignedOutError(f"the sign-in was refused: {answer.cause}")
            wait = interval
    raise SignedOutError("nobody entered the code in time")


class Token:
    """An access token for `Bearer`, renewed before it expires and when the service refuses it."""

    def __init__(self, renew: Callable[[], Awaitable[Json]]) -> None:
        self._renew = renew
        self._renewing = trio.Lock()
        self._value = ""
        self._until = -math.inf

    @property
    def is_fresh(self) -> bool:
        return trio.current_time() < self._until

    def use(self, answer: Json) -> None:
        if not _TOKEN.fullmatch(answer.need("access_token")):
            raise UnavailableError("the sign-in server's token cannot be sent in a header")
        check_bearer(answer)
        life = answer.seconds("expires_in", 3600)
        self._value = answer.text("access_token")
        self._until = trio.current_time() + max(life - RENEW_EARLY, life / 2)

    async def __call__(self, refused: bool) -> str:
        if refused:
            self._until = -math.inf
        async with self._renewing:
            if not self.is_fresh:
                self.use(await self._renew())
        return self._value


class Authorization:
    """The printer's OAuth sign-in at one authorization server (PWG 5100.23)."""

    def __init__(
        self,
        server: str,
        client_id: str,
        resource: str,
        refresh_token: str,
        keep: Callable[[str], Awaitable[None]],
    ) -> None:
        """Starts from a stored refresh token, if any.

        `keep` stores a new one, or with "" forgets it.
        """
        self.token = Token(self._refresh)
        self._server, self._client_id, self._resource = server, client_id, resource
        self._refresh_token, self._keep = refresh_token, keep
        self._http: Client
        self._metadata: Json

    async def sign_in(self, http: Client, scopes: list[str], show: Show) -> None:
        """Signs in by the device grant, unless there is already a token to go on with."""
        self._http, self._metadata = http, await self._discover(http)
        if self._refresh_token or self.token.is_fresh:
            return
        started = await self._ask_for_code(scopes)
        token_url = self._metadata.need("token_endpoint")
        granted = await await_approval(http, token_url, self._client_id, started, show)
        self.token.use(await self._granted(granted))

    async def _ask_for_code(self, scopes: list[str]) -> Json:
        """Asks for a device code, and then without whatever the server refuses."""
        url = self._metadata.need("device_authorization_endpoint")
        form = {"client_id": self._client_id, "resource": self._resource}
        is_listed = self._metadata.lists("scopes_supported", _OFFLINE_ACCESS)
        choices = [
            " ".join(dict.fromkeys([*scopes[:count], *more]))
            for count in range(len(scopes), -1, -1)  # they are listed from least to most access
            for more in ([_OFFLINE_ACCESS] * is_listed, [])
        ]
        for form["scope"] in dict.fromkeys(choices):
            started = await post_form(self._http, url, form)
            if started.text("error") in _RESOURCE_ERRORS and "resource" in form:
                del form["resource"]
                started = await post_form(self._http, url, form)
            if started.text("error") != "invalid_scope":
                break
        return started

    async def _discover(self, http: Client) -> Json:
        """Fetches the server's metadata. Another issuer's is never used (RFC 8414 section 3.3)."""
        error = UnavailableError(f"{self._server} publishes no OAuth metadata")
        for url in oauth_discovery.metadata_urls(self._server):
            reply = await http.request("GET", url, {"Accept": "application/json"})
            check_available(reply, "the sign-in server")
            if reply.status == 200 and (metadata := Json(reply)).text("token_endpoint"):
                if oauth_discovery.is_issuer(self._server, metadata.text("issuer")):
                    return metadata
                named = repair(metadata.text("issuer"), 255) or "no issuer"
                error = SignInRefusedError(f"the metadata at {self._server} is for {named}")
        raise error

    async def _refresh(self) -> Json:
        if self._refresh_token:
            form = {"grant_type": "refresh_token", "refresh_token": self._refresh_token}
            answer = await self._post(form)
            if answer.status == 200:
                return await self._granted(answer)
            if answer.text("error") not in _GRANT_ERRORS:
                raise answer.error(f"the token was not renewed: {answer.cause}")
            await self._keep("")
            self._refresh_token = ""
        raise UnavailableError("the sign-in has run out")

    async def _granted(self, answer: Json) -> Json:
        """Stores a grant's new refresh token, and returns the answer with the access token to use.

        Where the server offers token exchange, that is one for this printer's service.
        """
        if answer.text("refresh_token") not in ("", self._refresh_token):
            self._refresh_token = answer.text("refresh_token")
            await self._keep(self._refresh_token)
        token = answer.need("access_token")
        check_bearer(answer, unstated="")
        if not self._metadata.lists("grant_types_supported", _EXCHANGE):
            return answer
        subject = {"subject_token": token, "subject_token_type": _ACCESS_TOKEN}
        traded = await self._post({"grant_type": _EXCHANGE, "resource": self._resource, **subject})
        if traded.status != 200:
            raise traded.error(f"the token was not exchanged: {traded.cause}")
        traded.need("access_token")
        check_bearer(traded, unstated="")
        return traded

    async def _post(self, form: dict[str, str]) -> Json:
        url = self._metadata.need("token_endpoint")
        return await post_form(self._http, url, {**form, "client_id": self._client_id})
