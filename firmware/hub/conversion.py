"""Streams a document to a device, either as it was spooled or converted to PWG Raster.

Nothing is written in the clear: converted pages go through a pipe, straight to the connection.
"""

import logging
import os
import zlib
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from dataclasses import replace
from itertools import tee
from typing import BinaryIO

import trio

from firmware.hub import paper
from firmware.hub.device_ticket import DeviceTicket
from firmware.ipp.codes import Status
from firmware.output.fleet import assignment
from firmware.output.fleet.output import fleet_output
from firmware.printer.base.errors import Refusal
from firmware.printer.documents.formats import TEXT
from firmware.printer.jobs.job import Document, Job
from firmware.printer.printer import Printer
from firmware.printer.processing.inspection import first_error
from firmware.printer.tickets import banners, ticket
from firmware.printer.tickets.templates import Scope
from firmware.render.inspector import spooled_source
from firmware.render.offline import start_page
from firmware.render.plan import Plan
from firmware.render.pool import Renderer
from firmware.render.side import (
    ACCESS_ERROR,
    IN_JOINED_FILE,
    Contents,
    DocumentError,
    Source,
    TextPaper,
)
from firmware.render.text_paper import text_paper
from firmware.sealing.chunks import DamagedError, SealedReader
from native.raster import PwgFile

log = logging.getLogger(__name__)

Pieces = AsyncGenerator[bytes, None]
AT_ONCE = 4
_PIECE = 256 << 10
_WINDOWS = {"deflate": -15, "gzip": 31}
_LEFT_TO_THE_DEVICE = ("copies", "job-sheets", "page-delivery", "proof-copies", "proof-print")


class CutShortError(trio.BrokenResourceError):
    """A document could not be sent whole.

    It ends the connection, so that the device cannot take part of a document for the whole.
    """


class _Conversion(Plan):
    """A plan, with the paper that its document's text was broken into pages for."""

    for_text: TextPaper | None = None


