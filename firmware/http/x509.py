"""Makes and reads certificates. Use it through `certificate`."""

import codecs
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from firmware.http.identity import CertificateError, Description, Identity

# A board may have no clock, or a wrong one. Every certificate is valid from this day, and a clock
# that shows an earlier one is not believed.
EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
LIFETIME = timedelta(days=3653)
_LOOPBACK = ["localhost", "127.0.0.1", "::1"]
_PEM = serialization.Encoding.PEM


def make(names: Sequence[str], now: float) -> Identity:
    key = ec.generate_private_key(ec.SECP256R1())  # takes no time, where RSA takes seconds
    public = key.public_key()
    names = [name for name in dict.fromkeys([*names, *_LOOPBACK]) if name and name.isascii()]
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, names[0][:64])])
    expires = max(datetime.fromtimestamp(now, UTC), EPOCH) + LIFETIME
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    certificate = (
        x509.CertificateBuilder(subject, subject, public, x509.random_serial_number())
        .not_valid_before(EPOCH)
        .not_valid_after(expires)
        .add_extension(x509.SubjectAlternativeName(map(_alternative_name, names)), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage(uses), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )
    return _identity([certificate], key, self_made=True)


def load(certificate_file: bytes, key_file: bytes, now: float, password: str) -> Identity:
    secret = password.encode() or None
    if key_file or b"-----BEGIN" in _as_utf8(certificate_file):
        chain = read_certificates(certificate_file)
        key = _read_key(key_file or certificate_file, secret)
    else:
        chain, key = _read_pkcs12(certificate_file, secret)
    chain.sort(key=lambda certificate: certificate.public_key() != key.public_key())
    if not chain or chain[0].public_key() != key.public_key():
        raise CertificateError("The private key does not belong to the certificate.")
    if isinstance(key, rsa.RSAPrivateKey) and key.key_size < 2048:
        raise CertificateError(f"An RSA key of {key.key_size} bits is too weak: use 2048 or more.")
    start, end = chain[0].not_valid_before_utc, chain[0].not_valid_after_utc
    if end.timestamp() <= max(now, EPOCH.timestamp()):
        raise CertificateError(f"The certificate expired on {end:%Y-%m-%d}.")
    if EPOCH.timestamp() < now < (start - timedelta(days=1)).timestamp():
        raise CertificateError(f"The certificate is not valid before {start:%Y-%m-%d}.")
    return _identity(chain, key, self_made=False)


def describe(identity: Identity) -> Description:
    certificate = read_certificates(identity.certificate)[0]
    names = [
        str(name.value)
        for extension in certificate.extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for name in extension.value
    ]
    return Description(
        certificate.subject.rfc4514_string(),
        certificate.issuer.rfc4514_string(),
        names,
        certificate.fingerprint(hashes.SHA256()).hex(":").upper(),
    )


def read_certificates(data: bytes) -> list[x509.Certificate]:
    try:
        if b"-----BEGIN" in (text := _as_utf8(data)):
            return x509.load_pem_x509_certificates(text)
        return [x509.load_der_x509_certificate(data)]
    except (ValueError, x509.InvalidVersion):
        raise CertificateError("The file holds no certificate in PEM or DER form.") from None


def _read_key(data: bytes, password: bytes | None) -> PrivateKeyTypes:
    is_pem = b"-----BEGIN" in (text := _as_utf8(data))
    read = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    data = text if is_pem else data
    try:
        return read(data, None)
    except (ValueError, UnsupportedAlgorithm):
        raise CertificateError("The file holds no private key in PEM or DER form.") from None
    except TypeError:
        try:
            return read(data, password)
        except (TypeError, ValueError, UnsupportedAlgorithm):
            raise CertificateError("The key's password is missing or wrong.") from None


def _read_pkcs12(
    data: bytes, password: bytes | None
) -> tuple[list[x509.Certificate], PrivateKeyTypes]:
    from cryptography.hazmat.primitives.serialization import pkcs12

    try:
        key, certificate, others = pkcs12.load_key_and_certificates(data, password)
    except (ValueError, UnsupportedAlgorithm):
        key = certificate = None
    if key is None or certificate is None:
        raise CertificateError("Give the private key too, or a PKCS #12 file and its password.")
    return [certificate, *others], key


def _as_utf8(data: bytes) -> bytes:
    """Converts a text file to plain UTF-8.

    Windows editors and shells save text with a byte-order mark, or as UTF-16.
    """
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def _alternative_name(name: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ip_address(name))
    except ValueError:
        return x509.DNSName(name)


def _identity(chain: list[x509.Certificate], key: PrivateKeyTypes, self_made: bool) -> Identity:
    return Identity(
        b"".join(certificate.public_bytes(_PEM) for certificate in chain),
        key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
        chain[0].not_valid_after_utc.timestamp(),
        self_made,
    )
