"""The main process's end of the channel from a worker. See ipc/channel.h and ipc/delivery.h."""

import enum
import mmap
from typing import NamedTuple, Protocol

from native.raster._raster import ffi, lib

SLOT_SIZE: int = lib.SLOT_SIZE
_SLACK = 4096


class Sink(Protocol):
    """Where a side's lines go: C addresses, as in platen/engine.h.

    One of the two functions is 0.
    """

    @property
    def context(self) -> int: ...
    @property
    def write_line(self) -> int: ...
    @property
    def write_packed(self) -> int: ...


class Shape(NamedTuple):
    """A side's size in pixels, and its depth."""

    width: int
    height: int
    depth: int  # bits a pixel


class DeliveryStatus(enum.IntEnum):
    """The outcome of receiving a worker's answer, or of delivering a side."""

    OK = lib.DELIVERY_OK
    REFUSED = lib.DELIVERY_REFUSED
    CANCELLED = lib.DELIVERY_CANCELLED
    MALFORMED = lib.DELIVERY_MALFORMED
    MESSAGE = lib.DELIVERY_MESSAGE
    GONE = lib.DELIVERY_GONE
    TIMED_OUT = lib.DELIVERY_TIMED_OUT


class Recording(NamedTuple):
    """A side's packed lines, kept so that it can be delivered again."""

    memory: mmap.mmap
    size: int
    color: bool


class Delivery:
    """The delivery of one side to a sink. Up to `record` bytes of it are kept."""

    def __init__(self, shape: Shape, sink: Sink, record: int = 0) -> None:
        self.state = ffi.new("delivery *", {"shape": shape, "capacity": record})
        self.state.sink.context = ffi.cast("void *", sink.context)
        for name in ("write_line", "write_packed"):
            kind = ffi.typeof(getattr(self.state.sink, name))
            setattr(self.state.sink, name, ffi.cast(kind, getattr(sink, name)))
        # Mapped, so that it costs only what is used and goes straight back to the system.
        self._memory = mmap.mmap(-1, record + _SLACK, mmap.MAP_PRIVATE)
        self.state.copy = ffi.from_buffer("uint8_t[]", self._memory)

    @property
    def result(self) -> int:
        return int(self.state.result)

    @property
    def color(self) -> bool:
        return bool(self.state.color)

    def recording(self) -> Recording | None:
        """Returns the lines that were delivered, or None if they were too many to keep."""
        fits = self.state.size <= self.state.capacity
        return Recording(self._memory, self.state.size, self.color) if fits else None

    def replay(self, recording: Recording) -> DeliveryStatus:
        return DeliveryStatus(
            lib.deliver(self.state, ffi.from_buffer(recording.memory), recording.size)
        )

    def cancel(self) -> None:
        lib.delivery_cancel(self.state)


class Receiver:
    """Receives a worker's answers.

    Each call blocks, with the GIL released, until the worker answers or its socket is shut.
    """

    def __init__(self, socket: int, slots: int) -> None:
        self._memory = mmap.mmap(-1, SLOT_SIZE + _SLACK, mmap.MAP_PRIVATE)
        buffer = ffi.from_buffer("uint8_t[]", self._memory)
        self._state = ffi.new("receiver *", {"socket": socket, "slots": slots, "buffer": buffer})

    def answer(
        self, to: Delivery | None, seconds: float, limit: int
    ) -> tuple[DeliveryStatus, bytes]:
        """Receives a side, which goes to `to`, or else a message of at most `limit` bytes."""
        self._state.patience = int(seconds * 1000)
        status = lib.receive_side(self._state, to.state) if to else lib.receive(self._state)
        if status != DeliveryStatus.MESSAGE:
            return (DeliveryStatus(status) if to or status else DeliveryStatus.MALFORMED), b""
        message = bytearray()
        while status == DeliveryStatus.MESSAGE and len(message) + self._state.size <= limit:
            message += self._memory[: self._state.size]
            if self._state.last:
                return DeliveryStatus.MESSAGE, bytes(message)
            status = lib.receive(self._state)
        return (
            DeliveryStatus.MALFORMED
            if status in (DeliveryStatus.OK, DeliveryStatus.MESSAGE)
            else DeliveryStatus(status)
        ), b""
