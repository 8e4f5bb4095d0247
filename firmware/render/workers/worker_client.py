"""The main process's handle on a worker. It trusts nothing that the worker says."""

import os
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

import msgpack
import trio

from firmware.printer.documents import formats
from firmware.render import limits
from firmware.render.side import (
    ACCESS_ERROR,
    FORMAT_ERROR,
    PASSWORD_ERROR,
    PERMISSION_ERROR,
    UNPRINTABLE,
    UNSUPPORTED_FORMAT,
    Contents,
    DocumentError,
    PageHint,
)
from firmware.render.workers.fork_client import ForkClient, socket_pair
from native.raster.delivery import SLOT_SIZE, Delivery, DeliveryStatus, Receiver

T = TypeVar("T")

REASONS = (FORMAT_ERROR, UNPRINTABLE, PASSWORD_ERROR, PERMISSION_ERROR, UNSUPPORTED_FORMAT)
FORMATS = formats.PRINTABLE
SIDES = ("one-sided", "two-sided-long-edge", "two-sided-short-edge")
MAX_MESSAGE = 64 * limits.PAGES
MAX_MISSING = 4096
FAILURES = {
    DeliveryStatus.GONE: "the renderer crashed, or ran out of memory or time",
    DeliveryStatus.TIMED_OUT: "the document takes too long to draw",
}
NONSENSE = "the renderer's answer makes no sense"


class Worker:
    """The connection to one worker process, which answers requests in order.

    `firmware.render.workers.worker` lists the requests.
    """

    def __init__(self, server: ForkClient, memory: int) -> None:
        self.owed = 0  # answers not yet taken
        self.missing = ""  # the characters that the last side lacks
        with ExitStack() as ours, ExitStack() as theirs:
            self._requests, requests = socket_pair()
            ours.enter_context(self._requests)
            theirs.enter_context(requests)
            self._answers, answers = socket_pair()
            ours.enter_context(self._answers)
            theirs.enter_context(answers)
            slots = os.memfd_create("platen-lines")
            ours.callback(os.close, slots)
            os.ftruncate(slots, max(memory - memory % SLOT_SIZE, SLOT_SIZE))
            self._receiver = Receiver(self._answers.fileno(), slots)
            ours.callback(server.end, server.start([requests.fileno(), answers.fileno(), slots]))
            self.close = ours.pop_all().close

    def ask(self, request: tuple[object, ...], descriptors: Sequence[int]) -> None:
        self.owed += 1
        message = msgpack.packb(request, unicode_errors="replace")
        with suppress(ConnectionError):  # taking the answer will show that it has died
            socket.send_fds(self._requests, [message], descriptors)

    def ask_about(self, request: tuple[object, ...], paths: Sequence[str]) -> None:
        """Sends a request, with a descriptor for each of these files."""
        with ExitStack() as stack:
            descriptors = []
            for path in paths:
                try:
                    descriptors.append(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
                except OSError as error:
                    message = f"the document cannot be opened: {error.strerror}"
                    raise DocumentError(ACCESS_ERROR, message) from None
                stack.callback(os.close, descriptors[-1])
            self.ask(request, descriptors)

    async def contents(self) -> Contents:
        """Waits for the answer to an inspection, checks it and returns it."""
        _, message = await self._answer(None)
        contents = _contents(message)
        self.owed -= 1
        return contents

    async def side(self, delivery: Delivery) -> int:
        """Passes the next drawn side to `delivery`, and returns the sink's result."""
        status, message = await self._answer(delivery)
        self.missing = ""
        match message:
            case ("missing", str(characters)):
                self.missing = "".join(dict.fromkeys(characters[:MAX_MISSING]))
                status, _ = await self._answer(delivery)
        if status == DeliveryStatus.MESSAGE:
            raise DocumentError(UNPRINTABLE, NONSENSE)
        self.owed -= status == DeliveryStatus.OK
        return delivery.result

    async def _answer(self, delivery: Delivery | None) -> tuple[DeliveryStatus, Any]:
        def interrupt() -> None:
            if delivery:
                delivery.cancel()
            self._answers.shutdown(socket.SHUT_RDWR)

        status, packed = await in_thread(
            lambda: self._receiver.answer(delivery, limits.SECONDS, MAX_MESSAGE), interrupt
        )
        if status in (DeliveryStatus.OK, DeliveryStatus.REFUSED):
            return status, None
        if status != DeliveryStatus.MESSAGE:
            raise DocumentError(UNPRINTABLE, FAILURES.get(status, NONSENSE))
        try:
            message = msgpack.unpackb(
                packed, use_list=False, max_array_len=limits.PAGES, max_map_len=0
            )
        except (ValueError, msgpack.UnpackException):
            raise DocumentError(UNPRINTABLE, NONSENSE) from None
        match message:
            case ("error", str(reason), str(text)) if reason in REASONS:
                raise DocumentError(reason, "".join(filter(str.isprintable, text[:200])))
        return status, message


def _contents(message: Any) -> Contents:
    def is_hint(hint: Any) -> bool:
        match hint:
            case (
                int(width),
                int(length),
                str(sides),
                bool(),
                bool(),
                int(),
                str(kind),
                str(color),
            ):
                fits = 0 <= width < 2**31 and 0 <= length < 2**31
                return fits and sides in SIDES and max(len(kind), len(color)) < 64
        return False

    match message:
        case (
            "contents",
            str(found),
            int(pages),
            tuple(hints),
            tuple(offsets),
            bool(color),
            tuple(starts),
            bool(unread),
        ) if (
            found in FORMATS
            and 0 < pages <= limits.PAGES
            and {len(hints), len(offsets)} <= {0, pages}
            and all(map(is_hint, hints))
            and all(isinstance(offset, int) and offset >= 0 for offset in offsets)
            and all(isinstance(start, int) for start in starts)
        ):
            distinct = {hint: PageHint(*hint) for hint in set(hints)}
            return Contents(
                found,
                pages,
                tuple(distinct[hint] for hint in hints),
                offsets,
                color,
                starts,
                unread,
            )
    raise DocumentError(UNPRINTABLE, NONSENSE)


async def in_thread(work: Callable[[], T], interrupt: Callable[[], None]) -> T:
    """Runs `work` in a thread, and returns its result.

    When cancelled, calls `interrupt` and waits for `work` to end: it holds others' pointers.
    """
    turn = threading.Lock()

    def run() -> T:
        if not turn.acquire(blocking=False):
            raise InterruptedError
        try:
            return work()
        finally:
            turn.release()

    try:
        return await trio.to_thread.run_sync(
            run, abandon_on_cancel=True, limiter=trio.CapacityLimiter(1)
        )
    except BaseException:
        interrupt()
        with trio.CancelScope(shield=True):
            await trio.to_thread.run_sync(turn.acquire, limiter=trio.CapacityLimiter(1))
        raise
