"""The pages for a virtual engine's printed sheets and faults.

They stand for being at the printer, so they are open to loopback only.
"""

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
from firmware.output.raster import virtual_tray
from firmware.web import jobs
from firmware.web.context import RequestContext, download
from firmware.web.forms import bad, read_form
from firmware.web.paging import page_of
from firmware.web.parts import Simulation
from firmware.web.routes import required_part, route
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


class PrintedSide(NamedTuple):
    """One printed side in the virtual tray."""

    job_id: int
    number: int
    written: int  # a new state folder uses job ids again, and browsers keep pictures

    def url(self, size: str) -> str:
        return f"/tray/{self.job_id}/{self.number}/{size}.png?v={self.written}"


class Stack(NamedTuple):
    """One job's output in the tray: how many sides it has, and those to show."""

    job_id: int
    total: int
    sides: list[PrintedSide]


def local_simulation(context: RequestContext) -> Simulation:
    """Returns the simulation to a local visitor of a virtual printer, and raises otherwise."""
    simulation = required_part(context.parts.simulation)
    if not context.is_local:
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


def _sides(folder: Path, job_id: int, numbers: list[int]) -> Iterator[PrintedSide]:
    for number in numbers:
        try:
            yield PrintedSide(job_id, number, _file(folder, job_id, number).stat().st_mtime_ns)
        except OSError:
            continue


async def latest_sides(context: RequestContext) -> list[PrintedSide]:
    """The sides that were printed last, the newest first."""
    folder = local_simulation(context).tray
    sides = (
        side
        for job_id in await trio.to_thread.run_sync(_job_ids, folder)
        for side in _sides(folder, job_id, _side_numbers(folder, job_id)[::-1])
    )
    return await trio.to_thread.run_sync(lambda: list(islice(sides, _SIDES_A_JOB)))


def _name(context: RequestContext, job_id: int) -> str:
    job = context.printer.queue.find(job_id)
    return jobs.row(job, context.user).name if job else ""


@route("GET", "/tray", local_simulation)
async def whole_tray(context: RequestContext) -> Response:
    folder = local_simulation(context).tray
    job_ids = await trio.to_thread.run_sync(_job_ids, folder)
    page = await page_of(job_ids, context.query.get("page"), _JOBS_A_PAGE)

    def stack(job_id: int) -> Stack:
        numbers = _side_numbers(folder, job_id)
        return Stack(job_id, len(numbers), list(_sides(folder, job_id, numbers[:_SIDES_A_JOB])))

    stacks = await trio.to_thread.run_sync(lambda: list(map(stack, page.rows)))
    named = [(each, _name(context, each.job_id)) for each in stacks if each.sides]
    return context.page("tray", page=page, stacks=named)


@route("GET", "/tray/<number>", local_simulation)
async def one_stack(context: RequestContext, job_id: int) -> Response:
    folder = local_simulation(context).tray
    if not (numbers := await trio.to_thread.run_sync(_side_numbers, folder, job_id)):
        raise HttpError(404, f"Nothing of job {job_id} is in the tray.")
    page = await page_of(numbers, context.query.get("page"), 48)
    sides = await trio.to_thread.run_sync(lambda: list(_sides(folder, job_id, page.rows)))
    stack = Stack(job_id, len(numbers), sides)
    return context.page("stack", page=page, stack=stack, name=_name(context, job_id))


async def _drawn(context: RequestContext, draw: Callable[[], T]) -> T:
    """Runs `draw` in a thread, one at a time, so that a page of pictures leaves a core to print."""
    async with context.request.cancel_if_client_leaves():
        try:
            return await trio.to_thread.run_sync(draw, limiter=context.site.one_thread)
        except (FileNotFoundError, NotADirectoryError, IndexError, StreamError):
            raise HttpError(404, "That sheet is not in the tray.") from None


def _picture(file: Path, pixels: int) -> bytes:
    return virtual_tray.thumbnail(virtual_tray.read_pages(file)[0], pixels)


@lru_cache(maxsize=24)
def _thumbnail(file: Path, _written: int) -> bytes:
    return _picture(file, _PIXELS["small"])


@route("GET", "/tray/<number>/<number>/<word>.png", local_simulation)
async def picture(context: RequestContext, job_id: int, number: int, size: str) -> Response:
    file, pixels = (
        _file(local_simulation(context).tray, job_id, number),
        required_part(_PIXELS.get(size)),
    )

    def draw() -> bytes:
        small = size == "small"
        return _thumbnail(file, file.stat().st_mtime_ns) if small else _picture(file, pixels)

    headers = {"Content-Type": "image/png", "Cache-Control": "private, max-age=3600"}
    return Response(200, headers, await _drawn(context, draw))


@route("GET", "/tray/<number>.pdf", local_simulation)
async def as_pdf(context: RequestContext, job_id: int) -> Response:
    folder = local_simulation(context).tray

    def pages() -> Iterator[virtual_tray.PrintedPage]:
        for number in _side_numbers(folder, job_id) or [1]:
            trio.from_thread.check_cancelled()
            yield from virtual_tray.read_pages(_file(folder, job_id, number))

    async def pieces(file: BinaryIO) -> AsyncIterator[bytes]:
        with file:
            file.seek(0)
            while piece := await trio.to_thread.run_sync(file.read, 1 << 18):
                yield piece

    file = tempfile.TemporaryFile()  # noqa: SIM115 (it outlives the view)
    try:
        await _drawn(context, lambda: virtual_tray.write_pdf(pages(), file, _PDF_DPI))
    except BaseException:
        file.close()
        raise
    return download(f"job-{job_id}.pdf", "application/pdf", pieces(file))


@route("POST", "/fault", local_simulation)
async def fault(context: RequestContext) -> Response:
    name = (await read_form(context.request))["fault"]
    if name not in (*FAULTS, "clear"):
        raise bad(f"A fault is one of {', '.join(FAULTS)}, or clear.")
    await local_simulation(context).fault(name)
    return context.done()
