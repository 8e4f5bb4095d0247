"""Workers: order, copies, refusals, cancellation, deaths and hangs."""

import itertools
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import trio

from firmware.render import limits, pool
from firmware.render.pool import open_renderer
from firmware.render.side import ACCESS_ERROR, FORMAT_ERROR, UNPRINTABLE, PageHint
from firmware.render.workers import worker_client
from tests.native.raster.sinks import LineSink
from tests.render.documents import pdf, pwg, pwg_page, saved, scene
from tests.render.printing import exact, refused, side
from tests.render.test_chunks import KEY, sealed

PAGES = b"RaS2" + b"".join(pwg_page(np.full((9, 9), n), "sgray_8") for n in range(1, 41))
NOISE = np.random.default_rng(1).integers(0, 256, (500, 500), np.uint8)


def tiny(number):
    return side(number, **exact(np.zeros((9, 9))), pixels="sgray_8")


async def next_page(drawn):
    sink = LineSink(9)
    assert await drawn.send_next(sink) == 0
    assert len(sink.lines) == 9
    return sink.lines[0][0]


def children(process):
    tasks = Path(f"/proc/{process}/task").iterdir()
    return [int(child) for task in tasks for child in (task / "children").read_text().split()]


def server_of(renderer):
    return renderer._server._process.pid


@pytest.fixture
def orders(monkeypatch):
    """The sides that workers were asked for."""
    sides, order = [], pool.RenderJob.order
    monkeypatch.setattr(
        pool.RenderJob, "order", lambda job, side: sides.append(side) or order(job, side)
    )
    return sides


async def test_sides_come_in_order_and_are_taken_lazily(renderer, source):
    numbers = itertools.count(1)
    async with renderer.job([source(PAGES)]) as job, job.draw(map(tiny, numbers)) as drawn:
        assert [await next_page(drawn) for _ in range(25)] == list(range(1, 26))
    assert 26 < next(numbers) < 40


@pytest.mark.parametrize(
    "numbers",
    [[1] * 30, [1, 2, 3] * 9, [1, 2] * 5 + [3, 4] * 5, [*range(1, 41)] * 2],
    ids=["one page", "collated", "uncollated", "long"],
)
async def test_copies_are_drawn_once(renderer, source, orders, numbers):
    async with renderer.job([source(PAGES)]) as job, job.draw(map(tiny, numbers)) as drawn:
        assert [await next_page(drawn) for _ in numbers] == numbers
    assert len(orders) == len(set(numbers))


@pytest.mark.parametrize(
    ("limit", "value"), [("limits.KEPT_FOR_COPIES", 4), ("side_cache.MOST_SIDES", 4)]
)
async def test_copies_that_cannot_be_kept_are_drawn_again(
    renderer, source, orders, monkeypatch, limit, value
):
    monkeypatch.setattr(f"firmware.render.{limit}", value)
    numbers = [*range(1, 21)] * 2 + [5] * 4
    async with renderer.job([source(PAGES)]) as job, job.draw(map(tiny, numbers)) as drawn:
        assert [await next_page(drawn) for _ in numbers] == numbers
    assert len(orders) > 20


async def test_says_which_sides_had_colour(renderer, source):
    document = pdf("0.3 g 9 9 99 99 re f BT /F 9 Tf (small) Tj ET", "1 0 0 rg 9 9 2 2 re f")
    sides = [side(2), side(1), side(2), side(2, pixels="sgray_8"), side(1)]
    async with renderer.job([source(document)]) as job, job.draw(sides) as drawn:
        for expected in (True, False, True, False, False):
            assert await drawn.send_next(LineSink(1)) == 0
            assert drawn.had_color == expected


async def test_printing_goes_on_after_the_engine_refuses(renderer, source):
    async with renderer.job([source(PAGES)]) as job:
        async with job.draw(map(tiny, range(1, 41))) as drawn:
            assert await next_page(drawn) == 1
            assert await drawn.send_next(LineSink(9, answer=lambda: 1)) == 1
        async with job.draw(map(tiny, range(2, 41))) as drawn:
            assert await next_page(drawn) == 2


async def test_cancelling_waits_for_the_sink_and_sends_no_more(renderer, source):
    entered, interrupted = trio.Event(), threading.Event()
    token = trio.lowlevel.current_trio_token()

    def block():
        token.run_sync_soon(entered.set)
        interrupted.wait()
        return 0

    sink, sheet = LineSink(500, block), side(1, **exact(NOISE), pixels="sgray_8")
    async with (
        renderer.job([source(pwg(NOISE, "sgray_8"))]) as job,
        job.draw([sheet]) as drawn,
        trio.open_nursery() as nursery,
    ):
        nursery.start_soon(drawn.send_next, sink)
        await entered.wait()
        nursery.cancel_scope.cancel()
        with trio.CancelScope(shield=True):
            await trio.testing.wait_all_tasks_blocked()
        assert nursery.child_tasks
        interrupted.set()
    assert len(sink.lines) == 1


