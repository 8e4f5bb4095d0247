import socket
from contextlib import suppress
from functools import partial

import pytest
import trio

from firmware.http import schemes
from firmware.http.client import Client, ClientError, UntrustedError
from firmware.http.credentials import Bearer, PasswordCredentials
from firmware.http.link import split_url
from firmware.http.messages import Response
from firmware.http.tls import ServerTls, certificates_in
from firmware.ipp.client import HttpStatusError, IppClient
from firmware.ipp.codec import Decoder, encode
from firmware.ipp.message import GroupTag, Message
from tests.http.support import echo, issue

AUTHORITY = issue("authority")
LOCALHOST = issue("localhost", AUTHORITY)
ELSEWHERE = issue("elsewhere.example", AUTHORITY)


async def pieces():
    for piece in (b"one ", b"", b"two"):
        yield piece


@pytest.fixture
def start_raw(nursery):
    async def start_raw(handler):
        listen = partial(trio.serve_tcp, handler, 0, host="127.0.0.1")
        return (await nursery.start(listen))[0].socket.getsockname()[1]

    return start_raw


async def test_bodies_stream_both_ways_on_one_connection(start):
    connections = set()

    async def handler(request):
        connections.add(request.exchange)
        return await echo(request)

    url = f"http://localhost:{await start(handler)}/a b?c=é"
    with Client() as client:
        assert (await client.request("PUT", url, body=pieces)).body == b"one two"
        async with client.stream("POST", url, body=bytes(500_000)) as reply:
            assert reply.headers["target"] == "/a%20b?c=%C3%A9"
            sizes = [len(piece) async for piece in reply]
        assert sum(sizes) == 500_000 > max(sizes)
        with pytest.raises(ClientError, match="larger than 3 bytes"):
            await client.request("POST", url, body=b"four", limit=3)
        assert len(connections) == 1
        assert (await client.request("POST", url, body=b"next")).body == b"next"


async def test_a_connection_that_the_server_closed_is_not_used_again(start_raw):
    closed = trio.Semaphore(0)

    async def once(stream):
        await stream.receive_some()
        await stream.send_all(b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 204 Done\r\n\r\n")
        await stream.aclose()
        closed.release()

    url = f"http://127.0.0.1:{await start_raw(once)}"
    with Client() as client:
        for _ in range(2):
            assert (await client.request("GET", url)).status == 204
            await closed.acquire()


@pytest.mark.parametrize(
    ("served", "trust", "cause"),
    [
        (LOCALHOST, AUTHORITY, None),
        (LOCALHOST, LOCALHOST, None),
        (ELSEWHERE, ELSEWHERE, None),
        (ELSEWHERE, AUTHORITY, "another name"),
        (LOCALHOST, ELSEWHERE, "not trusted"),
        (LOCALHOST, issue("authority"), "not trusted"),
        (LOCALHOST, None, "not trusted"),
        (issue("localhost", AUTHORITY, days=-1), AUTHORITY, "expired"),
    ],
)
async def test_the_server_is_always_verified(start, served, trust, cause):
    requests = []

    async def handler(request):
        requests.append(request)
        return Response()

    url = f"https://localhost:{await start(handler, tls=ServerTls(served))}"
    with Client(trust=trust and trust.certificate) as client:
        for _ in range(2):
            if cause:
                with pytest.raises(UntrustedError, match=cause):
                    await client.request("GET", url)
            else:
                await client.request("GET", url)
    assert len(requests) == (0 if cause else 2)


async def test_client_certificates(start):
    async def handler(request):
        return Response(body=request.client_certificate or b"none")

    port = await start(handler, tls=ServerTls(LOCALHOST, AUTHORITY.certificate))

    async def seen(identity):
        with Client(trust=AUTHORITY.certificate, identity=identity) as client:
            return (await client.request("GET", f"https://localhost:{port}")).body

    assert await seen(None) == b"none"
    assert [await seen(ELSEWHERE)] == certificates_in(ELSEWHERE.certificate)
    with pytest.raises(ClientError):
        await seen(issue("stranger"))


async def test_upgrade_then_basic_with_a_streamed_body(start, identity):
    seen = []

    async def handler(request):
        seen.append((request.secure, request.headers.get("authorization")))
        if not request.secure:
            return Response(426)
        if "authorization" not in request.headers:
            return Response(401, {"WWW-Authenticate": 'Negotiate, Basic realm="a, b"'})
        return await echo(request)

    url = f"ipp://127.0.0.1:{await start(handler, tls=ServerTls(identity))}"
    with Client(
        trust=identity.certificate, credentials=PasswordCredentials("test", "123£")
    ) as client:
        for _ in range(2):
            assert (await client.request("POST", url, body=pieces)).body == b"one two"
    signed = (True, "Basic dGVzdDoxMjPCow==")  # RFC 7617 section 2.1
    assert seen == [(False, None), (True, None), signed, signed]


async def test_secrets_never_cross_a_plain_connection(start):
    async def handler(request):
        assert "authorization" not in request.headers
        return Response(401, {"WWW-Authenticate": 'Basic realm="x", Bearer'})

    url = f"http://127.0.0.1:{await start(handler)}"
    for credentials in (PasswordCredentials("a", "b", preemptive=True), Bearer(None)):
        with Client(credentials=credentials) as client:
            assert (await client.request("GET", url)).status == 401


async def test_a_refused_token_is_renewed_once(start, identity):
    asked = []

    async def token(refused):
        asked.append(refused)
        return f"t{len(asked)}"

    async def handler(request):
        return Response(200 if request.headers["authorization"] == "Bearer t2" else 401)

    url = f"https://127.0.0.1:{await start(handler, tls=ServerTls(identity))}"
    with Client(trust=identity.certificate, credentials=Bearer(token)) as client:
        assert [(await client.request("GET", url)).status for _ in range(2)] == [200, 401]
    assert asked == [False, True, False, True]


@pytest.mark.parametrize(
    ("offered", "response"),
    [
        (["MD5"], "8ca523f5e9506fed4657c9700eebdbec"),
        (["MD5", "SHA-256"], "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
    ],
)
async def test_digest_gives_the_answers_of_rfc_7616(monkeypatch, offered, response):
    cnonce = "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"
    monkeypatch.setattr("secrets.token_hex", lambda size: cnonce)
    challenges = ", ".join(
        f'Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm={algorithm}, '
        'nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"'
        for algorithm in offered
    )
    password = PasswordCredentials("Mufasa", "Circle of Life")
    assert await password.challenged(challenges, secure=False)
    header = await password.authorization("GET", "/dir/index.html", secure=False)
    assert schemes.parse_schemes(header)[0][1]["response"] == response


async def test_through_a_proxy(start, start_raw, identity):
    port = await start(echo, tls=ServerTls(identity))
    lines = []

    async def pump(source, sink):
        with suppress(trio.BrokenResourceError):
            async for data in source:
                await sink.send_all(data)

    async def proxy(near):
        first = await near.receive_some()
        if schemes.basic("me", "p@ss").encode() not in first:
            return await near.send_all(b"HTTP/1.1 407 Who\r\nContent-Length: 0\r\n\r\n")
        lines.append(first.decode().partition(" HTTP")[0])
        async with await trio.open_tcp_stream("127.0.0.1", port) as far:
            if first.startswith(b"CONNECT"):
                await near.send_all(b"HTTP/1.1 200 Connected\r\n\r\n")
            else:
                await far.send_all(first)
            async with trio.open_nursery() as nursery:
                nursery.start_soon(pump, near, far)
                nursery.start_soon(pump, far, near)
        return None

    address = f"127.0.0.1:{await start_raw(proxy)}"
    with Client(trust=identity.certificate, proxy=f"http://me:p%40ss@{address}") as client:
        for scheme in ("ipps", "ipp"):
            reply = await client.request("POST", f"{scheme}://localhost:{port}/x", body=b"hi")
            assert (reply.body, reply.headers["tls"]) == (b"hi", str(scheme == "ipps"))
    assert lines == [f"CONNECT localhost:{port}", f"POST http://localhost:{port}/x"]
    with Client(proxy=address) as client, pytest.raises(ClientError, match=r"proxy refused .* 407"):
        await client.request("GET", f"https://localhost:{port}")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"", "closed without an answer"),
        (b"SSH-2.0\r\n\r\n", "not HTTP"),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf", "cut off"),
    ],
)
async def test_bad_answers_are_named(start_raw, answer, cause):
    async def handler(stream):
        await stream.receive_some()
        await stream.send_all(answer)

    with Client() as client, pytest.raises(ClientError, match=cause):
        await client.request("GET", f"http://127.0.0.1:{await start_raw(handler)}")


