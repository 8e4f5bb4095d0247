"""The page for printing a file, which streams from the connection into the sealed spool."""

import json
from collections.abc import AsyncIterator
from typing import Any

from firmware import __version__
from firmware.http.messages import Response
from firmware.ipp.message import Range
from firmware.ipp.registry import repair
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.tickets.capabilities import Capabilities
from firmware.web import labels
from firmware.web.context import RequestContext
from firmware.web.fields import FormField, choices, ticket_field
from firmware.web.forms import Form, Upload, bad
from firmware.web.pages.jobs import accepted, read_pin, read_secret
from firmware.web.routes import route, visitors
from firmware.web.sample import sample_page

_USUAL = ("copies", "page-ranges", "media", "sides", "print-color-mode", "number-up")
_PAPER = ("media-source", "media-type", "media-color")
_FURTHER = (
    *_PAPER,
    "imposition-template",
    "print-quality",
    "printer-resolution",
    "print-content-optimize",
    "orientation-requested",
    "print-scaling",
    "finishings",
    "output-bin",
    "page-delivery",
    "sheet-collate",
    "job-sheets",
    "job-hold-until",
    "proof-copies",
    "job-account-id",
)
_HINTS = {
    "imposition-template": "A booklet prints on both sides, to be folded in the middle.",
    "page-ranges": "Such as 1-3, 7. Leave empty for all.",
    "proof-copies": "These print first; the rest wait for your approval.",
}
_OTHERS = {
    "document-password",
    "job-name",
    "job-password",
    "job-release-action",
    "job-storage-disposition",
    "job-storage-for",
}


def obstacle(context: RequestContext) -> str:
    """Why this visitor cannot print just now, or "" if they can."""
    try:
        context.printer.intake.validate(JobRequest(context.user))
    except Refusal as refusal:
        return str(refusal)
    return ""


@route("GET", "/print", visitors)
async def print_page(context: RequestContext) -> Response:
    printer = context.printer
    capabilities = printer.policy.capabilities(context.user)
    presets = {
        preset["preset-name"]: json.dumps({n: labels.spell(v) for n, v in preset.items()})
        for preset in printer.board.presets
    }
    audiences = [("owner", "Only me"), ("public", "Everyone")]
    audiences[1:1] = [
        (f"group:{name}", f"The group {name}") for name in sorted(context.user.groups)
    ]
    return context.page(
        "print",
        usual=[_field(name, capabilities) for name in _USUAL],
        further=_worth_asking(capabilities),
        presets=presets,
        release=_release_field(context),
        audience=FormField("job-storage-for", "Who may print it", "owner", audiences),
        sides_left=printer.policy.sides_left(context.user),
        obstacle=obstacle(context),
    )


def _field(name: str, capabilities: Capabilities) -> FormField:
    field = ticket_field(name, capabilities, _HINTS.get(name, ""))
    if name == "media" and len(field.choices) > 1:  # so that each page can have its own size
        return field._replace(value="", choices=[("", "Automatic"), *field.choices])
    return field


def _worth_asking(capabilities: Capabilities) -> list[FormField]:
    names = (name for name in _FURTHER if name in (*capabilities.templates, *_PAPER))
    fields = (_field(name, capabilities) for name in names)
    return [each for each in fields if len(each.choices) != 1 + (each.name in _PAPER)]


def _release_field(context: RequestContext) -> FormField:
    possible = {
        "none": True,
        "job-password": context.is_confidential,
        "button-press": context.printer.has_panel,
        "owner-authorized": context.user.authenticated,
    }
    name, default = "job-release-action", context.printer.settings["job-release-action-default"]
    offered = [action for action, works in possible.items() if works or action == default]
    return FormField(name, "Release", default, choices(name, offered))


@route("POST", "/print", visitors)
async def print_file(context: RequestContext) -> Response:
    upload = Upload(context.request)
    form = await upload.begin()
    pin = read_pin(context, form)
    if form["job-release-action"] == "job-password" and pin is None:
        raise bad("Type the PIN that the job is to wait for.")
    job_request = JobRequest(
        context.user,
        form["job-name"],
        _ticket(form, context.printer.policy.capabilities(context.user)),
        fidelity=True,
        release_action="job-password" if pin else form["job-release-action"] or None,
        password=pin,
        storage=_storage(form),
    )
    document = DocumentRequest(
        {"document-name": repair(upload.filename, 255)},
        read_secret(context, form, "document-password").encode(),
    )
    job = (await context.printer.intake.print(job_request, document, upload)).job
    context.remember_guest()
    return context.done(accepted(job), then=f"/jobs/{job.id}")


def _ticket(form: Form, capabilities: Capabilities) -> dict[str, Any]:
    ticket: dict[str, Any] = {}
    for name in dict(form.pairs):
        if name not in (*capabilities.templates, *_PAPER, *_OTHERS):
            raise bad(f"There is no option called “{name[:60]}”.")
        if name not in _OTHERS and form[name]:
            field = FormField(name, labels.title(name), hint=_HINTS.get(name, ""))
            ticket[name] = field.read(form[name])
    if "page-ranges" in ticket:
        ticket["page-ranges"] = _in_order(ticket["page-ranges"])
    paper = {name: ticket.pop(name) for name in _PAPER if name in ticket}
    # The form sends its defaults too, which must not stand in the way of what was chosen.
    changed = any(value != _field(name, capabilities).value for name, value in paper.items())
    paper = {name: value for name, value in paper.items() if value != "auto"}
    if "media" in ticket and paper:
        ticket["media-col"] = {"media-size-name": ticket.pop("media"), **paper}
    elif "media" not in ticket and changed:
        ticket["media-col"] = paper or {"media-source": "auto"}
    has_face = ticket.get("page-delivery", "system-specified") != "system-specified"
    if has_face and ticket.get("output-bin") == capabilities.defaults["output-bin"]:
        del ticket["output-bin"]
    return ticket


def _in_order(ranges: list[Range]) -> list[Range]:
    """Sorts and merges page ranges, as IPP wants. People list pages in any order, and twice."""
    merged: list[Range] = []
    for lower, upper in sorted(ranges):
        if merged and lower <= merged[-1].upper:
            merged[-1] = Range(merged[-1].lower, max(upper, merged[-1].upper))
        else:
            merged.append(Range(lower, upper))
    return merged


def _storage(form: Form) -> dict[str, Any] | None:
    if not (disposition := form["job-storage-disposition"]):
        return None
    access, _, group = (form["job-storage-for"] or "owner").partition(":")
    storage = {"job-storage-disposition": disposition, "job-storage-access": access}
    return {**storage, "job-storage-group": group} if group else storage


@route("POST", "/print/test-page", visitors)
async def print_test_page(context: RequestContext) -> Response:
    printer = context.printer

    async def content() -> AsyncIterator[bytes]:
        facts = [f"Serial number {printer.serial_number}", f"Platen {__version__}"]
        yield sample_page("Test page", [printer.board.make_and_model, *facts])

    job_request = JobRequest(context.user, "Test page", {"print-scaling": "fit"})
    job = (await printer.intake.print(job_request, DocumentRequest(), content())).job
    context.remember_guest()
    return context.done(accepted(job))
