"""Operations that ask about the Printer and its jobs."""

from collections.abc import Iterator, Mapping
from typing import Any

from firmware.ipp.codes import Op
from firmware.ipp.message import Group, GroupTag
from firmware.operations import cups_queue
from firmware.operations.request import IppRequest, Response
from firmware.operations.streaming import encoded_group, with_groups
from firmware.operations.table import JOB, operation
from firmware.printer.attributes.job_attributes import job_description, job_status, visible
from firmware.printer.attributes.listing import FROM_HISTORY, list_jobs
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.job_request import known_format
from firmware.printer.printer import Printer

PRINTER = "document-format first-index job-storage limit requested-attributes"
_STATUS = frozenset({"job-id", "job-uri", "job-state", "job-state-message", "job-state-reasons"})


def selected(
    requested: frozenset[str], kind: str, template: Mapping[str, Any], described: Mapping[str, Any]
) -> dict[str, Any]:
    """Picks the attributes that `requested-attributes` asks for, by group or by name."""
    chosen = {}
    for values, groups in (
        (described, {"all", f"{kind}-description", f"{kind}-status"}),
        (template, {"all", f"{kind}-template"}),
    ):
        whole = not groups.isdisjoint(requested)
        chosen.update({name: values[name] for name in values if whole or name in requested})
    if f"{kind}-actual" in requested or f"{kind}-actuals" in requested:
        chosen.update({name: described[name] for name in described if name.endswith("-actual")})
    return chosen


def job_group(request: IppRequest, printer: Printer, job: Job, requested: frozenset[str]) -> Group:
    describe = job_status if requested <= _STATUS else job_description
    described = describe(printer, job, request.address.printer_uri)
    if request.is_for_cups_queue:
        described = request.timed(described, printer.clock) | cups_queue.job_attributes(job)
    values = visible(selected(requested, "job", job.ticket, described), job, request.user)
    return encoded_group(GroupTag.JOB, values)


@operation(Op.GET_PRINTER_ATTRIBUTES, PRINTER)
async def get_printer_attributes(request: IppRequest, printer: Printer) -> Response:
    """Describes the printer, the same to everyone (RFC 8011 section 4.2.5)."""
    known_format(request.get("document-format", "application/octet-stream"))
    requested, span = request.requested("all"), request.span()
    return request.ok(request.describer.describe(requested, request.address, span=span))


@operation(Op.GET_USER_PRINTER_ATTRIBUTES, PRINTER)
async def get_user_printer_attributes(request: IppRequest, printer: Printer) -> Response:
    """Describes what this user may do at the printer (PWG 5100.11 section 5.1).

    A guest is always challenged, as a client signs in only then.
    """
    rights.require_sign_in(request.user, "see what you may print")
    known_format(request.get("document-format", "application/octet-stream"))
    requested, span = request.requested("all"), request.span()
    return request.ok(request.describer.describe(requested, request.address, request.user, span))


@operation(Op.GET_JOB_ATTRIBUTES, JOB + "requested-attributes")
async def get_job_attributes(request: IppRequest, printer: Printer) -> Response:
    """Describes one job, as far as the user may see it (RFC 8011 section 4.3.4)."""
    job = printer.queue.get(request.job_id)
    return request.ok(job_group(request, printer, job, request.requested("all")))


@operation(
    Op.GET_JOBS,
    "first-index first-job-id job-ids job-storage-group limit my-jobs requested-attributes "
    "which-jobs",
)
async def get_jobs(request: IppRequest, printer: Printer) -> Response:
    """Lists jobs (RFC 8011 section 4.2.6, PWG 5100.7, and PWG 5100.11 sections 7.2 and 8.4)."""
    jobs = list_jobs(
        printer,
        request.user,
        request.get("which-jobs"),
        request.get("job-ids", ()),
        request.get("job-storage-group"),
    )
    return await listed(request, printer, jobs)


async def listed(request: IppRequest, printer: Printer, jobs: Iterator[Job]) -> Response:
    """The response to Get-Jobs: those of `jobs` that the request's filters and limit leave."""
    if request.get("my-jobs") or request.get("which-jobs") == "stored-owner":
        printer.policy.require_may_print(request.user, "see your jobs")
    requested, span = request.requested("job-id", "job-uri"), request.span()
    if request.is_for_cups_queue and "job-originating-user-name" in requested:
        # `lpstat` picks its user's jobs out by that name, and signs in only when it is challenged.
        printer.policy.require_may_print(request.user, "see your jobs")
    if request.is_for_cups_queue:
        requested |= {"job-id"}  # pycups drops a job that comes without it
    if request.get("which-jobs") in FROM_HISTORY:
        await request.http.wait_for_turn()
    first_id, only_own, matched = request.get("first-job-id", 0), request.get("my-jobs"), 0

    def group_if_wanted(job: Job) -> Group | None:
        nonlocal matched
        if job.id < first_id or (only_own and not request.is_of_named_owner(job)):
            return None
        matched += 1
        return job_group(request, printer, job, requested) if matched > span.start else None

    def groups() -> Iterator[Group | None]:
        for each in map(group_if_wanted, jobs):
            yield each
            if matched == span.stop:
                return

    return await with_groups(request, request.ok(), groups())
