"""Parses the Host header, and checks that it names this device."""

import re
from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv6Address, ip_address
from typing import NamedTuple

from firmware.http.messages import HttpError

_NAMED = re.compile(r"([\w.-]{1,254})(?::(\d{0,5}))?", re.ASCII)
# A zone follows "%25" (RFC 6874), a bare "%", or "+" in the "[v1.ADDRESS+ZONE]" form of libcups.
_IPV6 = re.compile(
    r"\[(?:v1\.)?([0-9a-f:.]+)(?:(?:%25|%|\+)([\w.~-]{1,32}))?\](?::(\d{0,5}))?",
    re.ASCII | re.IGNORECASE,
)


class Host(NamedTuple):
    """A parsed Host header."""

    name: str  # fit for a URI
    port: int | None
    is_address: bool


def parse_host(header: str) -> Host:
    if len(header) <= 300 and (host := _parse(header)):
        return host
    raise HttpError(400, "The Host header is not a host name or an address.")


@lru_cache(maxsize=64)
def _parse(header: str) -> Host | None:
    if match := _NAMED.fullmatch(header):
        name, port = match.groups()
        is_address = _is_address(name)
    elif match := _IPV6.fullmatch(header) or _IPV6.fullmatch(f"[{header}]"):
        address, zone, port = match.groups()
        try:
            IPv6Address(address)
        except ValueError:
            return None
        name, is_address = f"[{address}%25{zone}]" if zone else f"[{address}]", True
    else:
        return None
    if port and not 0 < int(port) < 65536:
        return None
    return Host(name, int(port) if port else None, is_address)


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


def _bare(name: str) -> str:
    return name.lower().removesuffix(".").removesuffix(".local")


def check_name(name: str, ours: Iterable[str]) -> None:
    """Refuses a host name that is not ours, against DNS rebinding.

    A web page could otherwise point a name of its own at us, and read our answers.
    """
    bare = _bare(name)
    if bare != "localhost" and bare not in map(_bare, ours):
        raise HttpError(400, f"This device is not known as {name}. Use its own name or address.")
