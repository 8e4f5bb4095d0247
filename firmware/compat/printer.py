"""The model's parts as they were called when each was given the whole Printer."""

from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any

from firmware.printer.base.user import User
from firmware.printer.jobs.job import Document, Job
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.printer import Printer
from firmware.printer.processing.job_run import JobRun
from firmware.printer.processing.output import OutputParts
from firmware.printer.requests.admission import Admitted
from firmware.printer.tickets.ticket import Checked

Arguments = tuple[Any, ...]


class Dispatch:
    """The scheduler, the queue and the output, as the one object that they were."""

    def __init__(self, printer: Printer) -> None:
        self._printer = printer

    @property
    def run(self) -> JobRun | None:
        return self._printer.scheduler.run

    @property
    def last_completed(self) -> Job | None:
        return self._printer.scheduler.last_completed

    @property
    def withheld(self) -> set[int]:
        return self._printer.queue.withheld

    @property
    def current(self) -> Job | None:
        return self._printer.queue.current

    def job_status(self, job: Job) -> dict[str, Any]:
        return self._printer.output.job_status(job)

    def job_description(self, job: Job) -> dict[str, Any]:
        return self._printer.output.job_description(job)

    def document_description(self, job: Job, document: Document) -> dict[str, Any]:
        return self._printer.output.document_description(job, document)

    def next_job(self) -> AbstractAsyncContextManager[JobRun]:
        return self._printer.scheduler.next_job()

    def interrupt(self, job_id: int) -> None:
        self._printer.scheduler.interrupt(job_id)

    async def let_go(self, job_ids: Sequence[int]) -> None:
        await self._printer.scheduler.let_go(job_ids)
        await self._printer.output.wait_for_cancel(job_ids)


def admit(printer: Printer, order: JobRequest, original: Job | None = None) -> Admitted:
    return printer.intake.admission.admit(order, original)


def admit_document(
    printer: Printer, owner: User, order: DocumentRequest, fidelity: bool = False
) -> Checked:
    return printer.intake.admission.admit_document(owner, order, fidelity)


def output_parts(printer: Printer) -> OutputParts:
    return OutputParts(*(getattr(printer, name) for name in OutputParts._fields))


def _taking(*parts: str) -> Callable[[Any], Arguments | None]:
    def convert(printer: Any) -> Arguments | None:
        if not isinstance(printer, Printer):
            return None
        return tuple(getattr(printer, name) for name in parts)

    return convert


accounting = _taking("context")
policy = _taking("context", "settings", "accounting", "directory")
queue = _taking("context", "files", "settings", "password_throttle")
status = _taking("context", "queue")
subscriptions = _taking("context", "queue", "status")
intake = _taking("context", "files", "settings", "policy", "queue", "status", "output")
job_control = _taking(
    "context", "settings", "policy", "queue", "password_throttle", "scheduler", "output"
)
housekeeping = _taking(
    "context", "settings", "accounting", "queue", "status", "subscriptions", "scheduler", "intake"
)


def settings(printer: Printer) -> Arguments:
    return printer.context, printer.settings.initial_name


def job_run(printer: Printer, job_id: int) -> Arguments:
    def completed(job: Job) -> None:
        printer.scheduler.last_completed = job

    parts = (printer.context, printer.queue, printer.status, printer.accounting)
    return *parts, printer.scheduler.quota, job_id, completed


def certificates(printer: Printer) -> Arguments:
    return printer.journal, printer.clock, lambda: printer.settings["platen-host-names"] or ()
