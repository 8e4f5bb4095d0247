"""Operations on subscriptions (RFC 3995), and event delivery by `ippget` (RFC 3996)."""

from itertools import chain, islice, repeat
from typing import Any

import trio

from firmware.ipp import registry
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Group, GroupTag, Tag
from firmware.operations import us_ascii
from firmware.operations.notifications import notification_groups
from firmware.operations.queries import selected
from firmware.operations.request import IppRequest, Response, group
from firmware.operations.streaming import encoded_group, with_groups
from firmware.operations.table import JOB, operation
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import rights
from firmware.printer.printer import Printer
from firmware.printer.requests.intake import Prepare
from firmware.printer.state.subscription import (
    MAX_EVENTS,
    TEMPLATE,
    Subscription,
    read_template,
    require_delivery_method,
)

ONE = "notify-subscription-id "
MAX_IN_ONE_REQUEST = 16
LONGEST_WAIT = 30
# Seconds until a client should ask again: one that polls, and one that waits.
POLL_INTERVAL = 10
WAIT_INTERVAL = 1
_ECHOED = [name for name in TEMPLATE if name != "notify-lease-duration"]


class Subscribing:
    """Creates the subscriptions that a request asks for, and reports on each.

    See RFC 3995 section 5.2. One that names no way of delivery spoils the whole request.
    """

    def __init__(self, request: IppRequest, printer: Printer) -> None:
        self._request = request
        self._subscriptions = printer.subscriptions
        given = (each for each in request.message.each(GroupTag.SUBSCRIPTION) if each.attributes)
        self._groups = list(given)
        self._asked = list(map(request.values, self._groups))
        for asked in self._asked:
            require_delivery_method(asked)
        self._results: list[Group] = []
        self.failures = 0

    @property
    def maker(self) -> Prepare | None:
        return self.make if self._asked else None

    async def make(self, job_id: int | None) -> None:
        """Creates the subscriptions, for a job or with None for the Printer."""
        request = self._request
        for index, asked in enumerate(self._asked):
            try:
                self._check(index, for_job=job_id is not None)
                made, ignored = await self._subscriptions.subscribe(
                    asked,
                    request.user,
                    job_id,
                    charset=request.charset,
                    printer_uri=request.get("printer-uri", ""),
                    user_uri=request.get("requesting-user-uri", ""),
                )
            except Refusal as refusal:
                self._failed(index, refusal)
                continue
            result = {**_with_status(asked, ignored), "notify-subscription-id": made.id}
            if job_id is None:
                result["notify-lease-duration"] = made.template["notify-lease-duration"]
            self._report(index, result)

    def validate(self) -> None:
        """Reports what `make` would for a new job."""
        for index, asked in enumerate(self._asked):
            try:
                ignored = self._check(index, for_job=True)
                self._subscriptions.require_room(self._request.user, index + 1 - self.failures)
                self._report(index, _with_status(asked, ignored))
            except Refusal as refusal:
                self._failed(index, refusal)

    def _check(self, index: int, for_job: bool) -> dict[str, Any]:
        """Returns the attributes that would be ignored, or raises Refusal."""
        ignored = read_template(self._asked[index], self._subscriptions.supported, for_job)[1]
        if index - self.failures >= MAX_IN_ONE_REQUEST:
            raise Refusal(Status.TOO_MANY_SUBSCRIPTIONS, "Too many in one request.")
        return ignored

    def _failed(self, index: int, refusal: Refusal) -> None:
        self.failures += 1
        self._report(index, {**refusal.attributes, "notify-status-code": refusal.status})

    def _report(self, index: int, result: dict[str, Any]) -> None:
        """Adds a group to the response. A value that could not be read goes back as it came."""
        unread = [name for name in _ECHOED if result.get(name) is Tag.UNSUPPORTED]
        echoed = filter(None, map(self._groups[index].get, unread))
        rest = registry.attributes({n: v for n, v in result.items() if n not in unread})
        self._results.append(Group(GroupTag.SUBSCRIPTION, [*echoed, *rest]))

    def ok(self, *groups: Group) -> Response:
        status = Status.OK_IGNORED_SUBSCRIPTIONS if self.failures else Status.OK
        return self._request.ok(*groups, *self._results, status=status)

    async def alone(self, job_id: int | None) -> Response:
        """Creates the subscriptions and responds, for a request that asks for nothing else."""
        if not self._asked:
            raise Refusal(Status.BAD_REQUEST, "The request has no Subscription group.")
        await self.make(job_id)
        response = self.ok()
        if self.failures == len(self._asked):
            response.code = Status.IGNORED_ALL_SUBSCRIPTIONS
            text = "No subscription was made; each one's notify-status-code says why."
            response.groups[0].attributes.append(registry.attribute("status-message", text))
        return response


