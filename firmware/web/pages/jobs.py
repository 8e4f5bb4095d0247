"""The pages for the queue, the history, one's own jobs and one job, and the actions on a job."""

from collections.abc import Iterable

from firmware.accounts.names import MAX_PASSWORD
from firmware.console import releasing
from firmware.console.screens.paper import paper_name
from firmware.http.messages import HttpError, Response
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.job_request import JobRequest
from firmware.printer.jobs.release import Password
from firmware.web import jobs, labels
from firmware.web.context import RequestContext
from firmware.web.forms import Form, bad, read_form
from firmware.web.paging import ListPage, page_of
from firmware.web.routes import Actions, required_part, route, visitors


async def _rows(
    context: RequestContext, listed: Iterable[Job], key: str = "page"
) -> ListPage[jobs.JobRow]:
    page = await page_of(listed, context.query.get(key))
    return ListPage([jobs.row(job, context.user) for job in page.rows], page.number, page.more)


@route("GET", "/jobs", visitors)
async def queue(context: RequestContext) -> Response:
    return context.page("queue", page=await _rows(context, context.printer.queue.active()))


@route("GET", "/history", visitors)
async def history(context: RequestContext) -> Response:
    await context.request.wait_for_turn()
    return context.page("history", page=await _rows(context, context.printer.queue.ended()))


@route("GET", "/my-jobs", visitors)
async def my_jobs(context: RequestContext) -> Response:
    printer, user = context.printer, context.user
    waiting = (job for job in printer.queue.active() if _is_theirs(user, job))
    recent = (j for j in printer.queue.retained() if rights.owns(user, j) and not j.is_stored)
    return context.page(
        "my-jobs",
        waiting=await _rows(context, waiting),
        stored=await _rows(context, printer.jobs.stored(user), "stored"),
        recent=await _rows(context, recent, "recent"),
    )


def _is_theirs(user: User, job: Job) -> bool:
    return rights.owns(user, job) or rights.is_theirs_to_release(user, job)


@route("GET", "/jobs/<number>", visitors)
async def one_job(context: RequestContext, job_id: int) -> Response:
    job = context.printer.queue.get(job_id)
    if not rights.may_see(context.user, job):
        raise rights.denied(context.user, f"see job {job_id}, which is someone else's")
    options = [
        (labels.title(name), labels.label(value, name)) for name, value in job.ticket.items()
    ]
    return context.page("job", row=jobs.row(job, context.user), options=options)


@route("POST", "/jobs/<number>/<word>", visitors)
async def act(context: RequestContext, job_id: int, action: str) -> Response:
    form = await read_form(context.request)
    if action == "reprint":
        return await _reprint(context, job_id, form)
    if action == "release":
        return await _release(context, job_id, form)
    if action == "loaded-paper":
        return await _use_loaded_paper(context, job_id, form)
    control, user = context.printer.jobs, context.user
    actions: Actions = {
        "cancel": (lambda: control.cancel([job_id], user), "is canceled"),
        "hold": (lambda: control.hold(job_id, user), "is held"),
        "suspend": (lambda: control.suspend(job_id, user), "is suspended"),
        "resume": (lambda: control.resume(job_id, user), "goes on"),
        "approve": (lambda: control.resume(job_id, user), "is approved"),
        "promote": (lambda: control.move(job_id, None, user), "will print next"),
        "delete": (lambda: control.delete(job_id, user), "is erased"),
    }
    perform, outcome = required_part(actions.get(action))
    await perform()
    return context.done(f"Job {job_id} {outcome}.")


async def _release(context: RequestContext, job_id: int, form: Form) -> Response:
    printer, user, pin = context.printer, context.user, read_pin(context, form)
    if context.parts.fleet and form["printer"]:
        from firmware.web import printer_choice

        name = await printer_choice.release_to(printer, job_id, form["printer"], user, pin)
        return context.done(f"Job {job_id} is released to {name}.")
    was_held = printer.queue.get(job_id).holds
    await printer.jobs.release(job_id, user, pin, check=printer.counter.require_within_quota)
    return context.done(f"Job {job_id} {'is released' if was_held else 'was not held'}.")


async def _use_loaded_paper(context: RequestContext, job_id: int, form: Form) -> Response:
    printer = context.printer
    rights.require_manager(context.user, printer.queue.get(job_id), "change")
    if (wanted := printer.status.paper_needs.get(job_id)) is None:
        raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} is not waiting for paper.")
    paper = await printer.jobs.print_on_loaded(job_id, wanted, form["media-source"], context.user)
    return context.done(f"Job {job_id} prints on {paper_name(paper)}.")


async def _reprint(context: RequestContext, job_id: int, form: Form) -> Response:
    copies = form.number("copies", "Copies")
    job_request = JobRequest(
        context.user, ticket={} if copies is None else {"copies": copies}, fidelity=True
    )
    copy = (await context.printer.intake.copy(job_id, job_request)).job
    context.remember_guest()
    return context.done(accepted(copy))


def read_pin(context: RequestContext, form: Form) -> Password | None:
    secret = read_secret(context, form, "job-password")
    return Password.typed(secret) if secret else None


def read_secret(context: RequestContext, form: Form, name: str) -> str:
    if form.exact(name) and not context.is_confidential:
        raise HttpError(403, "A PIN or password must be sent over TLS. Use https.")
    if len(form.exact(name)) > MAX_PASSWORD:
        raise bad("That PIN or password is too long.")
    return form.exact(name)


def accepted(job: Job) -> str:
    """What to tell the person who has just made a job."""
    if job.store_only:
        return f"Job {job.id} is stored."
    if job.protection and releasing.is_private(job) and job.protection.owner != job.owner:
        return f"Job {job.id} is waiting for {job.protection.owner} to release it."
    if job.awaits_release:
        return f"Job {job.id} is waiting to be released."
    if job.holds:
        return f"Job {job.id} is held."
    return f"Job {job.id} is on its way."
