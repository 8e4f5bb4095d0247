"""A job's way through the hub, and the state that follows from it (PWG 5100.18 Tables 3 and 4).

A job waits as the model's pending job. A release may assign it to a device. The first device to
acknowledge it has accepted it, and from then on no other device ever gets it: the hub cannot know
what a silent device has printed. The job's state is then a function of three things: what the
device last reported, whether a cancel is on its way there, and whether the job is suspended.
"""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from firmware.cloud.infra import RESUMING, STOP_POINT
from firmware.ipp.codes import JobState
from firmware.printer.job import SUSPENDED, Job, Step


@dataclass(frozen=True, slots=True)
class Route:
    """Kept as the job's `origin`."""

    fidelity: bool = False
    mandatory: list[str] = field(default_factory=list)
    release_at_device: bool = False  # the hub leaves the release action to the device
    device: str = ""
    accepted: bool = False
    refused: list[str] = field(default_factory=list)  # devices that would not take it
    applied: list[str] = field(default_factory=list)  # by the hub, in converting the job
    canceling: str = ""  # the reason
    state: int | None = None  # these three are the device's
    reasons: list[str] = field(default_factory=list)
    message: str = ""
    # By number, as a string: `accepted`, and the output-device-document-xxx attributes.
    documents: dict[str, dict[str, Any]] = field(default_factory=dict)


def of(job: Job) -> Route:
    return Route(**job.origin or {})


def rerouted(job: Job, **changes: Any) -> Job:
    return replace(job, origin=asdict(replace(of(job), **changes)))


def reported(job: Job, state: JobState, reasons: list[str], message: str) -> Job:
    """Table 3. A suspension counts when it begins or ends, so that a repeat undoes nothing."""
    before, now = _suspension(of(job).reasons), _suspension(reasons)
    job = rerouted(job, state=int(state), reasons=reasons, message=message)
    if now != before and not job.has_ended:
        job = _stopped(job, now, message) if now else replace(job, reasons=())
    return settled(job)


def missing(job: Job) -> Job:
    """Table 4: the device has accepted the job, and no longer knows it."""
    if canceling := of(job).canceling:
        return job.advance(Step.CANCEL, canceling)
    return reported(job, JobState.STOPPED, ["job-interrupted"], "The device has lost the job.")


def settled(job: Job) -> Job:
    """An accepted job, in the state that its route implies."""
    route = of(job)
    if job.has_ended:
        return job
    said = [reason for reason in route.reasons if reason not in ("none", "job-restartable")]
    if route.state == JobState.COMPLETED:
        outcome = [*(said or ["job-completed-successfully"]), *["job-stored"] * bool(job.storage)]
        return job.advance(Step.COMPLETE, *outcome, message=route.message)
    if route.state == JobState.CANCELED:
        if route.canceling:
            return job.advance(Step.CANCEL, route.canceling, message=job.message)
        return job.advance(Step.CANCEL, "job-canceled-at-device", message=route.message)
    if route.state == JobState.ABORTED:
        reasons = dict.fromkeys([*said, "aborted-by-system"])
        return job.advance(Step.ABORT, *reasons, message=route.message)
    if route.canceling:
        return _stopped(job, [route.canceling, STOP_POINT], job.message)
    if job.is_suspended:
        return job
    if SUSPENDED in said:
        return _stopped(job, [RESUMING], "")
    if route.state in (JobState.HELD, JobState.STOPPED):
        return _stopped(job, said or ["printer-stopped"], route.message)
    if job.phase is not JobState.PROCESSING:
        job = job.advance(Step.START if job.phase is JobState.PENDING else Step.CONTINUE)
    printing = route.state == JobState.PROCESSING
    return replace(job, reasons=("job-printing" if printing else "queued-in-device",), message="")


def _stopped(job: Job, reasons: list[str], message: str) -> Job:
    started = job.advance(Step.START) if job.phase is JobState.PENDING else job
    return started.advance(Step.STOP, *reasons, message=message)


def _suspension(reasons: list[str]) -> list[str]:
    return [each for each in reasons if each.startswith(SUSPENDED)] if SUSPENDED in reasons else []
