"""A subscription's events as Event Notification groups (RFC 3996 section 5.2)."""

from collections.abc import Iterator
from typing import Any

from firmware.ipp.codes import Status
from firmware.ipp.message import Group, GroupTag, Tag
from firmware.operations import us_ascii
from firmware.operations.request import IppRequest
from firmware.operations.streaming import encoded
from firmware.printer.attributes.job_attributes import PRIVATE, visible
from firmware.printer.printer import Printer
from firmware.printer.state.subscription import Event, Subscription


def notification_groups(
    request: IppRequest, printer: Printer, subscription: Subscription, first: int, has_ended: bool
) -> Iterator[Group]:
    """Yields a group for each event from sequence number `first` on."""
    template, shared = subscription.template, b""
    for each in subscription.each_since(first, printer.clock.elapsed()):
        shared = shared or encoded(_of_subscription(request, subscription, has_ended))
        values = {
            "notify-subscribed-event": each.subscribed,
            "notify-sequence-number": each.sequence,
            **each.event.attributes,
        }
        if subscription.job_id is not None:
            values["notify-job-id"] = subscription.job_id
        if "notify-attributes" in template:
            values |= _named(request, printer, subscription, each.event)
        own = encoded(request.timed(values, printer.clock))
        group = Group(GroupTag.EVENT_NOTIFICATION, encoded=shared + own)
        yield us_ascii.converted(group) if template["notify-charset"] == us_ascii.CHARSET else group


def _of_subscription(
    request: IppRequest, subscription: Subscription, has_ended: bool
) -> dict[str, Any]:
    return {
        "notify-subscription-id": subscription.id,
        "notify-subscription-uuid": subscription.uuid,
        "notify-printer-uri": subscription.printer_uri or request.address.printer_uri,
        "notify-charset": subscription.template["notify-charset"],
        "notify-natural-language": subscription.template["notify-natural-language"],
        "notify-user-data": subscription.template.get("notify-user-data", b""),
        **({"notify-status-code": Status.OK_EVENTS_COMPLETE} if has_ended else {}),
    }


def _named(
    request: IppRequest, printer: Printer, subscription: Subscription, event: Event
) -> dict[str, Any]:
    """What `notify-attributes` names, less what Get-Job-Attributes would hide from this user."""
    known = {
        **(event.optional or {}),
        "notify-subscriber-user-name": subscription.owner,
        "notify-subscriber-user-uri": subscription.user_uri or Tag.UNKNOWN,
    }
    values = {name: known.get(name) for name in subscription.template["notify-attributes"]}
    if "job-id" not in known or values.keys().isdisjoint(PRIVATE):
        return values
    if job := printer.queue.find(known["job-id"]):
        return visible(values, job, request.user)
    return {name: value for name, value in values.items() if name not in PRIVATE}
