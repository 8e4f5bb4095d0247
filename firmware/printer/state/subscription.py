"""One subscription (RFC 3995), and the events that it has gathered for `ippget` (RFC 3996)."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from firmware.ipp.codes import Status
from firmware.ipp.message import Range, Tag
from firmware.printer.base.errors import Refusal

EVENT_LIFE = 300
EVENTS_KEPT = 1000
MAX_EVENTS = 32
LEASES = Range(0, 67108863)
DEFAULT_LEASE = 86400
DEFAULT_EVENTS = ["job-completed"]

# Each event, and the wider one that includes it (RFC 3995 section 5.3.3.4).
EVENTS: dict[str, str | None] = {
    "document-completed": "document-state-changed",
    "document-config-changed": None,
    "document-created": "document-state-changed",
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
    "notify-charset",
    "notify-events",
    "notify-lease-duration",
    "notify-natural-language",
    "notify-pull-method",
    "notify-time-interval",
    "notify-user-data",
)


class Event(NamedTuple):
    """Something that happened to the Printer or a job, with the attributes that report it."""

    name: str
    job_id: int | None
    elapsed: float
    attributes: dict[str, Any]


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
    gathered: deque[Notification] = field(default_factory=lambda: deque(maxlen=EVENTS_KEPT))

    def offer(self, event: Event, wider: str | None) -> bool:
        """Gathers the event if it, or the `wider` one, is subscribed to. Returns whether it did."""
        wanted = self.template["notify-events"]
        subscribed = event.name if event.name in wanted else wider
        if subscribed not in wanted or self.complete:
            return False
        if self.job_id is not None and event.job_id not in (None, self.job_id):
            return False
        if event.name == "job-progress":
            interval = self.template.get("notify-time-interval", 0)
            if self.last_progress is not None and event.elapsed - self.last_progress < interval:
                return False
            self.last_progress = event.elapsed
        self.sequence += 1
        self.gathered.append(Notification(self.sequence, str(subscribed), event))
        return True

    def since(self, sequence: int, elapsed: float) -> list[Notification]:
        """The notifications from this sequence number on. Drops those that have expired."""
        while self.gathered and self.gathered[0].event.elapsed + EVENT_LIFE < elapsed:
            self.gathered.popleft()
        if sequence > self.sequence:
            return []
        return [each for each in self.gathered if each.sequence >= sequence]

    def record(self) -> list[Any]:
        self.saved_sequence = self.sequence
        who = [self.owner, self.authenticated]
        return [self.id, self.uuid, *who, self.job_id, self.template, self.sequence]


def read_template(
    asked: Mapping[str, Any], events: Mapping[str, Any], for_job: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Validates a subscription's template attributes (RFC 3995 section 5.2).

    Returns those that the subscription will have, and those that were ignored.
    """
    if "notify-recipient-uri" in asked:
        blamed = {"notify-recipient-uri": asked["notify-recipient-uri"]}
        raise Refusal(Status.URI_SCHEME_NOT_SUPPORTED, "Events are offered by ippget only.", blamed)
    if "notify-pull-method" not in asked:
        raise Refusal(Status.BAD_REQUEST, "A subscription needs notify-pull-method.")
    if asked["notify-pull-method"] != "ippget":
        blamed = {"notify-pull-method": asked["notify-pull-method"]}
        raise Refusal(Status.VALUES_NOT_SUPPORTED, "Events are offered by ippget only.", blamed)
    template: dict[str, Any] = {
        "notify-charset": "utf-8",
        "notify-events": DEFAULT_EVENTS,
        "notify-natural-language": "en",
        **({} if for_job else {"notify-lease-duration": DEFAULT_LEASE}),
    }
    ignored: dict[str, Any] = {}
    for name, value in asked.items():
        leased_job = for_job and name == "notify-lease-duration"
        if name not in TEMPLATE or isinstance(value, Tag) or leased_job:
            ignored[name] = Tag.UNSUPPORTED
        elif name == "notify-events":
            known = [each for each in dict.fromkeys(value) if each in events or each == "none"]
            if unknown := [each for each in value if each not in known]:
                ignored[name] = unknown
            if not known:
                raise Refusal(Status.VALUES_NOT_SUPPORTED, "None of those events exists.", ignored)
            template[name] = known
        elif name == "notify-lease-duration":
            template[name] = lease(value)
        elif (name == "notify-charset" and value != "utf-8") or (type(value) is int and value < 0):
            ignored[name] = value
        elif name != "notify-natural-language":
            template[name] = value
    return template, ignored


def lease(asked: int | None) -> int:
    """The seconds of lease that are granted to a client that asks for this many."""
    return DEFAULT_LEASE if asked is None or asked < 0 else min(asked, LEASES.upper)
