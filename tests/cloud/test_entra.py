"""OAuth at a mock of Microsoft Entra ID, and the client's duties in RFC 6749 and RFC 8414.

The mock follows Microsoft's page on the device code flow, and replies that its users have
published. It has never been compared with the real server.
"""

from urllib.parse import parse_qsl

import pytest

from firmware.cloud.oauth import DEVICE_CODE
from firmware.cloud.oauth_discovery import is_issuer
from firmware.http.messages import Response
from firmware.ipp.codes import Op
from firmware.ipp.message import GroupTag
from firmware.printer.base.user import SYSTEM
from tests.cloud.support import answer, cut, open_gateway, serving, status
from tests.cloud.universal_print import CLIENT_ID, reply
from tests.support.rig import open_rig

TENANT = "88888888-8888-8888-8888-888888888888"
SCOPE = "api://print/Printer.Proxy"
RESOURCE_ERRORS = {
    "invalid_request": "AADSTS901002: The 'resource' request parameter is not supported.",
    "invalid_target": "AADSTS9010010: The resource parameter doesn't match the requested scopes.",
}


def refusal(error, description=""):
    return reply(400, error=error, error_description=f"{description or error}\r\nTrace ID: 0")


class Entra:
    def __init__(self):
        self.tenant, self.resource_error = TENANT, "invalid_request"
        self.metadata, self.token = {}, {"token_type": "Bearer"}  # changes to the usual replies
        self.refused_scope, self.first_replies = None, []
        self.granted_scopes, self.posts, self.tokens_seen = [], 0, set()

    @property
    def url(self):
        return f"{self.origin}/{self.tenant}/v2.0"

    async def __call__(self, request):
        form = dict(parse_qsl((await request.read_all(9999)).decode()))
        base = f"/{self.tenant}/oauth2/v2.0"
        if request.path == f"/{self.tenant}/v2.0/.well-known/openid-configuration":
            named = "{tenantid}" if self.tenant in ("common", "organizations") else TENANT
            metadata = {
                "issuer": f"{self.origin}/{named}/v2.0",
                "device_authorization_endpoint": f"{self.origin}{base}/devicecode",
                "token_endpoint": f"{self.origin}{base}/token",
                "scopes_supported": ["openid", "profile", "email", "offline_access"],
            }
            return reply(200, **metadata | self.metadata)
        if request.method != "POST":
            return Response(404)
        self.posts += 1
        if "resource" in form:
            return refusal(self.resource_error, RESOURCE_ERRORS[self.resource_error])
        return self.device_code(form) if request.path == f"{base}/devicecode" else self.grant(form)

    def device_code(self, form):
        if self.refused_scope in (scopes := form["scope"].split()):
            return refusal("invalid_scope")
        self.granted_scopes.append(scopes)
        uri = f"{self.origin}/devicelogin"
        return reply(200, device_code="D", user_code="C", verification_uri=uri, interval=0)

    def grant(self, form):
        if self.first_replies:
            return self.first_replies.pop(0)
        if form["grant_type"] != DEVICE_CODE and form["refresh_token"] != "R":
            return refusal("invalid_grant")
        lasting = {"refresh_token": "R"} if "offline_access" in self.granted_scopes[-1] else {}
        return reply(200, access_token="A", expires_in=3599, **lasting, **self.token)

    def admit(self, request, message):
        if given := request.headers.get("authorization"):
            self.tokens_seen.add(given)
            return None
        if message.code != Op.GET_PRINTER_ATTRIBUTES:
            return Response(401, {"WWW-Authenticate": "Bearer"})
        said = {"oauth-authorization-server-uri": self.url, "oauth-authorization-scope": [SCOPE]}
        return answer(message, 0, (GroupTag.PRINTER, said))

    async def add_to(self, rig):
        details = {"client_id": CLIENT_ID, "oauth_server": self.url, "trust": self.gateway.trust}
        await rig.device.cloud.add(self.gateway.uri, SYSTEM, **details)


@pytest.fixture
async def entra(hub):
    await hub.account("proxy", "proxy")
    mock = Entra()
    async with serving(mock) as port, open_gateway(hub.port, hub.trust) as mock.gateway:
        mock.origin, mock.gateway.admit = f"https://127.0.0.1:{port}", mock.admit
        yield mock


