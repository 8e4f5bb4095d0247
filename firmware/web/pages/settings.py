"""The settings page, with a form for each section. Only what was changed is set."""

import re
from typing import Any, NamedTuple

from firmware.http.messages import Response
from firmware.ipp.message import Range, Tag
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.release import LENGTHS
from firmware.printer.printer import Printer
from firmware.web import labels
from firmware.web.context import RequestContext
from firmware.web.fields import FormField, choices, ticket_field
from firmware.web.forms import Form, bad, read_form
from firmware.web.routes import administrators, operators, route

_YES_NO = [("false", "No"), ("true", "Yes")]
_IDENTITY = [
    FormField("printer-name", "Name"),
    FormField("printer-location", "Location", hint="Such as “Second floor, by the kitchen”."),
    FormField("printer-info", "Description"),
    FormField("printer-dns-sd-name", "Name in print dialogs"),
    FormField("printer-organization", "Organization"),
    FormField("printer-organizational-unit", "Department"),
    FormField("printer-asset-tag", "Asset tag"),
    FormField("printer-geo-location", "Coordinates", hint="Such as 48.2010, 16.3695."),
]
_MODE = FormField("printer-mode-configured", "A job goes to a printer")
_SIGN_IN = FormField("platen-sign-in-required", "Only signed-in users may print", choices=_YES_NO)
_HUB_ONLY = FormField(
    "platen-hub-only",
    "Take jobs only from the hub",
    choices=_YES_NO,
    hint="Or from another service under Cloud. Nobody can then print around the hub's quotas.",
)
_SECURITY = [
    FormField("job-release-action-default", "Release, for jobs that do not choose"),
    FormField("job-password-repertoire-configured", "A PIN is made of"),
    FormField(
        "job-password-length-supported",
        "Length of a PIN",
        hint=f"Such as 6-12, within {labels.spell(LENGTHS)}.",
    ),
    FormField(
        "platen-host-names",
        "Other host names",
        hint="DNS aliases that the printer answers to, with commas between.",
    ),
    FormField(
        "platen-digest-enabled",
        "Offer Digest sign-in",
        choices=_YES_NO,
        hint="Works without TLS, but keeps a weaker hash of each password.",
    ),
    FormField("multiple-operation-time-out", "Seconds to wait for a document", span=Range(1, 3600)),
    FormField("multiple-operation-time-out-action", "When that time is up"),
]
_DEFAULTS = (
    "media",
    "sides",
    "print-color-mode",
    "print-quality",
    "printer-resolution",
    "print-scaling",
    "finishings",
    "output-bin",
    "job-sheets",
    "job-hold-until",
    "job-retain-until",
)
_CONTACTS = {"printer-contact-col": "Person in charge", "printer-service-contact-col": "Service"}


class Offer(NamedTuple):
    """An "xxx-supported" list, which an administrator may shorten."""

    name: str
    label: str
    choices: list[tuple[str, str]]
    chosen: list[str]


def _filled(printer: Printer, field: FormField) -> FormField:
    allowed = printer.settings.descriptive[field.name].allowed
    offered = choices(field.name, allowed) if isinstance(allowed, list) else field.choices
    return field._replace(value=labels.spell(printer.settings[field.name]), choices=offered)


def _sections(printer: Printer) -> dict[str, list[FormField]]:
    capabilities = printer.settings.capabilities
    defaults = (ticket_field(name, capabilities) for name in _DEFAULTS)
    most = str(capabilities.supported["copies"].upper)
    is_hub = _MODE.name in printer.settings.descriptive
    guests = [] if is_hub else [_SIGN_IN, _HUB_ONLY]
    return {
        "hub": [_filled(printer, _MODE)] if is_hub else [],
        "identity": [_filled(printer, field) for field in _IDENTITY],
        "defaults": [f._replace(name=f"{f.name}-default") for f in defaults if len(f.choices) > 1],
        "security": [_filled(printer, field) for field in (*guests, *_SECURITY)],
        "offers": [FormField("copies-supported", "Most copies", most, span=Range(1, 999))],
    }


def _offers(context: RequestContext) -> list[Offer]:
    settings = context.printer.settings
    offers = []
    for name, values in settings.supported_values(context.user).items():
        template = name.removesuffix("-supported")
        supported = settings.capabilities.supported.get(template)
        if isinstance(supported, list) and len(values) > 1:
            # The two names that bound custom sizes make sense only together.
            bounds = [value for value in values if str(value).startswith("custom_m")]
            boxes = choices(template, (value for value in values if value not in bounds))
            boxes += [(labels.spell(bounds), "Custom sizes")] if bounds else []
            spelled = set(map(labels.spell, supported))
            chosen = [value for value, _ in boxes if value.partition(",")[0] in spelled]
            offers.append(Offer(name, labels.title(template), boxes, chosen))
    return offers


