"""Basic and Digest, against our own client and against libcups."""

import os
import subprocess

import pytest
import trio

from firmware.accounts.digest import NONCE_LIFETIME, Nonces
from firmware.http import schemes
from firmware.http.client import Client
from firmware.http.credentials import PasswordCredentials
from firmware.http.messages import Response
from firmware.http.tls import ServerTls
from firmware.ipp.codec import Decoder, encode
from firmware.ipp.message import Group, GroupTag, Message
from tests.http.support import ask, head
from tests.support.tools import tool


@pytest.fixture
def seen():
    return []


@pytest.fixture
async def port(start, accounts, identity, seen):
    """A server that wants a sign-in, and decides so after the IPP message as the printer does."""

    async def handler(request):
        decoder, message = Decoder(), None
        while request.content_type and message is None:
            message = decoder.feed(await request.read())
        if not (user := await accounts.authenticate(request)):
            raise accounts.demand(request)
        size = len(decoder.rest + await request.read_all(1 << 24))
        seen.append((user.name, request.headers["authorization"].split()[0], request.secure, size))
        if not message:
            return Response()
        group = Group(GroupTag.OPERATION, message.groups[0].attributes[:2])
        answer = Message(0, message.request_id, [group], message.version)
        return Response(200, {"Content-Type": "application/ipp"}, encode(answer))

    await accounts.add("zoë", "pä:ss")
    await accounts.add("ann", "sesame")
    return await start(handler, tls=ServerTls(identity))


async def test_basic_is_neither_offered_nor_taken_on_a_plain_connection(port):
    for headers in ([], [f"Authorization: {schemes.basic('ann', 'sesame')}"]):
        answer = await ask(port, head(*headers))
        assert answer.status == 426
        assert "www-authenticate" not in answer.headers


@pytest.mark.parametrize(
    ("authorization", "status"),
    [
        (schemes.basic("zoë", "pä:ss"), 200),
        ("basic em/rOnDkOnNz", 200),  # the same in Latin-1
        (schemes.basic("zoë", "wrong"), 401),
        (schemes.basic("nobody", ""), 401),
        ("Basic é!", 401),
        ("Basic YW5u", 401),
        ("Bearer token", 401),
        ('Digest username="ann"', 401),
    ],
)
async def test_credentials_over_tls(port, identity, authorization, status):
    with Client(trust=identity.certificate) as client:
        headers = {"Authorization": authorization}
        reply = await client.request("GET", f"https://localhost:{port}", headers)
    assert reply.status == status
    assert status == 200 or reply.headers["www-authenticate"].startswith("Basic realm")


async def test_digest_needs_the_setting_and_a_fresh_sight_of_the_password(accounts, store, port):
    async def status(password="pä:ss"):
        with Client(credentials=PasswordCredentials("zoë", password)) as client:
            return (await client.request("GET", f"http://localhost:{port}/a?b")).status

    await accounts.sign_in("zoë", "pä:ss", "peer")
    assert accounts.get("zoë").digest_secret is None
    await accounts.set_digest(True)
    assert await status() == 401
    await accounts.sign_in("zoë", "pä:ss", "peer")
    assert (await status(), await status("wrong")) == (200, 401)
    secret = accounts.get("zoë").digest_secret.encode()
    await accounts.set_digest(False)
    assert secret not in b"".join(store.records.values())


async def test_a_digest_is_good_for_one_request(accounts, port, mock_clock):
    await accounts.set_digest(True)
    await accounts.ensure_administrator()
    password = PasswordCredentials("admin", accounts.initial_password)
    assert await password.challenged((await ask(port, head())).headers["www-authenticate"], False)
    first, second, third = [
        f"Authorization: {await password.authorization('POST', '/', False)}" for _ in range(3)
    ]
    assert (await ask(port, head(first, target="/other"))).status == 401
    assert (await ask(port, head(first, method="PUT"))).status == 401
    statuses = [(await ask(port, head(each))).status for each in (second, first, first, second)]
    assert statuses == [200, 200, 401, 401]
    mock_clock.jump(NONCE_LIFETIME + 1)
    assert "stale=true" in (await ask(port, head(third))).headers["www-authenticate"]


@pytest.mark.parametrize("rest", ["", " =x", ' username="', ' username="ann", nc=z'])
async def test_a_malformed_digest_gets_a_new_challenge(accounts, port, rest):
    await accounts.set_digest(True)
    answer = await ask(port, head(f"Authorization: Digest{rest}"))
    assert (answer.status, answer.headers["www-authenticate"][:6]) == (401, "Digest")


def test_nonces_are_our_own_and_a_forgotten_one_is_not_taken_again():
    def fresh(nonces):
        return schemes.parse_schemes(nonces.challenge(1, False))[0][1]["nonce"]

    nonces = Nonces()
    first = fresh(nonces)
    assert not any(nonces.accept(nonce, 1, 1) for nonce in (fresh(Nonces()), "", "é"))
    assert nonces.accept(first, 1, 1)
    for _ in range(5000):
        nonces.accept(fresh(nonces), 1, 1)
    assert not nonces.accept(first, 1, 1)


PRINT_JOB = """{ OPERATION Print-Job GROUP operation ATTR charset attributes-charset utf-8
ATTR language attributes-natural-language en ATTR uri printer-uri $uri
FILE $filename STATUS successful-ok }"""


@pytest.mark.parametrize(
    ("scheme", "digest", "expected"),
    [
        ("ipps", False, ("Basic", True)),
        ("ipp", False, ("Basic", True)),
        ("ipp", True, ("Digest", False)),
        ("ipps", True, ("Basic", True)),
    ],
)
async def test_libcups_signs_in(accounts, port, seen, tmp_path, scheme, digest, expected):
    await accounts.set_digest(digest)
    await accounts.change("ann", password="sesame")
    (tmp_path / "print.test").write_text(PRINT_JOB * 2)
    (tmp_path / "document").write_bytes(bytes(3_000_000))
    uri = f"{scheme}://ann:sesame@127.0.0.1:{port}/ipp/print"
    command = [tool("ipptool"), "-t", "-T", "20", "-f", "document", uri, "print.test"]
    result = await trio.run_process(
        command,
        cwd=tmp_path,
        env=os.environ | {"HOME": str(tmp_path), "CUPS_SERVERROOT": str(tmp_path)},
        capture_stdout=True,
        stderr=subprocess.STDOUT,
        check=False,
    )
    assert result.returncode == 0, result.stdout.decode()
    assert seen == [("ann", *expected, 3_000_000)] * 2
