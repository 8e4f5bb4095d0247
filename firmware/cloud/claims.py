"""The proxy's job protocol, as a state table. Its only I/O is to the store.

A job must print exactly once, though either side can die and the link can be cut between any two
packets. Three rules give that.

1. **Intent is on disk first.** A claim is saved before Acknowledge-Job, because that takes the job
   off the service's fetchable list. After a crash the claim says what to ask again.
2. **Every step can be repeated.** A step makes its requests, comes to an outcome, and only then is
   the next step saved. A lost answer therefore means the same step again. If a repeated
   Acknowledge-Job is refused, the job's "output-device-uuid-assigned" says who won.
3. **One transaction makes the local job.** The documents are spooled first, and belong to nothing.
   Then the local job and the step CONFIRMING are written together. Before that moment nothing can
   print; after it, the table has no way back to DOWNLOADING.

From there the job is the model's own: it prints, waits for a PIN or survives a power cut as any job
does, with or without a connection. The claim only carries its state to the service.

The service decides races between devices: one Acknowledge-Job succeeds, and the others are GONE.
Finished claims are kept for a while, so that a service which lost its records and offers a job
again is told how it ended.

A step that keeps failing is given up (see `retries`). That leads to telling the service, if the job
has not printed, and never back to a step that could print it.
"""

from dataclasses import asdict, dataclass, field, replace
from enum import Enum, StrEnum, auto
from typing import Any

from firmware.cloud import session_records
from firmware.ipp.codes import Status
from firmware.printer.base.journal import Journal
from firmware.printer.base.store import Change, Store

FINISHED_KEPT = 100
_KIND = "cloud-job"
# Values of `Claim.status` for a job that has become a local one.
PAUSED = Status.SERVICE_UNAVAILABLE
UNREPORTED = Status.TIMEOUT


class ClaimStep(StrEnum):
    """The states of a claim, each noted with the requests that it makes."""

    OFFERED = auto()  # Fetch-Job, and check its ticket. Not on disk: nothing has happened yet
    ACKNOWLEDGING = auto()  # Acknowledge-Job
    DOWNLOADING = auto()  # Fetch-Document, for each
    CONFIRMING = auto()  # Acknowledge-Document, for each
    PRINTING = auto()  # Update-Document-Status and Update-Job-Status, until the local job ends
    DECLINING = auto()  # Acknowledge-Job with a fetch-status-code
    FAILING = auto()  # Update-Job-Status: aborted, or canceled
    REMINDING = auto()  # Acknowledge-Job, for a job that has printed here before
    FINISHED = auto()
    DROPPED = auto()


class Outcome(Enum):
    """How a step ended, which decides the next one."""

    DONE = auto()
    UNPRINTABLE = auto()  # the printer or its policy refuses the job
    CANCELED = auto()  # at the service
    GONE = auto()  # it is another device's, or the service no longer knows it
    KNOWN = auto()  # it has been here before
    GIVEN_UP = auto()  # the step failed too often, though the service itself works


TRANSITIONS: dict[ClaimStep, dict[Outcome, ClaimStep]] = {
    ClaimStep.OFFERED: {
        Outcome.DONE: ClaimStep.ACKNOWLEDGING,
        Outcome.UNPRINTABLE: ClaimStep.DECLINING,
        Outcome.KNOWN: ClaimStep.REMINDING,
        Outcome.GONE: ClaimStep.DROPPED,
        Outcome.GIVEN_UP: ClaimStep.DECLINING,
    },
    ClaimStep.ACKNOWLEDGING: {
        Outcome.DONE: ClaimStep.DOWNLOADING,
        Outcome.GONE: ClaimStep.DROPPED,
        Outcome.GIVEN_UP: ClaimStep.DECLINING,
    },
    ClaimStep.DOWNLOADING: {
        Outcome.DONE: ClaimStep.CONFIRMING,
        Outcome.UNPRINTABLE: ClaimStep.FAILING,
        Outcome.CANCELED: ClaimStep.FAILING,
        Outcome.GONE: ClaimStep.DROPPED,
        Outcome.GIVEN_UP: ClaimStep.FAILING,
    },
    ClaimStep.CONFIRMING: {
        Outcome.DONE: ClaimStep.PRINTING,
        Outcome.GONE: ClaimStep.FINISHED,
        Outcome.GIVEN_UP: ClaimStep.PRINTING,
    },
    ClaimStep.PRINTING: {
        Outcome.DONE: ClaimStep.FINISHED,
        Outcome.GONE: ClaimStep.FINISHED,
        Outcome.GIVEN_UP: ClaimStep.FINISHED,
    },
    # Some services take a refusal for an acceptance, so the job is reported aborted as well.
    ClaimStep.DECLINING: {
        Outcome.DONE: ClaimStep.FAILING,
        Outcome.GONE: ClaimStep.DROPPED,
        Outcome.GIVEN_UP: ClaimStep.FAILING,
    },
    ClaimStep.FAILING: {
        Outcome.DONE: ClaimStep.DROPPED,
        Outcome.GONE: ClaimStep.DROPPED,
        Outcome.GIVEN_UP: ClaimStep.DROPPED,
    },
    ClaimStep.REMINDING: {
        Outcome.DONE: ClaimStep.PRINTING,
        Outcome.GONE: ClaimStep.FINISHED,
        Outcome.GIVEN_UP: ClaimStep.PRINTING,
    },
}