def _with_status(asked: dict[str, Any], ignored: dict[str, Any]) -> dict[str, Any]:
    events = asked.get("notify-events")
    if isinstance(events, list) and len(events) > MAX_EVENTS:
        return {**ignored, "notify-status-code": Status.OK_TOO_MANY_EVENTS}
    return {**ignored, "notify-status-code": Status.OK_IGNORED_OR_SUBSTITUTED} if ignored else {}


@operation(Op.CREATE_PRINTER_SUBSCRIPTIONS)
async def create_printer_subscriptions(request: IppRequest, printer: Printer) -> Response:
    """Subscribes to the printer's events (RFC 3995 section 11.1.2)."""
    return await Subscribing(request, printer).alone(None)


@operation(Op.CREATE_JOB_SUBSCRIPTIONS, JOB + "notify-job-id")
async def create_job_subscriptions(request: IppRequest, printer: Printer) -> Response:
    """Subscribes to a job's events (RFC 3995 section 11.1.1).

    libcups names the job in the Subscription group.
    """
    inside = request.message.group(GroupTag.SUBSCRIPTION)
    if named := inside.get("notify-job-id"):
        inside.attributes.remove(named)
        request.take(named)
    job = printer.queue.get(request.get("notify-job-id") or request.job_id)
    rights.require_manager(request.user, job, "subscribe to")
    if job.has_ended:
        raise Refusal(Status.NOT_POSSIBLE, f"Job {job.id} has ended.")
    return await Subscribing(request, printer).alone(job.id)


def _described(
    request: IppRequest, printer: Printer, each: Subscription, requested: frozenset[str]
) -> Group:
    described = {
        "notify-subscription-id": each.id,
        "notify-printer-uri": each.printer_uri or request.address.printer_uri,
        "notify-sequence-number": each.sequence_number,
        "notify-subscriber-user-name": each.owner,
        "notify-subscriber-user-uri": each.user_uri or Tag.UNKNOWN,
        "notify-subscription-uuid": each.uuid,
    }
    if each.job_id is None:
        described["notify-lease-expiration-time"] = int(each.expires + 1) if each.expires else 0
        described["notify-printer-up-time"] = printer.clock.up_time()
    else:
        described["notify-job-id"] = each.job_id
    described = request.timed(described, printer.clock)
    values = selected(requested, "subscription", each.template, described)
    return encoded_group(GroupTag.SUBSCRIPTION, values)


@operation(Op.GET_SUBSCRIPTION_ATTRIBUTES, ONE + "requested-attributes")
async def get_subscription_attributes(request: IppRequest, printer: Printer) -> Response:
    """Describes one subscription (RFC 3995 section 11.2.4)."""
    subscription = printer.subscriptions.get(
        request.require("notify-subscription-id"), request.user
    )
    return request.ok(_described(request, printer, subscription, request.requested("all")))


