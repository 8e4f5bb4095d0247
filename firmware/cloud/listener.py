"""Learns what happens at the service: by long-polled events (RFC 3996), and by asking anyway."""

import math
from collections.abc import Mapping
from typing import Any

import trio

from firmware.cloud.access import Access
from firmware.cloud.claims import Ledger
from firmware.cloud.infra import FETCHABLE, IDENTIFY
from firmware.cloud.news import News
from firmware.cloud.peer import Peer, group
from firmware.http.client import ClientError
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Group, GroupTag
from firmware.printer.printer import Printer
from firmware.printer.status import IDENTIFY_ACTIONS

EVENTS = [
    "document-state-changed",
    "job-completed",  # ippserver does not count it as a job-state-changed
    "job-fetchable",
    "job-state-changed",
    "printer-state-changed",
]
LEASE = 3600
# Seconds between looks for jobs: as a safety net, and where there are no events.
POLL_BESIDE_EVENTS = 60
POLL_WITHOUT_EVENTS = 5
SUBSCRIBE_AGAIN_AFTER = 60
LONGEST_POLL = 300  # that the service may hold a request
SHORTEST_POLL = 1


class Listener:
    def __init__(self, printer: Printer, peer: Peer, access: Access, ledger: Ledger, news: News):
        self._printer = printer
        self._peer = peer
        self._access = access
        self._ledger = ledger
        self._news = news
        self._subscription: int | None = None
        self._renew_at = math.inf

    async def subscribe(self) -> None:
        """Takes up the stored subscription, or makes one. Without one, polling carries on."""
        peer, known = self._peer, self._access.service.subscription
        lease = {"notify-lease-duration": 0 if peer.is_universal_print else LEASE}
        self._subscription = None
        try:
            asked = {"notify-subscription-id": known}
            if (
                not known
                or not (answer := await peer.ask(Op.RENEW_SUBSCRIPTION, asked, _template(lease))).ok
            ):
                wanted = {"notify-pull-method": "ippget", "notify-events": EVENTS, **lease}
                answer = await peer.ask(Op.CREATE_PRINTER_SUBSCRIPTIONS, None, _template(wanted))
                known = answer.values(GroupTag.SUBSCRIPTION).get("notify-subscription-id")
        except ClientError as error:
            self._bear(error)
            return
        await self._access.remember(subscription=known)
        said = lease | answer.operation | answer.values(GroupTag.SUBSCRIPTION)
        granted = said["notify-lease-duration"]
        self._subscription = known
        self._renew_at = trio.current_time() + (granted / 2 if granted > 0 else math.inf)

    async def listen(self) -> None:
        while True:
            started = trio.current_time()
            if self._subscription:
                try:
                    await self._take_events()
                except ClientError as error:
                    self._bear(error)
                self._subscription = None
                await trio.sleep_until(started + POLL_WITHOUT_EVENTS)
            else:
                await trio.sleep(SUBSCRIBE_AGAIN_AFTER)
            await self.subscribe()
            self._ask_about_everything()

    async def poll(self) -> None:
        last = trio.current_time()
        while True:
            await trio.sleep(POLL_WITHOUT_EVENTS)
            if not self._subscription:
                asked = {"requested-attributes": ["printer-state-reasons"]}
                answer = await self._peer.ask(Op.GET_PRINTER_ATTRIBUTES, asked)
                await self.identify_if_asked(answer.values(GroupTag.PRINTER))
            elif trio.current_time() < last + POLL_BESIDE_EVENTS:
                continue
            last = trio.current_time()
            self._ask_about_everything()

    async def identify_if_asked(self, said: Mapping[str, Any]) -> None:
        if IDENTIFY in said.get("printer-state-reasons", ()):
            answer = await self._peer.ask(Op.ACKNOWLEDGE_IDENTIFY_PRINTER)
            if answer.ok:
                asked = answer.operation.get("identify-actions", ())
                actions = [each for each in asked if each in IDENTIFY_ACTIONS] or IDENTIFY_ACTIONS
                self._printer.status.identify(actions, answer.operation.get("message", ""))

    async def _take_events(self) -> None:
        """Returns when the subscription is lost."""
        subscription, sequence = self._subscription, 1
        waits = None if self._peer.is_universal_print else True
        while True:
            started = trio.current_time()
            if started >= self._renew_at:
                await self.subscribe()
                if self._subscription != subscription:
                    return
            asked = {
                "notify-subscription-ids": [subscription],
                "notify-sequence-numbers": [sequence],
                "notify-wait": waits,
            }
            answer = await self._peer.ask(Op.GET_NOTIFICATIONS, asked, timeout=LONGEST_POLL)
            if not answer.ok or answer.status == Status.OK_EVENTS_COMPLETE:
                await self._access.remember(subscription=None)
                return
            events, before = answer.each(GroupTag.EVENT_NOTIFICATION), sequence
            for event in events:
                sequence = max(sequence, event.get("notify-sequence-number", 0) + 1)
                self._note(event)
            self._news.tell()
            for event in [each for each in events if "printer-state-reasons" in each][-1:]:
                await self.identify_if_asked(event)
            was_held = trio.current_time() - started >= SHORTEST_POLL
            if not waits or (sequence == before and not was_held):
                advised = answer.operation.get("notify-get-interval", 1 if waits else 30)
                pause = min(max(SHORTEST_POLL, advised), POLL_BESIDE_EVENTS)
                await trio.sleep_until(min(trio.current_time() + pause, self._renew_at))

    def _note(self, event: Mapping[str, Any]) -> None:
        news, job_id = self._news, event.get("job-id", event.get("notify-job-id"))
        said = [event.get("notify-subscribed-event"), *event.get("job-state-reasons", ())]
        claim = self._ledger.claims.get(job_id or 0)
        if claim and claim.is_open:
            news.changed_jobs.add(claim.job_id)
        elif FETCHABLE in said or self._peer.is_universal_print:
            news.passed_over.discard(job_id or 0)
            news.look_for_jobs = True
        elif job_id and event.get("job-state", 0) < JobState.CANCELED:
            news.look_for_jobs = True

    def _ask_about_everything(self) -> None:
        news = self._news
        news.changed_jobs.update(claim.job_id for claim in self._ledger.open())
        news.passed_over.clear()
        news.look_for_jobs = True
        news.tell()

    def _bear(self, error: ClientError) -> None:
        """Where events come from another host, jobs can do without it."""
        if not self._peer.events_uri or getattr(error, "retry_after", None):
            raise error


def _template(values: Mapping[str, Any]) -> Group:
    return group(GroupTag.SUBSCRIPTION, values)
