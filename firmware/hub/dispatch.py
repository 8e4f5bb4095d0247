"""Which jobs can be fetched, by whom, and how a job looks while a device has it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import trio

from firmware.cloud.infra import ANY_FORMAT, FETCHABLE, RASTER, STOP_POINT
from firmware.hub import route
from firmware.hub.fleet import Device
from firmware.hub.profile import Profile
from firmware.ipp.codes import JobState
from firmware.printer.dispatch import Dispatch
from firmware.printer.job import Document, Job
from firmware.printer.job_attributes import document_state

if TYPE_CHECKING:
    from firmware.hub.model import Hub

# How long the answer to a cancel waits for the device's word.
CANCEL_WAIT = 3


class HubDispatch(Dispatch):
    def __init__(self, hub: "Hub") -> None:
        super().__init__(hub)
        self._hub = hub
        self._fittest: dict[int, tuple[Job, Sequence[Profile], set[Profile]]] = {}

    @property
    def current(self) -> Job | None:
        """Of the jobs at devices, the first."""
        return next((job for job in self._hub.queue.active()[:1] if job.is_running), None)

    async def let_go(self, job_ids: Sequence[int]) -> None:
        queue = self._hub.queue
        with trio.move_on_after(CANCEL_WAIT):
            await self._hub.wait_until(lambda: all(queue.get(each).has_ended for each in job_ids))

    def is_fetchable(self, job: Job) -> bool:
        return (
            job.is_ready
            and not self._hub.status.mode.paused
            and job.id not in self.withheld
            and not route.of(job).accepted
        )

    def fetchable(self) -> Iterator[Job]:
        return filter(self.is_fetchable, self._hub.queue.active())

    def is_for(self, job: Job, device: Device) -> bool:
        """A job is for the device that it is assigned to, or else for those that fit it best."""
        way = route.of(job)
        if way.device:
            return way.device == device.uuid
        return device.uuid not in way.refused and device.profile in self._fittest_for(job)

    def may_take(self, job: Job, profile: Profile) -> bool:
        """Never a device that would print at once what is to wait for its release action."""
        protection = job.protection if route.of(job).release_at_device else None
        return protection is None or profile.can_hold(protection.action)

    def _fittest_for(self, job: Job) -> set[Profile]:
        profiles = self._hub.fleet.profiles
        known = self._fittest.get(job.id)
        if not known or known[0] is not job or known[1] is not profiles:
            misses = {each: _misses(job, each) for each in profiles if self.may_take(job, each)}
            fewest = min(misses.values(), default=None)
            if len(self._fittest) > 2 * len(self._hub.queue):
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
        if job.is_suspended and route.of(job).state == JobState.PROCESSING:  # section 4.1.6
            return {"job-state-reasons": [*job.reasons, STOP_POINT]}
        return {}

    def job_description(self, job: Job) -> dict[str, Any]:
        way = route.of(job)
        formats = [name for document in job.documents for name in _formats(document)]
        described: dict[str, Any] = {"document-format-ready": list(dict.fromkeys(formats))}
        if way.device:
            described["output-device-uuid-assigned"] = way.device
        if device := self._hub.fleet.find(way.device):
            described["output-device-assigned"] = device.name
        if way.state:
            described["output-device-job-state"] = way.state
            described["output-device-job-state-message"] = way.message
            described["output-device-job-state-reasons"] = way.reasons or ["none"]
        return described

    def is_document_fetchable(self, job: Job, document: Document) -> bool:
        way = route.of(job)
        return (
            (way.accepted or self.is_fetchable(job))
            and not (job.has_ended or way.canceling or document.canceled)
            and not way.documents.get(str(document.number), {}).get("accepted")
        )

    def document_description(self, job: Job, document: Document) -> dict[str, Any]:
        said = route.of(job).documents.get(str(document.number), {})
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
    declared: str = document.supplied.get("document-format", ANY_FORMAT)
    return document.detected or declared.partition(";")[0].strip().lower()


def _formats(document: Document) -> list[str]:
    return list(dict.fromkeys([format_of(document), RASTER])) if document.data else []


def _misses(job: Job, profile: Profile) -> tuple[bool, int]:
    unreadable = bool(profile.formats) and not profile.takes_raster
    unreadable &= any(format_of(each).lower() not in profile.formats for each in job.documents)
    tickets = (job.ticket, *(each.ticket for each in job.documents))
    return unreadable, sum(map(profile.misses, tickets))
