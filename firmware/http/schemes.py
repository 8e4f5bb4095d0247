"""Parsing and hashing for Basic (RFC 7617) and Digest (RFC 7616), for server and client."""

import base64
import hashlib
import re
from collections.abc import Mapping

DIGEST_HASHES = {"SHA-256": "sha256", "MD5": "md5"}  # best first

_WORD = r"[\w!#$%&'*+.^`|~-]+"
_PART = re.compile(rf'({_WORD})(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,"]*)))?', re.ASCII)


def parse_schemes(header: str) -> list[tuple[str, dict[str, str]]]:
    """Parses an authentication header into schemes and their parameters, names in lower case."""
    schemes: list[tuple[str, dict[str, str]]] = []
    for part in _PART.finditer(header):
        name, quoted, bare = part.groups()
        if quoted is None and bare is None:
            schemes.append((name.lower(), {}))
        elif schemes:
            schemes[-1][1][name.lower()] = re.sub(r"\\(.)", r"\1", quoted) if quoted else bare or ""
    return schemes


def quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def basic(name: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{name}:{password}".encode()).decode()


def digest_secret(name: str, realm: str, password: str, algorithm: str = "SHA-256") -> str:
    """Digest's H(A1). For one realm it is as good as the password."""
    return hashlib.new(DIGEST_HASHES[algorithm], f"{name}:{realm}:{password}".encode()).hexdigest()


def digest_response(secret: str, method: str, fields: Mapping[str, str]) -> str:
    """Computes Digest's `response` from the fields of an Authorization header with qop=auth."""

    def hashed(*parts: str) -> str:
        algorithm = DIGEST_HASHES[fields["algorithm"].upper()]
        return hashlib.new(algorithm, ":".join(parts).encode("latin-1")).hexdigest()

    counters = [fields[name] for name in ("nonce", "nc", "cnonce", "qop")]
    return hashed(secret, *counters, hashed(method, fields["uri"]))
