"""Takes each job from the queue through inspection and the quota check, to the output.

Whatever fails costs only that job.
"""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import partial

import trio

from firmware.printer.base.context import PrinterContext
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.rights import account_of
from firmware.printer.processing.inspection import Inspector, JobError, first_error
from firmware.printer.processing.job_run import JobRun
from firmware.printer.processing.output import Output, PullOutput, PushOutput
from firmware.printer.processing.quota import waits_unchanged
from firmware.printer.processing.scheduler import Scheduler
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus

log = logging.getLogger(__name__)

STORAGE_NOTICED_WITHIN = 3
INSPECTED_AT_ONCE = 4


class JobProcessor:
    """The loop between a Printer's queue and its output."""

    def __init__(
        self,
        context: PrinterContext,
        queue: Queue,
        status: PrinterStatus,
        scheduler: Scheduler,
        inspector: Inspector,
    ) -> None:
        self._context = context
        self._queue = queue
        self._status = status
        self._scheduler = scheduler
        self._inspector = inspector
        self._being_cleared: set[str] = set()  # accounts

    async def run(self, output: Output) -> None:
        if isinstance(output, PushOutput):
            while True:
                async with self._scheduler.next_job() as run:
                    await self._print(run, output)
        elif isinstance(output, PullOutput):
            async with trio.open_nursery() as nursery:
                while True:
                    job = await self._context.wait_until(self._next_to_clear)
                    self._being_cleared.add(account_of(job))
                    nursery.start_soon(self._clear, job)

    async def _print(self, run: JobRun, output: PushOutput) -> None:
        async with (
            self._aborting(run.job_id, run.abort, run.requeue),
            trio.open_nursery() as nursery,
        ):
            nursery.start_soon(run.follow_printer)
            async with self._inspector.inspect(run.job, self._context.board) as inspection:
                await run.inspected(inspection.found, inspection.planned)
                await output.print(run, inspection)
            nursery.cancel_scope.cancel()

    def _next_to_clear(self) -> Job | None:
        """The next job whose quota check can start, if any.

        An account's jobs are checked in turn, so that a slow document delays nobody else.
        """
        if len(self._being_cleared) >= INSPECTED_AT_ONCE or self._status.storage_missing:
            return None
        quota = self._scheduler.quota
        unchecked = (job for job in self._scheduler.due() if not quota.is_cleared(job))
        return next((job for job in unchecked if account_of(job) not in self._being_cleared), None)

    async def _clear(self, job: Job) -> None:
        """Checks a waiting job against its quota. It gives up if the job changes meanwhile."""

        def is_outdated() -> bool:
            now = self._queue.find(job.id)
            return not (now and waits_unchanged(now, job))

        async def check(scope: trio.CancelScope) -> None:
            abort = partial(self._abort, job.id)
            async with self._aborting(job.id, abort, trio.lowlevel.checkpoint):
                # With no page count from an earlier check, a canceled document is left out.
                documents = tuple(replace(each, pages=None) for each in job.documents)
                settled = self._scheduler.settled(replace(job, documents=documents))
                async with self._inspector.inspect(settled, self._context.board) as inspection:
                    await self._scheduler.quota.clear(job, inspection.found, inspection.planned)
            scope.cancel()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(check, nursery.cancel_scope)
            await self._context.wait_until(is_outdated)
            nursery.cancel_scope.cancel()
        self._being_cleared.remove(account_of(job))
        self._context.changed()

    async def _abort(self, job_id: int, reason: str, message: str) -> None:
        async with self._context.lock:
            if (job := self._queue.find(job_id)) and not job.has_ended:
                await self._queue.put(job.aborted(message, reason), regardless=True)

    @asynccontextmanager
    async def _aborting(
        self,
        job_id: int,
        abort: Callable[[str, str], Awaitable[None]],
        put_back: Callable[[], Awaitable[None]],
    ) -> AsyncIterator[None]:
        """Aborts the job if the block fails, or puts it back if the cause is a missing disk."""
        try:
            yield
        except* JobError as failures:
            error = first_error(failures)
            assert isinstance(error, JobError)
            if error.reason == "document-access-error" and await self._storage_went():
                await put_back()
            else:
                await abort(error.reason, str(error))
        except* Exception:
            log.exception("job %d failed", job_id)
            await abort("aborted-by-system", "The printer met an internal error.")

    async def _storage_went(self) -> bool:
        """Whether the disk has gone, which its driver takes a moment to notice."""
        with trio.move_on_after(STORAGE_NOTICED_WITHIN):
            return await self._context.wait_until(lambda: self._status.storage_missing)
        return False
