import shutil
import time

import numpy as np
import pytest
import trio

from hal.driver import DriverError
from hal.engine import Condition, Engine, EngineFailed, EngineStopped, EngineTimeout
from tests.hal.sheets import feed, picture, print_side, read_pwg, side_for

DUPLEX = {"sides": "two-sided-long-edge"}


@pytest.fixture
def tray(tmp_path):
    return tmp_path / "out" / "tray"


@pytest.fixture
def engine(tray):
    with Engine("virtual", {"tray": str(tray), "sources": "main,tray-2", "supplies": "4"}) as it:
        yield it


@pytest.fixture
def slow_engine(tray):
    with Engine("virtual", {"tray": str(tray), "ppm": "1"}) as engine:
        yield engine


def files(tray):
    return sorted(str(path.relative_to(tray)) for path in tray.rglob("*") if path.is_file())


def page(tray, number):
    (only,) = read_pwg((tray / f"job-7/{number:04}.pwg").read_bytes())
    return only


@pytest.mark.parametrize("pixels", ["black_1", "sgray_8", "srgb_8"])
@pytest.mark.parametrize("flip_x", [False, True])
@pytest.mark.parametrize("flip_y", [False, True])
async def test_a_sheet_appears_whole_and_upright(engine, tray, pixels, flip_x, flip_y):
    front, back = picture(pixels), picture(pixels, seed=1)
    await engine.start_job(7, "name", "user")
    await print_side(engine, front, **DUPLEX)
    assert not (tray / "job-7").exists()
    sent = back[:: -1 if flip_y else 1, :: -1 if flip_x else 1]
    await print_side(engine, sent, back=True, flip_x=flip_x, flip_y=flip_y, **DUPLEX)
    await engine.end_job()
    assert files(tray) == ["job-7/0001.pwg", "job-7/0002.pwg"]
    assert np.array_equal(page(tray, 1).image, front)
    assert np.array_equal(page(tray, 2).image, back)
    assert (page(tray, 2).number(456), page(tray, 2).number(460)) == (1, 1)


async def test_the_header_says_how_the_sheet_was_printed(engine, tray):
    how = {"sides": "two-sided-short-edge", "source": "tray-2", "media_type": "labels"}
    how |= {"finishings": ("staple",), "ends_set": True, "quality": 5}
    await engine.start_job(7, "name", "user")
    await print_side(engine, picture(), **how)
    await print_side(engine, picture(), back=True, **how)
    printed = page(tray, 2)
    assert [printed.number(at) for at in (272, 368, 324, 484)] == [1, 1, 21, 5]
    assert (printed.text(128), printed.text(1732)) == ("labels", "iso_a4_210x297mm")
    assert printed.text(516) == "bin=face-down;finishings=staple;ends-set=1"


async def test_numbering_goes_on_across_a_restart_and_half_a_sheet_is_dropped(tray):
    for _ in range(2):
        with Engine("virtual", {"tray": str(tray)}) as engine:
            await engine.start_job(7, "name", "user")
            await print_side(engine, picture())
            await print_side(engine, picture(), **DUPLEX)
            await engine.end_job()
    assert files(tray) == ["job-7/0001.pwg", "job-7/0002.pwg"]


async def test_the_tray_may_be_deleted(engine, tray):
    shutil.rmtree(tray)
    await engine.start_job(7, "name", "user")
    await print_side(engine, picture())
    assert files(tray) == ["job-7/0001.pwg"]


@pytest.mark.parametrize(
    ("fault", "condition"),
    [
        ("jam", Condition.JAM),
        ("cover-open", Condition.COVER_OPEN),
        ("empty", Condition.MEDIA_EMPTY),
    ],
)
async def test_a_fault_stops_a_side_in_the_middle(engine, tray, fault, condition):
    image = picture()
    await engine.start_job(7, "name", "user")
    await engine.start_side(side_for(image))
    await feed(engine, image[:5])
    engine.control(fault)
    with pytest.raises(EngineStopped):
        await feed(engine, image[5:])
    await engine.end_job()
    assert (engine.status().conditions, files(tray)) == (condition, [])
    engine.control("clear")
    await engine.start_job(7, "name", "user")
    await print_side(engine, image)
    assert np.array_equal(page(tray, 1).image, image)


async def test_low_toner_only_warns(engine, tray):
    engine.control("toner-low")
    await engine.start_job(7, "name", "user")
    await print_side(engine, picture())
    status = engine.status()
    assert status.conditions == Condition.SUPPLY_LOW
    assert not status.stopped
    assert status.supplies[0] < 10
    with pytest.raises(DriverError, match="'melt'"):
        engine.control("melt")


async def test_levels_fall_with_use_and_clear_refills(engine):
    await engine.start_job(7, "name", "user")
    for _ in range(30):
        await print_side(engine, picture("sgray_8")[:1], source="tray-2")
    status = engine.status()
    assert status.trays[:3] == (100, 94, -1)
    assert status.supplies[:5] == (99, 100, 100, 100, -1)
    engine.control("clear")
    assert engine.status().trays[:2] == engine.status().supplies[:2] == (100, 100)


@pytest.mark.parametrize("rows", [39, 41])
async def test_the_wrong_number_of_lines_fails(engine, tray, rows):
    await engine.start_job(7, "name", "user")
    await engine.start_side(side_for(picture(height=40)))
    with pytest.raises(EngineFailed, match="do not fit"):
        await feed(engine, picture(height=rows))
        await engine.end_side()
    await engine.end_job()
    assert files(tray) == []


async def feed_one_side(engine):
    await engine.start_job(7, "name", "user")
    await engine.start_side(side_for(picture()))
    await feed(engine, picture())


async def test_a_fault_ends_the_wait_for_a_slow_engine(slow_engine, tray):
    async def jam():
        await trio.sleep(0.05)
        slow_engine.control("jam")

    await feed_one_side(slow_engine)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(jam)
        with pytest.raises(EngineStopped):
            await slow_engine.end_side()
    assert not (tray / "job-7").exists()


async def test_cancelling_interrupts_the_driver(slow_engine, tray):
    await feed_one_side(slow_engine)
    with trio.move_on_after(0.05) as scope:
        try:
            await slow_engine.end_side()
        finally:
            await slow_engine.end_job()
    assert scope.cancelled_caught
    assert files(tray) == []
    await feed_one_side(slow_engine)


async def test_a_call_has_a_deadline(slow_engine):
    await feed_one_side(slow_engine)
    with pytest.raises(EngineTimeout, match="did not answer"):
        await slow_engine.run(slow_engine._ops.end_side, slow_engine._handle, timeout=0.05)


async def test_time_spent_waiting_for_a_person_is_not_held_against_the_deadline(engine):
    engine.control("jam")
    assert await engine.run(lambda: time.sleep(0.1) or "cleared", timeout=0.01) == "cleared"


async def test_success_that_beats_a_cancellation_is_reported(engine):
    results = []
    with trio.CancelScope() as scope:

        def finish_anyway():
            trio.from_thread.run_sync(scope.cancel)
            return 0

        results.append(await engine.run(finish_anyway))
    assert results == [0]


async def test_ppm_paces_the_sides(tray):
    with Engine("virtual", {"tray": str(tray), "ppm": "1200"}) as engine:
        await engine.start_job(7, "name", "user")
        start = trio.current_time()
        for _ in range(3):
            await print_side(engine, picture())
        assert trio.current_time() - start >= 0.147
