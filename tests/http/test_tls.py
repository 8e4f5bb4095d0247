import ssl
import time

import pytest
import trio
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from firmware.http.certificate import current_identity, describe, import_identity, make_identity
from firmware.http.identity import CertificateError, Identity
from firmware.http.tls import ServerTls, certificates_in
from tests.http.support import GET, Raw, ask, echo, head, issue

UPGRADE = head(
    "Connection: Upgrade", "Upgrade: TLS/1.2,TLS/1.1,TLS/1.0", method="OPTIONS", target="*"
)
YEAR = 366 * 86400


def trusting(identity):
    return ssl.create_default_context(cadata=identity.certificate.decode())


async def test_plain_and_tls_share_the_port(start, identity):
    port = await start(echo, tls=ServerTls(identity))
    client = await Raw.connect(port)
    await client.start_tls(trusting(identity))
    assert (await client.ask(GET)).headers["tls"] == "True"
    assert (await ask(port, GET)).headers["tls"] == "False"


async def test_upgrade_as_libcups_asks_for_it(start, identity):
    client = await Raw.connect(await start(echo, tls=ServerTls(identity)))
    assert (await client.ask(GET)).headers["tls"] == "False"
    assert (await client.ask(UPGRADE)).status == 101
    await client.start_tls(trusting(identity))
    assert client.stream.version() == "TLSv1.3"
    assert (await client.ask()).status == 200
    assert (await client.ask(GET)).headers["tls"] == "True"


async def test_a_request_sent_in_the_clear_never_passes_for_secure(start, identity):
    client = await Raw.connect(await start(echo, tls=ServerTls(identity)))
    assert (await client.ask(head("Upgrade: TLS/1.2"))).headers["tls"] == "False"
    assert (await client.ask(UPGRADE + GET)).status == 101
    assert b"HTTP" not in await client.until_closed()


@pytest.mark.filterwarnings("ignore:ssl.TLSVersion")
@pytest.mark.parametrize(("version", "works"), [("TLSv1_1", False), ("TLSv1_2", True)])
async def test_oldest_version(start, identity, version, works):
    context = trusting(identity)
    context.set_ciphers("ALL:@SECLEVEL=0")
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    client = await Raw.connect(await start(echo, tls=ServerTls(identity)))
    if works:
        await client.start_tls(context)
        assert (await client.ask(GET)).status == 200
    else:
        with pytest.raises(trio.BrokenResourceError):
            await client.start_tls(context)


async def test_the_certificate_is_replaced_while_running(start, identity):
    tls, successor = ServerTls(identity), make_identity(["other"], time.time())
    port = await start(echo, tls=tls)
    before = await Raw.connect(port)
    await before.start_tls(trusting(identity))
    tls.use(successor)
    with pytest.raises(CertificateError):
        tls.use(Identity(identity.certificate, successor.key))
    after = await Raw.connect(port)
    await after.start_tls(trusting(successor))
    assert (await before.ask(GET)).status == (await after.ask(GET)).status == 200


def test_a_certificate_made_in_1970_is_valid_today():
    made = make_identity(["lobby.local", "drücker"], now=5)
    certificate = x509.load_pem_x509_certificate(made.certificate)
    assert certificate.not_valid_before_utc.year > 2020
    assert certificate.not_valid_before_utc.timestamp() < time.time() < made.expires
    assert describe(made).names == ["lobby.local", "localhost", "127.0.0.1", "::1"]
    assert "PRIVATE" not in repr(made)


def test_only_our_own_expired_certificate_is_renewed(identity):
    for now in (0, time.time(), identity.expires - 1):
        assert current_identity(identity, ["renamed"], now) is identity
    assert current_identity(identity, [], identity.expires).expires > identity.expires + YEAR
    installed = identity._replace(self_made=False)
    assert current_identity(installed, [], identity.expires + 1) is installed


AUTHORITY = issue("authority")
LEAF = issue("localhost", AUTHORITY)
KEY = serialization.load_pem_private_key(LEAF.key, None)
LOCKED = serialization.BestAvailableEncryption(b"sesame")
LOCKED_KEY = KEY.private_bytes(
    serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, LOCKED
)
PKCS12 = pkcs12.serialize_key_and_certificates(
    None, KEY, x509.load_pem_x509_certificate(LEAF.certificate), None, LOCKED
)


@pytest.mark.parametrize(
    ("certificate", "key"),
    [
        (AUTHORITY.certificate + LEAF.certificate, LEAF.key),
        (LEAF.key + LEAF.certificate, b""),
        (certificates_in(LEAF.certificate)[0], LOCKED_KEY),
        (LEAF.certificate.decode().encode("utf-16"), b"\xef\xbb\xbf" + LEAF.key),
        (LEAF.certificate.replace(b"\n", b"\r\n"), LEAF.key.replace(b"\n", b"\r\n")),
        (PKCS12, b""),
    ],
    ids=["root first", "one file", "der and locked", "notepad", "crlf", "pkcs12"],
)
async def test_an_administrators_files_are_served(start, certificate, key):
    imported = import_identity(certificate, key, time.time(), "sesame")
    client = await Raw.connect(await start(echo, tls=ServerTls(imported)))
    context = trusting(AUTHORITY)
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    await client.start_tls(context)
    assert describe(imported).issuer == "CN=authority"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (lambda: (b"hello", LEAF.key), "no certificate"),
        (lambda: (LEAF.certificate, b""), "no private key"),
        (lambda: (LEAF.certificate, AUTHORITY.key), "does not belong"),
        (lambda: (LEAF.certificate, LOCKED_KEY), "password"),
        (lambda: (PKCS12, b""), "password"),
        (lambda: issue("old", days=-1)[:2], "expired on"),
        (lambda: issue("early", days=90)[:2], "not valid before"),
        (lambda: issue("weak", key=rsa.generate_private_key(65537, 1024))[:2], "too weak"),
    ],
)
def test_unusable_files_are_refused_with_the_cause(files, cause):
    with pytest.raises(CertificateError, match=cause):
        import_identity(*files(), time.time())
