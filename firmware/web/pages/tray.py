"""A virtual engine's sheets and faults. They stand for being in the room, so loopback only."""

import os
import re
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar

import trio

from firmware.http.messages import HttpError, Response
from firmware.render import tray
from firmware.web import jobs
from firmware.web.forms import bad, read_form
from firmware.web.paging import page_of
from firmware.web.parts import Simulation
from firmware.web.routes import fitted, route
from firmware.web.visit import Visit, download
from native.raster.pipeline import StreamError

T = TypeVar("T")

FAULTS = {
    "jam": "Paper jam",
    "cover-open": "Cover open",
    "empty": "Out of paper",
    "toner-low": "Toner low",
}
_PIXELS = {"small": 480, "large": 1800}  # along the longer edge
_PDF_DPI = 200
_JOBS_A_PAGE = 10
_SIDES_A_JOB = 6


class Side(NamedTuple):
    job_id: int
    number: int
    written: int  # a new state folder uses job ids again, and browsers keep pictures

    def url(self, size: str) -> str:
        return f"/tray/{self.job_id}/{self.number}/{size}.png?v={self.written}"


class Stack(NamedTuple):
    job_id: int
    total: int
    sides: list[Side]


def in_the_room(visit: Visit) -> Simulation:
    simulation = fitted(visit.parts.simulation)
    if not visit.is_local:
        raise HttpError(403, "That is open only to the machine that the virtual printer runs on.")
    return simulation


def _numbers(folder: Path, pattern: str) -> list[int]:
    try:
        names = os.listdir(folder)
    except OSError:  # nothing has been printed, or someone has emptied the tray
        return []
    return sorted(int(match[1]) for name in names if (match := re.fullmatch(pattern, name)))


def _job_ids(folder: Path) -> list[int]:
    return _numbers(folder, r"job-(\d{1,9})")[::-1]


def _side_numbers(folder: Path, job_id: int) -> list[int]:
    return _numbers(folder / f"job-{job_id}", r"(\d{1,9})\.pwg")


def _file(folder: Path, job_id: int, number: int) -> Path:
    return folder / f"job-{job_id}" / f"{number:04}.pwg"


def _sides(folder: Path, job_id: int, numbers: list[int]) -> Iterator[Side]:
    for number in numbers:
        try:
            yield Side(job_id, number, _file(folder, job_id, number).stat().st_mtime_ns)
        except OSError:
            continue


async def latest_sides(visit: Visit) -> list[Side]:
    """The top of the pile."""
    folder = in_the_room(visit).tray
    sides = (
        side
        for job_id in await trio.to_thread.run_sync(_job_ids, folder)
        for side in _sides(folder, job_id, _side_numbers(folder, job_id)[::-1])
    )
    return await trio.to_thread.run_sync(lambda: list(islice(sides, _SIDES_A_JOB)))


def _name(visit: Visit, job_id: int) -> str:
    job = visit.printer.queue.find(job_id)
    return jobs.row(job, visit.user).name if job else ""


@route("GET", "/tray", in_the_room)
async def whole_tray(visit: Visit) -> Response:
    folder = in_the_room(visit).tray
    job_ids = await trio.to_thread.run_sync(_job_ids, folder)
    page = await page_of(job_ids, visit.query.get("page"), _JOBS_A_PAGE)

    def stack(job_id: int) -> Stack:
        numbers = _side_numbers(folder, job_id)
        return Stack(job_id, len(numbers), list(_sides(folder, job_id, numbers[:_SIDES_A_JOB])))

    stacks = await trio.to_thread.run_sync(lambda: list(map(stack, page.rows)))
    named = [(each, _name(visit, each.job_id)) for each in stacks if each.sides]
    return visit.page("tray", page=page, stacks=named)


@route("GET", "/tray/<number>", in_the_room)
async def one_stack(visit: Visit, job_id: int) -> Response:
    folder = in_the_room(visit).tray
    if not (numbers := await trio.to_thread.run_sync(_side_numbers, folder, job_id)):
        raise HttpError(404, f"Nothing of job {job_id} is in the tray.")
    page = await page_of(numbers, visit.query.get("page"), 48)
    sides = await trio.to_thread.run_sync(lambda: list(_sides(folder, job_id, page.rows)))
    stack = Stack(job_id, len(numbers), sides)
    return visit.page("stack", page=page, stack=stack, name=_name(visit, job_id))


async def _drawn(visit: Visit, draw: Callable[[], T]) -> T:
    """One at a time, in a thread, so that a page of pictures leaves a core for printing."""
    async with visit.request.cancel_if_client_leaves():
        try:
            return await trio.to_thread.run_sync(draw, limiter=visit.site.one_thread)
        except (FileNotFoundError, NotADirectoryError, IndexError, StreamError):
            raise HttpError(404, "That sheet is not in the tray.") from None


def _picture(file: Path, pixels: int) -> bytes:
    return tray.thumbnail(tray.read_pages(file)[0], pixels)


@lru_cache(maxsize=24)
def _thumbnail(file: Path, _written: int) -> bytes:
    return _picture(file, _PIXELS["small"])


@route("GET", "/tray/<number>/<number>/<word>.png", in_the_room)
async def picture(visit: Visit, job_id: int, number: int, size: str) -> Response:
    file, pixels = _file(in_the_room(visit).tray, job_id, number), fitted(_PIXELS.get(size))

    def draw() -> bytes:
        small = size == "small"
        return _thumbnail(file, file.stat().st_mtime_ns) if small else _picture(file, pixels)

    headers = {"Content-Type": "image/png", "Cache-Control": "private, max-age=3600"}
    return Response(200, headers, await _drawn(visit, draw))


@route("GET", "/tray/<number>.pdf", in_the_room)
async def as_pdf(visit: Visit, job_id: int) -> Response:
    folder = in_the_room(visit).tray

    def pages() -> Iterator[tray.PrintedPage]:
        for number in _side_numbers(folder, job_id) or [1]:
            trio.from_thread.check_cancelled()
            yield from tray.read_pages(_file(folder, job_id, number))

    async def pieces(file: BinaryIO) -> AsyncIterator[bytes]:
        with file:
            file.seek(0)
            while piece := await trio.to_thread.run_sync(file.read, 1 << 18):
                yield piece

    file = tempfile.TemporaryFile()  # noqa: SIM115 (it outlives the view)
    try:
        await _drawn(visit, lambda: tray.write_pdf(pages(), file, _PDF_DPI))
    except BaseException:
        file.close()
        raise
    return download(f"job-{job_id}.pdf", "application/pdf", pieces(file))


@route("POST", "/fault", in_the_room)
async def fault(visit: Visit) -> Response:
    name = (await read_form(visit.request))["fault"]
    if name not in (*FAULTS, "clear"):
        raise bad(f"A fault is one of {', '.join(FAULTS)}, or clear.")
    await in_the_room(visit).fault(name)
    return visit.done()
