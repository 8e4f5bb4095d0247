"""Release actions and job passwords (PWG 5100.11 sections 4.3, 6.1.1 to 6.1.3, 7.7 and 7.8)."""

import hashlib
import hmac
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from firmware.ipp.codes import Status
from firmware.ipp.message import Range, Tag
from firmware.printer.base.errors import Refusal

# Each action, and the job-state-reasons keyword that shows it.
ACTIONS = {
    "button-press": "job-held-for-button-press",
    "job-password": "job-password-wait",
    "owner-authorized": "job-held-for-authorization",
}


def _hash(algorithm: str, octets: int | None = None) -> Callable[[bytes], bytes]:
    return lambda clear: hashlib.new(algorithm, clear).digest()[:octets]


# Table 3. Where it can be read in two ways, the first function is FIPS's and the second is that of
# libcups, which cuts SHA-512 short. A password matches by either.
HASHES: dict[str, tuple[Callable[[bytes], bytes], ...]] = {
    "none": (lambda clear: clear,),
    "sha2-224": (_hash("sha224"),),
    "sha2-256": (_hash("sha256"),),
    "sha2-384": (_hash("sha384"),),
    "sha2-512": (_hash("sha512"),),
    "sha2-512_224": (_hash("sha512_224"), _hash("sha512", 28)),
    "sha2-512_256": (_hash("sha512_256"), _hash("sha512", 32)),
    "sha3-224": (_hash("sha3_224"),),
    "sha3-256": (_hash("sha3_256"),),
    "sha3-384": (_hash("sha3_384"),),
    "sha3-512": (_hash("sha3_512"),),
    "sha3-512_224": (_hash("sha3_512", 28),),
    "sha3-512_256": (_hash("sha3_512", 32),),
    "shake-128": (lambda clear: hashlib.shake_128(clear).digest(16),),
    "shake-256": (lambda clear: hashlib.shake_256(clear).digest(32),),
}


def _ascii(pattern: str) -> Callable[[str], bool]:
    return lambda text: bool(re.fullmatch(pattern, text))


# Table 12. Marks count as letters: many scripts cannot be written without them.
REPERTOIRES: dict[str, Callable[[str], bool]] = {
    "iana_us-ascii_digits": _ascii("[0-9]+"),
    "iana_us-ascii_letters": _ascii("[A-Za-z]+"),
    "iana_us-ascii_complex": _ascii("(?=.*[A-Z])(?=.*[a-z])(?=.*[0-9])[A-Za-z0-9]+"),
    "iana_us-ascii_any": _ascii("[ -~]+"),
    "iana_utf-8_digits": str.isdecimal,
    "iana_utf-8_letters": lambda text: all(unicodedata.category(c)[0] in "LM" for c in text),
    "iana_utf-8_any": str.isprintable,
}
LENGTHS = Range(4, 255)


class Password(NamedTuple):
    """A job password as it was given: in the clear, or hashed as `encryption` says."""

    value: bytes
    encryption: str = "none"

    @classmethod
    def typed(cls, text: str) -> "Password":
        return cls(unicodedata.normalize("NFC", text).encode())

    def __repr__(self) -> str:
        return f"Password(encryption={self.encryption!r})"


@dataclass(frozen=True, slots=True)
class Protection:
    """A job's release action, with its password if any. Every copy of the job has the same."""

    action: str
    owner: str  # of the original; a copy may belong to someone else
    lineage: str  # the original's uuid: wrong guesses at any copy count together
    password: bytes = field(default=b"", repr=False)
    encryption: str = "none"

    def matches(self, given: Password) -> bool:
        if given.encryption == self.encryption:
            pairs = [(given.value, self.password)]
        elif given.encryption == "none":
            pairs = [(hashed(given.value), self.password) for hashed in HASHES[self.encryption]]
        elif self.encryption == "none":
            pairs = [(given.value, hashed(self.password)) for hashed in HASHES[given.encryption]]
        else:
            return False
        return any(hmac.compare_digest(*pair) for pair in pairs)


def read_password(value: Any, encryption: Any, secure: bool) -> Password:
    """Validates `job-password` and `job-password-encryption` as a client sent them.

    No refusal repeats the password.
    """
    if value is None or encryption is None:
        raise Refusal(Status.BAD_REQUEST, "job-password and job-password-encryption go together.")
    if encryption not in HASHES:
        message = "That job-password-encryption is not supported."
        raise Refusal(Status.BAD_REQUEST, message, {"job-password-encryption": encryption})
    if not isinstance(value, bytes):
        raise bad_password("job-password must be an octetString.")
    if encryption != "none":
        if len(value) != len(HASHES[encryption][0](b"")):
            raise bad_password(f"job-password has the wrong length for {encryption}.")
        return Password(value, encryption)
    if not secure:
        raise bad_password("A job-password that is not hashed must be sent over TLS.")
    try:
        return Password.typed(value.decode())
    except UnicodeDecodeError:
        raise bad_password("job-password is not UTF-8.") from None


def check_new_password(password: Password, repertoire: str, lengths: Range) -> None:
    if password.encryption == "none":
        text = password.value.decode()
        if not lengths.lower <= len(text) <= lengths.upper:
            raise bad_password(f"A job password has {lengths.lower} to {lengths.upper} characters.")
        if not REPERTOIRES[repertoire](text):
            raise bad_password(f"The job password is not in the repertoire {repertoire}.")


def bad_password(message: str) -> Refusal:
    return Refusal(Status.BAD_REQUEST, message, {"job-password": Tag.UNSUPPORTED})
