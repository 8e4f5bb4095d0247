"""The HTTP server's limits, for one client and for all of them."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ServerLimits:
    """Limits on connections, header size, unsent responses and waiting time."""

    connections: int = 2048
    connections_per_peer: int = 64  # loopback is exempt
    head_size: int = 32 * 1024  # bytes of request line and headers
    idle_time: float = 60  # seconds until a request starts
    head_time: float = 20  # for the rest of its head, and for a TLS handshake
    # A body may fall this many seconds behind `slowest_rate`. Clients draw pages as they send.
    stall_time: float = 300
    slowest_rate: float = 256  # bytes a second
    linger_time: float = 30  # for discarding the rest of a body that was refused
    unsent_bytes: int = 16 << 20  # held for all responses that their clients have yet to read
    long_responses: int = 4  # being made at once; see `Request.wait_for_turn`
    turn_time: float = 30  # seconds that one of those may wait to start
    patience: float = 2  # seconds that a client may lag before it gives way to one that waits
