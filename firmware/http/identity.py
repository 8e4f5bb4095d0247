"""The types for a TLS certificate with its key, and for its description."""

from typing import NamedTuple


class CertificateError(ValueError):
    """An unusable certificate or key. The message tells an administrator what is wrong."""


class Identity(NamedTuple):
    """A certificate chain with its private key.

    Store it as it is, sealed, and get it back with `Identity(*record)`.
    """

    certificate: bytes  # PEM, followed by any intermediates
    key: bytes  # PEM
    expires: float = 0  # seconds since 1970
    self_made: bool = False

    def __repr__(self) -> str:
        return f"<Identity, expires {self.expires}>"


class Description(NamedTuple):
    """The facts about a certificate that are shown to a person."""

    subject: str
    issuer: str
    names: list[str]
    fingerprint: str  # SHA-256, as browsers show it
