"""Validation of job creation requests: rights, policy, ticket, release action and room."""

from typing import Any, NamedTuple

from firmware.ipp.codes import Status
from firmware.ipp.message import Tag
from firmware.printer.administration.policy import Policy
from firmware.printer.administration.settings import HUB_ONLY, Settings
from firmware.printer.base import former_owners
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs import release, rights
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.job_request import (
    STORAGE_ACCESS,
    STORAGE_DISPOSITIONS,
    STORAGE_MEMBERS,
    DocumentRequest,
    JobRequest,
    known_format,
)
from firmware.printer.state import retention
from firmware.printer.state.queue import Queue
from firmware.printer.state.share import Share
from firmware.printer.state.status import PrinterStatus, StorageReport
from firmware.printer.tickets import ticket
from firmware.printer.tickets.templates import Scope
from firmware.printer.tickets.ticket import Checked, Ticket

MAX_JOBS = 2000
MAX_STORED = 1000  # with proofs, and jobs whose tickets say to keep them
_NO_ROOM = {"storage-full", "storage-missing", "storage-unrecoverable-failure"}


class Admitted(NamedTuple):
    """An admitted request's supported ticket, ignored attributes and release action."""

    ticket: Ticket
    ignored: dict[str, Any]
    release_action: str


class Admission:
    """Decides whether the printer will take a job. It changes nothing, and raises Refusal."""

    def __init__(
        self,
        context: PrinterContext,
        settings: Settings,
        policy: Policy,
        queue: Queue,
        status: PrinterStatus,
    ) -> None:
        self._context = context
        self._settings = settings
        self._policy = policy
        self._queue = queue
        self._status = status

    def admit(
        self,
        request: JobRequest,
        original: Job | None = None,
        *,
        size: int = 0,
        even_if_disabled: bool = False,
    ) -> Admitted:
        """Checks a job request, as Validate-Job does. `size` is that of its documents, if known.

        For a copy of `original`, the request's ticket goes on top of the original's.
        """
        by = request.by
        if self._settings.is_on(HUB_ONLY) and "cloud-job-id" not in (request.origin or ()):
            message = "This printer takes jobs only from its hub. Print to the hub."
            raise Refusal(Status.NOT_ACCEPTING_JOBS, message)
        self._policy.require_may_print(by)
        if self._status.mode.shut_down or not (self._status.accepting or even_if_disabled):
            raise Refusal(Status.NOT_ACCEPTING_JOBS, "The printer is not accepting jobs.")
        for condition in self._status.storage.conditions & _NO_ROOM:
            raise Refusal(Status.BUSY, self._status.describe(condition))
        if len(self._queue) >= MAX_JOBS:
            raise Refusal(Status.BUSY, f"The queue is full: it holds {MAX_JOBS} jobs.")
        capabilities = self._policy.capabilities(by)
        deleted = {n for n, v in request.ticket.items() if original and v is Tag.DELETE_ATTRIBUTE}
        given = {name: value for name, value in request.ticket.items() if name not in deleted}
        checked = ticket.check(given, capabilities, Scope.JOB, request.fidelity, request.mandatory)
        if original:
            dropped = (
                deleted | _NOT_INHERITED | (set() if rights.owns(by, original) else _THE_OWNERS)
            )
            inherited = {n: v for n, v in original.ticket.items() if n not in dropped}
            allowed = ticket.sift(ticket.merge(inherited, checked.ticket), capabilities, Scope.JOB)
            checked = Checked(allowed.ticket, {**allowed.ignored, **checked.ignored})
        ticket.refuse_conflicts(checked.ticket)
        store_only = request.storage is not None and self._check_storage(request, checked.ticket)
        if not store_only and self._policy.sides_left(by) == 0:
            whose = f"{by.name}'s" if by.authenticated else "The guests'"
            raise Refusal(Status.ACCOUNT_LIMIT_REACHED, f"{whose} quota for this month is used up.")
        checked = self._within_room(request, checked, size)
        if not (kept := original and rights.protection_of_copy(by, original)):
            return Admitted(*checked, self._release_action(request))
        if kept.action == "owner-authorized" and kept.owner.startswith(former_owners.REMOVED):
            message = (
                "Only its owner could release a copy of this job, and that account is removed."
            )
            raise Refusal(Status.NOT_POSSIBLE, message)
        asked = "job-password" if request.password else request.release_action
        if asked not in (None, "none", kept.action):
            message = f"A copy is released as its original is: by {kept.action}."
            raise Refusal(Status.CONFLICTING_ATTRIBUTES, message, {"job-release-action": asked})
        unused = {"job-password": Tag.UNSUPPORTED} if request.password else {}
        return Admitted(checked.ticket, {**checked.ignored, **unused}, kept.action)

    def admit_document(
        self, owner: User, request: DocumentRequest, fidelity: bool = False
    ) -> Checked:
        known_format(request.declared_format)
        return ticket.check(
            request.ticket, self._policy.capabilities(owner), Scope.DOCUMENT, fidelity
        )

    def admit_more(self, job: Job, size: int) -> None:
        """Checks that a job which is to be kept has room for one more document of this size."""
        if retention.is_promised(job):
            share = _share(self._queue, self._policy.owner(job))
            if why := share.lacks_bytes(size, self._status.storage):
                raise Refusal(Status.ENTITY_TOO_LARGE, why)

    def _within_room(self, request: JobRequest, checked: Checked, size: int) -> Checked:
        """The ticket, less its retention if there is no room to keep the job.

        A job that cannot do without being kept is refused.
        """
        asked = {name: checked.ticket[name] for name in retention.asks_to_keep(checked.ticket)}
        is_needed = request.storage is not None or "proof-print" in checked.ticket
        if not (asked or is_needed):
            return checked
        if not (why := lack_of_room(self._queue, self._status.storage, request.by, size)):
            return checked
        if is_needed:
            raise Refusal(Status.TOO_MANY_JOBS, why)
        if request.fidelity or not asked.keys().isdisjoint(request.mandatory):
            raise Refusal(Status.VALUES_NOT_SUPPORTED, why, checked.ignored | asked)
        rest = {name: value for name, value in checked.ticket.items() if name not in asked}
        return Checked(rest, checked.ignored | asked)

    def _release_action(self, request: JobRequest) -> str:
        settings = self._settings
        default = "job-password" if request.password else settings["job-release-action-default"]
        action: str = request.release_action or default
        if action != "none" and action not in release.ACTIONS:
            blamed = {"job-release-action": action}
            raise Refusal(
                Status.VALUES_NOT_SUPPORTED, "That release action is not supported.", blamed
            )
        if (action == "job-password") != (request.password is not None):
            message = (
                "job-password goes with the job-release-action 'job-password', and only with it."
            )
            raise Refusal(Status.BAD_REQUEST, message)
        if action == "button-press" and not self._context.has_panel:
            blamed = {"job-release-action": action}
            raise Refusal(
                Status.VALUES_NOT_SUPPORTED, "The printer has no button to press.", blamed
            )
        if request.password:
            repertoire = settings["job-password-repertoire-configured"]
            lengths = settings["job-password-length-supported"]
            release.check_new_password(request.password, repertoire, lengths)
        if action == "owner-authorized":
            rights.require_sign_in(request.by, "print a job that only its owner can release")
        return action

    def _check_storage(self, request: JobRequest, asked: Ticket) -> bool:
        """Checks `job-storage`, and returns whether the job is only to be stored.

        The rules are in PWG 5100.11 sections 6.1.4 and 7.9.
        """
        storage = request.storage or {}
        access, disposition, group = (storage.get(member) for member in STORAGE_MEMBERS)
        if (
            access not in STORAGE_ACCESS
            or disposition not in STORAGE_DISPOSITIONS
            or not set(storage) <= set(STORAGE_MEMBERS)
            or (access == "group" and group not in self._policy.groups())
        ):
            message = (
                "job-storage needs a supported access and disposition, and for a group its name."
            )
            raise Refusal(Status.VALUES_NOT_SUPPORTED, message, {"job-storage": storage})
        if disposition == "store-only" and "proof-print" in asked:
            blamed = {"job-storage": storage, "proof-print": asked["proof-print"]}
            raise Refusal(
                Status.CONFLICTING_ATTRIBUTES, "A job only stored cannot be proofed.", blamed
            )
        return bool(disposition == "store-only")


def lack_of_room(queue: Queue, storage: StorageReport, owner: User, size: int) -> str:
    """Why the printer cannot promise to keep another job of this owner and size, or ""."""
    share = _share(queue, owner)
    return share.lacks_places(MAX_STORED) or share.lacks_bytes(size, storage)


def _share(queue: Queue, owner: User) -> Share:
    return Share.of(owner, (*queue.active(), *queue.retained()))


# A copy is neither proofed, held nor kept as its original was.
_NOT_INHERITED = {
    "job-hold-until",
    "job-hold-until-time",
    "job-retain-until",
    "job-retain-until-interval",
    "job-retain-until-time",
    "proof-copies",
    "proof-print",
}
_THE_OWNERS = {"job-account-id", "job-accounting-user-id"}
