"""Jobs and their documents, and the one state machine that every job follows.

A job is immutable. To change it, make a new one with `advance` or `dataclasses.replace` and give
that to the queue, which makes it durable before anyone can see it.

Holds are a set of reasons. A waiting job is pending-held while the set has a member, and pending
when it is empty, so the table needs no row for them: PENDING stands for both. A job that is still
taking documents is pending too, but is not started.
"""

from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any, NamedTuple, Self

from firmware.ipp.codes import JobState, Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Spooled
from firmware.printer.jobs import record_texts
from firmware.printer.jobs.release import Protection
from firmware.printer.tickets.ticket import Ticket


class Step(Enum):
    """An event in the job state machine. Its value is the word for it in a refusal."""

    START = "started"
    STOP = "stopped"  # the printer stops under the job
    CONTINUE = "continued"
    SUSPEND = "suspended"  # the job steps aside, and others print
    RESUME = "resumed"
    REQUEUE = "put back in the queue"
    COMPLETE = "completed"
    CANCEL = "canceled"
    ABORT = "aborted"


_ENDINGS = {Step.CANCEL: JobState.CANCELED, Step.ABORT: JobState.ABORTED}
TRANSITIONS: dict[JobState, dict[Step, JobState]] = {
    JobState.PENDING: {
        Step.START: JobState.PROCESSING,
        Step.COMPLETE: JobState.COMPLETED,  # with nothing to print, as when only storing
        **_ENDINGS,
    },
    JobState.PROCESSING: {
        Step.STOP: JobState.STOPPED,
        Step.SUSPEND: JobState.STOPPED,
        Step.REQUEUE: JobState.PENDING,
        Step.COMPLETE: JobState.COMPLETED,
        **_ENDINGS,
    },
    JobState.STOPPED: {
        Step.STOP: JobState.STOPPED,
        Step.CONTINUE: JobState.PROCESSING,
        Step.SUSPEND: JobState.STOPPED,
        Step.RESUME: JobState.PENDING,
        Step.REQUEUE: JobState.PENDING,
        Step.COMPLETE: JobState.COMPLETED,
        **_ENDINGS,
    },
}

HOLD_UNTIL = "job-hold-until-specified"
HELD_ON_CREATE = "job-held-on-create"
HELD_FOR_RELEASE = "job-held-for-release"
SUSPENDED = "job-suspended"
FOR_APPROVAL = "job-suspended-for-approval"
AWAITS_PAPER = "resources-are-not-ready"
MAX_WARNINGS = 4
UNTITLED = "Untitled"
_WITH_WARNINGS = {"job-completed-successfully": "job-completed-with-warnings"}


class Tally(NamedTuple):
    """Counts of sheets, impressions and pages. A blank back is not an impression."""

    sheets: int = 0
    impressions: int = 0
    pages: int = 0
    color: int = 0  # impressions with any colour on them

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


NOTHING = Tally()


@dataclass(frozen=True, slots=True)
class Document:
    """One document of a job: its spooled data, its own ticket, and its progress."""

    number: int
    uuid: str
    created: float
    size: int
    data: Spooled | None  # None once erased
    name: str = ""
    # Operation attributes as supplied: document-format, document-name, compression and so on.
    supplied: dict[str, Any] = field(default_factory=dict)
    password: bytes = b""
    ticket: Ticket = field(default_factory=dict)
    canceled: str = ""  # the reason
    detected: str = ""
    pages: int | None = None
    started: float | None = None
    ended: float | None = None
    printed: Tally = NOTHING
    metadata: tuple[bytes, ...] = ()  # its `document-metadata`
    actual: dict[str, list[Any]] = field(default_factory=dict)  # stored in the job's `offered`