@operation(Op.GET_SUBSCRIPTIONS, "limit my-subscriptions notify-job-id requested-attributes")
async def get_subscriptions(request: IppRequest, printer: Printer) -> Response:
    """Lists subscriptions (RFC 3995 section 11.2.5). Only an operator sees other people's."""
    user, job_id = request.user, request.get("notify-job-id")
    if job_id is not None:
        printer.queue.get(job_id)
    only_own = request.get("my-subscriptions") or not user.is_operator
    found = (
        each
        for each in printer.subscriptions.of(job_id)
        if not only_own or rights.is_same(user, each.owner, each.authenticated)
    )
    chosen = list(islice(found, request.span().stop))
    requested = request.requested("notify-subscription-id")
    groups = (_described(request, printer, each, requested) for each in chosen)
    return await with_groups(request, request.ok(), groups)


@operation(Op.RENEW_SUBSCRIPTION, ONE + "notify-lease-duration")
async def renew_subscription(request: IppRequest, printer: Printer) -> Response:
    """Extends a subscription's lease (RFC 3995 section 11.2.6)."""
    inside = request.values(request.message.group(GroupTag.SUBSCRIPTION), strict=True)
    seconds = inside.get("notify-lease-duration", request.get("notify-lease-duration"))
    number = request.require("notify-subscription-id")
    granted = await printer.subscriptions.renew(
        number, seconds if type(seconds) is int else None, request.user
    )
    if seconds not in (None, granted):
        request.ignored["notify-lease-duration"] = seconds
    return request.ok(group(GroupTag.SUBSCRIPTION, {"notify-lease-duration": granted}))


@operation(Op.CANCEL_SUBSCRIPTION, ONE)
async def cancel_subscription(request: IppRequest, printer: Printer) -> Response:
    """Ends a subscription (RFC 3995 section 11.2.7)."""
    await printer.subscriptions.cancel(request.require("notify-subscription-id"), request.user)
    return request.ok()


@operation(Op.GET_NOTIFICATIONS, "notify-sequence-numbers notify-subscription-ids notify-wait")
async def get_notifications(request: IppRequest, printer: Printer) -> Response:
    """Returns the events of subscriptions (RFC 3996 section 5).

    With notify-wait, the answer goes out as soon as there is an event.
    """
    firsts = _first_numbers(request)
    subscriptions = [printer.subscriptions.get(each, request.user) for each in firsts]
    clock, waits = printer.clock, request.get("notify-wait")

    def has_events() -> bool:
        now = clock.elapsed()
        return any(next(each.each_since(firsts[each.id], now), None) for each in subscriptions)

    def complete() -> bool:
        return all(each.complete for each in subscriptions)

    if waits and not has_events():
        async with request.http.cancel_if_client_leaves():
            with trio.move_on_after(LONGEST_WAIT):
                while not has_events() and not complete():
                    await printer.subscriptions.wait(subscriptions)
    (up_time,) = request.timed({"printer-up-time": clock.up_time()}, clock).values()
    if complete():
        response = request.ok(status=Status.OK_EVENTS_COMPLETE, printer_up_time=up_time)
    else:
        interval = WAIT_INTERVAL if waits else POLL_INTERVAL
        response = request.ok(notify_get_interval=interval, printer_up_time=up_time)
    if all(each.template["notify-charset"] == us_ascii.CHARSET for each in subscriptions):
        us_ascii.convert(response)
    # Where only some have ended, the response's status cannot say which (RFC 3996 section 5.2).
    ended = {each.id for each in subscriptions if each.complete} if not complete() else set()
    groups = (
        notification
        for each in subscriptions
        for notification in notification_groups(
            request, printer, each, firsts[each.id], each.id in ended
        )
    )
    return await with_groups(request, response, groups)


def _first_numbers(request: IppRequest) -> dict[int, int]:
    """The first sequence number wanted of each subscription. One named twice is answered once."""
    numbers = chain(request.get("notify-sequence-numbers", ()), repeat(1))
    firsts: dict[int, int] = {}
    for each, number in zip(request.require("notify-subscription-ids"), numbers, strict=False):
        firsts[each] = min(number, firsts.get(each, number))
    return firsts
