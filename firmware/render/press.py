"""The print loop: takes each job from the model and plans it. Whatever fails costs that job."""

import logging

import trio

from firmware.printer.dispatch import Run
from firmware.printer.job import Document, Job
from firmware.printer.printer import Printer
from firmware.render.feeder import Feeder
from firmware.render.plan import Plan
from firmware.render.pool import Renderer
from firmware.render.sensors import Sensors
from firmware.render.side import Contents, DocumentError, Source
from firmware.render.text_paper import text_paper
from hal.engine import Engine, EngineFailed

log = logging.getLogger(__name__)

STORAGE_NOTICED_WITHIN = 3


class Press:
    def __init__(
        self, printer: Printer, engine: Engine, renderer: Renderer, sensors: Sensors
    ) -> None:
        self._printer = printer
        self._engine = engine
        self._renderer = renderer
        self._sensors = sensors

    async def run(self) -> None:
        while True:
            async with self._printer.dispatch.next_job() as run:
                try:
                    async with trio.open_nursery() as nursery:
                        nursery.start_soon(run.follow_printer)
                        await self._print(run)
                        nursery.cancel_scope.cancel()
                except* DocumentError as failures:
                    error = _first(failures)
                    assert isinstance(error, DocumentError)
                    if error.reason == "document-access-error" and await self._storage_went():
                        await run.requeue()
                    else:
                        await run.abort(error.reason, str(error))
                except* EngineFailed as failures:
                    await run.abort("aborted-by-system", f"The engine failed: {_first(failures)}.")
                except* Exception:
                    log.exception("job %d failed", run.job_id)
                    await run.abort("aborted-by-system", "The printer met an internal error.")

    async def _storage_went(self) -> bool:
        """A job waits for a disk that has gone, which its driver takes a moment to notice."""
        with trio.move_on_after(STORAGE_NOTICED_WITHIN):
            return await self._printer.wait_until(lambda: self._printer.status.storage_missing)
        return False

    async def _print(self, run: Run) -> None:
        job = run.job
        async with self._renderer.job(
            [self._source(job, each) for each in job.documents]
        ) as worker:
            contents = [
                Contents("", 0) if each.canceled and not each.pages else await worker.inspect(index)
                for index, each in enumerate(job.documents)
            ]
            plan = await trio.to_thread.run_sync(Plan, self._printer.board, job, contents)
            await run.inspected([(each.format, each.pages) for each in contents], plan.tally())
            await Feeder(self._printer, self._engine, self._sensors, run, plan).feed(worker)

    def _source(self, job: Job, document: Document) -> Source:
        assert document.data
        declared = document.supplied.get("document-format", "application/octet-stream")
        path = self._printer.files.path(document.data)
        paper = text_paper(self._printer.board, job, document)
        return Source(path, document.data.key, declared, document.password, paper)


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
