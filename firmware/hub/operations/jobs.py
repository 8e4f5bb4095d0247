"""Operations by which devices fetch jobs from the hub, and report their progress.

Section numbers are those of PWG 5100.18.
"""

from functools import partial
from typing import Any

from firmware.hub import conversion, paper
from firmware.hub.device_ticket import DeviceTicket
from firmware.hub.operations.panel import person
from firmware.hub.operations.table import DEVICE, HubParts, device_of, hub_operation
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.infra import RASTER
from firmware.ipp.message import GroupTag, Tag
from firmware.operations.documents import DOCUMENT
from firmware.operations.queries import listed
from firmware.operations.request import IppRequest, Response, group
from firmware.operations.table import JOB
from firmware.output.fleet import assignment, fit
from firmware.output.fleet.devices import OutputDevice
from firmware.output.fleet.fetchable import format_of
from firmware.printer.attributes.description import COMPRESSIONS
from firmware.printer.attributes.job_attributes import document_description, job_description
from firmware.printer.attributes.listing import list_jobs
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role
from firmware.printer.documents.charsets import declared_charset
from firmware.printer.documents.formats import TEXT
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Document, Tally
from firmware.printer.jobs.job_request import known_format
from firmware.printer.printer import Printer

FETCH_STATUS = "fetch-status-code fetch-status-message"
_COUNTERS = ("impressions-completed", "media-sheets-completed", "pages-completed")
_OF_A_DOCUMENT = (*_COUNTERS, "output-device-document-state")
_OF_A_JOB = (*(f"job-{name}" for name in _COUNTERS), "output-device-job-state")
_PLANNED = ("job-impressions", "job-media-sheets")


@hub_operation(Op.GET_JOBS, DEVICE, Role.GUEST)
async def get_jobs(request: IppRequest, parts: HubParts) -> Response:
    """Lists jobs, or one device's jobs (section 8.2).

    Of fetchable jobs, a device is also shown the unassigned ones that it could take.
    """
    hub, which, uuid = parts.hub, request.get("which-jobs"), request.get("output-device-uuid")
    is_proxy = request.user.role is Role.PROXY
    device = (
        (device_of(request, hub) if is_proxy else parts.output.fleet.get(uuid)) if uuid else None
    )
    if which == "fetchable" and not request.get("job-ids"):
        fetchable = parts.output.fetchable
        jobs = (
            job
            for job in fetchable.fetchable()
            if not device or (not device.obstacle and fetchable.is_for(job, device))
        )
        default = ["job-id", "job-uri", "job-state", "job-state-reasons"]
        request.operation.setdefault("requested-attributes", default)
        return await listed(request, hub, jobs)
    if is_proxy and which == "pending-held":
        request.user = person(request, hub)
    found = list_jobs(
        hub, request.user, which, request.get("job-ids", ()), request.get("job-storage-group")
    )
    if is_proxy and which == "pending-held" and request.operation.pop("my-jobs", False):
        found = (job for job in found if rights.is_theirs_to_release(request.user, job))
    jobs = (job for job in found if not device or assignment.of(job).device == device.uuid)
    return await listed(request, hub, jobs)


async def _device_ticket(
    request: IppRequest, parts: HubParts, device: OutputDevice
) -> DeviceTicket:
    await parts.output.wait_for_clearance(request.job_id)
    await parts.hub.counter.wait_for(request.job_id)
    hub, ready = parts.hub, paper.ready_cols(device.attributes)
    device_ticket = DeviceTicket(
        hub, parts.output.device_jobs.offered(request.job_id, device), device.profile, ready
    )
    job, chooses = device_ticket.job, device_ticket.must_choose_paper()
    sized = [
        each.number
        for each in job.documents
        if chooses and not each.canceled and {"media", "media-col"}.isdisjoint(each.ticket)
    ]
    found = {
        each.number: await parts.converter.inspect(job, each)
        for each in job.documents
        if each.number in sized or device_ticket.needs_format_of(each)
    }
    if found:
        device_ticket = DeviceTicket(
            hub, parts.output.device_jobs.offered(job.id, device), device.profile, ready
        )
    for each in filter(device_ticket.would_lose_joined_files, device_ticket.job.documents):
        if await parts.converter.is_joined(each):
            device_ticket.joined.add(each.number)
    if chooses:
        device_ticket.choose_paper({number: found[number] for number in sized})
    return device_ticket


