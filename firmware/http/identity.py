"""A certificate with its key, and what is shown of it."""

from typing import NamedTuple


class CertificateError(ValueError):
    """The message says what is wrong with a certificate or key, for an administrator."""


class Identity(NamedTuple):
    """Store it as it is, sealed, and get it back with `Identity(*record)`."""

    certificate: bytes  # PEM, followed by any intermediates
    key: bytes  # PEM
    expires: float = 0  # seconds since 1970
    self_made: bool = False

    def __repr__(self) -> str:
        return f"<Identity, expires {self.expires}>"


class Description(NamedTuple):
    subject: str
    issuer: str
    names: list[str]
    fingerprint: str  # SHA-256, as browsers show it