class Converter:
    """Inspects the hub's documents, and reads or converts them for Fetch-Document."""

    def __init__(self, hub: Printer, renderer: Renderer) -> None:
        self._hub = hub
        self._output = fleet_output(hub)
        self._renderer = renderer
        self._turns = trio.CapacityLimiter(AT_ONCE)
        self._nursery: trio.Nursery

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        """Hosts the conversion tasks, since the generator that sends pages cannot own a task."""
        async with trio.open_nursery() as self._nursery:
            task_status.started()
            await trio.sleep_forever()

    async def inspect(
        self, job: Job, document: Document, for_text: TextPaper | None = None
    ) -> Contents:
        """Records the document's format and pages. One that cannot be read aborts its job."""
        hub = self._hub
        try:
            async with self._renderer.job([self._source(document, for_text)]) as worker:
                contents = await worker.inspect(0)
        except DocumentError as error:
            await self._output.device_jobs.abort(job.id, str(error), error.reason)
            raise Refusal(Status.NOT_FETCHABLE, f"Job {job.id} cannot be read: {error}.") from None
        async with hub.lock:
            job = hub.queue.get(job.id)
            found = replace(job.document(document.number), detected=contents.format)
            pages = None if contents.format == TEXT and not for_text else contents.pages
            await hub.queue.put(job.with_document(replace(found, pages=pages)))
        return contents

    async def is_joined(self, document: Document) -> bool:
        """Whether the document is several files, end to end.

        A single one that cannot be read is left to the device.
        """
        try:
            async with self._renderer.job([self._source(document)]) as worker:
                return bool((await worker.inspect(0)).starts)
        except DocumentError as error:
            return str(error).startswith(IN_JOINED_FILE)

    async def plan(self, device_ticket: DeviceTicket, document: Document) -> Plan:
        """Plans the sheets of a document's conversion for a device.

        It also records what will be applied, as "-actual" values (PWG 5100.18 section 4.1.1).
        """
        hub, job, capabilities = self._hub, device_ticket.job, device_ticket.profile.capabilities
        asked = device_ticket.whole_ticket(document)
        applied = device_ticket.applied(asked)
        kept = {name: value for name, value in asked.items() if name not in _LEFT_TO_THE_DEVICE}
        drawn = ticket.enforce(kept | applied, capabilities, Scope.JOB) | device_ticket.delivery(
            asked
        )
        if "job-sheets" in drawn:
            numbers = [each.number for each in job.documents if not each.canceled]
            ends = ([document.number] == numbers[:1], [document.number] == numbers[-1:])
            drawn["job-sheets"] = banners.of_document(drawn["job-sheets"], *ends)
        # The others stand empty, so that overrides find this one under its own number.
        alone = replace(
            job,
            ticket=drawn,
            documents=tuple(replace(each, ticket={}) for each in job.documents),
            defaults=capabilities.default_ticket(),
            offered=paper.offered_with(capabilities, device_ticket.ready),
        )
        for_text = text_paper(device_ticket.profile.board, alone, alone.document(document.number))
        contents = await self.inspect(job, document, for_text)
        found = [contents if each is document else Contents("", 0) for each in job.documents]
        plan = await trio.to_thread.run_sync(_Conversion, device_ticket.profile.board, alone, found)
        plan.for_text = for_text
        applied.pop("print-scaling", None)
        actual = {n: v if isinstance(v, list) else [v] for n, v in applied.items()}
        async with hub.lock:
            job = hub.queue.get(job.id)
            job = assignment.noted(job, document.number, {f"{n}-actual": actual[n] for n in actual})
            names = sorted({*assignment.of(job).applied, *actual})
            await hub.queue.put(
                assignment.updated(replace(job, actual=job.actual | actual), applied=names)
            )
        return plan

    async def spooled(self, job: Job, document: Document) -> Pieces:
        """Yields the document's bytes as they were spooled. A damaged file aborts the job."""
        source = self._source(document)
        assert source.key
        try:
            with SealedReader(os.open(source.path, os.O_RDONLY), source.key) as file:
                while piece := await trio.to_thread.run_sync(file.read, _PIECE):
                    yield piece
        except (DamagedError, FileNotFoundError) as error:
            await self._output.device_jobs.abort(
                job.id, f"The spool has failed: {error}.", ACCESS_ERROR
            )
            raise CutShortError from None

    async def converted(self, job: Job, plan: Plan) -> Pieces:
        """Yields the plan's sides as PWG Raster. Raises CutShortError if drawing fails."""
        reading, writing = os.pipe()
        scope, whole = trio.CancelScope(), trio.Event()
        self._nursery.start_soon(self._draw, job, plan, writing, scope, whole)
        pipe = trio.lowlevel.FdStream(reading)
        try:
            while piece := await pipe.receive_some(_PIECE):
                yield piece
        finally:
            scope.cancel()
            pipe.close()
        if not whole.is_set():
            raise CutShortError

    async def _draw(
        self, job: Job, plan: Plan, pipe: int, scope: trio.CancelScope, whole: trio.Event
    ) -> None:
        with scope, open(pipe, "wb", buffering=0) as output:
            try:
                async with self._turns:
                    await self._write_pages(job, plan, output)
                whole.set()
            except* BrokenPipeError:
                pass  # the device has left, and may fetch again
            except* DocumentError as failures:
                error = first_error(failures)
                assert isinstance(error, DocumentError)
                await self._output.device_jobs.abort(job.id, str(error), error.reason)
            except* Exception:
                log.exception("job %d could not be converted", job.id)
                await self._output.device_jobs.abort(job.id, "The hub met an internal error.")

    async def _write_pages(self, job: Job, plan: Plan, output: BinaryIO) -> None:
        total = sum(len(sheet.sides) for sheet in plan.sheets())
        to_draw, to_write = tee((sheet, side) for sheet in plan.sheets() for side in sheet.sides)
        file = PwgFile(output)
        for_text = plan.for_text if isinstance(plan, _Conversion) else None
        async with (
            self._renderer.job([self._source(each, for_text) for each in job.documents]) as worker,
            worker.draw(side for _, side in to_draw) as drawn,
        ):
            for sheet, side in to_write:
                await trio.to_thread.run_sync(start_page, file, sheet, side, total)
                file.check(await drawn.send_next(file))
        for warning in drawn.warnings:
            async with self._hub.lock:
                warned = self._hub.queue.get(job.id).warned(warning)
                await self._hub.queue.put(warned, regardless=True)

    def _source(self, document: Document, for_text: TextPaper | None = None) -> Source:
        return spooled_source(self._hub.files, document, for_text)


async def response_body(head: bytes, pieces: Pieces, compression: str) -> AsyncIterator[bytes]:
    """Yields a Fetch-Document response's body: `head`, then the pieces, compressed as asked."""
    async with aclosing(pieces):
        yield head
        packer = (
            zlib.compressobj(1, wbits=_WINDOWS[compression]) if compression in _WINDOWS else None
        )
        async for piece in pieces:
            yield await trio.to_thread.run_sync(packer.compress, piece) if packer else piece
        if packer:
            yield packer.flush()
