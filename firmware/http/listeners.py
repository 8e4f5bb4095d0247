"""Opens the server's listening sockets."""

import errno
import socket
from ipaddress import ip_address

import trio

_BOTH_FAMILIES = {
    None: ["127.0.0.1", "::1"],
    "localhost": ["127.0.0.1", "::1"],
    "::": ["0.0.0.0", "::"],
}
_BACKLOG = 1024
_TRIES_FOR_A_FREE_PORT = 20


class ListenError(OSError):
    """A failure to listen. The message is one line, for the person who started the service."""


def open_listeners(address: str | None, port: int) -> list[trio.SocketListener]:
    """Listens on one IP address; None is loopback, and "::" every address, in IPv4 and IPv6.

    With port 0 the system picks one port for all of them: see `port_of`.
    """
    addresses = _BOTH_FAMILIES.get(address.strip("[]") if address else None) or [str(address)]
    if not 0 <= port <= 65535:
        raise ListenError(f"cannot listen on port {port}: ports go from 0 to 65535")
    tries = _TRIES_FOR_A_FREE_PORT if port == 0 else 1
    while True:
        try:
            sockets = _bind_all(addresses, port)
        except ValueError:
            raise ListenError(f"cannot listen on {address!r}: it is not an IP address") from None
        except OSError as error:
            tries -= 1
            if tries and error.errno == errno.EADDRINUSE:
                continue  # the port picked for IPv4 is taken in IPv6
            where = f"port {port} of {address or 'loopback'}"
            raise ListenError(f"cannot listen on {where}: {_cause(error)}") from None
        return [trio.SocketListener(trio.socket.from_stdlib_socket(each)) for each in sockets]


def port_of(listeners: list[trio.SocketListener]) -> int:
    return int(listeners[0].socket.getsockname()[1])


def _cause(error: OSError) -> str:
    return {
        errno.EADDRINUSE: "the port is in use by another program",
        errno.EACCES: "this user may not open that port",
        errno.EADDRNOTAVAIL: "this machine has no such address",
    }.get(error.errno or 0, str(error.strerror))


def _bind_all(addresses: list[str], port: int) -> list[socket.socket]:
    """Binds every address to one port.

    Addresses after the first are IPv6, and are left out on a machine without it.
    """
    sockets = [_bind(addresses[0], port)]
    for address in addresses[1:]:
        try:
            sockets.append(_bind(address, sockets[0].getsockname()[1]))
        except OSError as error:
            if error.errno not in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL):
                sockets[0].close()
                raise
    return sockets


def _bind(address: str, port: int) -> socket.socket:
    numeric = str(ip_address(address.strip("[]")))
    family, *_, where = socket.getaddrinfo(numeric, port, flags=socket.AI_NUMERICHOST)[0]
    return socket.create_server(where, family=family, backlog=_BACKLOG)
