"""Tells devices of jobs, without waking the whole fleet for each.

A subscription made for a device gets the events of that device's jobs, and nothing else. A job that
becomes fetchable is offered to the likeliest device first, and to four times as many with each
wave until one takes it. Any device that it is for may find it sooner by Get-Jobs. Subscriptions
that name no device get every event, as on any printer.
"""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import trio

from firmware.ipp.codes import JobState
from firmware.ipp.infra import FETCHABLE
from firmware.output.fleet import assignment
from firmware.output.fleet.devices import Fleet, OutputDevice
from firmware.output.fleet.fetchable import FetchableJobs
from firmware.printer.base.context import PrinterContext
from firmware.printer.jobs.job import Job
from firmware.printer.state.queue import Queue
from firmware.printer.state.subscription import Event, Subscription
from firmware.printer.state.subscriptions import Subscriptions

WAVE_SECONDS = 0.5
WAVE_GROWTH = 4


@dataclass(slots=True)
class _Offer:
    due: float = -math.inf
    waves: int = 0
    told: set[OutputDevice] = field(default_factory=set)


class JobNotifier:
    """Raises `job-fetchable` events, and decides which device's subscription gets which event."""

    def __init__(
        self,
        context: PrinterContext,
        queue: Queue,
        subscriptions: Subscriptions,
        fleet: Fleet,
        fetchable: FetchableJobs,
    ) -> None:
        self._context = context
        self._queue = queue
        self._subscriptions = subscriptions
        self._fleet = fleet
        self._fetchable = fetchable
        self._offers: dict[tuple[int, str, int], _Offer] = {}
        self._turns = count(1)
        self._audience: Collection[OutputDevice] = ()
        self._is_repeat = False
        self._subscriptions.supported[FETCHABLE] = "job-state-changed"
        self._subscriptions.supported["document-fetchable"] = "document-state-changed"
        self._subscriptions.concerns = self._concerns
        fleet.on_ready.append(self._offer_again)

    async def run(self) -> None:
        while True:
            revision, offers = self._context.revision, {}
            for job in self._fetchable.fetchable():
                assigned = assignment.of(job)
                key = (job.id, assigned.device, len(assigned.refused))
                offer = offers[key] = self._offers.get(key) or _Offer()
                if offer.due <= trio.current_time():
                    self._wave(job, offer)
            self._offers = offers
            with trio.move_on_at(min((each.due for each in offers.values()), default=math.inf)):
                await self._context.wait_for_change(revision)

    def tell_of_printer(self, device: OutputDevice) -> None:
        """Raises `printer-state-changed`. Of the devices, only this one gets it."""
        self._audience = (device,)
        self._subscriptions.printer_event("printer-state-changed")
        self._audience = ()

    def tell_of_jobs(self, jobs: Iterable[Job], shown: Callable[[Job], dict[str, Any]]) -> None:
        """Raises `job-state-changed` for jobs that look different, though they have not changed."""
        for job in jobs:
            status = {name.replace("-", "_"): value for name, value in shown(job).items()}
            self._subscriptions.job_event("job-state-changed", job, **status)

    def _offer_again(self, device: OutputDevice) -> None:
        """A device that could take no job found none when it was told."""
        for offer in self._offers.values():
            if device in offer.told:
                offer.told.remove(device)
                offer.due = -math.inf

    def _wave(self, job: Job, offer: _Offer) -> None:
        devices = [
            device
            for device in self._fleet.by_subscription.values()
            if device not in offer.told and self._fetchable.is_for(job, device)
        ]
        devices.sort(key=lambda device: _offer_rank(job, device))
        chosen, turn = devices[: WAVE_GROWTH**offer.waves], next(self._turns)
        for device in chosen:
            device.offered = turn
        self._audience, self._is_repeat = set(chosen), offer.waves > 0
        shown = {"job_state": JobState.STOPPED, "job_state_reasons": [FETCHABLE]}
        self._subscriptions.job_event(FETCHABLE, job, **shown)
        for document in job.documents if not offer.waves else ():
            self._subscriptions.job_event(
                "document-fetchable",
                job,
                document_number=document.number,
                document_state=JobState.PENDING,
                document_state_reasons=["document-fetchable"],
                document_uuid=document.uuid,
                **shown,
            )
        self._audience, self._is_repeat = (), False
        offer.told.update(chosen)
        offer.waves += 1
        offer.due = trio.current_time() + WAVE_SECONDS if len(chosen) < len(devices) else math.inf

    def _concerns(self, subscription: Subscription, event: Event) -> bool:
        device = self._fleet.by_subscription.get(subscription.id)
        if device is None:
            return not self._is_repeat
        if event.job_id is None or event.name.endswith("-fetchable"):
            return device in self._audience
        origin = self._queue.get(event.job_id).origin
        return bool(origin and origin["accepted"] and origin["device"] == device.uuid)


def _offer_rank(job: Job, device: OutputDevice) -> tuple[bool, bool, int, int]:
    """The sort key for offering a job to devices.

    Those that can print come first, then those that have the paper; the others take turns.
    """
    paper = job.ticket.get("media") or job.ticket.get("media-col", {}).get("media-size-name")
    lacks_paper = paper is not None and paper not in device.attributes.get("media-ready", ())
    return bool(device.obstacle), lacks_paper, device.state, device.offered
