"""Operations that make jobs and add documents to them."""

from typing import Any

from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Group, GroupTag, Tag
from firmware.operations import cups_options, job_information
from firmware.operations.request import IppRequest, Response, group
from firmware.operations.subscriptions import Subscribing
from firmware.operations.table import JOB, operation
from firmware.printer.attributes.job_attributes import SUPPLIED, job_status
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import release
from firmware.printer.jobs.job import document_state
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer
from firmware.printer.requests.intake import Accepted
from firmware.printer.tickets import periods
from firmware.printer.tickets.templates import TEMPLATES
from firmware.printer.tickets.ticket import merge

# Clients put these in either group. To overlook a password would print what was meant to wait.
_EITHER_GROUP = (
    "document-password",
    "job-name",
    "job-password",
    "job-password-encryption",
    "job-release-action",
    "job-storage",
)
_RAW = "application/vnd.cups-raw"
_PROTECTION = ("job-password", "job-release-action")
_SUPPLIED = (*SUPPLIED, "document-natural-language")
DOCUMENT = " ".join([*_SUPPLIED, "document-metadata document-password ipp-attribute-fidelity "])
CREATION = " ".join(
    [
        *_EITHER_GROUP,
        *job_information.SIZES,
        "client-info ipp-attribute-fidelity job-mandatory-attributes ",
    ]
)


def password_of(request: IppRequest) -> Password | None:
    value, encryption = request.get("job-password"), request.get("job-password-encryption")
    # CUPS's print dialogs send an empty password where the user typed none.
    if not value and encryption in (None, "none"):
        return None
    return release.read_password(value, encryption, request.http.secure)


def _ticket(request: IppRequest, *tags: GroupTag) -> dict[str, Any]:
    """The Job Template attributes, wherever the client put them."""
    operation_group = request.message.group(GroupTag.OPERATION).attributes
    strays = [each for each in operation_group if each.name in TEMPLATES]
    attributes = []
    for each in (*strays, *(a for tag in tags for a in request.message.group(tag).attributes)):
        request.ignored.pop(each.name, None)
        if each.name in _EITHER_GROUP:
            request.take(each)
        else:
            attributes.append(each)
    return request.values(Group(tags[0], attributes))


def with_hold_time(ticket: dict[str, Any], printer: Printer) -> dict[str, Any]:
    """Turns a time of day in `job-hold-until` (from CUPS's clients) into `job-hold-until-time`."""
    until = ticket.get("job-hold-until")
    moment = isinstance(until, str) and periods.next_time_of_day(until, printer.clock.now())
    return merge(ticket, {"job-hold-until-time": moment}) if moment else ticket


def _ticket_of_lp(request: IppRequest, printer: Printer) -> dict[str, Any]:
    capabilities, given = (
        printer.policy.capabilities(request.user),
        request.message.group(GroupTag.JOB),
    )
    given.attributes = cups_options.as_attributes(given.attributes, capabilities)
    # `lp` can send an operation attribute only if libcups does not know it, and then it is here.
    if mandatory := given.get("job-mandatory-attributes"):
        given.attributes.remove(mandatory)
        request.take(mandatory)
    ticket = with_hold_time(_ticket(request, GroupTag.JOB), printer)
    return cups_options.as_ticket(ticket, capabilities, {})


def _job_request(request: IppRequest, printer: Printer) -> JobRequest:
    warnings = []
    if request.is_for_cups_queue:
        ticket = _ticket_of_lp(request, printer)
        if request.message.group(GroupTag.SUBSCRIPTION).get("notify-recipient-uri"):
            warnings.append("The printer sends no e-mail.")
    else:
        ticket = with_hold_time(_ticket(request, GroupTag.JOB), printer)
    return JobRequest(
        by=request.user,
        name=request.get("job-name", ""),
        ticket=ticket,
        fidelity=request.get("ipp-attribute-fidelity", False),
        mandatory=_mandatory(request),
        language=request.get("attributes-natural-language") or "en",
        release_action=request.get("job-release-action"),
        password=password_of(request),
        storage=request.get("job-storage"),
        warn_of_ignored=request.is_for_cups_queue,
        warnings=tuple(warnings),
        supplied=job_information.of_job(request),
    )


def _mandatory(request: IppRequest) -> tuple[str, ...]:
    """`job-mandatory-attributes`, which yields to any fidelity (PWG 5100.7 section 7.2)."""
    yields = "ipp-attribute-fidelity" in request.operation
    return () if yields else tuple(request.get("job-mandatory-attributes", ()))


def _document(request: IppRequest, ticket: dict[str, Any]) -> DocumentRequest:
    request.compression()
    supplied = {name: request.get(name) for name in _SUPPLIED if request.get(name)}
    if supplied.get("document-format") == _RAW:  # nothing is filtered here in any case
        supplied["document-format"] = "application/octet-stream"
    password = request.get("document-password", b"")
    return DocumentRequest(supplied, password, ticket, job_information.metadata(request))


