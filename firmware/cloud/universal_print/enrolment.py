"""Registration with Microsoft Universal Print, and its device tokens and badge lookup.

An administrator signs in once, and the printer trades a certificate request for a certificate. From
then on it gets its tokens by proving that it has the key.
"""

import base64
import json
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlencode, urlsplit

import trio
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding

from firmware.cloud import oauth
from firmware.cloud.infra_client import SignedOutError, check_available
from firmware.cloud.oauth import Json, Show, https_only, post_form
from firmware.cloud.service import Service
from firmware.http.client import Client, ClientError, UntrustedError

LOGIN_URL = "https://login.microsoftonline.com/organizations/oauth2/v2.0"
REGISTER_URL = "https://register.print.microsoft.com/api/v1.0/register"
SCOPE = "https://print.print.microsoft.com/.default"
REDIRECT_URI = "https://login.microsoftonline.com/common/oauth2/nativeclient"
# For a registration that does not name them.
SERVICE_URLS = {
    "print_svc_url": "https://print.print.microsoft.com/",
    "notification_url": "https://notification.print.microsoft.com/",
}
REGISTRATION_SECONDS = 300
RETRY_SECONDS = 5
_JWT_BEARER = "urn:ietf:params:oauth:grant-type:jwt-bearer"

Registration = Mapping[str, Any]


class RegistrationGoneError(SignedOutError):
    """Universal Print no longer knows this printer."""

    def __init__(self) -> None:
        super().__init__("the printer is no longer registered, and must register again")


async def register(
    http: Client, service: Service, name: str, make: str, model: str, show: Show
) -> dict[str, Any]:
    """Registers the printer, and returns what must be stored.

    The administrator's token is not part of it.
    """
    login = service.login_url or LOGIN_URL
    form = {"client_id": service.client_id, "scope": SCOPE}
    started = await post_form(http, f"{login}/devicecode", form)
    granted = await oauth.await_approval(http, f"{login}/token", service.client_id, started, show)
    oauth.check_bearer(granted)
    device_id = service.device_uuid.removeprefix("urn:uuid:")
    key, request = await trio.to_thread.run_sync(_key_and_request, device_id)
    body = {
        "name": name,
        "manufacturer": make,
        "model": model,
        "device_id": device_id,
        "device_type": "printer",
        "certificate_request": request,
    }
    headers = {"Authorization": f"Bearer {granted.need('access_token')}"}
    url = service.register_url or REGISTER_URL

    async def exchange(method: str, url: str, body: bytes = b"") -> Json:
        """Sends a request until it is answered: a new sign-in would cost a person's time."""
        while True:
            kind = {"Content-Type": "application/json"} if body else {}
            try:
                reply = await http.request(method, url, headers | kind, body)
            except UntrustedError:
                raise
            except ClientError:
                await trio.sleep(RETRY_SECONDS)
                continue
            answer = Json(reply)
            if reply.status == 202 or (reply.status == 200 and answer):
                return answer
            # Without JSON, a reply may be from anything on the way there.
            is_final = bool(answer) or reply.status in (400, 401, 403)
            is_passing = reply.status >= 500 or reply.status == 429 or "retry_timeout" in answer
            if is_final and not is_passing:
                raise SignedOutError(f"the registration was refused: {answer.cause}")
            asked = answer.seconds("retry_timeout", reply.retry_after or RETRY_SECONDS)
            await trio.sleep(max(oauth.SHORTEST_INTERVAL, asked))

    with trio.move_on_after(REGISTRATION_SECONDS):
        answer = await exchange("POST", url, json.dumps(body).encode())
        url += "?" + urlencode({"registration_id": answer.need("registration_id")})
        interval = 5.0
        while answer.status == 202:
            interval = answer.seconds("interval", interval)
            await trio.sleep(max(oauth.SHORTEST_INTERVAL, interval))
            answer = await exchange("GET", url)
        return _registration(answer, key)
    raise SignedOutError("the registration did not finish in five minutes")


