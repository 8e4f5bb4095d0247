"""Responses that wait for their clients are bounded in size and in number."""

import math

import pytest
import trio
import trio.testing

from firmware.http.allowance import Allowance
from firmware.http.limits import ServerLimits
from firmware.http.messages import Response
from firmware.http.pieces import PIECE_SIZE, Pieces
from tests.http.support import GET, Raw, ask, head


class Holder:
    def __init__(self, peer="a", waiting_since=math.inf):
        self.peer, self.waiting_since, self.closed = peer, waiting_since, False

    def close(self):
        self.closed = True


async def test_the_longest_stalled_gives_way_but_only_after_the_patience(autojump_clock):
    allowance, first, second = Allowance(10, 2), Holder(waiting_since=0), Holder(waiting_since=1)
    allowance.hold(first, 5)
    allowance.hold(second, 5)
    await allowance.wait_for_room(Holder())
    assert (trio.current_time(), first.closed, second.closed) == (2, True, False)


async def test_one_that_is_being_served_is_waited_for_and_waiters_go_in_order(autojump_clock):
    allowance, busy, served = Allowance(1, 2), Holder(), []
    allowance.hold(busy, 1)

    async def wait(number):
        await allowance.wait_for_room(holder := Holder())
        allowance.hold(holder, 1)
        served.append((number, trio.current_time()))
        await trio.sleep(1)
        allowance.release(holder)

    async with trio.open_nursery() as nursery:
        for number in range(3):
            nursery.start_soon(wait, number)
            await trio.sleep(3)
        allowance.release(busy)
    assert (served, busy.closed) == ([(0, 9), (1, 10), (2, 11)], False)


async def test_another_address_does_not_wait_until_twice_the_amount_is_held(autojump_clock):
    allowance = Allowance(10, 2)
    allowance.hold(Holder(), 10)
    with trio.testing.assert_no_checkpoints():
        await allowance.wait_for_room(other := Holder("b"))
    allowance.hold(other, 10)
    with pytest.raises(trio.TooSlowError), trio.fail_after(60):
        await allowance.wait_for_room(Holder("c"))


async def test_pieces_are_bounded_and_lose_nothing():
    parts = [b"", *(b"%d," % n for n in range(20_000)), b""]
    pieces = [piece async for piece in Pieces(parts, first=b"start")]
    assert b"".join(pieces) == b"start" + b"".join(parts)
    assert max(map(len, pieces)) < PIECE_SIZE + 10


async def test_clients_that_do_not_read_are_closed_to_keep_the_total_down(start):
    size, unsent, most = 4 << 20, set(), 0

    async def handler(request):
        nonlocal most
        unsent.add(request.target)
        most = max(most, len(unsent))
        request.after_response(lambda: unsent.remove(request.target))
        return Response(200, body=bytes(size))

    port = await start(handler, limits=ServerLimits(unsent_bytes=2 * size, patience=0.01))
    clients = [await Raw.connect(port) for _ in range(12)]
    for number, client in enumerate(clients):
        await client.send(head(method="GET", target=f"/{number}"))
    assert len((await ask(port, GET)).body) == size
    assert most <= 4, "two, and the two that they replace, whose tasks have yet to end"
    for client in clients:
        await client.stream.aclose()


async def test_a_long_response_waits_its_turn_and_is_refused_in_the_end(start):
    started, finish = trio.Event(), trio.Event()

    async def handler(request):
        await request.wait_for_turn()
        started.set()
        await finish.wait()
        return Response()

    port = await start(handler, limits=ServerLimits(long_responses=1, turn_time=0.01))
    first = await Raw.connect(port)
    async with first.stream:
        await first.send(GET)
        await started.wait()
        refused = await ask(port, GET)
        assert (refused.status, "retry-after" in refused.headers) == (503, True)
        finish.set()
        assert (await first.ask()).status == 200
        assert (await ask(port, GET)).status == 200
