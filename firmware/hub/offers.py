"""Tells devices of jobs, without waking the whole fleet for each.

A subscription made for a device gets the events of that device's jobs, and nothing else. A job that
becomes fetchable is offered to the likeliest device first, and to four times as many with each
wave until one takes it. Any device that it is for may find it sooner by Get-Jobs. Subscriptions
that name no device get every event, as on any printer.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING

import trio

from firmware.cloud.infra import FETCHABLE
from firmware.hub import route
from firmware.hub.fleet import Device
from firmware.ipp.codes import JobState, PrinterState
from firmware.printer.job import Job
from firmware.printer.subscription import Event, Subscription

if TYPE_CHECKING:
    from firmware.hub.model import Hub

WAVE_SECONDS = 0.5
WAVE_GROWTH = 4


@dataclass(slots=True)
class _Offer:
    due: float = -math.inf
    waves: int = 0
    told: set[Device] = field(default_factory=set)


class Offers:
    def __init__(self, hub: "Hub") -> None:
        self._hub = hub
        self._offers: dict[tuple[int, str, int], _Offer] = {}
        self._turns = count(1)
        self._audience: Collection[Device] = ()
        self._is_repeat = False
        hub.events.supported[FETCHABLE] = "job-state-changed"
        hub.events.supported["document-fetchable"] = "document-state-changed"
        hub.events.concerns = self._concerns

    async def run(self) -> None:
        hub = self._hub
        while True:
            revision, offers = hub.revision, {}
            for job in hub.dispatch.fetchable():
                way = route.of(job)
                key = (job.id, way.device, len(way.refused))
                offer = offers[key] = self._offers.get(key) or _Offer()
                if offer.due <= trio.current_time():
                    self._wave(job, offer)
            self._offers = offers
            with trio.move_on_at(min((each.due for each in offers.values()), default=math.inf)):
                await hub.wait_for_change(revision)

    def tell_of_printer(self, device: Device) -> None:
        self._audience = (device,)
        self._hub.events.printer_event("printer-state-changed")
        self._audience = ()

    def _wave(self, job: Job, offer: _Offer) -> None:
        hub = self._hub
        devices = [
            device
            for device in hub.fleet.by_subscription.values()
            if device not in offer.told and hub.dispatch.is_for(job, device)
        ]
        devices.sort(key=lambda device: _unlikeliness(job, device))
        chosen, turn = devices[: WAVE_GROWTH**offer.waves], next(self._turns)
        for device in chosen:
            device.offered = turn
        self._audience, self._is_repeat = set(chosen), offer.waves > 0
        shown = {"job_state": JobState.STOPPED, "job_state_reasons": [FETCHABLE]}
        hub.events.job_event(FETCHABLE, job, **shown)
        for document in job.documents if not offer.waves else ():
            hub.events.job_event(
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
        device = self._hub.fleet.by_subscription.get(subscription.id)
        if device is None:
            return not self._is_repeat
        if event.job_id is None or event.name.endswith("-fetchable"):
            return device in self._audience
        origin = self._hub.queue.get(event.job_id).origin
        return bool(origin and origin["accepted"] and origin["device"] == device.uuid)


def _unlikeliness(job: Job, device: Device) -> tuple[bool, bool, int, int]:
    """One that can print comes first, then one that has the paper; the others take turns."""
    paper = job.ticket.get("media") or job.ticket.get("media-col", {}).get("media-size-name")
    lacks_paper = paper is not None and paper not in device.attributes.get("media-ready", ())
    return device.state is PrinterState.STOPPED, lacks_paper, device.state, device.offered
