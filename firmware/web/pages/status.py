"""The status page, the operator's controls, and what every page loads."""

from itertools import chain, islice

import trio

from firmware.http.messages import Response
from firmware.ipp.codes import PrinterState
from firmware.printer.attributes import subunits
from firmware.printer.printer import Printer
from firmware.printer.state.conditions import CONDITIONS
from firmware.printer.state.status import IDENTIFY_ACTIONS
from firmware.web import jobs, levels
from firmware.web.context import RequestContext, as_json, redirect
from firmware.web.pages import printing, tray
from firmware.web.rendering import static_files
from firmware.web.routes import Actions, anyone, operators, required_part, route, visitors

LONGEST_WAIT = 25
_JOBS_SHOWN = 5


@route("GET", "/", visitors)
async def home(context: RequestContext) -> Response:
    printer = context.printer
    sides = await tray.latest_sides(context) if context.may_open("/tray") else None
    latest = islice(chain(printer.queue.active(), printer.queue.ended()), _JOBS_SHOWN)
    return context.page(
        "status",
        headline=_headline(printer),
        alerts=[(CONDITIONS[n], printer.status.describe(n)) for n in printer.status.conditions],
        supplies=levels.supplies(subunits.supplies(printer)),
        trays=levels.trays(printer),
        rows=[jobs.row(job, context.user) for job in latest],
        sides=sides,
        faults=tray.FAULTS,
        obstacle=printing.obstacle(context),
    )


def _headline(printer: Printer) -> tuple[str, str]:
    """The printer's state in a word or two, and its tone."""
    status = printer.status
    if errors := [name for name in status.conditions if status.severity(name) == "error"]:
        return CONDITIONS[errors[0]].title, "error"
    if status.mode.shut_down:
        return "Shut down", "warning"
    if status.mode.paused:
        return "Paused" if status.paused else "Pausing after this job", "warning"
    if status.state is PrinterState.STOPPED:
        return "Stopped", "error"
    if status.state is PrinterState.PROCESSING:
        return "Printing", "busy"
    if not status.accepting:
        return "Not accepting jobs", "warning"
    return ("Holding new jobs", "warning") if status.mode.holding_new_jobs else ("Ready", "good")


@route("POST", "/printer/<word>", operators)
async def control(context: RequestContext, action: str) -> Response:
    status, user = context.printer.status, context.user
    controls: Actions = {
        "pause": (lambda: status.pause(user), "Printing is paused."),
        "resume": (lambda: status.resume(user), "Printing goes on."),
        "disable": (lambda: status.enable(user, False), "New jobs are refused."),
        "enable": (lambda: status.enable(user), "New jobs are accepted."),
        "hold-new": (lambda: status.hold_new_jobs(user), "New jobs will be held."),
        "release-new": (lambda: status.hold_new_jobs(user, False), "New jobs will print."),
        "restart": (lambda: status.restart(user), "The printer has started afresh."),
        "cancel-all": (lambda: context.printer.jobs.cancel_all(user, False), "The queue is empty."),
    }
    act, message = required_part(controls.get(action))
    await act()
    return context.done(message)


@route("POST", "/identify", visitors)
async def identify(context: RequestContext) -> Response:
    required_part(context.parts.panel and context.parts.panel.console)
    context.printer.status.identify(IDENTIFY_ACTIONS)
    return context.done("The printer is flashing and beeping.")


@route("GET", "/changes", visitors)
async def changes(context: RequestContext) -> Response:
    """A long poll, which answers once the printer has changed or LONGEST_WAIT has passed."""
    printer = context.printer
    if context.query.get("since") == str(printer.revision):
        revision = printer.revision
        async with context.request.cancel_if_client_leaves():
            with trio.move_on_after(LONGEST_WAIT):
                await printer.wait_for_change(revision)
    return as_json(
        200, revision=printer.revision, user=context.user.authenticated and context.user.name
    )


@route("GET", "/static/<word>", anyone)
async def static(_: RequestContext, name: str) -> Response:
    file = required_part(static_files().get(name))
    headers = {"Content-Type": file.media_type, "Cache-Control": "max-age=31536000, immutable"}
    return Response(200, headers, file.content)


@route("GET", "/ipp/print", anyone)
async def printer_uri(_: RequestContext) -> Response:
    return redirect("/")


@route("GET", "/ipp/print/<number>", anyone)
async def job_uri(_: RequestContext, job_id: int) -> Response:
    return redirect(f"/jobs/{job_id}")
