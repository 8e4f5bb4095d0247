"""Creates, imports and describes the device's TLS certificate and key.

The work is done in `x509`, which is slow to import. A start with a stored identity never needs it.
"""

from collections.abc import Sequence

from firmware.http.identity import Description, Identity


def current_identity(stored: Identity | None, names: Sequence[str], now: float) -> Identity:
    """The identity to serve: `stored` itself, unless there is none or it is ours and has expired.

    CUPS pins the first certificate that it sees and accepts another only once that has expired, so
    a change of name or address is no reason for a new one. An administrator's is never replaced.
    """
    if stored and (now < stored.expires or not stored.self_made):
        return stored
    return make_identity(names, now)


def make_identity(names: Sequence[str], now: float) -> Identity:
    """A new key and a self-signed certificate for these host names or addresses, and loopback."""
    from firmware.http import x509

    return x509.make(names, now)


def import_identity(certificate: bytes, key: bytes, now: float, password: str = "") -> Identity:
    """Checks an administrator's files, and raises CertificateError if they cannot be served.

    They may be PEM or DER. `key` may be empty if `certificate` holds it too, in PEM or PKCS #12.
    """
    from firmware.http import x509

    return x509.load(certificate, key, now, password)


def describe(identity: Identity) -> Description:
    from firmware.http import x509

    return x509.describe(identity)