def _contact(printer: Printer, name: str) -> tuple[str, str]:
    value = printer.settings[name]
    return ("", "") if isinstance(value, Tag) else (value["contact-name"], value["contact-uri"])


@route("GET", "/settings", administrators)
async def settings_page(context: RequestContext) -> Response:
    printer = context.printer
    return context.page(
        "settings",
        sections=_sections(printer),
        offers=_offers(context),
        contacts=[(name, label, *_contact(printer, name)) for name, label in _CONTACTS.items()],
    )


@route("POST", "/settings", administrators)
async def save(context: RequestContext) -> Response:
    form, printer = await read_form(context.request), context.printer
    fields = [field for section in _sections(printer).values() for field in section]
    offers = _offers(context)
    titles = {each.name: each.label for each in fields} | {o.name: o.label for o in offers}
    if unknown := {name.partition(".")[0] for name, _ in form.pairs} - {*titles, *_CONTACTS}:
        raise bad(f"There is no setting called “{min(unknown)[:60]}”.")
    asked = {
        field.name: _read(field, form[field.name])
        for field in fields
        if field.name in form and form[field.name] != field.value
    }
    asked |= _read_offers(form, offers) | _read_contacts(printer, form)
    try:
        if asked:
            await printer.settings.change(asked, context.user)
    except Refusal as refusal:
        message = str(refusal)
        for name in refusal.attributes:
            label = (titles | _CONTACTS).get(name, name)
            said = f"the default “{label}”" if name.removesuffix("-default") in _DEFAULTS else label
            message = message.replace(name, said)
        raise Refusal(refusal.status, message[0].upper() + message[1:]) from None
    return context.done("The settings are saved." if asked else "Nothing was changed.", "/settings")


def _read(field: FormField, text: str) -> Any:
    if not text:
        return Tag.DELETE_ATTRIBUTE
    if field.name == "copies-supported":
        return field.read(f"1-{text}")
    if field.name == "platen-host-names":
        return re.findall(r"[^\s,;]+", text) or Tag.DELETE_ATTRIBUTE
    if field.name == "printer-geo-location":  # as copied from a map
        return "geo:" + "".join(text.lower().removeprefix("geo:").split())
    return field.read(text)


def _read_offers(form: Form, offers: list[Offer]) -> dict[str, Any]:
    """The changes to the "xxx-supported" lists.

    The form sends an empty value for each list, so that one with no box ticked is noticed.
    """
    asked = {}
    for offer in (each for each in offers if each.name in form):
        if not (chosen := [value for value in form.all(offer.name) if value]):
            raise bad(f"{offer.label}: leave at least one choice.")
        if chosen != offer.chosen:
            everything = len(chosen) == len(offer.choices)
            field = FormField(offer.name, offer.label)
            asked[offer.name] = Tag.DELETE_ATTRIBUTE if everything else field.read(",".join(chosen))
    return asked


def _read_contacts(printer: Printer, form: Form) -> dict[str, Any]:
    asked: dict[str, Any] = {}
    for name, label in _CONTACTS.items():
        person, address = form[f"{name}.name"], form[f"{name}.uri"]
        if f"{name}.name" not in form or (person, address) == _contact(printer, name):
            continue
        if bool(person) != bool(address):
            raise bad(f"{label}: give both a name and a way to reach them, or neither.")
        contact = {"contact-name": person, "contact-uri": _as_uri(address)}
        asked[name] = contact if person else Tag.DELETE_ATTRIBUTE
    return asked


def _as_uri(address: str) -> str:
    if re.fullmatch(r"[-+\d\s()./]+", address):
        return "tel:" + re.sub(r"[\s/]+", "-", address)
    if re.match(r"[a-z]+:", address, re.IGNORECASE):
        return address
    return f"mailto:{address}" if "@" in address else f"https://{address}"


@route("POST", "/message", operators)
async def leave_message(context: RequestContext) -> Response:
    message = (await read_form(context.request))["message"]
    if len(message.encode()) > 127:
        raise bad("The message is too long: IPP allows it 127 bytes.")
    await context.printer.settings.change({"printer-message-from-operator": message}, context.user)
    return context.done("The message is up." if message else "The message is taken down.")
