"""Trusting a service, and signing in to it."""

import base64
import json
from functools import partial
from urllib.parse import parse_qsl

import pytest
import trio

from firmware.cloud import oauth
from firmware.cloud.setup import new_service
from firmware.http.messages import Response
from firmware.ipp.codes import JobState, Op
from firmware.ipp.message import GroupTag
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM, Role, User
from tests.cloud.support import (
    answer,
    identity,
    is_sealed,
    join,
    open_gateway,
    serving,
    status,
    tray,
)
from tests.console.support import Visitor
from tests.support.rig import PASSWORD, open_rig

EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange"


async def prints(rig, hub):
    await status(rig, "online")
    before = len(tray(rig))
    assert (await hub.ended(await hub.admin.print())).state is JobState.COMPLETED
    assert len(tray(rig)) == before + 1


async def test_a_service_that_is_not_trusted_is_sent_nothing(rig, hub):
    cloud = rig.device.cloud
    async with open_gateway(hub.port, hub.trust) as gateway:
        for trust in (b"", identity("elsewhere").certificate):
            await cloud.add(gateway.uri.replace("ipps", "ipp"), SYSTEM, trust=trust)
            assert "certificate is not trusted" in (await status(rig, "offline")).message
        assert (gateway.seen, len(cloud.statuses())) == ([], 1)


async def test_basic_with_a_wrong_password_and_then_the_right_one(rig, hub):
    await hub.account("proxy", "proxy")
    wrong = {"user": "proxy", "password": "wrong", "trust": hub.trust}
    await rig.device.cloud.add(hub.secure_uri, SYSTEM, **wrong)
    assert "refused the printer's sign-in" in (await status(rig, "offline")).message
    await join(rig, hub)
    await prints(rig, hub)
    assert is_sealed(rig, PASSWORD, hub.secure_uri)


async def test_digest(rig, hub, monkeypatch):
    accounts, schemes = hub.device.accounts, set()
    await hub.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"platen-digest-enabled": True})
    await accounts.set_digest(True)
    challenges, authenticate = accounts.challenges, accounts.authenticate

    def watched(request):
        schemes.add(request.headers.get("authorization", "").partition(" ")[0])
        return authenticate(request)

    monkeypatch.setattr(accounts, "challenges", lambda *a, **k: challenges(*a, **k)[1:])
    monkeypatch.setattr(accounts, "authenticate", watched)
    await join(rig, hub)
    assert schemes == {"", "Digest"}
    await prints(rig, hub)


async def test_a_client_certificate_through_an_http_proxy(rig, hub):
    tunnels = []

    async def http_proxy(near):
        head = await near.receive_some()
        tunnels.append(head)
        far = await trio.open_tcp_stream("127.0.0.1", gateway.port)
        await near.send_all(b"HTTP/1.1 200 OK\r\n\r\n")

        async def copy(source, sink):
            try:
                async for piece in source:
                    await sink.send_all(piece)
            except (trio.BrokenResourceError, trio.ClosedResourceError):
                pass
            await sink.aclose()

        async with trio.open_nursery() as both:
            both.start_soon(copy, near, far)
            both.start_soon(copy, far, near)

    await hub.account("proxy", "proxy")
    mine = identity("printer")
    async with (
        open_gateway(hub.port, hub.trust, mine.certificate) as gateway,
        trio.open_nursery() as nursery,
    ):
        gateway.admit = lambda request, _: None if request.client_certificate else Response(403)
        (listening,) = await nursery.start(partial(trio.serve_tcp, http_proxy, 0, host="127.0.0.1"))
        await rig.device.cloud.add(gateway.uri, SYSTEM, trust=gateway.trust)
        await status(rig, "offline")
        way = f"http://gate:s3cret@127.0.0.1:{listening.socket.getsockname()[1]}"
        details = {"certificate": mine.certificate, "key": mine.key, "http_proxy": way}
        await rig.device.cloud.add(gateway.uri, SYSTEM, trust=gateway.trust, **details)
        await prints(rig, hub)
        assert tunnels[0].startswith(f"CONNECT 127.0.0.1:{gateway.port} ".encode())
        assert base64.b64encode(b"gate:s3cret") in tunnels[0]
        assert is_sealed(rig, "s3cret", mine.key.decode().splitlines()[1])
        nursery.cancel_scope.cancel()


