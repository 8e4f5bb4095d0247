"""Operations that only the CUPS queue has, or that mean more there. The model checks all rights."""

from collections.abc import Sequence

from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Group, GroupTag
from firmware.operations import cups_options, cups_queue, jobs, printing
from firmware.operations.request import IppRequest, Response
from firmware.operations.table import JOB, Table, operation
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer
from firmware.printer.state import retention

CUPS_OPERATIONS: Table = {}
_LISTING = """
    first-printer-name limit printer-location printer-type printer-type-mask requested-attributes
"""
_CANCELING = "job-id job-ids message my-jobs purge-job purge-jobs "


@operation(Op.CUPS_GET_DEFAULT, _LISTING, table=CUPS_OPERATIONS)
@operation(Op.CUPS_GET_PRINTERS, _LISTING, table=CUPS_OPERATIONS)
async def get_printers(request: IppRequest, printer: Printer) -> Response:
    """CUPS-Get-Printers and CUPS-Get-Default. There is one printer, and it is the default."""
    kind = cups_queue.printer_type(printer, printer.settings.capabilities)
    location = printer.settings["printer-location"].lower()
    if (kind ^ request.get("printer-type", 0)) & request.get("printer-type-mask", 0) or (
        request.get("printer-location", location).lower() != location
    ):
        return request.ok()
    return request.ok(request.describer.describe(request.requested("all"), request.address))


@operation(Op.CUPS_GET_CLASSES, _LISTING, table=CUPS_OPERATIONS)
async def get_classes(request: IppRequest, _: Printer) -> Response:
    return request.ok()


@operation(Op.SET_JOB_ATTRIBUTES, JOB, table=CUPS_OPERATIONS)
async def set_job_attributes(request: IppRequest, printer: Printer) -> Response:
    """Changes a job, for `lp -i JOB`, which takes the same options as for making one."""
    job = printer.queue.get(request.job_id)
    rights.require_manager(request.user, job, "change")
    capabilities = printer.policy.capabilities(printer.policy.owner(job))
    options = cups_options.as_attributes(
        request.message.group(GroupTag.JOB).attributes, capabilities
    )
    asked = printing.with_hold_time(request.values(Group(GroupTag.JOB, options), True), printer)
    changes = cups_options.as_ticket(asked, capabilities, job.ticket)
    await printer.jobs.change(job.id, changes, request.user)
    return request.ok()


@operation(Op.RESTART_JOB, JOB + "job-hold-until", table=CUPS_OPERATIONS)
async def restart_job(request: IppRequest, printer: Printer) -> Response:
    """Prints a copy of a job, for `lp -i JOB -H restart`. The first job's accounting stays true."""
    return await printing.resubmit_job(request, printer)


@operation(Op.CANCEL_JOB, JOB + jobs.NOTE + _CANCELING, table=CUPS_OPERATIONS)
async def cancel_job(request: IppRequest, printer: Printer) -> Response:
    """Cancels a job. Job 0 is the first in the queue; to purge is also to erase its documents."""
    if request.get("job-id") == 0:
        if not (active := printer.queue.active()):
            raise Refusal(Status.NOT_POSSIBLE, "There is no job to cancel.")
        request.operation["job-id"] = active[0].id
    if not (request.get("purge-job") or request.get("purge-jobs")):
        return await jobs.cancel_job(request, printer)
    job = printer.queue.get(request.job_id)
    rights.require_manager(request.user, job, "cancel")
    response = request.ok() if job.has_ended else await jobs.cancel_job(request, printer)
    await _erase([job], request, printer)
    return response


@operation(Op.CANCEL_JOBS, _CANCELING, Role.GUEST, CUPS_OPERATIONS)
@operation(Op.CANCEL_MY_JOBS, _CANCELING, Role.GUEST, CUPS_OPERATIONS)
@operation(Op.PURGE_JOBS, _CANCELING, Role.GUEST, CUPS_OPERATIONS)
async def cancel_jobs(request: IppRequest, printer: Printer) -> Response:
    """Cancels several jobs, for `cancel -a`, `cancel -u NAME` and `lprm -`.

    Only someone else's job needs an operator.
    """
    by, code, named = request.user, request.message.code, request.get("job-ids", ())
    printer.policy.require_may_print(by, "cancel jobs")
    of_one_owner = code == Op.CANCEL_MY_JOBS or request.get("my-jobs")
    if of_one_owner and request.other_owner:
        rights.require_operator(by, f"cancel the jobs of {request.other_owner}")

    def is_meant(job: Job) -> bool:
        return not of_one_owner or request.is_of_named_owner(job)

    chosen = list(map(printer.queue.get, named)) or list(filter(is_meant, printer.queue.active()))
    await printer.jobs.cancel([job.id for job in chosen], by)
    if request.get("purge-jobs", code == Op.PURGE_JOBS):
        kept = [] if named else filter(is_meant, printer.queue.retained())
        ordinary = (job for job in kept if not retention.is_kept_on_purpose(job))
        own = [job for job in ordinary if rights.may_manage(by, job)]
        await _erase([*chosen, *own], request, printer)
    return request.ok()


async def _erase(chosen: Sequence[Job], request: IppRequest, printer: Printer) -> None:
    """Erases the jobs' documents. The jobs stay in the history and in the accounting."""
    for job_id in dict.fromkeys(job.id for job in chosen):
        try:
            if printer.queue.get(job_id).has_ended:
                await printer.jobs.delete(job_id, request.user)
            else:  # a hub's job ends when its device has canceled it too
                await printer.jobs.change(job_id, {"job-retain-until-interval": 0}, request.user)
        except Refusal as refusal:
            if refusal.status is not Status.NOT_POSSIBLE:  # its documents have gone already
                raise
