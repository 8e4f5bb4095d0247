"""The addresses at which people reach the printer."""

import fcntl
import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv6Address
from pathlib import Path

_SIOCGIFADDR = 0x8915
_GLOBAL_SCOPE = "00"


@dataclass(frozen=True, slots=True)
class Network:
    """Where the printer listens, from which its current addresses are found."""

    listen: str | None  # None is loopback
    port: int

    def authorities(self) -> list[str]:
        """The addresses as `host:port`, the best first. Empty while no interface has one."""
        hosts = [(self.listen or "localhost").strip("[]")]
        if hosts[0] in ("0.0.0.0", "::"):
            hosts = [*_ipv4(), *(_ipv6() if self.listen != "0.0.0.0" else ())]
        return [f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}" for host in hosts]


def _ipv4() -> Iterator[str]:
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for _, name in socket.if_nameindex():
            with suppress(OSError):  # it has no address
                answer = fcntl.ioctl(probe, _SIOCGIFADDR, struct.pack("40s", name.encode()))
                if answer[20] != 127:
                    yield socket.inet_ntoa(answer[20:24])


def _ipv6() -> Iterator[str]:
    with suppress(OSError):
        for line in Path("/proc/net/if_inet6").read_text().splitlines():
            address, _, _, scope, *_ = line.split()
            if scope == _GLOBAL_SCOPE:
                yield str(IPv6Address(int(address, 16)))
