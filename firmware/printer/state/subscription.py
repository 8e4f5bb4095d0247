"""One subscription (RFC 3995), and the events that it has gathered for `ippget` (RFC 3996)."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, Self

from firmware.ipp.codes import Status
from firmware.ipp.message import Range, Tag
from firmware.ipp.registry import MAX
from firmware.printer.base.errors import Refusal
from firmware.printer.state.event_attributes import NOTIFY_ATTRIBUTES

EVENT_LIFE = 300
EVENTS_KEPT = 1000
MAX_EVENTS = 32
CHARSETS = ("us-ascii", "utf-8")
LEASES = Range(0, 67108863)
DEFAULT_LEASE = 86400
DEFAULT_EVENTS = ["job-completed"]

# Each event, and the wider one that includes it (RFC 3995 section 5.3.3.4, PWG 5100.5 section 9.1).
EVENTS: dict[str, str | None] = {
    "document-completed": "document-state-changed",
    "document-config-changed": None,
    "document-created": None,
    "document-state-changed": None,
    "document-stopped": "document-state-changed",
    "job-completed": "job-state-changed",
    "job-config-changed": None,
    "job-created": "job-state-changed",
    "job-progress": None,
    "job-state-changed": None,
    "job-stopped": "job-state-changed",
    "printer-config-changed": None,
    "printer-media-changed": "printer-config-changed",
    "printer-queue-order-changed": None,
    "printer-restarted": "printer-state-changed",
    "printer-shutdown": "printer-state-changed",
    "printer-state-changed": None,
    "printer-stopped": "printer-state-changed",
}
TEMPLATE = (
    "notify-attributes",
    "notify-charset",
    "notify-events",
    "notify-lease-duration",
    "notify-natural-language",
    "notify-pull-method",
    "notify-time-interval",
    "notify-user-data",
)
# These are stored in the template. A failed update goes back to a version that shows all of it,
# and so each has a name whose syntax that version knows.
_STORED_AS = {"notify-attributes": "requested-attributes"}
_PRINTER_URI, _USER_URI = "notify-printer-uri", "requesting-user-uri"


class Event(NamedTuple):
    """Something that happened to the Printer or a job, with the attributes that report it."""

    name: str
    job_id: int | None
    elapsed: float
    attributes: dict[str, Any]
    number: int = 0  # counts the events that any subscription has gathered
    optional: dict[str, Any] | None = None  # what `notify-attributes` chooses from


class Notification(NamedTuple):
    """An event as one subscription has gathered it, with its sequence number."""

    sequence: int
    subscribed: str  # the keyword of the subscription that the event matched
    event: Event


@dataclass(slots=True)
class Subscription:
    """A subscription to a Printer's or a job's events, and those that it has gathered."""

    id: int
    uuid: str
    owner: str
    authenticated: bool
    job_id: int | None
    template: dict[str, Any]
    sequence: int = 0
    saved_sequence: int = 0
    expires: float | None = None  # on the clock's elapsed time
    complete: bool = False  # no more events will come
    last_used: float = 0
    last_progress: float | None = None
    printer_uri: str = ""  # as the request that made it named the Printer
    user_uri: str = ""
    # Subscriptions share their events. The last one here has the number `sequence`.
    _events: deque[Event] = field(default_factory=lambda: deque(maxlen=EVENTS_KEPT))
    _matched: dict[str, str] = field(default_factory=dict)  # by the name of an event

    @property
    def sequence_number(self) -> int:
        """The value of `notify-sequence-number`, which goes from MAX to 0."""
        return self.sequence & MAX

    @property
    def gathered(self) -> list[Notification]:
        return list(self._from(0))

    def wants(self, event: Event, wider: str | None) -> bool:
        """Whether the event, or the `wider` one, is subscribed to."""
        wanted = self.template["notify-events"]
        if self.complete or (event.name not in wanted and wider not in wanted):
            return False
        return self.job_id is None or event.job_id in (None, self.job_id)

    def offer(self, event: Event, wider: str | None) -> bool:
        """Gathers the event if it is wanted. Returns whether it did."""
        if not self.wants(event, wider):
            return False
        if event.name == "job-progress":
            interval = self.template.get("notify-time-interval", 0)
            if self.last_progress is not None and event.elapsed - self.last_progress < interval:
                return False
            self.last_progress = event.elapsed
        self.sequence += 1
        self._events.append(event)
        is_named = event.name in self.template["notify-events"]
        self._matched[event.name] = event.name if is_named else str(wider)
        return True

    def since(self, sequence: int, elapsed: float) -> list[Notification]:
        """The notifications from this sequence number on. Drops those that have expired."""
        return list(self.each_since(sequence, elapsed))

    def each_since(self, sequence: int, elapsed: float) -> Iterator[Notification]:
        """Like `since`, but makes each notification only when it is wanted."""
        self.drop_expired(elapsed)
        ahead = sequence - self.sequence_number
        if self.sequence > MAX and ahead > MAX // 2:  # a number from before the count went round
            ahead -= MAX + 1
        return self._from(max(0, len(self._events) - 1 + ahead))

    def _from(self, index: int) -> Iterator[Notification]:
        events = list(islice(self._events, index, None)) if index < len(self._events) else []
        return (
            Notification(sequence & MAX, self._matched[event.name], event)
            for sequence, event in enumerate(events, start=self.sequence - len(events) + 1)
        )

    def drop_expired(self, elapsed: float) -> None:
        while self._events and self._events[0].elapsed + EVENT_LIFE < elapsed:
            self._events.popleft()

    def drop_before(self, number: int, but_for: int) -> None:
        """Drops the events with a lower `Event.number`, but for the latest few."""
        while len(self._events) > but_for and self._events[0].number < number:
            self._events.popleft()

    def end(self) -> None:
        """Marks the subscription as deleted. Its events are no longer given out."""
        self.complete = True
        self._events.clear()

    def record(self) -> list[Any]:
        self.saved_sequence = self.sequence
        who = [self.owner, self.authenticated]
        template = {_STORED_AS.get(name, name): value for name, value in self.template.items()}
        template |= {_PRINTER_URI: self.printer_uri} if self.printer_uri else {}
        template |= {_USER_URI: self.user_uri} if self.user_uri else {}
        return [self.id, self.uuid, *who, self.job_id, template, self.sequence]

    @classmethod
    def from_record(cls, record: list[Any]) -> Self:
        subscription, names = cls(*record), {stored: name for name, stored in _STORED_AS.items()}
        template = {names.get(name, name): value for name, value in subscription.template.items()}
        subscription.printer_uri = template.pop(_PRINTER_URI, "")
        subscription.user_uri = template.pop(_USER_URI, "")
        subscription.template = template
        return subscription


def require_delivery_method(asked: Mapping[str, Any]) -> None:
    if "notify-pull-method" not in asked and "notify-recipient-uri" not in asked:
        raise Refusal(Status.BAD_REQUEST, "A subscription needs notify-pull-method.")


def read_template(
    asked: Mapping[str, Any], events: Mapping[str, Any], for_job: bool, charset: str = "utf-8"
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Validates a subscription's template attributes (RFC 3995 section 5.2).

    Returns those that the subscription will have, and those that were ignored. A Refusal names the
    ignored ones too. `charset` is the request's.
    """
    require_delivery_method(asked)
    template: dict[str, Any] = {
        "notify-charset": charset,
        "notify-events": DEFAULT_EVENTS,
        "notify-natural-language": "en",
        **({} if for_job else {"notify-lease-duration": DEFAULT_LEASE}),
    }
    ignored: dict[str, Any] = {}
    for name, value in asked.items():
        leased_job = for_job and name == "notify-lease-duration"
        if name not in TEMPLATE or isinstance(value, Tag) or leased_job:
            ignored[name] = Tag.UNSUPPORTED
            continue
        kept, unsupported = _sifted(name, value, events)
        if kept is not None:
            template[name] = kept
        if unsupported is not None:
            ignored[name] = unsupported
    if "notify-recipient-uri" in asked:
        ignored["notify-recipient-uri"] = asked["notify-recipient-uri"]
        raise Refusal(
            Status.URI_SCHEME_NOT_SUPPORTED, "Events are offered by ippget only.", ignored
        )
    if "notify-pull-method" in ignored:
        raise Refusal(Status.VALUES_NOT_SUPPORTED, "Events are offered by ippget only.", ignored)
    if not template["notify-events"]:
        raise Refusal(Status.VALUES_NOT_SUPPORTED, "The subscription names no event.", ignored)
    return template, ignored


def _sifted(name: str, value: Any, events: Mapping[str, Any]) -> tuple[Any, Any]:
    """What is kept of an attribute's value, and what is unsupported. Either may be None."""
    match name:
        case "notify-events":
            known = dict.fromkeys(each for each in value[:MAX_EVENTS] if each in events)
            return list(known), [each for each in value if each not in known] or None
        case "notify-attributes":
            known = dict.fromkeys(each for each in value if each in NOTIFY_ATTRIBUTES)
            return list(known) or None, [e for e in value if e not in known and e != "none"] or None
        case "notify-lease-duration":
            return lease(value), None if lease(value) == value else value
        case "notify-charset":
            return (value.lower(), None) if value.lower() in CHARSETS else (None, value)
        case "notify-natural-language":
            return None, None if value.lower() == "en" else value
        case "notify-pull-method" if value != "ippget":
            return None, value
        case "notify-time-interval" if value < 0:
            return None, value
    return value, None


def lease(asked: int | None) -> int:
    """The seconds of lease that are granted to a client that asks for this many."""
    return DEFAULT_LEASE if asked is None or asked < 0 else min(asked, LEASES.upper)