def _only_document(request: IppRequest) -> DocumentRequest:
    return _document(request, request.values(request.message.group(GroupTag.DOCUMENT)))


def _job_group(request: IppRequest, printer: Printer, accepted: Accepted) -> Group:
    request.ignored.update(accepted.ignored)
    status = job_status(printer, accepted.job, request.address.printer_uri)
    status["number-of-intervening-jobs"] = printer.queue.ahead_of(accepted.job)
    return group(GroupTag.JOB, status)


@operation(Op.PRINT_JOB, CREATION + DOCUMENT)
async def print_job(request: IppRequest, printer: Printer) -> Response:
    """Creates a job with one document (RFC 8011 section 4.2.1)."""
    subscriptions = Subscribing(request, printer)
    job_request, document = _job_request(request, printer), _only_document(request)
    accepted = await printer.intake.print(
        job_request, document, request.document(), subscriptions.maker
    )
    return subscriptions.ok(_job_group(request, printer, accepted))


@operation(Op.VALIDATE_JOB, CREATION + DOCUMENT)
async def validate_job(request: IppRequest, printer: Printer) -> Response:
    """Checks a job request as Print-Job would, without creating a job (RFC 8011 section 4.2.3)."""
    job_request, document = _job_request(request, printer), _only_document(request)
    request.ignored.update(printer.intake.validate(job_request, document, even_if_disabled=True))
    subscriptions = Subscribing(request, printer)
    subscriptions.validate()
    return subscriptions.ok()


@operation(Op.CREATE_JOB, CREATION)
async def create_job(request: IppRequest, printer: Printer) -> Response:
    """Creates a job whose documents are to follow (RFC 8011 section 4.2.4)."""
    subscriptions = Subscribing(request, printer)
    accepted = await printer.intake.create(_job_request(request, printer), subscriptions.maker)
    return subscriptions.ok(_job_group(request, printer, accepted))


@operation(Op.SEND_DOCUMENT, JOB + DOCUMENT + "last-document")
async def send_document(request: IppRequest, printer: Printer) -> Response:
    """Adds a document to a job (RFC 8011 section 4.3.1), with its own ticket (PWG 5100.5)."""
    last, before = request.require("last-document"), printer.queue.get(request.job_id)
    if any(each.get(name) for each in request.message.groups for name in _PROTECTION):
        raise Refusal(Status.BAD_REQUEST, "A job is protected when it is made, by Create-Job.")
    too_late = request.message.group(GroupTag.JOB).attributes
    request.ignored.update({each.name: Tag.UNSUPPORTED for each in too_late})
    accepted = await printer.intake.add_document(
        request.job_id,
        _document(request, _ticket(request, GroupTag.DOCUMENT)),
        request.document(),
        last,
        request.user,
        request.get("ipp-attribute-fidelity", False),
    )
    groups = [_job_group(request, printer, accepted)]
    for document in accepted.job.documents[len(before.documents) :][-1:]:
        state, reasons = document_state(accepted.job, document)
        status = {
            "document-number": document.number,
            "document-state": state,
            "document-state-reasons": reasons,
        }
        groups.append(group(GroupTag.DOCUMENT, status))
    return request.ok(*groups)


@operation(Op.VALIDATE_DOCUMENT, JOB + DOCUMENT)
async def validate_document(request: IppRequest, printer: Printer) -> Response:
    """Checks a document's attributes without adding it to a job (PWG 5100.13)."""
    printer.policy.require_may_print(request.user)
    document = _document(request, _ticket(request, GroupTag.DOCUMENT, GroupTag.JOB))
    fidelity = request.get("ipp-attribute-fidelity", False)
    checked = printer.intake.admission.admit_document(request.user, document, fidelity)
    request.ignored.update(checked.ignored)
    return request.ok()


@operation(Op.CLOSE_JOB, JOB)
async def close_job(request: IppRequest, printer: Printer) -> Response:
    """Closes a job to further documents (PWG 5100.7)."""
    job = await printer.intake.close(request.job_id, request.user)
    return request.ok(_job_group(request, printer, Accepted(job, {})))


@operation(Op.REPROCESS_JOB, JOB + CREATION)
@operation(Op.RESUBMIT_JOB, JOB + CREATION)
async def resubmit_job(request: IppRequest, printer: Printer) -> Response:
    """Creates a new job as a copy of a retained one.

    See PWG 5100.7, RFC 3998 section 4.1, and PWG 5100.11 sections 7.4 to 7.6.
    """
    subscriptions = Subscribing(request, printer)
    accepted = await printer.intake.copy(
        request.job_id, _job_request(request, printer), subscriptions.maker
    )
    return subscriptions.ok(_job_group(request, printer, accepted))
