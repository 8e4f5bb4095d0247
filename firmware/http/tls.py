"""TLS contexts. Private keys reach OpenSSL through memory, never through a file on disk."""

import os
import ssl

from firmware.http.identity import CertificateError, Identity


class ServerTls:
    """The server's TLS context. After `use`, new connections get the new certificate."""

    def __init__(self, identity: Identity, client_authorities: bytes | None = None) -> None:
        """With `client_authorities` (PEM), asks clients for an optional certificate."""
        self._client_authorities = client_authorities
        self.use(identity)

    def use(self, identity: Identity) -> None:
        """Serves this identity from now on.

        Raises CertificateError, and changes nothing, if OpenSSL refuses it.
        """
        context = _context(ssl.PROTOCOL_TLS_SERVER, identity)
        context.options |= ssl.OP_NO_RENEGOTIATION
        # libcups on GnuTLS takes a TLS 1.3 session ticket for a time-out, and reconnects for ever.
        context.num_tickets = 0
        if self._client_authorities:
            _trust(context, self._client_authorities)
            context.verify_mode = ssl.CERT_OPTIONAL
        self.context = context


def client_context(trust: bytes | None, identity: Identity | None) -> ssl.SSLContext:
    """A client's TLS context.

    It trusts the certificates in `trust` alone, or else the system's CAs.
    """
    context = _context(ssl.PROTOCOL_TLS_CLIENT, identity)
    if trust is None:
        context.load_default_certs()
    else:
        _trust(context, trust)
    return context


def unverified_context(identity: Identity | None) -> ssl.SSLContext:
    """A client's TLS context that takes any certificate. Its user must check that itself."""
    context = _context(ssl.PROTOCOL_TLS_CLIENT, identity)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    return context


def certificates_in(data: bytes) -> list[bytes]:
    """Each certificate of a PEM or DER file, in DER."""
    from cryptography.hazmat.primitives.serialization import Encoding

    from firmware.http.x509 import read_certificates

    return [certificate.public_bytes(Encoding.DER) for certificate in read_certificates(data)]


def _trust(context: ssl.SSLContext, certificates: bytes) -> None:
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # an anchor need not be a root
    context.load_verify_locations(cadata=b"".join(certificates_in(certificates)))


def _context(protocol: int, identity: Identity | None) -> ssl.SSLContext:
    context = ssl.SSLContext(protocol)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    if identity:
        with open(os.memfd_create("identity"), "wb", buffering=0) as memory:
            memory.write(identity.key + b"\n" + identity.certificate)
            try:
                context.load_cert_chain(f"/proc/self/fd/{memory.fileno()}", password="")
            except ssl.SSLError as error:
                raise CertificateError(f"TLS cannot use this certificate: {error}") from None
    return context