@dataclass(frozen=True, slots=True)
class Job:
    """A print job, as an immutable value: its owner, ticket, documents, state and progress."""

    id: int
    uuid: str
    name: str
    owner: str
    authenticated: bool  # whether the owner proved who they are
    created: float
    ticket: Ticket  # as asked for, less what is not supported
    fidelity: bool = False
    language: str = "en"
    documents: tuple[Document, ...] = ()
    incoming: bool = False  # more documents may come

    phase: JobState = JobState.PENDING
    holds: frozenset[str] = frozenset()
    reasons: tuple[str, ...] = ()
    message: str = ""
    operator_message: str = ""
    hold_until: float | None = None
    priority: int = 50
    rank: float = 0  # orders the jobs of one priority

    protection: Protection | None = None
    storage: dict[str, Any] | None = None
    store_only: bool = False
    parent: tuple[int, str] | None = None  # id and uuid
    # For whoever brought the job in, such as the cloud proxy. A copy does not inherit it.
    origin: dict[str, Any] | None = None

    # The defaults, and the paper, sides and bins that the plan may choose from, as they were
    # when the job first started. The plan must not shift after that.
    defaults: Ticket | None = None
    offered: dict[str, list[Any]] = field(default_factory=dict)
    position: int = 0  # sheets of the plan that are behind us
    approved: bool = False
    planned: Tally | None = None
    printed: Tally = NOTHING
    actual: dict[str, list[Any]] = field(default_factory=dict)
    processing_time: float = 0
    started: float | None = None
    ended: float | None = None
    retain_until: float | None = None  # for an ended job, None is for ever
    warnings: tuple[str, ...] = ()  # sentences on how the sheets differ from what was asked for
    substitutes: tuple[Any, ...] = ()  # loaded paper that stands in; see `tickets.loaded_paper`
    device_name: str = ""  # on a hub, of the device that the job went to
    protected_by_default: bool = False  # the printer chose the release action, and not the owner
    # Attributes as a request gave them: client-info, job-originating-user-uri, the job's size.
    supplied: dict[str, Any] = field(default_factory=dict)
    retired: float | None = None  # when its documents were erased, and it became history

    @property
    def state(self) -> JobState:
        return JobState.HELD if self.phase is JobState.PENDING and self.holds else self.phase

    @property
    def state_reasons(self) -> list[str]:
        waiting = [*sorted(self.holds), *(["job-incoming"] if self.incoming else [])]
        warned = ["warnings-detected"] if self.warnings else []
        return [*waiting, *self.reasons, *warned] or ["none"]

    @property
    def state_message(self) -> str:
        return self.message or f"{self.state.name.capitalize()}."

    @property
    def has_ended(self) -> bool:
        return self.phase not in TRANSITIONS

    @property
    def completed_with_warnings(self) -> bool:
        return "job-completed-with-warnings" in self.reasons

    @property
    def is_ready(self) -> bool:
        """Whether it is pending, with no holds and no more documents to come."""
        return self.state is JobState.PENDING and not self.incoming

    @property
    def is_suspended(self) -> bool:
        return self.phase is JobState.STOPPED and SUSPENDED in self.reasons

    @property
    def is_running(self) -> bool:
        """Whether the output has the job, even if the output is stopped."""
        is_aside = self.is_suspended or self.awaits_paper
        return self.phase in (JobState.PROCESSING, JobState.STOPPED) and not is_aside

    @property
    def awaits_paper(self) -> bool:
        """Whether it has stepped aside, because no tray holds the paper for its next sheet."""
        return self.phase is JobState.STOPPED and self.reasons == (AWAITS_PAPER,)

    @property
    def awaits_approval(self) -> bool:
        return self.is_suspended and FOR_APPROVAL in self.reasons

    @property
    def awaits_release(self) -> bool:
        return HELD_FOR_RELEASE in self.holds

    @property
    def release_action(self) -> str:
        return self.protection.action if self.protection else "none"

    @property
    def is_retained(self) -> bool:
        """Whether it has ended but still has its documents, and so can be printed again."""
        return self.has_ended and bool(self.files)

    @property
    def is_stored(self) -> bool:
        return self.storage is not None and self.phase is JobState.COMPLETED and self.is_retained

    @property
    def files(self) -> list[Spooled]:
        return [document.data for document in self.documents if document.data]

    def advance(self, step: Step, *reasons: str, message: str = "") -> "Job":
        """The job after a step of the state machine. Raises Refusal if the step is not allowed."""
        phase = TRANSITIONS.get(self.phase, {}).get(step)
        if phase is None:
            state = self.state.name.lower()
            raise Refusal(
                Status.NOT_POSSIBLE, f"Job {self.id} is {state}; it cannot be {step.value}."
            )
        if step is Step.COMPLETE and self.warnings:
            reasons = tuple(_WITH_WARNINGS.get(reason, reason) for reason in reasons)
            message = " ".join(dict.fromkeys(filter(None, [*self.warnings, message])))
        job = replace(self, phase=phase, reasons=reasons, message=message)
        return replace(job, holds=frozenset(), incoming=False) if job.has_ended else job

    def aborted(self, message: str, reason: str = "aborted-by-system") -> "Job":
        """The job aborted, with `aborted-by-system` after any more exact reason."""
        reasons = dict.fromkeys([reason, "aborted-by-system"])
        return self.advance(Step.ABORT, *reasons, message=message)

    def warned(self, warning: str) -> "Job":
        """The job with one more warning. It will then complete with warnings, and name them."""
        return replace(
            self, warnings=tuple(dict.fromkeys([*self.warnings, warning]))[:MAX_WARNINGS]
        )

    def document(self, number: int) -> Document:
        if not 1 <= number <= len(self.documents):
            raise Refusal(Status.NOT_FOUND, f"Job {self.id} has no document {number}.")
        return self.documents[number - 1]

    def with_document(self, changed: Document) -> "Job":
        documents = (changed if each.number == changed.number else each for each in self.documents)
        return replace(self, documents=tuple(documents))

    def record(self) -> dict[str, Any]:
        record = _fields(self)
        record["documents"] = [_fields(document) for document in self.documents]
        record["holds"] = sorted(self.holds)
        record["protection"] = self.protection and _fields(self.protection)
        languages = record_texts.languages(record)
        later = {name: value for name in _IN_OFFERED if (value := record.pop(name))}
        if any(actuals := [document.pop("actual") for document in record["documents"]]):
            later["document_actuals"] = actuals
        if any(metadata := [document.pop("metadata") for document in record["documents"]]):
            later["metadata"] = metadata
        record["offered"] = self.offered | later | languages
        return record

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        offered = dict(record.get("offered", {}))
        later = {name: offered.pop(name) for name in _IN_OFFERED if name in offered}
        documents = [dict(document) for document in record["documents"]]
        record = {**record, "documents": documents, "offered": offered, **later}
        for document, metadata in zip(documents, offered.pop("metadata", ()), strict=False):
            document["metadata"] = tuple(metadata)
        for document, actual in zip(documents, offered.pop("document_actuals", ()), strict=False):
            document["actual"] = actual
        record_texts.restore(record, offered.pop("languages", None))
        return cls(**_revived(record, _JOB_TYPES))


