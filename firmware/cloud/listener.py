"""Watches a service for changes: by long-polled events (RFC 3996), and by polling as well."""

import math
from collections.abc import Mapping
from typing import Any

import trio

from firmware.cloud.claims import Ledger
from firmware.cloud.infra_client import Answer, InfraClient, SignedOutError, group
from firmware.cloud.registration import Registration
from firmware.cloud.retries import LONGEST_RETRY_AFTER
from firmware.cloud.wakeups import Wakeups
from firmware.http.client import ClientError
from firmware.ipp.client import HttpStatusError
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.infra import FETCHABLE, IDENTIFY
from firmware.ipp.message import Group, GroupTag
from firmware.printer.printer import Printer
from firmware.printer.state.status import IDENTIFY_ACTIONS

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
SHORTEST_HOLD = 20  # a wait that ends sooner with no event has probably lost one


class Listener:
    """Keeps a subscription at a service, and turns its events into wake-ups."""

    def __init__(
        self,
        printer: Printer,
        peer: InfraClient,
        registration: Registration,
        ledger: Ledger,
        wakeups: Wakeups,
    ):
        self._printer = printer
        self._peer = peer
        self._registration = registration
        self._ledger = ledger
        self._wakeups = wakeups
        self._subscription: int | None = None
        self._renew_at = math.inf

    async def subscribe(self) -> None:
        """Renews the stored subscription, or makes one. Without one, polling carries on."""
        endless = self._peer.quirks.has_endless_leases
        lease = {"notify-lease-duration": 0 if endless else LEASE}
        self._subscription = None
        try:
            answer = await self._renew(lease) or await self._create(lease)
        except ClientError as error:
            await self._raise_unless_optional(error)
            return
        said = lease | answer.operation | answer.values(GroupTag.SUBSCRIPTION)
        granted = said["notify-lease-duration"]
        wait = SUBSCRIBE_AGAIN_AFTER if answer.is_server_fault else granted / 2
        self._subscription = self._registration.service.subscription
        self._renew_at = trio.current_time() + (wait if granted > 0 else math.inf)

    async def _renew(self, lease: Mapping[str, Any]) -> Answer | None:
        """Renews the subscription. Returns None if there is none to go on with.

        One that the service merely fails to renew is still there, and stays in use.
        """
        peer, registration = self._peer, self._registration
        if registration.may_have_subscribed and not registration.service.subscription:
            await registration.remember(subscription=await self._find_own())
        if not (known := registration.service.subscription):
            return None
        asked = {"notify-subscription-id": known}
        answer = await peer.ask(Op.RENEW_SUBSCRIPTION, asked, _template(lease))
        if _is_refusal(answer) and Op.RENEW_SUBSCRIPTION not in peer.quirks.unreliable_operations:
            await self._drop()
            return None
        return answer

    async def _create(self, lease: Mapping[str, Any]) -> Answer:
        wanted = {"notify-pull-method": "ippget", "notify-events": EVENTS, **lease}
        if self._mark:
            wanted["notify-user-data"] = self._mark
        self._registration.may_have_subscribed = bool(self._mark)
        answer = await self._peer.ask(Op.CREATE_PRINTER_SUBSCRIPTIONS, None, _template(wanted))
        created = answer.values(GroupTag.SUBSCRIPTION).get("notify-subscription-id")
        await self._registration.remember(subscription=created)
        self._registration.may_have_subscribed = False
        return answer

    @property
    def _mark(self) -> bytes:
        """What tells this device's subscription in Get-Subscriptions, if the service has that."""
        can_list = Op.GET_SUBSCRIPTIONS not in self._peer.quirks.unreliable_operations
        return self._peer.device_uuid.encode() if can_list else b""

    async def _find_own(self) -> int | None:
        """The subscription that was made by a request whose answer was lost, if any."""
        names = ["notify-subscription-id", "notify-user-data"]
        asked = {"my-subscriptions": True, "requested-attributes": names}
        listed = (await self._peer.ask(Op.GET_SUBSCRIPTIONS, asked)).each(GroupTag.SUBSCRIPTION)
        return next((s.get(names[0]) for s in listed if s.get(names[1]) == self._mark), None)

    async def _drop(self) -> None:
        """Forgets a subscription that the service refuses. It is canceled, in case it exists."""
        await self._peer.check_working()
        asked = {"notify-subscription-id": self._registration.service.subscription}
        await self._peer.ask(Op.CANCEL_SUBSCRIPTION, asked)
        await self._registration.remember(subscription=None)

    async def listen(self) -> None:
        """Receives events until cancelled, subscribing again whenever the subscription is lost."""
        while True:
            started = trio.current_time()
            if self._subscription:
                try:
                    await self._take_events()
                except ClientError as error:
                    self._subscription = None
                    await self._raise_unless_optional(error)
                    asked = getattr(error, "retry_after", None) or 0
                    await trio.sleep(min(asked, LONGEST_RETRY_AFTER))
                self._subscription = None
                await trio.sleep_until(started + POLL_WITHOUT_EVENTS)
            else:
                await trio.sleep(SUBSCRIBE_AGAIN_AFTER)
            await self.subscribe()
            self._ask_about_jobs()

    async def poll(self) -> None:
        """Asks for jobs until cancelled: seldom with a subscription, and often without."""
        last = trio.current_time()
        while True:
            await trio.sleep(POLL_WITHOUT_EVENTS)
            if not self._subscription:
                await self._make_up_for_events()
            elif trio.current_time() >= last + POLL_BESIDE_EVENTS:
                last = trio.current_time()
                self._ask_about_jobs()

    async def identify_if_asked(self, said: Mapping[str, Any]) -> None:
        if IDENTIFY not in said.get("printer-state-reasons", ()):
            return
        try:
            answer = await self._peer.ask(Op.ACKNOWLEDGE_IDENTIFY_PRINTER)
        except ClientError as error:
            await self._raise_unless_optional(error)
            return
        if answer.ok:
            asked = answer.operation.get("identify-actions", ())
            actions = [each for each in asked if each in IDENTIFY_ACTIONS] or IDENTIFY_ACTIONS
            self._printer.status.identify(actions, answer.operation.get("message", ""))

    async def _take_events(self) -> None:
        """Receives events until the subscription is lost.

        Asked for events from a number on, the PWG's ippserver starts with the one after. So a gap
        is a reason to ask from one earlier, and an event that comes twice is a reason to stop that.
        """
        subscription, latest, step = self._subscription, 0, 1
        waits = None if self._peer.quirks.answers_polls_at_once else True
        while True:
            if trio.current_time() >= self._renew_at:
                await self.subscribe()
                if self._subscription != subscription:
                    return
            asked = {
                "notify-subscription-ids": [subscription],
                "notify-sequence-numbers": [latest + step],
                "notify-wait": waits,
            }
            started = trio.current_time()
            answer = await self._peer.ask(Op.GET_NOTIFICATIONS, asked, timeout=LONGEST_POLL)
            held_for = trio.current_time() - started
            if answer.status == Status.OK_EVENTS_COMPLETE:
                await self._registration.remember(subscription=None)
                return
            if not answer.ok:
                if _is_refusal(answer):
                    await self._drop()
                return
            events = answer.each(GroupTag.EVENT_NOTIFICATION)
            numbers = [each.get("notify-sequence-number", 0) for each in events]
            await self._note_all(
                [e for e, n in zip(events, numbers, strict=True) if not 0 < n <= latest]
            )
            has_gap = min(numbers, default=0) > latest + 1
            if has_gap or (waits and not events and held_for < SHORTEST_HOLD):
                await self._make_up_for_events()
            had_new_events = max(numbers, default=0) > latest or (step == 0 and latest in numbers)
            step = 0 if has_gap else 1 if latest in numbers else step
            latest = max([latest, *numbers])
            if not waits or not (had_new_events or held_for >= SHORTEST_POLL):
                advised = answer.operation.get("notify-get-interval", 1 if waits else 30)
                pause = min(max(SHORTEST_POLL, advised), POLL_BESIDE_EVENTS)
                await trio.sleep_until(min(trio.current_time() + pause, self._renew_at))

    async def _note_all(self, events: list[dict[str, Any]]) -> None:
        for event in events:
            self._note(event)
        self._wakeups.wake()
        for event in [each for each in events if "printer-state-reasons" in each][-1:]:
            await self.identify_if_asked(event)

    async def _make_up_for_events(self) -> None:
        self._ask_about_jobs()
        asked = {"requested-attributes": ["printer-state-reasons"]}
        try:
            answer = await self._peer.ask(Op.GET_PRINTER_ATTRIBUTES, asked)
        except ClientError as error:
            await self._raise_unless_optional(error)
            return
        await self.identify_if_asked(answer.values(GroupTag.PRINTER))

    def _note(self, event: Mapping[str, Any]) -> None:
        wakeups, job_id = self._wakeups, event.get("job-id", event.get("notify-job-id"))
        said = [event.get("notify-subscribed-event"), *event.get("job-state-reasons", ())]
        claim = self._ledger.claims.get(job_id or 0)
        if not job_id:  # the service may be pausing, or going on (PWG 5100.18 section 4.1.7)
            is_pausing = "moving-to-paused" in event.get("printer-state-reasons", ())
            claims = self._ledger.open()
            wakeups.changed_jobs.update(c.job_id for c in claims if is_pausing or c.is_paused)
        if claim and claim.is_open:
            wakeups.changed_jobs.add(claim.job_id)
        elif FETCHABLE in said or self._peer.quirks.has_bare_events:
            wakeups.passed_over.discard(job_id or 0)
            wakeups.look_for_jobs = True
        elif job_id and event.get("job-state", 0) < JobState.CANCELED:
            wakeups.look_for_jobs = True

    def _ask_about_jobs(self) -> None:
        wakeups = self._wakeups
        wakeups.changed_jobs.update(claim.job_id for claim in self._ledger.open())
        wakeups.passed_over.clear()
        wakeups.look_for_jobs = True
        wakeups.wake()

    async def _raise_unless_optional(self, error: ClientError) -> None:
        """Raises ClientError if the service as a whole is failing, or asks to be left alone.

        Jobs can do without whatever else the listener asks for.
        """
        is_throttled = isinstance(error, HttpStatusError) and error.retry_after
        if is_throttled or isinstance(error, SignedOutError):
            raise error
        await self._peer.check_working()


def _is_refusal(answer: Answer) -> bool:
    return Status.BAD_REQUEST <= answer.status < Status.INTERNAL_ERROR


def _template(values: Mapping[str, Any]) -> Group:
    return group(GroupTag.SUBSCRIPTION, values)