class AuthorizationServer:
    """RFC 8628 with rotating refresh tokens, and a service's side of PWG 5100.23."""

    def __init__(self, exchanges):
        self.exchanges = exchanges
        self.verdict, self.codes, self.polls = "authorization_pending", 0, 0
        self.valid, self.refresh_token, self.issued = set(), None, 0

    def admit(self, request, message):
        if request.headers.get("authorization", "").removeprefix("Bearer ") in self.valid:
            return None
        if (
            message
            and message.code == Op.GET_PRINTER_ATTRIBUTES
            and "authorization" not in request.headers
        ):
            said = {
                "oauth-authorization-server-uri": self.url,
                "oauth-authorization-scope": ["print", "manage"],
            }
            return answer(message, 0, (GroupTag.PRINTER, said))
        return Response(401, {"WWW-Authenticate": "Bearer"})

    async def __call__(self, request):
        form = dict(parse_qsl((await request.read_all(9999)).decode()))
        members = self.members(request.path, form)
        code = 404 if members is None else 400 if "error" in members else 200
        return Response(code, {"Content-Type": "application/json"}, json.dumps(members).encode())

    def members(self, path, form):
        if path == "/realm/.well-known/openid-configuration":
            return {
                "issuer": self.url,
                "device_authorization_endpoint": f"{self.url}/device",
                "token_endpoint": f"{self.url}/token",
                "grant_types_supported": [EXCHANGE] * self.exchanges,
            }
        if form.get("client_id") != "platen-test":
            return None
        if path == "/realm/device":
            if form["scope"] != "print":
                return {"error": "invalid_scope"}
            self.codes += 1
            return {
                "device_code": "secret",
                "user_code": f"CODE-{self.codes}",
                "verification_uri": f"{self.url}/enter",
                "verification_uri_complete": f"{self.url}/enter?code={self.codes}",
                "interval": 0,
            }
        if form["grant_type"] == EXCHANGE:
            assert form["resource"].startswith("ipps://")
            return self.token(f"for-printer-{form['subject_token']}", valid=True)
        if form["grant_type"] == "refresh_token":
            if form["refresh_token"] != self.refresh_token:
                return {"error": "invalid_grant"}
        elif self.verdict:
            self.polls += 1
            return {"error": "slow_down" if self.polls == 1 else self.verdict}
        self.issued += 1
        self.refresh_token = f"refresh-{self.issued}"
        granted = self.token(f"access-{self.issued}", valid=not self.exchanges)
        return {**granted, "refresh_token": self.refresh_token}

    def token(self, name, valid):
        self.valid |= {name} if valid else set()
        return {"access_token": name, "token_type": "Bearer", "expires_in": 3600}


@pytest.mark.parametrize("exchanges", [False, True])
async def test_oauth(tmp_path, hub, exchanges, monkeypatch):
    monkeypatch.setattr(oauth, "SLOWER_BY", 0.01)
    await hub.account("proxy", "proxy")
    server = AuthorizationServer(exchanges)
    async with serving(server) as port, open_gateway(hub.port, hub.trust) as gateway:
        server.url, gateway.admit = f"https://127.0.0.1:{port}/realm", server.admit
        details = {"client_id": "platen-test", "trust": gateway.trust}
        async with open_rig(tmp_path) as rig:
            cloud = rig.device.cloud
            await cloud.add(gateway.uri, SYSTEM, oauth_server=f"{server.url}-2", **details)
            assert server.url in (await status(rig, "signed-out")).message
            assert server.codes == 0

            await cloud.add(gateway.uri, SYSTEM, oauth_server=server.url, **details)
            assert (await status(rig, "sign-in")).qr_text == f"{server.url}/enter?code=1"
            await Visitor(rig).sees("CODE-1")
            server.verdict = "access_denied"
            await status(rig, "signed-out")
            server.verdict = None
            await cloud.retry("1", SYSTEM)
            await prints(rig, hub)
            server.valid.clear()
            await prints(rig, hub)
            assert is_sealed(rig, server.refresh_token)
        async with open_rig(tmp_path) as rig:
            await prints(rig, hub)
            assert server.codes == 2, "the refresh token should have outlasted the restart"
            server.refresh_token, server.verdict = None, "authorization_pending"
            server.valid.clear()
            await rig.fault("toner-low")
            assert (await status(rig, "sign-in")).user_code == "CODE-3"


async def test_a_token_is_renewed_before_it_expires(autojump_clock):
    count = 0

    async def renew():
        nonlocal count
        count += 1
        reply = Response(200, body=json.dumps({"access_token": f"t{count}", "expires_in": "3600"}))
        return oauth.Json(reply)

    token = oauth.Token(renew)
    seen = [await token(False)]
    for seconds in (3299, 2):
        await trio.sleep(seconds)
        seen.append(await token(False))
    assert [*seen, await token(True)] == ["t1", "t1", "t2", "t3"]


@pytest.mark.parametrize(
    ("uri", "details", "cause"),
    [
        ("http://127.0.0.1/ipp/print", {}, "ipps://"),
        ("ipps://a:b@127.0.0.1/", {}, "not in the address"),
        ("ipps://", {}, "is not an"),
        ("ipps://127.0.0.1:99999", {}, "is not an"),
        ("127.0.0.1", {"user": "proxy"}, "go together"),
        ("127.0.0.1", {"trust": b"not a certificate"}, "ertificate"),
        ("127.0.0.1", {"certificate": identity().certificate}, "key"),
        ("127.0.0.1", {"client_id": "x"}, "that you approve"),
        ("127.0.0.1", {"client_id": "x", "oauth_server": "http://127.0.0.1"}, "https://"),
        ("127.0.0.1", {"http_proxy": "https://127.0.0.1"}, "http://"),
        ("universal-print", {}, "client id"),
    ],
)
def test_a_wrong_setup_is_refused_with_its_cause(uri, details, cause):
    with pytest.raises(Refusal, match=cause):
        new_service("1", uri, **details)


async def test_only_an_administrator_manages_services(rig):
    cloud, operator = rig.device.cloud, User("olga", Role.OPERATOR)
    for manage in (cloud.add, cloud.remove, cloud.retry):
        with pytest.raises(Refusal, match="may not"):
            await manage("127.0.0.1:1", operator)
