"""Operations on the Document object (PWG 5100.5)."""

from firmware.ipp.codes import Op
from firmware.ipp.message import Group, GroupTag
from firmware.operations.queries import selected
from firmware.operations.request import IppRequest, Response
from firmware.operations.streaming import encoded_group, with_groups
from firmware.operations.table import JOB, operation
from firmware.printer.attributes.job_attributes import document_description, visible
from firmware.printer.jobs.job import Document, Job
from firmware.printer.printer import Printer

DOCUMENT = JOB + "document-number "
_FEW = 4  # documents


def _group(
    request: IppRequest, printer: Printer, job: Job, document: Document, requested: frozenset[str]
) -> Group:
    described = document_description(printer, job, document, request.address.printer_uri)
    values = selected(
        requested, "document", document.ticket, request.timed(described, printer.clock)
    )
    return encoded_group(GroupTag.DOCUMENT, visible(values, job, request.user))


@operation(Op.GET_DOCUMENT_ATTRIBUTES, DOCUMENT + "requested-attributes")
async def get_document_attributes(request: IppRequest, printer: Printer) -> Response:
    job = printer.queue.get(request.job_id)
    document = job.document(request.require("document-number"))
    return request.ok(_group(request, printer, job, document, request.requested("all")))


@operation(Op.GET_DOCUMENTS, JOB + "first-index limit requested-attributes")
async def get_documents(request: IppRequest, printer: Printer) -> Response:
    job = printer.queue.get(request.job_id)
    if job.has_ended and len(job.documents) > _FEW:
        del job  # one from the history is a copy, and many requests may wait here
        await request.http.wait_for_turn()
        job = printer.queue.get(request.job_id)
    requested, documents = request.requested("document-number"), job.documents[request.span()]
    groups = (_group(request, printer, job, each, requested) for each in documents)
    return await with_groups(request, request.ok(), groups)


@operation(Op.CANCEL_DOCUMENT, DOCUMENT + "document-message message")
async def cancel_document(request: IppRequest, printer: Printer) -> Response:
    number = request.require("document-number")
    message = request.get("document-message") or request.get("message", "")
    await printer.jobs.cancel_document(request.job_id, number, request.user, message)
    return request.ok()


@operation(Op.SET_DOCUMENT_ATTRIBUTES, DOCUMENT)
async def set_document_attributes(request: IppRequest, printer: Printer) -> Response:
    number, changes = request.require("document-number"), request.changes(GroupTag.DOCUMENT)
    await printer.jobs.change_document(request.job_id, number, changes, request.user)
    return request.ok()
