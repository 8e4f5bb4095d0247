"""Maps a service's job to a local job request, and the local job to status reports."""

from collections.abc import Mapping
from typing import Any

from firmware.cloud.claims import Claim
from firmware.cloud.infra_client import Answer
from firmware.cloud.quirks import Quirks
from firmware.ipp.codes import Status
from firmware.ipp.infra import ANY_FORMAT, FEED
from firmware.ipp.message import GroupTag, Tag
from firmware.printer.attributes.job_attributes import impressions_of_one_copy
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM, Role, User
from firmware.printer.jobs import release
from firmware.printer.jobs.job import HOLD_UNTIL, Document, Job, document_state
from firmware.printer.jobs.job_request import DocumentRequest, JobRequest
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer
from firmware.printer.tickets import templates
from firmware.printer.tickets.templates import Scope

# Holding and retention are done at the service.
_THE_SERVICES = ("job-hold-until", "job-retain-until")
_HOLDS = ("job-hold-until", "job-hold-until-time")
_KEPT = ("client-info", "job-impressions", "job-originating-user-uri")
_PROTECTION = ("job-password", "job-password-encryption", "job-release-action")


def job_values(fetched: Answer) -> dict[str, Any]:
    """A fetched job's attributes, from its job and operation groups: services use either."""
    return fetched.values(GroupTag.JOB) | fetched.operation


def identity(values: Mapping[str, Any]) -> str:
    return str(values.get("job-uuid", ""))


def job_request(printer: Printer, claim: Claim, fetched: Answer, quirks: Quirks) -> JobRequest:
    """The local request for a fetched job. Raises Refusal rather than lose the job's protection."""
    values = job_values(fetched)
    if values.get("platen-job-released"):  # a copy made here needs the same release
        values |= {n: values[f"platen-{n}"] for n in _PROTECTION if f"platen-{n}" in values}
    _refuse_unreadable_protection(fetched, values)
    name = values.get("job-originating-user-name", "")
    if quirks.owner_is_user_uri:
        name = (claim.user_uri or values.get("job-originating-user-uri", name)).removeprefix(
            "mailto:"
        )
    owner = _owner(printer, name, claim.vouched)
    password = _password(values)
    action = values.get("job-release-action", "none")
    action = "owner-authorized" if action.startswith("owner-auth") else action
    # Only our own hub is known to check a password before it releases a job.
    waited = password is None and (
        claim.released or (quirks.releases_by_fetching and action != "none")
    )
    released = bool(values.get("platen-job-released") or waited)
    if released and action == "owner-authorized" and not owner.authenticated:
        action = "none"
    ticket = _ticket(values, Scope.JOB)
    if HOLD_UNTIL in values.get("job-state-reasons", ()):  # ippserver offers even such a job
        ticket |= {name: values[name] for name in _HOLDS if name in values}
    if not owner.authenticated:  # or anyone who claimed the name here could print it again
        ticket["job-retain-until-interval"] = 0
    return JobRequest(
        by=owner,
        name=values.get("job-name", ""),
        ticket=ticket,
        fidelity=values.get("ipp-attribute-fidelity", False),
        mandatory=tuple(values.get("job-mandatory-attributes", ())),
        language=fetched.values(GroupTag.JOB).get("attributes-natural-language", "en"),
        release_action=None if action == "none" else action,
        password=password,
        origin={"cloud-job-id": claim.job_id},
        released=released,
        supplied={name: values[name] for name in _KEPT if name in values},
    )


def _owner(printer: Printer, name: str, vouched: bool) -> User:
    """The local owner of a fetched job. A name that the service did not check is a guest's."""
    if not vouched or name in ("", User().name, SYSTEM.name):
        return User(name or User().name)
    known = printer.directory.find(name) if printer.directory else None
    return User(known.name, Role.USER, known.groups) if known else User(name, Role.USER)


def _password(values: Mapping[str, Any]) -> Password | None:
    if not values.get("job-password"):
        return None
    encryption = values.get("job-password-encryption", "none")
    return release.read_password(values["job-password"], encryption, secure=True)


def _refuse_unreadable_protection(fetched: Answer, values: Mapping[str, Any]) -> None:
    for group in fetched.message.groups:
        for name in _PROTECTION:
            given = group.get(name)
            if given and name not in values and given.values[0].tag != Tag.NO_VALUE:
                raise Refusal(Status.BAD_REQUEST, f"The job's {name} cannot be read.")


def _ticket(values: Mapping[str, Any], scope: Scope) -> dict[str, Any]:
    names = [name for name in templates.names(scope) if not name.startswith(_THE_SERVICES)]
    if values.get("feed-orientation", FEED) != FEED:
        names.append("feed-orientation")
    return {name: values[name] for name in names if name in values}


def document_request(fetched: Answer) -> DocumentRequest:
    values = fetched.values(GroupTag.DOCUMENT) | fetched.operation
    supplied = {"document-format": values.get("document-format", ANY_FORMAT)}
    supplied |= {name: values[name] for name in ("document-name",) if name in values}
    password = values.get("document-password", b"")
    return DocumentRequest(supplied, password, _ticket(values, Scope.DOCUMENT))


def job_report(job: Job) -> dict[str, Any]:
    printed = job.printed
    report = {
        "output-device-job-state": job.state,
        "output-device-job-state-reasons": ["printer-stopped"] * job.awaits_paper
        + job.state_reasons,
        "job-impressions-completed": printed.impressions,
        "job-impressions-completed-col": {
            "full-color": printed.color,
            "monochrome": printed.impressions - printed.color,
        },
        "job-media-sheets-completed": printed.sheets,
        "job-pages-completed": printed.pages,
        **{f"{name}-actual": values for name, values in job.actual.items()},
    }
    if job.planned:
        report["job-impressions"] = impressions_of_one_copy(job, job.planned.impressions)
        report["job-media-sheets"] = job.planned.sheets
    return report | {"output-device-job-state-message": job.message}


def document_report(job: Job, document: Document) -> dict[str, Any]:
    state, reasons = document_state(job, document)
    return {
        "output-device-document-state": state,
        "output-device-document-state-reasons": reasons,
        "impressions-completed": document.printed.impressions,
        "media-sheets-completed": document.printed.sheets,
        "pages-completed": document.printed.pages,
        **{f"{name}-actual": values for name, values in document.actual.items()},
    }
