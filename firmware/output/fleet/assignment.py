"""Which device has a job, and the state that follows from it (PWG 5100.18 Tables 3 and 4).

A job waits as the model's pending job. A release may assign it to a device. The first device to
acknowledge it has accepted it, and from then on no other device ever gets it: the hub cannot know
what a silent device has printed. The job's state is then a function of three things: what the
device last reported, whether a cancel is on its way there, and whether the job is suspended.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from firmware.ipp.codes import JobState
from firmware.ipp.infra import RESUMING, STOP_POINT
from firmware.printer.jobs import holds
from firmware.printer.jobs.job import SUSPENDED, Job, Step
from firmware.printer.tickets.ticket import merge


@dataclass(frozen=True, slots=True)
class Assignment:
    """Which device has a job, and what it has reported. It is stored as the job's `origin`."""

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
    # By number, as a string: `accepted`, and the output-device-document-xxx and -actual attributes.
    documents: dict[str, dict[str, Any]] = field(default_factory=dict)


def of(job: Job) -> Assignment:
    return Assignment(**job.origin or {})


def updated(job: Job, **changes: Any) -> Job:
    """The job with these fields of its assignment changed."""
    return replace(job, origin=asdict(replace(of(job), **changes)))


def noted(job: Job, number: int, more: Mapping[str, Any]) -> Job:
    """The job with more attributes of one of its documents."""
    documents, key = of(job).documents, str(job.document(number).number)
    return updated(job, documents={**documents, key: {**documents.get(key, {}), **more}})


def reported(job: Job, state: JobState, reasons: list[str], message: str) -> Job:
    """The job after its device has reported this state (Table 3).

    A suspension counts when it begins or ends, so that a repeated report undoes nothing.
    """
    before, now = _suspension(of(job).reasons), _suspension(reasons)
    job = updated(job, state=int(state), reasons=reasons, message=message)
    if now != before and not job.has_ended:
        job = _stopped(job, now, message) if now else replace(job, reasons=())
    return settled(job)


def missing(job: Job) -> Job:
    """The job after the device that accepted it turns out not to know it (Table 4)."""
    if canceling := of(job).canceling:
        return job.advance(Step.CANCEL, canceling)
    return reported(job, JobState.STOPPED, ["job-interrupted"], "The device has lost the job.")


def jobs_of(jobs: Iterable[Job], device_uuid: str) -> list[Job]:
    """Those of the jobs that are assigned to a device."""
    return [job for job in jobs if of(job).device == device_uuid]


def orphaned(job: Job, device_name: str) -> Job:
    """A job after its device has been removed."""
    if of(job).accepted:
        return job.aborted(f"{device_name} was removed before it had finished the job.")
    return held_again(job, f"{device_name} was removed before it had taken the job.")


def was_released(job: Job) -> bool:
    """Whether someone has let this waiting job go, and so is expecting it now."""
    assigned = of(job)
    return bool(assigned.device or (job.protection and not assigned.release_at_device))


def held_again(job: Job, message: str) -> Job:
    """A released job that no device took. It must not come out later, or elsewhere, unasked."""
    job = replace(updated(job, device="", refused=[]), device_name="", message=message)
    if job.protection and not of(job).release_at_device:
        return holds.protected(job)
    until = merge(job.ticket, {"job-hold-until": "indefinite"})
    return holds.scheduled(replace(job, ticket=until), {}, 0)


def settled(job: Job) -> Job:
    """An accepted job, in the state that its assignment implies."""
    assigned = of(job)
    if job.has_ended:
        return job
    said = [reason for reason in assigned.reasons if reason not in ("none", "job-restartable")]
    if assigned.state == JobState.COMPLETED:
        outcome = [*(said or ["job-completed-successfully"]), *["job-stored"] * bool(job.storage)]
        return job.advance(Step.COMPLETE, *outcome, message=assigned.message)
    if assigned.state == JobState.CANCELED:
        if assigned.canceling:
            return job.advance(Step.CANCEL, assigned.canceling, message=job.message)
        return job.advance(Step.CANCEL, "job-canceled-at-device", message=assigned.message)
    if assigned.state == JobState.ABORTED:
        reasons = dict.fromkeys([*said, "aborted-by-system"])
        return job.advance(Step.ABORT, *reasons, message=assigned.message)
    if assigned.canceling:
        return _stopped(job, [assigned.canceling, STOP_POINT], job.message)
    if job.is_suspended:
        return job
    if SUSPENDED in said:
        return _stopped(job, [RESUMING], "")
    if assigned.state in (JobState.HELD, JobState.STOPPED):
        return _stopped(job, said or ["printer-stopped"], assigned.message)
    if job.phase is not JobState.PROCESSING:
        job = job.advance(Step.START if job.phase is JobState.PENDING else Step.CONTINUE)
    printing = assigned.state == JobState.PROCESSING
    return replace(job, reasons=("job-printing" if printing else "queued-in-device",), message="")


def _stopped(job: Job, reasons: list[str], message: str) -> Job:
    started = job.advance(Step.START) if job.phase is JobState.PENDING else job
    return started.advance(Step.STOP, *reasons, message=message)


def _suspension(reasons: list[str]) -> list[str]:
    return [each for each in reasons if each.startswith(SUSPENDED)] if SUSPENDED in reasons else []
