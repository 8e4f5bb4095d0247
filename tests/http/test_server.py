import http.client
import socket

import pytest
import trio
import trio_websocket

from firmware.http.listeners import ListenError, open_listeners, port_of
from firmware.http.messages import HttpError, Response
from tests.http.support import GET, Raw, ask, echo, head

CHUNKED = "Transfer-Encoding: chunked"
EXPECT = "Expect: 100-continue"


async def test_requests_share_a_connection_even_when_pipelined(start):
    client = await Raw.connect(await start(echo))
    sized = head("Content-Length: 3") + b"one"
    chunked = head(CHUNKED) + b"1\r\nt\r\n2;note\r\nwo\r\n0\r\nTrailer: x\r\n\r\n"
    assert (await client.ask(sized + chunked)).body == b"one"
    assert (await client.ask()).body == b"two"
    assert (await client.ask(GET)).status == 200


async def test_what_a_handler_is_told(start):
    seen = []

    async def handler(request):
        seen.append(request)
        return Response(204)

    headers = ["Content-Type: Application/IPP; x=y", "Cookie: a=1", "cookie: b=2"]
    answer = await ask(await start(handler), head(*headers, target="/caf%C3%A9?q=a+b&empty"))
    (request,) = seen
    assert "content-length" not in answer.headers
    assert (request.method, request.path) == ("POST", "/café")
    assert request.query == {"q": "a b", "empty": ""}
    assert (request.content_type, request.headers["cookie"]) == ("application/ipp", "a=1; b=2")
    assert (request.peer, request.is_loopback, request.secure) == ("127.0.0.1", True, False)


@pytest.mark.parametrize(
    ("host", "authority"),
    [
        ("192.0.2.7:631", "192.0.2.7:631"),
        ("LOCALHOST.", "LOCALHOST.:{port}"),
        ("Lobby.Local.:1", "Lobby.Local.:1"),
        ("lobby:1", "lobby:1"),
        ("print.example.org:1", "print.example.org:1"),
        ("[::1]", "[::1]:{port}"),
        ("[fe80::1%en0]:1", "[fe80::1%25en0]:1"),
        ("[fe80::1%25en0]:1", "[fe80::1%25en0]:1"),
        ("[fe80::1%25]:1", "[fe80::1%2525]:1"),
        ("[v1.fe80::1+en0]:1", "[fe80::1%25en0]:1"),
        ("fe80::1%7", "[fe80::1%257]:{port}"),
        ("evil.example", None),
        ("lobby.evil.example", None),
        ("127.0.0.1.evil.example", None),
        ("lobby:99999", None),
        ("lobby/x", None),
        ("user@lobby", None),
        ('[fe80::1%"><b>]', None),
        ("[1:2]", None),
    ],
)
async def test_host_names(start, host, authority):
    port = await start(echo, names=lambda: ["lobby.local", "print.example.org"])
    answer = await ask(port, head(host=host))
    assert answer.status == (200 if authority else 400)
    assert answer.headers.get("authority") == (authority and authority.format(port=port))


async def test_names_follow_a_rename(start):
    names = ["old"]
    client = await Raw.connect(await start(echo, names=lambda: names))
    assert (await client.ask(head(host="old"))).status == 200
    names[:] = ["new"]
    assert (await client.ask(head(host="old"))).status == 400
    assert (await client.ask(head(host="new"))).status == 200


async def test_an_absolute_target_overrides_the_host_header(start):
    port = await start(echo)
    answer = await ask(port, head(target="http://127.0.0.9:631/ipp/print?x=1", host="other"))
    assert answer.headers["authority"] == "127.0.0.9:631"
    assert answer.headers["target"] == "/ipp/print?x=1"
    assert (await ask(port, head(target="http://evil.example/"))).status == 400


async def test_http_1_0_needs_no_host(start):
    port = await start(echo)
    client = await Raw.connect(port)
    assert (await client.ask(b"GET / HTTP/1.0\r\n\r\n")).headers["authority"] == f"127.0.0.1:{port}"
    assert await client.until_closed() == b""


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (b"\x01\x02 nonsense\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\n\r\n", 400),
        (head(method="CONNECT", target="localhost:1"), 400),
        (head("Content-Length: -1"), 400),
        (head("Content-Length: 5", CHUNKED) + b"0\r\n\r\n", 400),
        (head("Transfer-Encoding: gzip"), 501),
        (head("Content-Encoding: gzip"), 415),
        (head(CHUNKED) + b"xyz\r\n", 400),
        (head("Content-Length: 99999999"), 413),
        (head("X: " + "x" * 40_000), 431),
        (head("X: " + "x" * 400_000), 431),
    ],
    ids=lambda value: str(value)[:60],
)
async def test_bad_requests_are_told_why(start, data, status):
    answer = await ask(await start(echo), data)
    assert answer.status == status
    assert len(answer.body) > 20


async def test_continue_comes_when_the_handler_wants_the_body(start):
    client = await Raw.connect(await start(echo))
    assert (await client.ask(head(EXPECT, "Content-Length: 2"))).status == 100
    assert (await client.ask(b"hi")).body == b"hi"
    # As libcups does it: the message at once, the document after the 100.
    assert (await client.ask(head(EXPECT, CHUNKED) + b"3\r\nipp\r\n")).status == 100
    assert (await client.ask(b"3\r\ndoc\r\n0\r\n\r\n")).body == b"ippdoc"
    assert (await client.ask(head(EXPECT, "Content-Length: 2") + b"hi")).status == 100
    assert (await client.ask()).body == b"hi"


