"""Jobs and documents as IPP attributes."""

from collections.abc import Mapping
from typing import Any

from firmware.ipp.codes import JobState, PrinterState
from firmware.printer.attributes.actuals import document_outcome, job_actuals
from firmware.printer.base.clock import Clock, as_datetime
from firmware.printer.base.user import User
from firmware.printer.jobs import history, rights
from firmware.printer.jobs.job import Document, Job, document_state
from firmware.printer.printer import Printer
from firmware.printer.tickets import banners
from firmware.printer.tickets.ticket import merge

# For the owner and operators only.
PRIVATE = [
    "client-info",
    "document-message",
    "document-message-supplied",
    "document-metadata",
    "document-name",
    "document-name-supplied",
    "job-account-id",
    "job-accounting-user-id",
    "job-name",
    "job-originating-user-name",
    "job-originating-user-uri",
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
    status = {
        "job-id": job.id,
        "job-uri": f"{printer_uri}/{job.id}",
        "job-state": job.state,
        "job-state-message": job.state_message,
        "job-state-reasons": reasons,
        **printer.output.job_status(job),
    }
    return _as_kept(status, printer, job)


def job_description(printer: Printer, job: Job, printer_uri: str) -> dict[str, Any]:
    printed = job.printed
    attributes = {
        **job_status(printer, job, printer_uri),
        "attributes-charset": "utf-8",
        **job.supplied,
        **_size(job),
        "attributes-natural-language": job.language,
        "job-impressions-completed": printed.impressions,
        "job-media-sheets-completed": printed.sheets,
        "job-name": job.name,
        "job-originating-user-name": job.owner,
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
    return _as_kept(attributes, printer, job)


def _as_kept(attributes: dict[str, Any], printer: Printer, job: Job) -> dict[str, Any]:
    """The attributes, without those that the history does not keep if the job is there."""
    gone = history.left_out(printer.settings["job-history-attributes-configured"])
    if not (gone and history.is_history(job)):
        return attributes
    return {name: value for name, value in attributes.items() if name not in gone}


def _size(job: Job) -> dict[str, Any]:
    """How large the job is: as measured, or until then as its client said."""
    octets = _k_octets(sum(document.size for document in job.documents))
    said = job.supplied
    size = {"job-k-octets": max(octets, said.get("job-k-octets", 0)) if job.incoming else octets}
    if job.planned is None:
        return size | {n: said.get(n) for n in ("job-impressions", "job-media-sheets", "job-pages")}
    return size | {
        "job-impressions": impressions_of_one_copy(job, job.planned.impressions),
        "job-media-sheets": job.planned.sheets,
        "job-pages": sum(document.pages or 0 for document in job.documents),
    }


def impressions_of_one_copy(job: Job, planned: int) -> int:
    """`job-impressions` counts neither copies nor banners (RFC 8011 section 5.3.17.2).

    Where documents differ in their copies, it is an estimate from their pages.
    """
    ticket = merge(job.defaults or {}, job.ticket)
    copies = ticket.get("proof-print", {}).get("proof-print-copies") or ticket.get("copies", 1)
    is_one = "proof-print" in ticket or "single" in ticket.get("multiple-document-handling", "")
    pages = [(each.pages or 0, each.ticket.get("copies", copies)) for each in job.documents]
    if not (printed := sum(count * (copies if is_one else own) for count, own in pages)):
        return planned
    sheets = banners.read(ticket.get("job-sheets", "none")) or ()
    content = max(0, planned - sum(each is not None for each in sheets))
    return int(-(-content * sum(count for count, _ in pages) // printed))


def document_description(
    printer: Printer, job: Job, document: Document, printer_uri: str
) -> dict[str, Any]:
    state, reasons = document_state(job, document)
    ended = document.ended or (job.ended if state >= JobState.CANCELED else None)
    attributes = {
        "attributes-charset": job.supplied.get("attributes-charset", "utf-8"),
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
    if document.metadata:
        attributes["document-metadata"] = list(document.metadata)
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
