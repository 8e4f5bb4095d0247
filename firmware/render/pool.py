"""Draws a job's sides in sandboxed workers, on all cores and ahead of the engine.

async with open_renderer() as renderer, renderer.job(sources) as job:
    contents = await job.inspect(0)
    async with job.draw(sides) as drawn:
        result = await drawn.send_next(sink)
"""

import logging
import os
from collections import deque
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager

import trio

from firmware.printer.documents.formats import PDF
from firmware.render import limits
from firmware.render.side import (
    DEPTHS,
    UNPRINTABLE,
    UNREAD_FILE,
    Contents,
    DocumentError,
    Side,
    Source,
    missing_characters_warning,
    side_size,
)
from firmware.render.side_cache import SideCache
from firmware.render.upload_inspector import UploadInspector
from firmware.render.workers.fork_client import ForkClient
from firmware.render.workers.worker_client import Worker, in_thread
from native.raster import sandbox
from native.raster.delivery import Delivery, Recording, Shape, Sink

__all__ = ["DrawnSides", "RenderJob", "Renderer", "open_renderer", "side_size"]

log = logging.getLogger(__name__)

SIDES_AHEAD = 4  # for each worker
MAX_UPLOAD_INSPECTORS = 2  # at once
INSPECTED_UPLOADS_KEPT = 16  # documents
PDFIUM_KEPT = 60  # seconds at least, after a PDF. It takes 5 MB, and saves each worker loading it.
PHOTOS = ("image/jpeg", "image/png", "image/tiff", "image/webp")


@asynccontextmanager
async def open_renderer(
    workers: int | None = None, server: ForkClient | None = None
) -> AsyncIterator["Renderer"]:
    """Yields a renderer, and stops its fork server afterwards, even one given as `server`.

    `workers` is the most for one job; by default, one a core.
    """
    for protection in sandbox.missing():
        log.warning("This kernel has no %s, so documents are drawn in a weaker sandbox", protection)
    server = server or ForkClient()
    try:
        yield Renderer(server, workers or min(len(os.sched_getaffinity(0)), limits.WORKERS))
    finally:
        with trio.CancelScope(shield=True):
            await trio.to_thread.run_sync(server.close)