@pytest.mark.parametrize(
    ("tenant", "error"),
    [
        (TENANT, "invalid_request"),
        ("organizations", "invalid_target"),
        ("contoso.onmicrosoft.com", "invalid_request"),
    ],
)
async def test_one_sign_in_outlasts_a_restart(tmp_path, entra, tenant, error):
    entra.tenant, entra.resource_error = tenant, error
    async with open_rig(tmp_path) as rig:
        await entra.add_to(rig)
        await status(rig, "online")
    async with open_rig(tmp_path) as rig:
        await status(rig, "online")
    assert entra.granted_scopes == [[SCOPE, "offline_access"]]


@pytest.mark.parametrize("why", ["not listed", "refused"])
async def test_offline_access_is_left_out_where_it_cannot_be_had(rig, entra, why):
    entra.metadata = {"scopes_supported": ["openid"]} if why == "not listed" else {}
    entra.refused_scope = "offline_access" if why == "refused" else None
    await entra.add_to(rig)
    await status(rig, "online")
    assert entra.granted_scopes == [[SCOPE]]


@pytest.mark.parametrize("issuer", [f"https://localhost/{TENANT}/v2.0", None])
async def test_another_issuers_metadata_is_not_used(rig, entra, issuer):
    entra.metadata = {"issuer": issuer}
    await entra.add_to(rig)
    found = await status(rig, "offline")
    assert (found.message.endswith(f"is for {issuer or 'no issuer'}."), entra.posts) == (True, 0)
    assert found.is_refused


@pytest.mark.parametrize(
    ("server", "issuer", "is_own"),
    [
        ("https://a/realm", "https://a/realm", True),
        ("https://a", "https://a/", True),
        ("https://a/common/v2.0", "https://a/{tenantid}/v2.0", True),
        ("https://a/realm", "https://a/Realm", False),
        ("https://a/realm", "https://a/realm/more", False),
        ("https://a/realm", "https://a/{tenantid}", False),
        ("https://a/common/v2.0", "https://b/{tenantid}/v2.0", False),
        ("https://a.b/common/v2.0", "https://a-b/{tenantid}/v2.0", False),
        ("https://a/common/v2.0", "https://a/other/v2.0", False),
        (f"https://a/{TENANT}/v2.0", f"https://a/{TENANT.replace('8', '9')}/v2.0", False),
    ],
)
def test_which_issuer_is_the_servers_own(server, issuer, is_own):
    assert is_issuer(server, issuer) is is_own


@pytest.mark.parametrize("token", [{"token_type": "DPoP"}, {"token_type": ["Bearer"]}, {}], ids=str)
async def test_a_token_of_an_unknown_type_is_never_sent(rig, entra, token):
    entra.token = token
    await entra.add_to(rig)
    assert "unknown type" in (await status(rig, "signed-out")).message
    assert entra.tokens_seen == set()
    entra.token = {"token_type": "bEARER"}
    await rig.device.cloud.retry("1", SYSTEM)
    await status(rig, "online")


async def test_a_poll_that_is_lost_or_answered_by_a_gateway_keeps_the_code(rig, entra):
    entra.first_replies = [
        cut(),
        Response(404),
        Response(200, body=b"<html>"),
        refusal("temporarily_unavailable"),
    ]
    await entra.add_to(rig)
    await status(rig, "online")
    assert (len(entra.granted_scopes), entra.first_replies) == (1, [])


@pytest.mark.parametrize("error", ["authorization_declined", "expired_token"])
async def test_a_failed_sign_in_gets_no_new_code_from_a_restart(tmp_path, entra, error):
    entra.first_replies = [refusal(error)]
    async with open_rig(tmp_path) as rig:
        await entra.add_to(rig)
        assert (await status(rig, "signed-out")).is_refused
    async with open_rig(tmp_path) as rig:
        await status(rig, "signed-out")
        assert len(entra.granted_scopes) == 1
        await entra.add_to(rig)
        await status(rig, "online")


async def test_a_refresh_that_needs_a_person_asks_for_one(rig, entra):
    await entra.add_to(rig)
    await status(rig, "online")
    entra.first_replies = [refusal("interaction_required")]
    await rig.device.cloud.retry("1", SYSTEM)
    await status(rig, "online")
    assert len(entra.granted_scopes) == 2
