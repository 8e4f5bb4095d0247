"""The HTTP server: accepts connections, and evicts some when there are too many.

A full server makes room by closing a connection that is waiting for its client: the one idle for
longest or, failing that, the one furthest behind. A connection whose request is being worked on
is never closed. If all are, the newcomer gets a 503.
"""

import errno
import logging
import resource
from collections.abc import Callable, Iterable
from contextlib import suppress

import trio

from firmware.http.allowance import Allowances
from firmware.http.connection import Connection, ServerContext
from firmware.http.limits import ServerLimits
from firmware.http.messages import Handler
from firmware.http.tls import ServerTls

log = logging.getLogger(__name__)

_OTHER_FILES = 128  # descriptors left for the rest of the process
_SHORTAGES = {errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM}
_BUSY = (
    b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n"
    b"Content-Type: text/plain\r\nContent-Length: 22\r\n\r\nToo many connections.\n"
)


async def serve(
    listeners: list[trio.SocketListener],
    handler: Handler,
    *,
    tls: ServerTls | None = None,
    names: Callable[[], Iterable[str]] = tuple,
    limits: ServerLimits | None = None,
    task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
) -> None:
    """Serves until cancelled, then closes the listeners.

    `names` gives the host names that clients may use now, beside addresses and localhost.
    """
    server = _Server(ServerContext(handler, tls, names, limits or ServerLimits()))
    try:
        async with trio.open_nursery() as nursery:
            for listener in listeners:
                nursery.start_soon(server.accept, listener, nursery)
            task_status.started()
    finally:
        for listener in listeners:
            listener.socket.close()


def _affordable(connections: int) -> int:
    """How many connections the limit on open files allows, after raising it if need be.

    An upload holds a file beside its socket.
    """
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * connections + _OTHER_FILES
    if soft < wanted:
        soft = min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    return min(connections, max(soft - _OTHER_FILES, soft // 2))


class _Server:
    """The open connections, kept within the limits."""

    def __init__(self, site: ServerContext) -> None:
        self._site = site
        self._capacity = _affordable(site.limits.connections)
        self._allowances = Allowances.within(site.limits)
        self._all: set[Connection] = set()
        self._by_peer: dict[str, set[Connection]] = {}

    async def accept(self, listener: trio.SocketListener, nursery: trio.Nursery) -> None:
        while True:
            try:
                stream = await listener.accept()
            except OSError as error:
                if error.errno not in _SHORTAGES:
                    raise
                self._evict_one(self._all)
                await trio.sleep(0.05)
                continue
            try:
                connection = Connection(stream, self._site, self._allowances)
            except OSError:  # the client has left already
                stream.socket.close()
                continue
            if self._make_room(connection):
                self._all.add(connection)
                self._by_peer.setdefault(connection.peer, set()).add(connection)
                nursery.start_soon(self._run, connection)
            else:
                with stream.socket, suppress(OSError):
                    await stream.socket.send(_BUSY)  # cannot block: the buffer is empty

    async def _run(self, connection: Connection) -> None:
        try:
            await connection.run()
        except Exception:
            log.exception("The connection from %s failed", connection.peer)
        finally:
            self._forget(connection)

    def _make_room(self, newcomer: Connection) -> bool:
        own = self._by_peer.get(newcomer.peer, set())
        if len(own) >= self._site.limits.connections_per_peer and not newcomer.is_loopback:
            return self._evict_one(own)
        return len(self._all) < self._capacity or self._evict_one(self._all)

    def _evict_one(self, connections: set[Connection]) -> bool:
        stalled = trio.current_time() - self._site.limits.patience
        candidates = [each for each in connections if each.idle or each.waiting_since < stalled]
        if not candidates:
            return False
        # Of the idle, one that has only just come is about to speak, and so goes last.
        victim = min(
            candidates,
            key=lambda each: (each.waiting_since >= stalled, not each.idle, each.waiting_since),
        )
        victim.close()
        self._forget(victim)
        return True

    def _forget(self, connection: Connection) -> None:
        if connection in self._all:
            self._all.remove(connection)
            self._by_peer[connection.peer].remove(connection)
            if not self._by_peer[connection.peer]:
                del self._by_peer[connection.peer]
