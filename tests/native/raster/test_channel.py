"""What a worker sends is checked before an engine sees it. The tests play the worker."""

import os
import socket
import struct

import pytest

from native.raster.delivery import SLOT_SIZE, Delivery, DeliveryStatus, Receiver, Shape
from tests.native.raster.sinks import LineSink, PackedSink

SHAPE = Shape(width=4, height=3, depth=8)
GOOD = bytes([1, 3, 7]) + bytes([0, 253, 1, 2, 3, 4])


@pytest.fixture
def exchange():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    slots = os.memfd_create("slots")
    os.ftruncate(slots, SLOT_SIZE)

    def exchange(data, sink, notice=None, seconds=60):
        os.pwrite(slots, data, 0)
        theirs.send(notice or struct.pack("IIBBxx", 0, len(data), 0, 1))
        return Receiver(ours.fileno(), slots).answer(Delivery(SHAPE, sink), seconds, 100)[0]

    with ours, theirs:
        yield exchange
    os.close(slots)


def test_good_lines_arrive_in_either_form(exchange):
    plain, packed = LineSink(4), PackedSink()
    assert exchange(GOOD, plain) == exchange(GOOD, packed) == DeliveryStatus.OK
    assert plain.lines == [b"\7\7\7\7", b"\7\7\7\7", b"\1\2\3\4"]
    assert packed.data == GOOD


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(bytes([3, 3, 7]), id="too many lines"),
        pytest.param(bytes([2, 4, 7]), id="run past the line"),
        pytest.param(bytes([2, 253, 1, 2]), id="literal past the data"),
        pytest.param(bytes([2, 2, 7]), id="short line"),
        pytest.param(bytes([2, 128]), id="code 128"),
        pytest.param(bytes([2]), id="only a repeat count"),
        pytest.param(b"", id="no lines"),
    ],
)
def test_bad_lines_reach_no_engine(exchange, data):
    plain, packed = LineSink(4), PackedSink()
    assert exchange(data, plain) == exchange(data, packed) == DeliveryStatus.MALFORMED
    assert (plain.lines, packed.data) == ([], b"")


@pytest.mark.parametrize(
    "notice",
    [
        pytest.param(struct.pack("IIBBxx", 1, 9, 0, 1), id="no such slot"),
        pytest.param(struct.pack("IIBBxx", 0, SLOT_SIZE + 1, 0, 1), id="more than a slot"),
        pytest.param(struct.pack("IIBBxx", 0, 0, 0, 0), id="no progress"),
        pytest.param(struct.pack("IIBBxx", 0, 101, 1, 1), id="message too long"),
        pytest.param(b"?", id="not a notice"),
    ],
)
def test_bad_notices_are_refused(exchange, notice):
    assert exchange(GOOD, PackedSink(), notice) == DeliveryStatus.MALFORMED


def test_a_side_left_unfinished_times_out(exchange):
    notice = struct.pack("IIBBxx", 0, 3, 0, 0)
    assert exchange(GOOD, PackedSink(), notice, seconds=0.01) == DeliveryStatus.TIMED_OUT
