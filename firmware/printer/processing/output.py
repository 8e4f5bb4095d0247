"""The Output interface: where a Printer's jobs go once they have been admitted and checked.

A PushOutput is given one job at a time, as a print engine is. A PullOutput's devices fetch jobs,
and may have many at once. `firmware.output` has the implementations.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import trio

from firmware.printer.administration.accounting import Accounting
from firmware.printer.administration.settings import Settings
from firmware.printer.base.context import PrinterContext
from firmware.printer.jobs.job import Document, Job, Step
from firmware.printer.jobs.job_request import JobRequest
from firmware.printer.processing.inspection import Inspection
from firmware.printer.processing.job_run import JobRun
from firmware.printer.processing.scheduler import Scheduler
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus
from firmware.printer.state.subscriptions import Subscriptions


class OutputParts(NamedTuple):
    """The parts of a Printer from which an Output is built."""

    context: PrinterContext
    settings: Settings
    accounting: Accounting
    queue: Queue
    status: PrinterStatus
    subscriptions: Subscriptions
    scheduler: Scheduler


class Holding(NamedTuple):
    """How a new job waits for its release."""

    action: str  # its `job-release-action`
    by_output: bool = False  # the Printer lets it go, and the output performs the action


class Output:
    """The base of all outputs, which takes no jobs itself. Each default suits an engine.

    An output's capabilities are the context's board, which it may replace.
    """

    def __init__(self, parts: OutputParts) -> None:
        self._settings = parts.settings

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        """Runs the output's own tasks. No job is handed to it until this has started."""
        task_status.started()

    def holding(self, release_action: str) -> Holding:
        """Decides how a new job that asks for this release action is held."""
        return Holding(release_action)

    def created(self, job: Job, request: JobRequest, holding: Holding) -> Job:
        """A new job, with whatever the output needs to have saved with it."""
        return job

    def is_printing(self, job: Job) -> bool:
        """Whether Cancel-Current-Job and Suspend-Current-Job apply to the job."""
        return job.is_running or job.awaits_paper

    def canceled(self, job: Job, reason: str, message: str) -> Job:
        """The job after a cancel."""
        return job.advance(Step.CANCEL, reason, message=message)

    async def wait_for_cancel(self, job_ids: Sequence[int]) -> None:
        """Waits a short while for cancels that do not take effect at once."""

    def resumed(self, job: Job) -> Job:
        """A suspended job after Resume-Job."""
        return job.advance(Step.RESUME)

    def job_status(self, job: Job) -> dict[str, Any]:
        """Job Status attributes that depend on the output. They replace the model's own."""
        return {}

    def job_description(self, job: Job) -> dict[str, Any]:
        """Further attributes of a job."""
        if job.started is None:
            return {}
        return {"output-device-assigned": self._settings["printer-name"]}

    def document_description(self, job: Job, document: Document) -> dict[str, Any]:
        """Further attributes of a document."""
        return {}


class PushOutput(Output, ABC):
    """An output that is given one job at a time."""

    @abstractmethod
    async def print(self, run: JobRun, inspection: Inspection) -> None:
        """Prints a job while `run.is_on`, and reports each sheet and the end to `run`.

        Raises JobError to abort the job. Cancelling the job cancels this call.
        """


class PullOutput(Output):
    """An output whose devices fetch jobs: those that `Scheduler.may_be_fetched` allows."""
