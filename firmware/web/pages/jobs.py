"""The queue, the history, one's own jobs, and the buttons on a job."""

from collections.abc import Iterable

from firmware.accounts.names import MAX_PASSWORD
from firmware.http.messages import HttpError, Response
from firmware.printer import rights
from firmware.printer.job import Job
from firmware.printer.order import Order
from firmware.printer.release import Password
from firmware.web import jobs, words
from firmware.web.forms import Form, bad, read_form
from firmware.web.paging import Page, page_of
from firmware.web.routes import Actions, fitted, route, visitors
from firmware.web.visit import Visit


async def _rows(visit: Visit, listed: Iterable[Job], key: str = "page") -> Page[jobs.Row]:
    page = await page_of(listed, visit.query.get(key))
    return Page([jobs.row(job, visit.user) for job in page.rows], page.number, page.more)


@route("GET", "/jobs", visitors)
async def queue(visit: Visit) -> Response:
    return visit.page("queue", page=await _rows(visit, visit.printer.queue.active()))


@route("GET", "/history", visitors)
async def history(visit: Visit) -> Response:
    return visit.page("history", page=await _rows(visit, visit.printer.queue.ended()))


@route("GET", "/my-jobs", visitors)
async def my_jobs(visit: Visit) -> Response:
    printer, user = visit.printer, visit.user
    waiting = (job for job in printer.queue.active() if rights.owns(user, job))
    recent = (j for j in printer.queue.retained() if rights.owns(user, j) and not j.is_stored)
    return visit.page(
        "my-jobs",
        waiting=await _rows(visit, waiting),
        stored=await _rows(visit, printer.jobs.stored(user), "stored"),
        recent=await _rows(visit, recent, "recent"),
    )


@route("GET", "/jobs/<number>", visitors)
async def one_job(visit: Visit, job_id: int) -> Response:
    job = visit.printer.queue.get(job_id)
    if not rights.may_see(visit.user, job):
        raise rights.denied(visit.user, f"see job {job_id}, which is someone else's")
    options = [(words.title(name), words.label(value, name)) for name, value in job.ticket.items()]
    return visit.page("job", row=jobs.row(job, visit.user), options=options)


@route("POST", "/jobs/<number>/<word>", visitors)
async def act(visit: Visit, job_id: int, action: str) -> Response:
    form = await read_form(visit.request)
    if action == "reprint":
        return await _reprint(visit, job_id, form)
    control, user, pin = visit.printer.jobs, visit.user, read_pin(visit, form)
    actions: Actions = {
        "cancel": (lambda: control.cancel([job_id], user), "is canceled"),
        "hold": (lambda: control.hold(job_id, user), "is held"),
        "release": (lambda: control.release(job_id, user, pin), "is released"),
        "suspend": (lambda: control.suspend(job_id, user), "is suspended"),
        "resume": (lambda: control.resume(job_id, user), "goes on"),
        "approve": (lambda: control.resume(job_id, user), "is approved"),
        "promote": (lambda: control.move(job_id, None, user), "will print next"),
        "delete": (lambda: control.delete(job_id, user), "is erased"),
    }
    perform, outcome = fitted(actions.get(action))
    await perform()
    return visit.done(f"Job {job_id} {outcome}.")


async def _reprint(visit: Visit, job_id: int, form: Form) -> Response:
    copies = form.number("copies", "Copies")
    order = Order(visit.user, ticket={} if copies is None else {"copies": copies}, fidelity=True)
    copy = (await visit.printer.intake.copy(job_id, order)).job
    visit.remember_guest()
    return visit.done(accepted(copy))


def read_pin(visit: Visit, form: Form) -> Password | None:
    secret = read_secret(visit, form, "job-password")
    return Password.typed(secret) if secret else None


def read_secret(visit: Visit, form: Form, name: str) -> str:
    if form.exact(name) and not visit.is_confidential:
        raise HttpError(403, "A PIN or password must be sent over TLS. Use https.")
    if len(form.exact(name)) > MAX_PASSWORD:
        raise bad("That PIN or password is too long.")
    return form.exact(name)


def accepted(job: Job) -> str:
    """What to tell the person who has just made a job."""
    if job.store_only:
        return f"Job {job.id} is stored."
    if job.awaits_release:
        return f"Job {job.id} is waiting to be released."
    if job.holds:
        return f"Job {job.id} is held."
    return f"Job {job.id} is on its way."