class Renderer:
    """Starts the sandboxed workers that inspect and draw documents."""

    def __init__(self, server: ForkClient, workers: int) -> None:
        self._server = server
        self.workers = workers
        # By a hash, so that no key outlives its job.
        self.inspected_uploads: dict[int, Contents] = {}
        self._upload_inspectors: set[object] = set()
        self._saw_pdf = trio.Event()

    def expect_pdf(self) -> None:
        self._server.expect_pdf()
        self._saw_pdf.set()

    async def run(self) -> None:
        """Frees PDFium whenever no PDF has come for a while. Runs until it is canceled."""
        while True:
            await self._saw_pdf.wait()
            self._saw_pdf = trio.Event()
            await trio.sleep(PDFIUM_KEPT)
            if not self._saw_pdf.is_set() and not self._server.unload():
                self._saw_pdf.set()

    @asynccontextmanager
    async def inspect_upload(self, key: bytes) -> AsyncIterator[UploadInspector]:
        """Inspects the document that is being sealed with `key`, which saves reading it later."""

        def start_worker() -> Worker | None:
            if len(self._upload_inspectors) >= MAX_UPLOAD_INSPECTORS:
                return None
            self._upload_inspectors.add(inspector)
            return self.start_worker()

        inspector = UploadInspector(start_worker)
        try:
            yield inspector
            if contents := await inspector.finish():
                self.inspected_uploads[hash(key)] = contents
                if len(self.inspected_uploads) > INSPECTED_UPLOADS_KEPT:
                    del self.inspected_uploads[next(iter(self.inspected_uploads))]
        finally:
            self._upload_inspectors.discard(inspector)
            inspector.close()

    @asynccontextmanager
    async def job(self, sources: Sequence[Source]) -> AsyncIterator["RenderJob"]:
        """Yields a `RenderJob` for these documents, and ends its workers afterwards."""
        job = RenderJob(self, sources)
        try:
            yield job
        finally:
            job.close_workers(everyone=True)

    def start_worker(self) -> Worker:
        try:
            return Worker(self._server, limits.DRAWN_AHEAD // max(self.workers, 2))
        except OSError as error:
            raise DocumentError(UNPRINTABLE, f"the renderer cannot start: {error}") from None


class RenderJob:
    """The workers of one job, which see no other job. Do one thing with it at a time."""

    def __init__(self, renderer: Renderer, sources: Sequence[Source]) -> None:
        self._renderer = renderer
        self._sources = sources
        self._contents: dict[int, Contents] = {}
        self._workers: list[Worker] = []

    @property
    def has_unread_file(self) -> bool:
        """Whether a document that has been inspected has another file joined to it."""
        return any(each.has_unread_file for each in self._contents.values())

    async def inspect(self, index: int) -> Contents:
        """Returns a document's contents.

        Raises DocumentError for what can be found wrong without drawing.
        """
        if known := self._renderer.inspected_uploads.pop(hash(self._sources[index].key), None):
            self._contents[index] = known
        if index not in self._contents:
            worker = self._least_busy(limit=len(self._workers) + 1)
            try:
                worker.ask_about(("inspect", self._describe([index])), [self._sources[index].path])
                self._contents[index] = await worker.contents()
                if self._contents[index].format == PDF:
                    self._renderer.expect_pdf()
            finally:
                if worker.owed:
                    self._workers.remove(worker)
                    worker.close()
        return self._contents[index]

    @asynccontextmanager
    async def draw(self, sides: Iterable[Side], copies: bool = True) -> AsyncIterator["DrawnSides"]:
        """Starts drawing the sides, and yields them as `DrawnSides`.

        With `copies`, sides are kept in case they come again, which takes time and memory.
        """
        drawn = DrawnSides(self, sides, SIDES_AHEAD * self._renderer.workers, copies)
        try:
            await drawn.order_ahead()
            yield drawn
        finally:
            self.close_workers(everyone=False)

    async def order(self, side: Side) -> Worker:
        """Asks a worker to draw the side, and returns that worker."""
        contents = {page.document: await self.inspect(page.document) for page in side.pages}
        offsets = [
            found[page.number - 1] if (found := contents[page.document].offsets) else 0
            for page in side.pages
        ]
        # A decoded photo takes most of the memory budget, so only one worker ever holds any.
        has_photo = any(document.format in PHOTOS for document in contents.values())
        worker = self._least_busy(limit=1 if has_photo else self._renderer.workers)
        paths = [self._sources[index].path for index in contents]
        worker.ask_about(("draw", self._describe(contents), side, offsets), paths)
        return worker

    def close_workers(self, everyone: bool) -> None:
        """Ends the workers that are in the middle of something, or all of them."""
        for worker in [worker for worker in self._workers if everyone or worker.owed]:
            self._workers.remove(worker)
            worker.close()

    def _least_busy(self, limit: int) -> Worker:
        if len(self._workers) < limit and all(worker.owed for worker in self._workers):
            self._workers.append(self._renderer.start_worker())
        return min(self._workers[:limit], key=lambda worker: worker.owed)

    def _describe(self, indices: Iterable[int]) -> list[tuple[object, ...]]:
        sources = ((index, self._sources[index]) for index in indices)
        return [(index, *source[1:]) for index, source in sources]


class DrawnSides:
    """A queue of sides that workers draw ahead of their being sent.

    After `send_next` has failed in any way, leave the block.
    """

    def __init__(self, job: RenderJob, sides: Iterable[Side], ahead: int, copies: bool) -> None:
        self._job = job
        self._sides = iter(sides)
        self._ahead = ahead
        self._upcoming = next(self._sides, None)
        self._queue: deque[tuple[Side, Worker | Recording]] = deque()
        self._cache = SideCache()
        self._largest_kept = limits.KEPT_FOR_COPIES // 2 if copies else 0
        self._recording = copies
        self.had_color = False  # whether the side sent last had a pixel that is not grey
        self.warning = ""  # about the first side sent that lacks characters

    @property
    def warnings(self) -> list[str]:
        """Sentences on what the sides so far lack."""
        return [*[UNREAD_FILE] * self._job.has_unread_file, *filter(None, [self.warning])]

    async def send_next(self, sink: Sink) -> int:
        """Feeds the next side's lines to the sink, and returns its result: 0, or its refusal."""
        await self.order_ahead()
        side, origin = self._queue.popleft()
        shape = Shape(*side_size(side)[:2], DEPTHS[side.pixels])
        if isinstance(origin, Recording):
            self.had_color = origin.color
            replay = Delivery(shape, sink)
            await in_thread(lambda: replay.replay(origin), replay.cancel)
            return replay.result
        delivery = Delivery(shape, sink, record=self._largest_kept)
        if result := await origin.side(delivery):
            return result
        self.had_color = delivery.color
        if origin.missing and not self.warning:
            self.warning = missing_characters_warning(side, origin.missing)
        if not self._cache.get(side) and (recording := delivery.recording()):
            self._cache.keep(side, recording)
        self._recording = bool(self._cache.get(side))
        return 0

    async def order_ahead(self) -> None:
        """Fills the queue with upcoming sides, from the cache or by asking workers."""
        while (side := self._upcoming) and len(self._queue) < self._ahead:
            origin = self._cache.get(side)
            # A twin is being drawn: wait for its recording, unless sides are too large to keep.
            if not origin and self._recording and any(side == twin for twin, _ in self._queue):
                return
            self._queue.append((side, origin or await self._job.order(side)))
            self._upcoming = next(self._sides, None)
