"""Which jobs can be fetched, by whom, and how a job looks while a device has it."""

from collections.abc import Iterator, Sequence
from typing import Any

from firmware.ipp.codes import JobState
from firmware.ipp.infra import ANY_FORMAT, FETCHABLE, RASTER, STOP_POINT
from firmware.output.fleet import assignment
from firmware.output.fleet.devices import Fleet, OutputDevice
from firmware.output.fleet.profile import Profile
from firmware.printer.jobs.job import Document, Job, document_state
from firmware.printer.processing.scheduler import Scheduler
from firmware.printer.state.queue import Queue


class FetchableJobs:
    """The hub's waiting jobs as devices see them."""

    def __init__(self, queue: Queue, scheduler: Scheduler, fleet: Fleet) -> None:
        self._queue = queue
        self._scheduler = scheduler
        self._fleet = fleet
        self._fittest: dict[int, tuple[Job, Sequence[Profile], set[Profile]]] = {}

    def is_fetchable(self, job: Job) -> bool:
        return self._scheduler.may_be_fetched(job) and not assignment.of(job).accepted

    def fetchable(self) -> Iterator[Job]:
        return filter(self.is_fetchable, self._queue.active())

    def is_for(self, job: Job, device: OutputDevice) -> bool:
        """Whether the job is assigned to the device, or is unassigned and fits no other better."""
        assigned = assignment.of(job)
        if assigned.device:
            return assigned.device == device.uuid
        return device.uuid not in assigned.refused and device.profile in self._fittest_for(job)

    def may_take(self, job: Job, profile: Profile) -> bool:
        """Whether devices of this profile can perform any release action that is left to them.

        One that cannot would print the job at once.
        """
        protection = job.protection if assignment.of(job).release_at_device else None
        return protection is None or profile.can_hold(protection.action)

    def can_read(self, job: Job, profile: Profile) -> bool:
        """Whether devices of this profile take the job's documents, as they are or converted."""
        return not _is_unreadable(job, profile)

    def _fittest_for(self, job: Job) -> set[Profile]:
        profiles = self._fleet.profiles
        known = self._fittest.get(job.id)
        if not known or known[0] is not job or known[1] is not profiles:
            misses = {each: _misses(job, each) for each in profiles if self.may_take(job, each)}
            fewest = min(misses.values(), default=None)
            if len(self._fittest) > 2 * len(self._queue):
                self._fittest.clear()
            known = (job, profiles, {each for each in misses if misses[each] == fewest})
            self._fittest[job.id] = known
        return known[2]

    def job_status(self, job: Job) -> dict[str, Any]:
        if self.is_fetchable(job):  # section 4.1.1
            return {
                "job-state": JobState.STOPPED,
                "job-state-reasons": [FETCHABLE],
                "job-state-message": "Waiting for a printer to fetch it.",
            }
        if job.is_suspended and assignment.of(job).state == JobState.PROCESSING:  # section 4.1.6
            return {"job-state-reasons": [*job.reasons, STOP_POINT]}
        return {}

    def job_description(self, job: Job) -> dict[str, Any]:
        assigned = assignment.of(job)
        formats = [name for document in job.documents for name in _formats(document)]
        described: dict[str, Any] = {"document-format-ready": list(dict.fromkeys(formats))}
        if assigned.device:
            described["output-device-uuid-assigned"] = assigned.device
        if name := self._fleet.printer_of(job):
            described["output-device-assigned"] = name
        if assigned.state:
            described["output-device-job-state"] = assigned.state
            described["output-device-job-state-message"] = assigned.message
            described["output-device-job-state-reasons"] = assigned.reasons or ["none"]
        return described

    def is_document_fetchable(self, job: Job, document: Document) -> bool:
        assigned = assignment.of(job)
        return (
            (assigned.accepted or self.is_fetchable(job))
            and not (job.has_ended or assigned.canceling or document.canceled)
            and not assigned.documents.get(str(document.number), {}).get("accepted")
        )

    def document_description(self, job: Job, document: Document) -> dict[str, Any]:
        said = assignment.of(job).documents.get(str(document.number), {})
        state = document_state(job, document)[0]
        described = {
            "compression": "none",
            "document-format-ready": _formats(document),
            "document-state-message": f"{state.name.capitalize()}.",
            "impressions": document.printed.impressions if state is JobState.COMPLETED else None,
            **{name: value for name, value in said.items() if name != "accepted"},
        }
        if self.is_document_fetchable(job, document):
            described["document-state-reasons"] = ["document-fetchable"]
        return described


def format_of(document: Document) -> str:
    """A document's format as it was detected, or else as its client declared it."""
    declared: str = document.supplied.get("document-format", ANY_FORMAT)
    return document.detected or declared.partition(";")[0].strip().lower()


def _formats(document: Document) -> list[str]:
    return list(dict.fromkeys([format_of(document), RASTER])) if document.data else []


def _is_unreadable(job: Job, profile: Profile) -> bool:
    if not profile.formats or profile.takes_raster:
        return False
    return any(format_of(each).lower() not in profile.formats for each in job.documents)


def _misses(job: Job, profile: Profile) -> tuple[bool, int]:
    tickets = (job.ticket, *(each.ticket for each in job.documents))
    return _is_unreadable(job, profile), sum(map(profile.misses, tickets))
