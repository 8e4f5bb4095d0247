"""A client that says exactly what a test tells it to, and a certificate authority."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import trio
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from firmware.http.identity import Identity
from firmware.http.messages import Response


async def echo(request):
    body = await request.read_all(1 << 24)
    seen = {"Authority": request.authority, "Target": request.target, "Tls": str(request.secure)}
    return Response(200, seen, body)


def head(*headers, method="POST", target="/", host="localhost"):
    return "\r\n".join([f"{method} {target} HTTP/1.1", f"Host: {host}", *headers, "", ""]).encode()


GET = head(method="GET")


class Answer(NamedTuple):
    status: int
    headers: dict
    body: bytes


class Raw:
    def __init__(self, stream):
        self.stream = stream
        self.received = b""

    @classmethod
    async def connect(cls, port, source=None, address="127.0.0.1"):
        return cls(await trio.open_tcp_stream(address, port, local_address=source))

    async def start_tls(self, context):
        self.stream = trio.SSLStream(self.stream, context, server_hostname="localhost")
        await self.stream.do_handshake()

    async def send(self, data):
        await self.stream.send_all(data)

    async def _more(self):
        data = await self.stream.receive_some()
        assert data, "the server closed the connection"
        self.received += data

    async def ask(self, data=b"", bodiless=False):
        await self.send(data)
        while b"\r\n\r\n" not in self.received:
            await self._more()
        top, _, self.received = self.received.partition(b"\r\n\r\n")
        first, *lines = top.decode().split("\r\n")
        headers = {name.lower(): value for name, value in (line.split(": ", 1) for line in lines)}
        length = 0 if bodiless else int(headers.get("content-length", 0))
        while len(self.received) < length:
            await self._more()
        body, self.received = self.received[:length], self.received[length:]
        return Answer(int(first.split()[1]), headers, body)

    async def until_closed(self):
        try:
            async for data in self.stream:
                self.received += data
        except trio.BrokenResourceError:
            pass
        return self.received


async def ask(port, data, **options):
    client = await Raw.connect(port, **options)
    async with client.stream:
        return await client.ask(data)


def issue(name, issuer=None, days=30, key=None):
    """An identity for `name`. With no issuer it is a certificate authority."""
    key = signer = key or ec.generate_private_key(ec.SECP256R1())
    subject = issuer_name = x509.Name.from_rfc4514_string(f"CN={name}")
    if issuer:
        signer = serialization.load_pem_private_key(issuer.key, None)
        issuer_name = x509.load_pem_x509_certificate(issuer.certificate).subject
    end = datetime.now(UTC) + timedelta(days=days)
    certificate = (
        x509.CertificateBuilder(issuer_name, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(end - timedelta(days=60))
        .not_valid_after(end)
        .add_extension(x509.BasicConstraints(ca=issuer is None, path_length=None), critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
        .sign(signer, hashes.SHA256())
    )
    pem, clear = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, clear)
    return Identity(certificate.public_bytes(pem), private)