@dataclass(frozen=True, slots=True)
class Claim:
    """The proxy's record of one job at a service, and of how far it has got with it."""

    job_id: int  # the service's
    step: ClaimStep = ClaimStep.OFFERED
    identity: str = ""  # tells this job from a later one with the same id
    fetched: bytes = field(default=b"", repr=False)  # the answer to Fetch-Job, until it is spooled
    vouched: bool = False  # whether the service authenticated the owner
    released: bool = False  # at this panel
    user_uri: str = ""  # of whoever released it, where the service wants that repeated
    local_id: int | None = None
    documents: list[int] = field(default_factory=list)  # the service's number for each local one
    suspended: bool = False  # at the service, when that was last acted on
    status: int = 0  # these three say why it does not print
    message: str = ""
    document: int | None = None

    @property
    def is_open(self) -> bool:
        return self.step in TRANSITIONS

    @property
    def is_paused(self) -> bool:
        """Whether the local job is suspended because the service is paused."""
        return self.local_id is not None and self.status == PAUSED

    @property
    def is_unreported(self) -> bool:
        """Whether the service could not be told how the local job ended."""
        return self.local_id is not None and self.status == UNREPORTED

    def after(self, outcome: Outcome, **learnt: Any) -> "Claim":
        """The claim at the step that this outcome leads to, with the `learnt` fields set."""
        return replace(self, step=TRANSITIONS[self.step][outcome], **learnt)


class Ledger:
    """The stored claims for one service, the oldest first."""

    def __init__(self, journal: Journal, device_uuid: str) -> None:
        self._journal = journal
        self._prefix = f"{device_uuid} "
        mine = [r for key, r in journal.store.load(_KIND) if key.startswith(self._prefix)]
        self.claims = {
            r["job_id"]: Claim(**{**r, "step": ClaimStep(r["step"])}) for r in mine[::-1]
        }

    def open(self) -> list[Claim]:
        return [claim for claim in self.claims.values() if claim.is_open]

    def change(self, claim: Claim) -> Change:
        record = None if claim.step is ClaimStep.DROPPED else asdict(claim)
        return Change(_KIND, f"{self._prefix}{claim.job_id}", record)

    async def save(self, claim: Claim) -> None:
        finished = [each for each in self.claims.values() if not each.is_open]
        # The service may offer an unreported job again at any time, so others do not push it out.
        reported = [each for each in finished if not each.is_unreported]
        unreported = [each for each in finished if each.is_unreported]
        old = [*reported[:-FINISHED_KEPT], *unreported[:-FINISHED_KEPT]]
        await self._save_all([*(replace(each, step=ClaimStep.DROPPED) for each in old), claim])

    async def start_over(self, *also: Change) -> None:
        """Closes every claim, because the service's job ids now name other jobs.

        A printed job that has a uuid is remembered, since it cannot be taken for another.
        """
        closed = [
            replace(each, step=ClaimStep.FINISHED)
            if each.identity and each.local_id
            else replace(each, step=ClaimStep.DROPPED)
            for each in self.claims.values()
        ]
        await self._save_all(closed, *also)

    async def _save_all(self, claims: list[Claim], *also: Change) -> None:
        await self._journal.save(*map(self.change, claims), *also)
        for each in claims:
            self.note(each)

    def note(self, claim: Claim) -> None:
        """Updates memory with a claim that is on disk already."""
        self.claims.pop(claim.job_id, None)
        if claim.step is not ClaimStep.DROPPED:
            self.claims[claim.job_id] = claim


def erasure(store: Store, device_uuid: str) -> list[Change]:
    """The store changes that delete all of one service's claims, and its session's records."""
    keys = [key for key, _ in store.load(_KIND) if key.startswith(device_uuid)]
    return [*(Change(_KIND, key, None) for key in keys), *session_records.erasure(device_uuid)]
