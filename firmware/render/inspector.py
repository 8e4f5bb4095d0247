"""Inspects a job's documents in sandboxed workers, and plans its sheets."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

import trio

from firmware.printer.base.board import Board
from firmware.printer.base.store import Files
from firmware.printer.documents import formats
from firmware.printer.jobs.job import Document, Job, Tally
from firmware.printer.processing.inspection import JobError, first_error
from firmware.render.plan import Plan
from firmware.render.pool import Renderer, RenderJob
from firmware.render.side import Contents, DocumentError, Source, TextPaper
from firmware.render.text_paper import text_paper


class PlannedJob(NamedTuple):
    """An `Inspection`, with the plan and the workers that an output needs to draw the job."""

    found: list[tuple[str, int]]
    planned: Tally
    plan: Plan
    workers: RenderJob


class DocumentInspector:
    """Inspects spooled jobs with a renderer. It implements the model's `Inspector`."""

    def __init__(self, renderer: Renderer, files: Files) -> None:
        self._renderer = renderer
        self._files = files

    @asynccontextmanager
    async def inspect(self, job: Job, board: Board) -> AsyncIterator[PlannedJob]:
        """Yields the planned job, whose workers last until the block ends.

        A document that fails, now or while it is drawn in the block, raises JobError.
        """
        sources = [
            spooled_source(self._files, each, text_paper(board, job, each))
            for each in job.documents
        ]
        try:
            async with self._renderer.job(sources) as workers:
                contents = [
                    Contents("", 0)
                    if each.canceled and not each.pages
                    else await workers.inspect(index)
                    for index, each in enumerate(job.documents)
                ]
                plan = await trio.to_thread.run_sync(Plan, board, job, contents)
                found = [(each.format, each.pages) for each in contents]
                yield PlannedJob(found, plan.tally(), plan, workers)
        except* DocumentError as failures:
            error = first_error(failures)
            assert isinstance(error, DocumentError)
            raise JobError(error.reason, str(error)) from error


def spooled_source(files: Files, document: Document, paper: TextPaper | None = None) -> Source:
    """A spooled document, as a worker is given it. `paper` is for plain text."""
    assert document.data
    declared = document.supplied.get("document-format", formats.ANY)
    return Source(files.path(document.data), document.data.key, declared, document.password, paper)