@pytest.mark.parametrize("fate", ["killed", "hung", "cancelled", "server killed"])
async def test_a_lost_worker_costs_one_job(source, monkeypatch, fate):
    async with open_renderer(workers=1) as renderer:
        async with renderer.job([source(PAGES)]) as job:
            await job.inspect(0)
            (worker,) = children(server_of(renderer))
            os.kill(worker, signal.SIGSTOP)
            async with job.draw([tiny(1)]) as drawn:
                if fate == "cancelled":
                    with trio.move_on_after(0.05) as scope:
                        await next_page(drawn)
                    assert scope.cancelled_caught
                elif fate == "hung":
                    with monkeypatch.context() as patch, refused(UNPRINTABLE, "too long"):
                        patch.setattr(limits, "SECONDS", 0.05)
                        await next_page(drawn)
                else:
                    os.kill(worker if fate == "killed" else server_of(renderer), signal.SIGKILL)
                    with refused(UNPRINTABLE, "crashed"):
                        await next_page(drawn)
        async with renderer.job([source(PAGES)]) as job, job.draw([tiny(7)]) as drawn:
            assert await next_page(drawn) == 7
            assert worker not in children(server_of(renderer))


async def test_nothing_is_left_behind(source):
    before = len(os.listdir("/proc/self/fd"))
    async with (
        open_renderer() as renderer,
        renderer.job([source(PAGES)]) as job,
        job.draw(map(tiny, range(1, 9))) as drawn,
    ):
        await next_page(drawn)
        started = [server_of(renderer), *children(server_of(renderer))]
    assert len(os.listdir("/proc/self/fd")) == before
    assert not any(os.access(f"/proc/{process}", os.F_OK) for process in started)


@pytest.mark.parametrize(
    "document",
    [pwg(NOISE, "sgray_8"), saved(NOISE, "PDF"), saved(NOISE, "JPEG"), saved(NOISE, "PNG")],
    ids=["raster", "pdf", "jpeg", "png"],
)
def test_sealed_documents(draw, source, document):
    data = sealed(document)
    assert (draw(source(data, key=KEY), side(1)) == draw(document, side(1))).all()
    with refused(FORMAT_ERROR, "spooled document is damaged"):
        draw(source(data[:50_000] + data[50_001:] + b"?", key=KEY), side(1))
    with refused(FORMAT_ERROR, "spooled document is damaged"):
        draw(source(data[:50_000] + b"damage" + data[50_006:], key=KEY), side(1))


def test_a_missing_document(inspect, tmp_path):
    with refused(ACCESS_ERROR, "No such file"):
        inspect(tmp_path / "gone")


def test_a_blank_side(draw):
    assert (draw([], side(pixels="black_1")) == 255).all()


async def upload(renderer, document):
    async with renderer.inspect_upload(KEY) as inspector:
        for at in range(0, len(document), 60_000):
            await inspector.feed(document[at : at + 60_000])


async def test_inspected_raster_need_not_be_read_again(renderer, source, tmp_path):
    document = pwg(NOISE, "sgray_8") + pwg_page(scene())
    await upload(renderer, document)
    async with renderer.job([source(tmp_path / "unread", key=KEY), source(document)]) as job:
        assert await job.inspect(0) == await job.inspect(1)


@pytest.mark.parametrize(
    "document",
    [pwg(NOISE, "sgray_8")[:-1], b"RaS2" + bytes(2_000_000), pdf(" " * 500_000)],
    ids=["cut off", "bad from the start", "not raster"],
)
async def test_an_upload_inspector_gives_up_quietly(renderer, document):
    await upload(renderer, document)
    assert not renderer.inspected_uploads


HINT = PageHint(1, 1)


def contents(kind="image/urf", pages=1, hints=(HINT,), offsets=(0,)):
    return "contents", kind, pages, hints, offsets, True, (), False


@pytest.mark.parametrize(
    "message",
    [
        None,
        contents("text/html"),
        contents(pages=0, hints=(), offsets=()),
        contents(pages=10**9, hints=(), offsets=()),
        contents(pages=2),
        contents(hints=(HINT._replace(length=-1),)),
        contents(hints=(HINT._replace(sides="inside-out"),)),
        contents(hints=(HINT._replace(type="x" * 64),)),
        contents(offsets=("0",)),
        ("error", "job-completed-successfully", "fine"),
    ],
)
def test_a_workers_nonsense_is_refused(message):
    assert worker_client._contents(contents()).pages == 1
    with refused(UNPRINTABLE, "no sense"):
        worker_client._contents(message)


def test_the_main_process_stays_light():
    code = (
        "import sys, firmware.render.pool, firmware.output.raster.virtual_tray; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "pdfium" not in loaded
    assert "PIL" not in loaded
