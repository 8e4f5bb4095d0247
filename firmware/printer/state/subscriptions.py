"""Turns changes into events, and keeps the subscriptions that gather them (RFC 3995, 3996)."""

import heapq
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import trio

from firmware.ipp.codes import JobState, Status
from firmware.ipp.message import Tag
from firmware.printer.base.clock import as_datetime
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Document, Job, document_state
from firmware.printer.state.event_attributes import snapshot
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus
from firmware.printer.state.subscription import (
    EVENT_LIFE,
    EVENTS,
    Event,
    Subscription,
    lease,
    read_template,
)

MAX_SUBSCRIPTIONS = 2000
MAX_FOR_GUESTS = 200
# A sequence number is saved only this often. After a restart it skips ahead, and never goes back.
SEQUENCE_STRIDE = 1000
# Of all subscriptions' events, the latest are kept; and of each one's, a few however old they are.
EVENTS_IN_ALL = 10_000
ALWAYS_KEPT = 8
_TRIM_EVERY = 500


class Subscriptions:
    """A Printer's subscriptions. It raises their events by listening to the queue and context."""

    def __init__(self, context: PrinterContext, queue: Queue, status: PrinterStatus) -> None:
        self._context = context
        self._journal = context.journal
        self._clock = context.clock
        self._queue = queue
        self._status = status
        context.on_event.append(self.printer_event)
        queue.on_job_change.append(self.job_changed)
        self.supported = dict(EVENTS)
        self.concerns: Callable[[Subscription, Event], bool] = lambda *_: True
        self._last_id: int = self._journal.get("printer", "last-subscription-id") or 0
        self._subscriptions: dict[int, Subscription] = {}
        self._waiting: dict[int, set[trio.Event]] = {}
        self._event_count = 0
        for _, record in sorted(self._journal.store.load("subscription"), key=lambda e: e[1][0]):
            subscription = Subscription.from_record(record)
            subscription.sequence += 2 * SEQUENCE_STRIDE
            self._add(subscription)
            self._journal.defer(self._change(subscription))
        self._drop_ownerless()
        context.on_reconfigure.append(self._drop_ownerless)

    def _drop_ownerless(self) -> None:
        """Ends the subscriptions of accounts that have been removed."""
        former = self._context.former_owners.last_ids
        for each in list(self._subscriptions.values()) if former else ():
            if (
                each.authenticated
                and each.owner in former
                and each.id <= former[each.owner].subscription
            ):
                self._remove(each)

    async def subscribe(
        self,
        asked: Mapping[str, Any],
        by: User,
        job_id: int | None = None,
        *,
        charset: str = "utf-8",
        printer_uri: str = "",
        user_uri: str = "",
    ) -> tuple[Subscription, dict[str, Any]]:
        """Creates a subscription, and returns it with the attributes that were ignored.

        The keyword arguments are from the operation attributes of the request.
        """
        if job_id is not None:
            rights.require_manager(by, self._queue.get(job_id), "subscribe to")
        template, ignored = read_template(asked, self.supported, job_id is not None, charset)
        async with self._context.lock:
            for stale in self.require_room(by):
                self._remove(stale)
            self._last_id += 1
            subscription = Subscription(
                self._last_id, uuid.uuid4().urn, by.name, by.authenticated, job_id, template
            )
            subscription.printer_uri, subscription.user_uri = printer_uri, user_uri
            last_id = Change("printer", "last-subscription-id", self._last_id)
            await self._journal.save(self._change(subscription), last_id)
            if job_id in self._queue.withheld:
                self._tell_of_creation(subscription, self._queue.get(job_id))
            self._add(subscription)
        self._context.changed()
        return subscription, ignored

    def require_room(self, by: User, count: int = 1) -> list[Subscription]:
        """Returns the guests' unread subscriptions that must give way to new ones, or refuses.

        Guests can ask for leases without end, so theirs must be able to give way.
        """
        guests = [each for each in self._subscriptions.values() if not each.authenticated]
        excess = len(self._subscriptions) + count - MAX_SUBSCRIPTIONS
        if not by.authenticated:
            excess = max(excess, len(guests) + count - MAX_FOR_GUESTS)
        unread = (each for each in guests if each.last_used + EVENT_LIFE <= self._clock.elapsed())
        stalest = heapq.nsmallest(excess, unread, key=lambda each: each.last_used)
        if len(stalest) < excess:
            raise Refusal(Status.TOO_MANY_SUBSCRIPTIONS, "There are too many subscriptions.")
        return stalest

    def _tell_of_creation(self, subscription: Subscription, job: Job) -> None:
        """Offers a job's first events to its own subscription, which is made just after it."""
        self._publish("job-created", job, _about(job), [subscription])
        for document in job.documents:
            self._publish("document-created", job, _about(job, document), [subscription])
        if job.has_ended:
            self._publish("job-completed", job, _about(job), [subscription])

    def get(self, subscription_id: int, by: User) -> Subscription:
        subscription = self._subscriptions.get(subscription_id)
        if subscription is None or self._has_expired(subscription):
            raise Refusal(Status.NOT_FOUND, f"There is no subscription {subscription_id}.")
        if not self.may_use(subscription, by):
            raise rights.denied(by, "use someone else's subscription")
        subscription.last_used = self._clock.elapsed()
        return subscription

    def may_use(self, subscription: Subscription, by: User) -> bool:
        return by.is_operator or rights.is_same(by, subscription.owner, subscription.authenticated)

    def of(self, job_id: int | None) -> Iterator[Subscription]:
        """A job's subscriptions, or with None the printer's."""
        for each in self._subscriptions.values():
            if each.job_id == job_id and not self._has_expired(each):
                yield each

    async def renew(self, subscription_id: int, seconds: int | None, by: User) -> int:
        subscription = self.get(subscription_id, by)
        if subscription.job_id is not None:
            raise Refusal(Status.NOT_POSSIBLE, "A job's subscription has no lease to renew.")
        granted = lease(seconds)
        changed = granted != subscription.template["notify-lease-duration"]
        subscription.template["notify-lease-duration"] = granted
        self._add(subscription)
        if changed:
            await self._journal.try_to_save(self._change(subscription))
        self._context.changed()
        return granted

    async def cancel(self, subscription_id: int, by: User) -> None:
        self._remove(self.get(subscription_id, by))
        await self._journal.try_to_save()

    async def wait(self, subscriptions: Sequence[Subscription]) -> None:
        """Waits until one of the subscriptions gathers an event, or ends."""
        woken = trio.Event()
        for each in subscriptions:
            self._waiting.setdefault(each.id, set()).add(woken)
        try:
            await woken.wait()
        finally:
            for each in subscriptions:
                self._waiting.get(each.id, set()).discard(woken)

    def expire(self) -> float | None:
        """Drops expired subscriptions and events.

        Returns when the next subscription will expire, on the elapsed clock.
        """
        for subscription in list(filter(self._has_expired, self._subscriptions.values())):
            self._remove(subscription)
        now = self._clock.elapsed()
        for subscription in self._subscriptions.values():
            subscription.drop_expired(now)
        ends = (each.expires for each in self._subscriptions.values() if each.expires is not None)
        return min(ends, default=None)

    def printer_event(self, name: str) -> None:
        status = self._status
        attributes = {
            "notify-text": status.message,
            "printer-is-accepting-jobs": status.accepting,
            "printer-state": status.state,
            "printer-state-reasons": status.reasons,
        }
        self._publish(name, None, attributes)

    def job_event(self, name: str, job: Job, **more: Any) -> None:
        extra = {key.replace("_", "-"): value for key, value in more.items()}
        self._publish(name, job, {**_about(job), **extra})

    def job_changed(self, before: Job | None, job: Job) -> None:
        if not self._subscriptions:
            return
        if before is None:
            self.job_event("job-created", job)
        elif _configuration(before) != _configuration(job):
            self.job_event("job-config-changed", job)
        if before and before.printed != job.printed:
            self.job_event("job-progress", job)
        self._documents_changed(before, job)
        if job.has_ended and not (before and before.has_ended):
            self.job_event("job-completed", job)
            for subscription in list(self.of(job.id)):
                self._add(subscription)
        elif before and (before.state, before.state_reasons) != (job.state, job.state_reasons):
            stopped = job.state is JobState.STOPPED and before.state is not JobState.STOPPED
            self.job_event("job-stopped" if stopped else "job-state-changed", job)
        if before and (before.priority, before.rank) != (job.priority, job.rank):
            self.printer_event("printer-queue-order-changed")

    def _documents_changed(self, before: Job | None, job: Job) -> None:
        for index, document in enumerate(job.documents):
            state = document_state(job, document)[0]
            if before is None or index >= len(before.documents):
                name = "document-created"
            elif _configuration(before.documents[index]) != _configuration(document):
                name = "document-config-changed"
            elif document_state(before, before.documents[index])[0] != state:
                change = "stopped" if state is JobState.STOPPED else "state-changed"
                name = f"document-{'completed' if state >= JobState.CANCELED else change}"
            else:
                continue
            self._publish(name, job, _about(job, document))

    def _publish(
        self,
        name: str,
        job: Job | None,
        attributes: dict[str, Any],
        only_to: Sequence[Subscription] = (),
    ) -> None:
        clock, wider = self._clock, self.supported[name]
        attributes["printer-current-time"] = (
            as_datetime(clock.now()) if clock.is_set else Tag.UNKNOWN
        )
        attributes["printer-up-time"] = clock.up_time()
        plain = Event(name, job.id if job else None, clock.elapsed(), attributes, self._event_count)
        fuller: dict[int | None, Event] = {}  # by the job that `notify-attributes` is about
        gathered: set[int] = set()
        for subscription in only_to or self._subscriptions.values():
            event = plain
            if not (only_to or self.concerns(subscription, plain)):
                continue
            if "notify-attributes" in subscription.template and subscription.wants(plain, wider):
                about = job.id if job else subscription.job_id
                if about not in fuller:
                    fuller[about] = plain._replace(optional=self._snapshot(job, about))
                event = fuller[about]
            if subscription.offer(event, wider):
                gathered.add(id(event))
                self._wake(subscription)
                if subscription.sequence - subscription.saved_sequence >= SEQUENCE_STRIDE:
                    self._journal.defer(self._change(subscription))
        self._count_events(len(gathered))

    def _snapshot(self, job: Job | None, job_id: int | None) -> dict[str, Any]:
        job = job or (self._queue.find(job_id) if job_id else self._queue.current)
        return snapshot(job, self._status.message, len(self._queue))

    def _count_events(self, more: int) -> None:
        """Counts new events, and now and then drops those that are beyond the limit."""
        before, self._event_count = self._event_count, self._event_count + more
        if before // _TRIM_EVERY != self._event_count // _TRIM_EVERY:
            for subscription in self._subscriptions.values():
                subscription.drop_before(self._event_count - EVENTS_IN_ALL, ALWAYS_KEPT)

    def _add(self, subscription: Subscription) -> None:
        """Adds a subscription, and starts its lease afresh.

        A job's subscription lasts as long as its last event.
        """
        self._subscriptions[subscription.id] = subscription
        subscription.last_used = self._clock.elapsed()
        seconds = subscription.template.get("notify-lease-duration")
        if subscription.job_id is not None:
            job = self._queue.find(subscription.job_id)
            if job is None or job.has_ended:
                subscription.complete, seconds = True, EVENT_LIFE
                self._wake(subscription)
        subscription.expires = self._clock.elapsed() + seconds if seconds else None

    def _remove(self, subscription: Subscription) -> None:
        subscription.end()
        self._wake(subscription)
        del self._subscriptions[subscription.id]
        self._journal.defer(Change("subscription", str(subscription.id), None))

    def _wake(self, subscription: Subscription) -> None:
        for woken in self._waiting.pop(subscription.id, ()):
            woken.set()

    def _has_expired(self, subscription: Subscription) -> bool:
        return subscription.expires is not None and subscription.expires <= self._clock.elapsed()

    def _change(self, subscription: Subscription) -> Change:
        return Change("subscription", str(subscription.id), subscription.record())


def _configuration(of: Job | Document) -> tuple[Any, ...]:
    return of.ticket, of.name, of.operator_message if isinstance(of, Job) else None


def _about(job: Job, document: Document | None = None) -> dict[str, Any]:
    """The attributes of a job's event. They omit its name and owner, so anyone may have them."""
    attributes = {
        "job-id": job.id,
        "job-impressions-completed": job.printed.impressions,
        "job-state": job.state,
        "job-state-reasons": job.state_reasons,
        "job-uuid": job.uuid,
        "notify-job-id": job.id,
        "notify-text": f"Job {job.id} is {job.state.name.lower()}.",
    }
    if document:
        state, reasons = document_state(job, document)
        attributes["document-number"] = document.number
        attributes["document-state"], attributes["document-state-reasons"] = state, reasons
        attributes["document-uuid"] = document.uuid
        attributes["impressions-completed"] = document.printed.impressions
    return attributes