def document_state(job: Job, document: Document) -> tuple[JobState, list[str]]:
    """A document's `document-state` and `document-state-reasons`."""
    if document.canceled:
        return JobState.CANCELED, [document.canceled]
    if document.ended is not None or job.phase is JobState.COMPLETED:
        return JobState.COMPLETED, ["completed-successfully"]
    if job.has_ended:
        return job.phase, [reason.removeprefix("job-") for reason in job.reasons[:1]]
    if document.started is None:
        return JobState.PENDING, ["none"]
    if job.phase is JobState.PROCESSING:
        return JobState.PROCESSING, ["printing"]
    return JobState.STOPPED, ["none"]


def _fields(instance: Any) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


def _revived(record: dict[str, Any], types: dict[str, Any]) -> dict[str, Any]:
    return {
        name: types[name](value) if name in types and value is not None else value
        for name, value in record.items()
    }


# Fields that are stored inside `offered`: a failed update goes back to a version that refuses
# fields which it does not know.
_IN_OFFERED = (
    "warnings",
    "substitutes",
    "device_name",
    "protected_by_default",
    "supplied",
    "retired",
)
_DOCUMENT_TYPES = {"data": Spooled._make, "printed": Tally._make}
_JOB_TYPES = {
    "documents": lambda each: tuple(Document(**_revived(one, _DOCUMENT_TYPES)) for one in each),
    "phase": JobState,
    "holds": frozenset,
    "reasons": tuple,
    "parent": tuple,
    "substitutes": tuple,
    "warnings": tuple,
    "protection": lambda record: Protection(**record),
    "planned": Tally._make,
    "printed": Tally._make,
}
