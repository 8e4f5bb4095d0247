"""Jobs and documents as IPP attributes."""

from collections.abc import Mapping
from typing import Any

from firmware.ipp.codes import JobState, PrinterState
from firmware.printer.attributes.actuals import document_outcome, job_actuals
from firmware.printer.base.clock import Clock, as_datetime
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Document, Job, document_state
from firmware.printer.printer import Printer

# For the owner and operators only.
PRIVATE = [
    "document-message",
    "document-message-supplied",
    "document-name",
    "document-name-supplied",
    "job-account-id",
    "job-accounting-user-id",
    "job-name",
    "job-originating-user-name",
]
# Operation attributes that a document keeps, as "xxx-supplied".
SUPPLIED = (
    "compression",
    "document-format",
    "document-format-version",
    "document-message",
    "document-name",
)


def visible(attributes: dict[str, Any], job: Job, by: User) -> dict[str, Any]:
    """The attributes, without the private ones unless this user may see the job."""
    if rights.may_see(by, job):
        return attributes
    return {name: value for name, value in attributes.items() if name not in PRIVATE}


def job_status(printer: Printer, job: Job, printer_uri: str) -> dict[str, Any]:
    """A job's id, URI and state: the attributes in the response to its creation."""
    reasons = job.state_reasons
    if job.state is JobState.PENDING and printer.status.state is PrinterState.STOPPED:
        reasons = [*(reason for reason in reasons if reason != "none"), "printer-stopped"]
    elif job.is_retained:
        reasons = [*reasons, "job-restartable"]
    return {
        "job-id": job.id,
        "job-uri": f"{printer_uri}/{job.id}",
        "job-state": job.state,
        "job-state-message": job.message or f"{job.state.name.capitalize()}.",
        "job-state-reasons": reasons,
        **printer.output.job_status(job),
    }


def job_description(printer: Printer, job: Job, printer_uri: str) -> dict[str, Any]:
    planned, printed = job.planned, job.printed
    attributes = {
        **job_status(printer, job, printer_uri),
        "attributes-charset": "utf-8",
        "attributes-natural-language": job.language,
        "job-impressions": planned and planned.impressions,
        "job-impressions-completed": printed.impressions,
        "job-k-octets": _k_octets(sum(document.size for document in job.documents)),
        "job-media-sheets": planned and planned.sheets,
        "job-media-sheets-completed": printed.sheets,
        "job-name": job.name,
        "job-originating-user-name": job.owner,
        "job-pages": planned and sum(document.pages or 0 for document in job.documents),
        "job-pages-completed": printed.pages,
        "job-printer-up-time": printer.clock.up_time(),
        "job-printer-uri": printer_uri,
        "job-processing-time": int(job.processing_time),
        "job-release-action": job.release_action,
        "job-uuid": job.uuid,
        "number-of-documents": len(job.documents),
        **_times(printer.clock, job.created, job.started, job.ended),
        **(_supplied(job.documents[0].supplied) if job.documents else {}),
        **job_actuals(job),
        **printer.output.job_description(job),
    }
    if not job.has_ended:
        attributes["number-of-intervening-jobs"] = printer.queue.ahead_of(job)
    if job.operator_message:
        attributes["job-message-from-operator"] = job.operator_message
    if job.storage:
        attributes["job-storage"] = job.storage
    if job.parent:
        attributes["parent-job-id"], attributes["parent-job-uuid"] = job.parent
    return attributes


def document_description(
    printer: Printer, job: Job, document: Document, printer_uri: str
) -> dict[str, Any]:
    state, reasons = document_state(job, document)
    ended = document.ended or (job.ended if state >= JobState.CANCELED else None)
    attributes = {
        "attributes-charset": "utf-8",
        "attributes-natural-language": job.language,
        "document-format": "application/octet-stream",
        **document.supplied,
        **_supplied(document.supplied),
        "document-job-id": job.id,
        "document-job-uri": f"{printer_uri}/{job.id}",
        "document-name": document.name or job.name,
        "document-number": document.number,
        "document-printer-uri": printer_uri,
        "document-state": state,
        "document-state-reasons": reasons,
        "document-uuid": document.uuid,
        "impressions-completed": document.printed.impressions,
        "k-octets": _k_octets(document.size),
        "last-document": not job.incoming and document.number == len(job.documents),
        "media-sheets-completed": document.printed.sheets,
        "pages-completed": document.printed.pages,
        "printer-up-time": printer.clock.up_time(),
        **_times(printer.clock, document.created, document.started, ended),
        **document_outcome(job, document),
        **printer.output.document_description(job, document),
    }
    if document.detected:
        attributes["document-format-detected"] = document.detected
    if document.detected and document.pages is not None:
        attributes["pages"] = document.pages
    return attributes


def _supplied(supplied: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{name}-supplied": supplied[name] for name in SUPPLIED if name in supplied}


def _k_octets(size: int) -> int:
    return -(-size // 1024)


def _times(clock: Clock, *moments: float | None) -> dict[str, Any]:
    times: dict[str, Any] = {}
    for event, moment in zip(("creation", "processing", "completed"), moments, strict=True):
        times[f"time-at-{event}"] = None if moment is None else clock.up_time_at(moment)
        times[f"date-time-at-{event}"] = None if moment is None else as_datetime(moment)
    return times
