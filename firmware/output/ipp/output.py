"""The Output for a driverless printer: its capabilities and state become the Printer's."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import trio

from firmware.boards.driverless.capabilities import printer_board
from firmware.boards.driverless.connection import PrinterConnection, printer_group
from firmware.boards.driverless.options import DriverlessError, read_options
from firmware.boards.driverless.paper import loaded_paper
from firmware.boards.driverless.raster_format import RasterFormat, choose_format
from firmware.ipp.client import decode_response
from firmware.ipp.codec import encode
from firmware.ipp.message import Message
from firmware.output.ipp.engine import IppEngine
from firmware.output.ipp.feeder import FeedingStatus, IppFeeder
from firmware.output.ipp.forwarded_job import CanceledAtPrinter
from firmware.output.ipp.monitor import PrinterMonitor
from firmware.output.ipp.printer_state import engine_report
from firmware.output.raster.engine_status import EngineStatusPoller
from firmware.output.raster.output import RasterOutput
from firmware.printer.base.board import Board
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job import Job, Step
from firmware.printer.processing.inspection import Inspection, JobError, first_error
from firmware.printer.processing.job_run import JobRun
from firmware.printer.processing.output import OutputParts
from firmware.printer.state.status import EngineReport
from firmware.render.inspector import PlannedJob
from hal.engine import EngineFailed

log = logging.getLogger(__name__)

FIRST_ANSWER_SECONDS = 3  # that the start waits, so that clients see the real capabilities
REPLACED = "The printer was replaced by one that takes other raster. Print the job again."
_DESCRIPTION, _PIN = "driverless-description", "driverless-certificate"


class _Description(NamedTuple):
    response: Message
    raster: RasterFormat
    board: Board


class _StatusReader(EngineStatusPoller):
    """Stands in for the engine's poller, as the monitor polls and has more to say."""

    def __init__(self, engine: IppEngine, report: Callable[[], None]) -> None:
        self._engine = engine
        self._report = report

    def read_engine(self) -> None:
        self._report()


class IppOutput(RasterOutput):
    """The output for a board whose driver is `ipp`. Close it after the Printer has stopped."""

    def __init__(self, parts: OutputParts) -> None:
        self._parts = parts
        self._configured = parts.context.board
        self._journal = parts.context.journal
        options = self._options = read_options(self._configured.engine.options)
        pins = self._journal.get("printer", _PIN) or {}
        self._connection = PrinterConnection(options, pins.get(options.uri, ""))
        self._monitor = PrinterMonitor(self._connection, self._described, self._polled)
        self._ipp_engine = IppEngine(self._monitor)
        self._adopted: RasterFormat | None = None
        self._offered: _Description | None = None  # newer than the Printer's board
        self._loaded: list[dict[str, Any]] = []
        super().__init__(parts, self._ipp_engine)
        self.poller = _StatusReader(self._ipp_engine, self._report)
        if saved := self._journal.get("printer", _DESCRIPTION):
            with suppress(DriverlessError):  # the option `format` has changed
                response = decode_response(saved)
                raster = choose_format(printer_group(response), options.format)
                self._adopt(self._description(response, raster))
        self._settings.refresh()
        self._report()

    def close(self) -> None:
        self._connection.close()

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        answered = trio.Event()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._monitor.run, answered)
            with trio.move_on_after(FIRST_ANSWER_SECONDS):
                await answered.wait()
            task_status.started()

    def job_status(self, job: Job) -> dict[str, Any]:
        if job.is_ready and self._monitor.trouble:
            return {"job-state-reasons": ["printer-stopped"]}
        return super().job_status(job)

    async def print(self, run: JobRun, inspection: Inspection) -> None:
        assert isinstance(inspection, PlannedJob)
        engine = self._ipp_engine
        status = FeedingStatus(self._status, engine)
        parts = (self._context, self._settings, status, engine, self.poller)
        engine.begin(run)
        try:
            await IppFeeder(*parts, run, inspection.plan).feed(inspection.workers)
        except* CanceledAtPrinter as causes:
            message = f"The job was canceled at the printer ({first_error(causes)})."
            async with self._context.lock:
                if not run.job.has_ended:
                    job = run.job.advance(Step.CANCEL, "job-canceled-at-device", message=message)
                    await self._parts.queue.put(job, regardless=True)
        except* EngineFailed as causes:
            cause = str(first_error(causes))
            raise JobError("aborted-by-system", f"{cause[:1].upper()}{cause[1:]}.") from causes

    def _description(self, response: Message, raster: RasterFormat) -> _Description:
        board = printer_board(self._configured, printer_group(response), raster)
        return _Description(response, raster, board)

    def _described(self, response: Message, raster: RasterFormat) -> None:
        description = self._description(response, raster)
        self._offered = description if description.board != self._context.board else None

    async def _polled(self) -> None:
        pin = {self._options.uri: self._connection.certificate}
        if self._connection.certificate and pin != self._journal.get("printer", _PIN):
            await self._journal.try_to_save(Change("printer", _PIN, pin))
        if not self._monitor.trouble:
            if self._offered:
                await self._take_up(self._offered)
            await self._note_loaded_paper()
        self._report()

    async def _take_up(self, description: _Description) -> None:
        """Makes a description the Printer's, once no job's plan rests on the one before."""
        queue = self._parts.queue
        async with self._context.lock:
            started = [job for job in queue.active() if job.defaults is not None]
            if started and self._adopted:
                if description.raster.covers(self._adopted):
                    return
                await queue.put(*(job.aborted(REPLACED) for job in started), regardless=True)
                for job in started:
                    self._parts.scheduler.interrupt(job.id)
            record = Change("printer", _DESCRIPTION, encode(description.response))
            await self._journal.try_to_save(record)
            self._adopt(description)
            self._context.reconfigured()
        self._loaded = []
        await self._set_loaded_paper(None)

    def _adopt(self, description: _Description) -> None:
        context, settings = self._context, self._settings
        if settings.initial_name == context.board.make_and_model:
            settings.initial_name = description.board.make_and_model
        context.board, self._adopted, self._offered = description.board, description.raster, None

    async def _note_loaded_paper(self) -> None:
        """Passes on a change in the trays. Between changes, what an operator has set stands."""
        loaded = loaded_paper(self._context.board, self._monitor.said)
        if loaded and loaded != self._loaded:
            self._loaded = loaded
            await self._set_loaded_paper(loaded)

    async def _set_loaded_paper(self, cols: list[dict[str, Any]] | None) -> None:
        try:
            await self._settings.change({"media-col-ready": cols}, SYSTEM)
        except Refusal as refusal:
            log.warning("the printer's loaded paper was not taken over: %s", refusal)

    def _report(self) -> None:
        trouble = self._monitor.trouble
        report = engine_report(self._monitor.said, self._context.board)
        if trouble:
            report = EngineReport(frozenset([trouble.condition]), *report[1:3], trouble.message)
        self._parts.scheduler.output_is_ready = not trouble
        self._status.report_engine(report)
