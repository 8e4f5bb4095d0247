"""Operations that act on jobs."""

from contextlib import suppress

from firmware.ipp.codes import Op
from firmware.ipp.message import GroupTag
from firmware.operations.printing import password_of, with_hold_time
from firmware.operations.request import IppRequest, Response
from firmware.operations.table import JOB, operation
from firmware.printer.base.errors import NothingToRelease
from firmware.printer.base.user import Role
from firmware.printer.printer import Printer

NOTE = "job-message-from-operator message "
_HOLD_UNTIL = ("job-hold-until", "job-hold-until-time")


async def _done(request: IppRequest, printer: Printer, job_id: int) -> Response:
    """Saves an operator's message on the job, if any (RFC 3380 section 5.2), and answers OK."""
    if (note := request.get("job-message-from-operator")) is not None and request.user.is_operator:
        await printer.jobs.leave_message(job_id, note, request.user)
    return request.ok()


@operation(Op.CANCEL_JOB, JOB + NOTE)
async def cancel_job(request: IppRequest, printer: Printer) -> Response:
    """Cancels a job (RFC 8011 section 4.3.3), or rejects a proof (PWG 5100.11 section 4.2.1)."""
    await printer.jobs.cancel([request.job_id], request.user, request.get("message", ""))
    return await _done(request, printer, request.job_id)


@operation(Op.CANCEL_CURRENT_JOB, JOB + NOTE)
async def cancel_current_job(request: IppRequest, printer: Printer) -> Response:
    """Cancels the job that is printing (RFC 3998 section 4.2)."""
    job = printer.jobs.current(request.get("job-id"))
    await printer.jobs.cancel([job.id], request.user, request.get("message", ""))
    return await _done(request, printer, job.id)


@operation(Op.CANCEL_JOBS, "job-ids message", Role.OPERATOR)
async def cancel_jobs(request: IppRequest, printer: Printer) -> Response:
    """Cancels all jobs, or those listed (PWG 5100.7)."""
    await printer.jobs.cancel_all(request.user, only_own=False, job_ids=request.get("job-ids", ()))
    return request.ok()


@operation(Op.CANCEL_MY_JOBS, "job-ids message")
async def cancel_my_jobs(request: IppRequest, printer: Printer) -> Response:
    """Cancels all of the user's own jobs, or those listed (PWG 5100.7)."""
    await printer.jobs.cancel_all(request.user, only_own=True, job_ids=request.get("job-ids", ()))
    return request.ok()


@operation(Op.HOLD_JOB, JOB + NOTE + " ".join(_HOLD_UNTIL))
async def hold_job(request: IppRequest, printer: Printer) -> Response:
    """Holds a job until a given time, or until it is released (RFC 8011 section 4.3.5)."""
    given = {**request.values(request.message.group(GroupTag.JOB)), **request.operation}
    until = {name: given[name] for name in _HOLD_UNTIL if name in given}
    until = with_hold_time(until, printer)
    request.ignored.update(await printer.jobs.hold(request.job_id, request.user, until))
    return await _done(request, printer, request.job_id)


@operation(Op.RELEASE_JOB, JOB + NOTE + "job-password job-password-encryption")
async def release_job(request: IppRequest, printer: Printer) -> Response:
    """Releases a held job (RFC 8011 section 4.3.6, and PWG 5100.11 section 7.3)."""
    with suppress(NothingToRelease):
        await printer.jobs.release(request.job_id, request.user, password_of(request))
    return await _done(request, printer, request.job_id)


@operation(Op.SUSPEND_CURRENT_JOB, JOB + NOTE)
async def suspend_current_job(request: IppRequest, printer: Printer) -> Response:
    """Suspends the job that is printing (RFC 3998 section 4.3.1)."""
    job = printer.jobs.current(request.get("job-id"))
    await printer.jobs.suspend(job.id, request.user)
    return await _done(request, printer, job.id)


@operation(Op.RESUME_JOB, JOB + NOTE)
async def resume_job(request: IppRequest, printer: Printer) -> Response:
    """Resumes a job (RFC 3998 section 4.3.2), or approves a proof (PWG 5100.11 section 4.2.1)."""
    await printer.jobs.resume(request.job_id, request.user)
    return await _done(request, printer, request.job_id)


@operation(Op.PROMOTE_JOB, JOB + NOTE, Role.OPERATOR)
@operation(Op.SCHEDULE_JOB_AFTER, JOB + NOTE + "predecessor-job-id", Role.OPERATOR)
async def move_job(request: IppRequest, printer: Printer) -> Response:
    """Moves a job behind another, or with no predecessor to the front (RFC 3998 section 4.4)."""
    await printer.jobs.move(request.job_id, request.get("predecessor-job-id"), request.user)
    return await _done(request, printer, request.job_id)


@operation(Op.SET_JOB_ATTRIBUTES, JOB)
async def set_job_attributes(request: IppRequest, printer: Printer) -> Response:
    """Changes a job's attributes (RFC 3380 section 4.2)."""
    changes = with_hold_time(request.changes(GroupTag.JOB), printer)
    await printer.jobs.change(request.job_id, changes, request.user)
    return request.ok()