async def refuse(request):
    await request.read()
    raise HttpError(426, "Use TLS.")


async def test_a_refusal_comes_in_place_of_continue(start):
    answer = await ask(await start(refuse), head(EXPECT, CHUNKED) + b"3\r\nipp\r\n")
    assert (answer.status, answer.body) == (426, b"Use TLS.\n")
    assert answer.headers["upgrade"].startswith("TLS/1.2")
    assert "close" in answer.headers["connection"]


async def test_a_client_that_reads_only_after_sending_gets_its_refusal(start):
    port = await start(refuse)

    def post():
        client = http.client.HTTPConnection("127.0.0.1", port)
        # With Expect the refusal is sent at once, while the body is still coming.
        client.request("POST", "/", bytes(20 << 20), {"Expect": "100-continue"})
        with client.getresponse() as answer:
            return answer.status, answer.read()

    assert await trio.to_thread.run_sync(post) == (426, b"Use TLS.\n")


async def test_a_small_unread_body_does_not_cost_the_connection(start, mock_clock):
    client = await Raw.connect(await start(refuse))
    for _ in range(2):
        assert (await client.ask(head("Content-Length: 70000") + bytes(70_000))).status == 426


async def test_a_cut_off_body_never_looks_whole(start):
    client = await Raw.connect(await start(echo))
    await client.send(head("Content-Length: 10") + b"half")
    await client.stream.send_eof()
    assert b"400 Bad Request" in await client.until_closed()
    assert b"cut off" in client.received


async def test_streamed_answers_and_head(start):
    async def pieces():
        for piece in (b"ab", b"", b"c"):
            yield piece

    async def handler(request):
        return Response(body=pieces() if request.path == "/stream" else b"abc")

    client = await Raw.connect(await start(handler))
    assert (await client.ask(head(method="HEAD"), bodiless=True)).headers["content-length"] == "3"
    assert (await client.ask(head(method="HEAD", target="/stream"))).status == 200
    await client.ask(head("Connection: close", method="GET", target="/stream"))
    assert await client.until_closed() == b"2\r\nab\r\n1\r\nc\r\n0\r\n\r\n"


async def test_a_faulty_handler_costs_one_answer(start, caplog):
    async def broken_body():
        yield b"start"
        raise KeyError("in the body")

    async def handler(request):
        match request.path:
            case "/header":
                return Response(headers={"Location": "/\r\nSet-Cookie: x"})
            case "/body":
                return Response(body=broken_body())
            case "/grouped":
                raise ExceptionGroup("", [HttpError(404, "No such page.")])
        raise KeyError("secret")

    port = await start(handler)
    client = await Raw.connect(port)
    for target, status in [("/", 500), ("/header", 500), ("/grouped", 404)]:
        answer = await client.ask(head(target=target))
        assert answer.status == status
        assert b"secret" not in answer.body
    await client.ask(head(target="/body"))
    assert await client.until_closed() == b"5\r\nstart\r\n"
    assert (await ask(port, GET)).status == 500
    assert "KeyError: 'secret'" in caplog.text


async def test_a_long_poll_is_cancelled_when_its_client_leaves(start):
    waiting, ended = trio.Event(), trio.Event()

    async def handler(request):
        try:
            async with request.cancel_if_client_leaves():
                waiting.set()
                await trio.sleep_forever()
        finally:
            ended.set()

    client = await Raw.connect(await start(handler))
    await client.send(head("Content-Length: 2") + b"hi")
    await waiting.wait()
    assert not ended.is_set()
    await client.stream.aclose()
    await ended.wait()


async def test_a_long_poll_keeps_its_connection_and_its_exceptions(start):
    async def handler(request):
        with pytest.raises(KeyError):
            async with request.cancel_if_client_leaves():
                await trio.sleep(0.01)
                raise KeyError
        return Response(body=request.target.encode())

    client = await Raw.connect(await start(handler))
    await client.send(head(target="/1"))
    assert (await client.ask(head(target="/2"))).body == b"/1"
    assert (await client.ask()).body == b"/2"


async def test_a_websocket_takes_over(start):
    async def talk(stream):
        async with trio.open_nursery() as nursery:
            handshake = await trio_websocket.wrap_server_stream(nursery, stream)
            async with await handshake.accept() as websocket:
                await websocket.send_message(handshake.path + await websocket.get_message())

    async def handler(request):
        return Response.take_over(talk)

    port = await start(handler)
    async with trio_websocket.open_websocket("127.0.0.1", port, "/live", use_ssl=False) as client:
        await client.send_message("!")
        assert await client.get_message() == "/live!"


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


async def test_loopback_is_both_families_on_one_port(start):
    port = await start(echo)
    for address in ["127.0.0.1", "::1"][: 1 + has_ipv6()]:
        assert (await ask(port, GET, address=address)).status == 200


async def test_listening_errors_are_one_line():
    listeners = open_listeners("127.0.0.1", 0)
    port = port_of(listeners)
    with listeners[0].socket, pytest.raises(ListenError, match=f"^cannot .* {port} .* in use"):
        open_listeners(None, port)
    with pytest.raises(ListenError, match="not an IP address"):
        open_listeners("lobby", 0)
    with pytest.raises(ListenError, match="0 to 65535"):
        open_listeners(None, 70000)
