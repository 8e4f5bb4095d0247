import os

import pytest
import trio
import trio.testing

from hal.console import KEYS, Character, Console, Key, Touch
from hal.driver import DriverError
from hal.reader import Reader


async def test_events_come_out_as_they_went_in():
    events = [*map(Key, KEYS), *map(Character, "7 é名😀"), Touch(319, 239)]
    with Console("virtual", {}) as console:
        for event in events:
            console.inject(event)
        received = [await console.next_event() for _ in events]
    assert [(type(each), each) for each in received] == [(type(each), each) for each in events]


@pytest.mark.parametrize("event", [Key("sideways"), Key(""), Touch(320, 0), Touch(0, -1)])
def test_impossible_events_are_refused(event):
    with Console("virtual", {}) as console, pytest.raises(DriverError):
        console.inject(event)


async def test_frame_light_and_beeps_can_be_read_back():
    with Console("virtual", {"width": "480", "height": "272"}) as console:
        frame = os.urandom(480 * 272 * 3)
        assert await console.present(frame)
        console.set_light("attention")
        console.beep()
        assert console.read_back() == (frame, "attention", 1)
        with pytest.raises(ValueError, match="480x272"):
            await console.present(frame[1:])


async def test_a_waiting_task_is_woken_by_a_card():
    cards = []

    async def wait():
        cards.append(await reader.next_card())

    with Reader("virtual", {}) as reader:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(wait)
            await trio.testing.wait_all_tasks_blocked()
            assert cards == []
            reader.inject("04A1B2C3")
    assert cards == ["04A1B2C3"]


@pytest.mark.parametrize("card", ["", "x" * 128, "a\nb", "é"])
def test_impossible_cards_are_refused(card):
    with Reader("virtual", {}) as reader, pytest.raises(DriverError):
        reader.inject(card)