def _key_and_request(common_name: str) -> tuple[bytes, dict[str, str]]:
    key = rsa.generate_private_key(65537, 2048)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    request = x509.CertificateSigningRequestBuilder().subject_name(subject)
    public = key.public_key().public_bytes(
        Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    )
    private = key.private_bytes(
        Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return private, {
        "type": "pkcs10",
        "data": _base64(request.sign(key, hashes.SHA256()).public_bytes(Encoding.DER)),
        "transport_key": _base64(public),
    }


def _registration(answer: Json, key: bytes) -> dict[str, Any]:
    lines = answer.need("certificate").replace("-----", "\n-----\n").split("\n-----\n")
    try:
        der = base64.b64decode(max(lines, key=len))  # the longest part is not the PEM armour
        expires = x509.load_der_x509_certificate(der).not_valid_after_utc.timestamp()
    except ValueError:
        raise SignedOutError("the registration gave a certificate that cannot be read") from None
    return {
        "key": key,
        "certificate": _base64(der),
        "expires": expires,
        "cloud_device_id": answer.need("cloud_device_id"),
        "device_token_url": https_only(answer.need("device_token_url")),
        "mcp_svc_resource_id": answer.need("mcp_svc_resource_id"),
        "printer_client_id": answer.text("printer_client_id"),
        "printer_redirect_uri": answer.text("printer_redirect_uri"),
        **{name: https_only(answer.text(name) or url) for name, url in SERVICE_URLS.items()},
    }


def printer_uri(registration: Registration, which: str) -> str:
    base = urlsplit(registration[which])
    return f"ipps://{base.netloc}{base.path.rstrip('/')}/printers/{registration['cloud_device_id']}"


async def device_token(http: Client, client_id: str, registration: Registration) -> Json:
    url = registration["device_token_url"]
    challenge = {"grant_type": "srv_challenge", "windows_api_version": "2.0"}
    claims = {
        "request_nonce": (await post_form(http, url, challenge)).need("Nonce"),
        "grant_type": "device_token",
        "resource": registration["mcp_svc_resource_id"],
        "client_id": registration["printer_client_id"] or client_id,
        "redirect_uri": registration["printer_redirect_uri"] or REDIRECT_URI,
        "iss": registration["cloud_device_id"],
    }
    signed = await trio.to_thread.run_sync(_jwt, claims, registration)
    answer = await post_form(http, url, {"grant_type": _JWT_BEARER, "request": signed})
    if answer.status == 200:
        return answer
    details = answer.text("suberror") + answer.text("error_description")
    if answer.text("error") == "invalid_grant" and "device_authentication_failed" in details:
        raise RegistrationGoneError
    raise answer.error(f"the device token was refused: {answer.cause}")


async def look_badge_up(http: Client, registration: Registration, card: str) -> str:
    """The `mailto:` URI of a badge's holder, or "" if it is unknown."""
    url = registration["print_svc_url"].rstrip("/") + "/api/v2.0/badges/lookup"
    body = json.dumps({"badgeId": card}).encode()
    reply = await http.request("POST", url, {"Content-Type": "application/json"}, body)
    check_available(reply, "Universal Print")
    return Json(reply).text("userURI") if reply.status == 200 else ""


def _jwt(claims: dict[str, str], registration: Registration) -> str:
    # x5c is one string here, and not the array of RFC 7515.
    header = {"alg": "RS256", "typ": "JWT", "x5c": registration["certificate"]}
    signed = ".".join(_base64url(json.dumps(part).encode()) for part in (header, claims))
    key = serialization.load_der_private_key(registration["key"], None)
    assert isinstance(key, rsa.RSAPrivateKey)
    return f"{signed}.{_base64url(key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256()))}"


def _base64(data: bytes, encode: Callable[[bytes], bytes] = base64.b64encode) -> str:
    return encode(data).decode()


def _base64url(data: bytes) -> str:
    return _base64(data, base64.urlsafe_b64encode).rstrip("=")