async def test_absent_and_silent_servers():
    with socket.socket() as silent, Client() as client:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ClientError, match="connection refused"):
            await client.request("GET", url)
        silent.listen()
        with pytest.raises(ClientError, match=r"no answer in 0\.01 seconds"):
            await client.request("GET", url, timeout=0.01)


def test_addresses():
    assert split_url("IPPS://Hub.example/ipp/print") == (("hub.example", 631, True), "/ipp/print")
    assert split_url("ipps://hub.example:443")[0].host_header == "hub.example"
    assert split_url("http://[fe80::1%25eth0]:8")[0] == ("fe80::1%eth0", 8, False)
    for bad in ("hub.example", "ftp://hub", "ipp://", "ipp://me:secret@hub:port"):
        with pytest.raises(ClientError, match="is not an http") as caught:
            split_url(bad)
        assert "secret" not in str(caught.value)


async def test_ipp_documents_stream_both_ways(start):
    async def handler(request):
        decoder = Decoder()
        message = decoder.feed(await request.read_all(1000))
        body = encode(Message(0, message.request_id, message.groups)) + decoder.rest * 50_000
        return Response(200, {"Content-Type": "application/ipp"}, body)

    with Client() as http:
        client = IppClient(f"ipp://localhost:{await start(handler)}/ipp/print", http)
        response = await client.send(client.request(11))
        assert response.group(GroupTag.OPERATION).get("printer-uri").values[0].data == client.uri
        async with client.stream(client.request(2), pieces) as (response, document):
            assert response.request_id == 2
            assert b"".join([piece async for piece in document]) == b"one two" * 50_000


IPP = {"Content-Type": "application/ipp"}


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (Response(503, {"Retry-After": "7"}), "HTTP 503"),
        (Response.text(200, "Sign in to our network"), "not in IPP"),
        (Response(200, IPP, b"\2\0\0\0\0\0\0\1\1"), "malformed answer"),
        (Response(200, IPP, encode(Message(0, 99))), "another request"),
    ],
)
async def test_what_is_not_an_ipp_answer(start, response, cause):
    async def handler(request):
        return response

    with Client() as http, pytest.raises(ClientError, match=cause) as caught:
        client = IppClient(f"ipp://localhost:{await start(handler)}", http)
        await client.send(client.request(11))
    if isinstance(caught.value, HttpStatusError):
        assert (caught.value.status, caught.value.retry_after) == (503, 7)