@hub_operation(Op.FETCH_JOB, JOB + DEVICE)
async def fetch_job(request: IppRequest, parts: HubParts) -> Response:
    """Gives a device a job's attributes and ticket (section 5.6)."""
    device_ticket = await _device_ticket(request, parts, device_of(request, parts.hub))
    job, assigned = device_ticket.job, assignment.of(device_ticket.job)
    values = (
        job_description(parts.hub, job, request.address.printer_uri) | device_ticket.job_ticket()
    )
    values.pop("job-storage", None)  # it is the hub that stores it
    more: dict[str, Any] = {"ipp-attribute-fidelity": assigned.fidelity}
    if assigned.mandatory:
        more["job-mandatory-attributes"] = assigned.mandatory
    if lock := job.protection:
        # A device would hold a released job again, so only a Platen learns of its protection.
        prefix = "" if assigned.release_at_device else "platen-"
        more["platen-job-released"] = not assigned.release_at_device
        if prefix:
            more["platen-job-release-action"], values["job-release-action"] = lock.action, "none"
        if lock.password:
            more[f"{prefix}job-password"] = lock.password
            more[f"{prefix}job-password-encryption"] = lock.encryption
    return request.ok(group(GroupTag.JOB, values), **more)


@hub_operation(
    Op.FETCH_DOCUMENT, DOCUMENT + DEVICE + "compression-accepted document-format-accepted"
)
async def fetch_document(request: IppRequest, parts: HubParts) -> Response:
    """Sends a device a document, converted and compressed if need be (section 5.5)."""
    hub, converter = parts
    device = device_of(request, hub)
    device_ticket = await _device_ticket(request, parts, device)
    job, document = (
        device_ticket.job,
        device_ticket.job.document(request.require("document-number")),
    )
    if not parts.output.fetchable.is_document_fetchable(job, document):
        raise Refusal(Status.NOT_FETCHABLE, f"Document {document.number} cannot be fetched now.")
    parts.output.device_jobs.accepted(job.id, device)
    packings = request.get("compression-accepted") or [
        *device.attributes.get("compression-supported", ()),
        "none",
    ]
    if not (compression := next((each for each in packings if each in COMPRESSIONS), None)):
        blamed = {"compression-accepted": packings}
        raise Refusal(Status.COMPRESSION_NOT_SUPPORTED, "The hub has none of those.", blamed)
    accepted = request.get("document-format-accepted", device.profile.formats)
    if converts := device_ticket.must_convert(document, accepted):
        if RASTER not in map(str.lower, accepted):
            text = f"{device.name} takes neither {format_of(document)} nor PWG Raster."
            if document.number in device_ticket.joined:
                text = f"{device.name} would print only the last of the files. Send one to a job."
            if not request.get("document-format-accepted"):
                await parts.output.device_jobs.abort(job.id, text, "unsupported-document-format")
            raise Refusal(Status.NOT_FETCHABLE, text)
        pieces = converter.converted(job, await converter.plan(device_ticket, document))
    else:
        pieces = converter.spooled(job, document)
    kind = {"document-format": RASTER if converts else _media_type(document)}
    values = document_description(hub, job, document, request.address.printer_uri) | kind
    values |= device_ticket.document_ticket(document, converts) | {"compression": compression}
    more: dict[str, Any] = {**kind, "compression": compression, "document-preprocessed": converts}
    if document.password and not converts:
        more["document-password"] = document.password
    response = request.ok(group(GroupTag.DOCUMENT, values), **more)
    request.attach = partial(conversion.response_body, pieces=pieces, compression=compression)
    return response


def _media_type(document: Document) -> str:
    """The document's MIME type. Text keeps the charset that its client named."""
    kind = known_format(format_of(document))
    charset = declared_charset(document.supplied.get("document-format", ""))
    return f"{kind}; charset={charset}" if kind == TEXT and charset else kind


def _refusal(request: IppRequest) -> str | None:
    """The device's reason for refusing what it has fetched, or None if it accepts."""
    code = request.get("fetch-status-code", Status.OK_IGNORED_OR_SUBSTITUTED)
    if code <= 0:
        raise Refusal(Status.BAD_REQUEST, "fetch-status-code cannot be 0: leave it out to accept.")
    return request.get("fetch-status-message") or f"status {code:#06x}" if code >= 0x400 else None


@hub_operation(Op.ACKNOWLEDGE_JOB, JOB + DEVICE + FETCH_STATUS)
async def acknowledge_job(request: IppRequest, parts: HubParts) -> Response:
    """Records that a device accepts or refuses a job that it has fetched (section 5.3)."""
    device, device_jobs = device_of(request, parts.hub), parts.output.device_jobs
    await parts.output.wait_for_clearance(request.job_id)
    if why := _refusal(request):
        await device_jobs.refuse(request.job_id, device, why, request.require("fetch-status-code"))
    else:
        await device_jobs.accept(request.job_id, device, await _recount(request, parts, device))
    return request.ok()


