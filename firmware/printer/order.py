"""What a door hands in to have a job made, and whether the printer will take it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from firmware.ipp.codes import Status
from firmware.ipp.message import Tag
from firmware.printer import charsets, formats, release, retention, rights, signatures, ticket
from firmware.printer.errors import Refusal
from firmware.printer.job import Job
from firmware.printer.release import Password
from firmware.printer.templates import Scope
from firmware.printer.ticket import Checked, Ticket
from firmware.printer.user import User

if TYPE_CHECKING:
    from firmware.printer.printer import Printer

FORMATS = [formats.ANY, *formats.PRINTABLE]
STORAGE_ACCESS = ["group", "owner", "public"]
STORAGE_DISPOSITIONS = ["print-and-store", "store-only"]
STORAGE_MEMBERS = ["job-storage-access", "job-storage-disposition", "job-storage-group"]
MAX_JOBS = 2000
MAX_STORED = 1000
MAX_DOCUMENTS = 100
MAX_DOCUMENT_BYTES = 4 << 30
_NO_ROOM = {"storage-full", "storage-missing", "storage-unrecoverable-failure"}


@dataclass(frozen=True, slots=True)
class Order:
    by: User
    name: str = ""
    ticket: Ticket = field(default_factory=dict)
    fidelity: bool = False
    mandatory: tuple[str, ...] = ()
    language: str = "en"
    release_action: str | None = None
    password: Password | None = None
    storage: dict[str, Any] | None = None
    origin: dict[str, Any] | None = None
    released: bool = False  # its release action has been performed already, somewhere else
    # For a client that does not show the answer: whatever is ignored gives the job a warning.
    warn_of_ignored: bool = False
    warnings: tuple[str, ...] = ()  # that the job starts with


@dataclass(frozen=True, slots=True)
class DocumentOrder:
    # document-format, document-name, compression, document-message, document-format-version
    supplied: dict[str, Any] = field(default_factory=dict)
    password: bytes = field(default=b"", repr=False)
    ticket: Ticket = field(default_factory=dict)

    @property
    def declared_format(self) -> str:
        return str(self.supplied.get("document-format", formats.ANY))


class Admitted(NamedTuple):
    ticket: Ticket
    ignored: dict[str, Any]
    release_action: str


def known_format(name: str) -> str:
    """A MIME type as the printer spells it, without parameters. Refuses what it cannot print."""
    bare, charset = formats.bare(name), charsets.declared_charset(name)
    known = next((each for each in FORMATS if each.lower() == bare), None)
    if known == formats.TEXT and charset and not charsets.codec_for(charset):
        message = f"The printer cannot print text in the charset {charset}. Save it as UTF-8."
    elif known:
        return known
    elif foreign := signatures.by_media_type(bare):
        message = foreign._replace(name=f"{foreign.name} ({bare})").refusal()
    else:
        advice = " Send it as text/plain." if bare.startswith("text/") else ""
        message = f"The printer cannot print {name}.{advice}"
    raise Refusal(Status.FORMAT_NOT_SUPPORTED, message, {"document-format": name})


def admit(printer: "Printer", order: Order, original: Job | None = None) -> Admitted:
    """All that Validate-Job checks. A copy's ticket goes on top of the original's."""
    by = order.by
    printer.policy.require_may_print(by)
    if not printer.status.accepting:
        raise Refusal(Status.NOT_ACCEPTING_JOBS, "The printer is not accepting jobs.")
    for condition in printer.status.storage.conditions & _NO_ROOM:
        raise Refusal(Status.BUSY, printer.status.describe(condition))
    if len(printer.queue) >= MAX_JOBS:
        raise Refusal(Status.BUSY, f"The queue is full: it holds {MAX_JOBS} jobs.")
    capabilities = printer.policy.capabilities(by)
    checked = ticket.check(order.ticket, capabilities, Scope.JOB, order.fidelity, order.mandatory)
    if original:
        dropped = _NOT_INHERITED | (set() if rights.owns(by, original) else _THE_OWNERS)
        inherited = {n: v for n, v in original.ticket.items() if n not in dropped}
        allowed = ticket.sift(ticket.merge(inherited, checked.ticket), capabilities, Scope.JOB)
        checked = Checked(allowed.ticket, {**allowed.ignored, **checked.ignored})
    _refuse_twice_said(checked.ticket)
    ticket.refuse_conflicts(checked.ticket)
    store_only = order.storage is not None and _check_storage(printer, order, checked.ticket)
    if not store_only and printer.policy.sides_left(by) == 0:
        whose = f"{by.name}'s" if by.authenticated else "The guests'"
        raise Refusal(Status.ACCOUNT_LIMIT_REACHED, f"{whose} quota for this month is used up.")
    if order.storage is not None or "proof-print" in checked.ticket:
        _require_room_to_keep(printer)
    if not (kept := original and original.protection):
        return Admitted(*checked, _release_action(printer, order))
    asked = "job-password" if order.password else order.release_action
    if asked not in (None, "none", kept.action):
        message = f"A copy is released as its original is: by {kept.action}."
        raise Refusal(Status.CONFLICTING_ATTRIBUTES, message, {"job-release-action": asked})
    unused = {"job-password": Tag.UNSUPPORTED} if order.password else {}
    return Admitted(checked.ticket, {**checked.ignored, **unused}, kept.action)


def _require_room_to_keep(printer: "Printer") -> None:
    if sum(map(retention.is_kept_on_purpose, printer.queue.retained())) >= MAX_STORED:
        raise Refusal(Status.TOO_MANY_JOBS, f"{MAX_STORED} jobs are stored. Delete some first.")


def admit_document(
    printer: "Printer", owner: User, order: DocumentOrder, fidelity: bool = False
) -> Checked:
    known_format(order.declared_format)
    return ticket.check(order.ticket, printer.policy.capabilities(owner), Scope.DOCUMENT, fidelity)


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


def _refuse_twice_said(asked: Ticket) -> None:
    proof = asked.get("proof-print", {})
    if "media" in proof and "media-col" in proof:
        raise Refusal(Status.BAD_REQUEST, "proof-print takes media or media-col, not both.")


def _release_action(printer: "Printer", order: Order) -> str:
    settings = printer.settings
    default = "job-password" if order.password else settings["job-release-action-default"]
    action: str = order.release_action or default
    if action != "none" and action not in release.ACTIONS:
        blamed = {"job-release-action": action}
        raise Refusal(Status.VALUES_NOT_SUPPORTED, "That release action is not supported.", blamed)
    if (action == "job-password") != (order.password is not None):
        message = "job-password goes with the job-release-action 'job-password', and only with it."
        raise Refusal(Status.BAD_REQUEST, message)
    if action == "button-press" and not printer.has_panel:
        blamed = {"job-release-action": action}
        raise Refusal(Status.VALUES_NOT_SUPPORTED, "The printer has no button to press.", blamed)
    if order.password:
        repertoire = settings["job-password-repertoire-configured"]
        lengths = settings["job-password-length-supported"]
        release.check_new_password(order.password, repertoire, lengths)
    if action == "owner-authorized":
        rights.require_sign_in(order.by, "print a job that only its owner can release")
    return action


def _check_storage(printer: "Printer", order: Order, asked: Ticket) -> bool:
    """PWG 5100.11 sections 6.1.4 and 7.9. Returns whether the job is only to be stored."""
    storage = order.storage or {}
    access, disposition, group = (storage.get(member) for member in STORAGE_MEMBERS)
    if (
        access not in STORAGE_ACCESS
        or disposition not in STORAGE_DISPOSITIONS
        or not set(storage) <= set(STORAGE_MEMBERS)
        or (access == "group" and group not in printer.groups())
    ):
        message = "job-storage needs a supported access and disposition, and for a group its name."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, message, {"job-storage": storage})
    if disposition == "store-only" and "proof-print" in asked:
        blamed = {"job-storage": storage, "proof-print": asked["proof-print"]}
        raise Refusal(Status.CONFLICTING_ATTRIBUTES, "A job only stored cannot be proofed.", blamed)
    return bool(disposition == "store-only")
