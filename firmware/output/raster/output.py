"""The Output that draws each side of a job, and sends it to an engine's driver."""

from typing import Any

import trio

from firmware.ipp.codes import PrinterState
from firmware.output.raster.engine_status import EngineStatusPoller
from firmware.output.raster.print_engine import PrintEngine
from firmware.output.raster.sheet_feeder import SheetFeeder
from firmware.printer.administration.settings import HUB_ONLY, Setting
from firmware.printer.jobs.job import Job
from firmware.printer.processing.inspection import Inspection, JobError, first_error
from firmware.printer.processing.job_run import JobRun
from firmware.printer.processing.output import OutputParts, PushOutput
from firmware.render.inspector import PlannedJob
from hal.engine import EngineFailed


class RasterOutput(PushOutput):
    """The output for a print engine behind the HAL."""

    def __init__(self, parts: OutputParts, engine: PrintEngine, counted_within: int = 0) -> None:
        """For `counted_within`, see SheetFeeder."""
        super().__init__(parts)
        self._context = parts.context
        self._status = parts.status
        self._engine = engine
        self._counted_within = counted_within
        self.poller = EngineStatusPoller(parts.status, parts.context.board, engine)
        self._settings.descriptive[HUB_ONLY] = Setting(False)

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        task_status.started()
        await self.poller.run()

    def job_status(self, job: Job) -> dict[str, Any]:
        if job.awaits_paper and self._status.state is PrinterState.STOPPED:
            return {"job-state-reasons": ["printer-stopped", *job.state_reasons]}
        return {}

    async def print(self, run: JobRun, inspection: Inspection) -> None:
        assert isinstance(inspection, PlannedJob)
        parts = (self._context, self._settings, self._status, self._engine, self.poller)
        try:
            feeder = SheetFeeder(*parts, run, inspection.plan, self._counted_within)
            await feeder.feed(inspection.workers)
        except* EngineFailed as failures:
            message = f"The engine failed: {first_error(failures)}."
            raise JobError("aborted-by-system", message) from failures