async def _recount(request: IppRequest, parts: HubParts, device: OutputDevice) -> Tally | None:
    """Counts a job again if this device will print other sides than the hub had counted."""
    hub, job = parts.hub, parts.hub.queue.get(request.job_id)
    printed = fit.as_printed(job, device.profile)
    if printed is job or not parts.output.fetchable.is_fetchable(job):
        return None
    planned = await hub.counter.measure(printed)
    if planned and (excess := hub.scheduler.quota.excess_with_others(job, planned)):
        await parts.output.device_jobs.refuse(job.id, device, excess)
        raise Refusal(Status.NOT_FETCHABLE, excess)
    return planned


@hub_operation(Op.ACKNOWLEDGE_DOCUMENT, DOCUMENT + DEVICE + FETCH_STATUS)
async def acknowledge_document(request: IppRequest, parts: HubParts) -> Response:
    """Records that a device accepts or refuses a document that it has fetched (section 5.1)."""
    device, device_jobs = device_of(request, parts.hub), parts.output.device_jobs
    number = request.require("document-number")
    if why := _refusal(request):
        await device_jobs.refuse_document(request.job_id, number, device, why)
    else:
        await device_jobs.accept_document(request.job_id, number, device)
    return request.ok()


def _report(request: IppRequest, tag: GroupTag, taken: tuple[str, ...]) -> dict[str, Any]:
    """The progress attributes in a device's report. All others are ignored."""
    said = {}
    for name, value in request.values(request.message.group(tag)).items():
        wanted = name.startswith(taken) or name.endswith("-actual")
        if wanted and not _has_gap(value) and not (type(value) is int and value < 0):
            said[name] = value
        elif value is not Tag.NO_VALUE:
            request.ignored[name] = Tag.UNSUPPORTED
    return said


def _has_gap(value: Any) -> bool:
    """Whether the value is or holds an out-of-band value, such as a collection's unknown member."""
    if isinstance(value, list | dict):
        return any(map(_has_gap, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Tag)


async def _count_unreported(hub: Printer, job_id: int, reported: int | None = None) -> None:
    """Makes sure of the hub's own count, for a job that completes with none from its device."""
    job = hub.queue.find(job_id)
    if job and not (job.has_ended or reported or job.printed.impressions):
        await hub.counter.count(job_id)


@hub_operation(Op.UPDATE_JOB_STATUS, JOB + DEVICE)
async def update_job_status(request: IppRequest, parts: HubParts) -> Response:
    """Records a job's state and counters as its device reports them (section 5.9)."""
    device, said = (
        device_of(request, parts.hub),
        _report(request, GroupTag.JOB, _OF_A_JOB + _PLANNED),
    )
    if said.get("output-device-job-state") == JobState.COMPLETED:
        parts.output.device_jobs.accepted(request.job_id, device)
        await _count_unreported(parts.hub, request.job_id, said.get("job-impressions-completed"))
    await parts.output.device_jobs.report(request.job_id, device, said)
    return request.ok()


@hub_operation(Op.UPDATE_DOCUMENT_STATUS, DOCUMENT + DEVICE)
async def update_document_status(request: IppRequest, parts: HubParts) -> Response:
    """Records a document's state and counters as its device reports them (section 5.8)."""
    device, number = device_of(request, parts.hub), request.require("document-number")
    said = _report(request, GroupTag.DOCUMENT, _OF_A_DOCUMENT)
    await parts.output.device_jobs.report_document(request.job_id, number, device, said)
    return request.ok()


@hub_operation(Op.UPDATE_ACTIVE_JOBS, DEVICE + "job-ids output-device-job-states")
async def update_active_jobs(request: IppRequest, parts: HubParts) -> Response:
    """Reconciles a device's list of jobs with the hub's, and returns what differs (section 5.7)."""
    device = device_of(request, parts.hub)
    ids, states = request.get("job-ids", []), request.get("output-device-job-states", [])
    if len(ids) != len(states) or not set(states) <= set(JobState):
        raise Refusal(Status.BAD_REQUEST, "Each of job-ids needs one of output-device-job-states.")
    told = dict(zip(ids, map(JobState, states), strict=True))
    for job_id in (each for each in told if told[each] is JobState.COMPLETED):
        await _count_unreported(parts.hub, job_id)
    differing, unknown = await parts.output.device_jobs.synchronize(device, told)
    if unknown:
        request.ignored["job-ids"] = unknown
    if not differing:
        return request.ok()
    return request.ok(job_ids=list(differing), output_device_job_states=list(differing.values()))
