"""Operations on subscriptions (RFC 3995), and event delivery by `ippget` (RFC 3996)."""

from itertools import islice
from typing import Any

import trio

from firmware.ipp import registry
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Group, GroupTag
from firmware.operations.queries import selected
from firmware.operations.request import IppRequest, Response, group
from firmware.operations.table import JOB, operation
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import rights
from firmware.printer.printer import Printer
from firmware.printer.requests.intake import Prepare
from firmware.printer.state.subscription import Notification, Subscription, read_template

ONE = "notify-subscription-id "
MAX_IN_ONE_REQUEST = 16
LONGEST_WAIT = 30
# Seconds until a client should ask again: one that polls, and one that waits.
POLL_INTERVAL = 10
WAIT_INTERVAL = 1


class Subscribing:
    """Creates the subscriptions that a request asks for, and reports on each.

    See RFC 3995 section 5.2.
    """

    def __init__(self, request: IppRequest, printer: Printer) -> None:
        self._request = request
        self._printer = printer
        self._asked = [request.values(each) for each in request.message.each(GroupTag.SUBSCRIPTION)]
        self._results: list[dict[str, Any]] = []
        self.failures = 0

    @property
    def maker(self) -> Prepare | None:
        return self.make if self._asked else None

    async def make(self, job_id: int | None) -> None:
        """Creates the subscriptions, for a job or with None for the Printer."""
        for count, asked in enumerate(self._asked):
            try:
                if count >= MAX_IN_ONE_REQUEST:
                    raise Refusal(Status.TOO_MANY_SUBSCRIPTIONS, "Too many in one request.")
                made, ignored = await self._printer.subscriptions.subscribe(
                    asked, self._request.user, job_id
                )
            except Refusal as refusal:
                self._failed(refusal)
                continue
            result = {**_with_status(ignored), "notify-subscription-id": made.id}
            if job_id is None:
                result["notify-lease-duration"] = made.template["notify-lease-duration"]
            self._results.append(result)

    def validate(self) -> None:
        for asked in self._asked:
            try:
                ignored = read_template(asked, self._printer.subscriptions.supported, for_job=True)[
                    1
                ]
                self._results.append(_with_status(ignored))
            except Refusal as refusal:
                self._failed(refusal)

    def _failed(self, refusal: Refusal) -> None:
        self.failures += 1
        self._results.append({**refusal.attributes, "notify-status-code": refusal.status})

    def ok(self, *groups: Group) -> Response:
        results = (group(GroupTag.SUBSCRIPTION, each) for each in self._results)
        status = Status.OK_IGNORED_SUBSCRIPTIONS if self.failures else Status.OK
        return self._request.ok(*groups, *results, status=status)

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


def _with_status(ignored: dict[str, Any]) -> dict[str, Any]:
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


def _described(request: IppRequest, printer: Printer, each: Subscription, *default: str) -> Group:
    described = {
        "notify-subscription-id": each.id,
        "notify-printer-uri": request.address.printer_uri,
        "notify-sequence-number": each.sequence,
        "notify-subscriber-user-name": each.owner,
        "notify-subscription-uuid": each.uuid,
    }
    if each.job_id is None:
        described["notify-lease-expiration-time"] = int(each.expires + 1) if each.expires else 0
        described["notify-printer-up-time"] = printer.clock.up_time()
    else:
        described["notify-job-id"] = each.job_id
    described = request.timed(described, printer.clock)
    values = selected(request.requested(*default), "subscription", each.template, described)
    return group(GroupTag.SUBSCRIPTION, values)


@operation(Op.GET_SUBSCRIPTION_ATTRIBUTES, ONE + "requested-attributes")
async def get_subscription_attributes(request: IppRequest, printer: Printer) -> Response:
    """Describes one subscription (RFC 3995 section 11.2.4)."""
    subscription = printer.subscriptions.get(
        request.require("notify-subscription-id"), request.user
    )
    return request.ok(_described(request, printer, subscription, "all"))


@operation(Op.GET_SUBSCRIPTIONS, "limit my-subscriptions notify-job-id requested-attributes")
async def get_subscriptions(request: IppRequest, printer: Printer) -> Response:
    """Lists subscriptions (RFC 3995 section 11.2.5). Only an operator sees other people's."""
    user, job_id = request.user, request.get("notify-job-id")
    if job_id is not None:
        printer.queue.get(job_id)
    only_own = request.get("my-subscriptions") or not user.is_operator
    found = (
        _described(request, printer, each, "notify-subscription-id")
        for each in printer.subscriptions.of(job_id)
        if not only_own or rights.is_same(user, each.owner, each.authenticated)
    )
    return request.ok(*islice(found, request.span().stop))


@operation(Op.RENEW_SUBSCRIPTION, ONE + "notify-lease-duration")
async def renew_subscription(request: IppRequest, printer: Printer) -> Response:
    """Extends a subscription's lease (RFC 3995 section 11.2.6)."""
    inside = request.values(request.message.group(GroupTag.SUBSCRIPTION), strict=True)
    seconds = inside.get("notify-lease-duration", request.get("notify-lease-duration"))
    number = request.require("notify-subscription-id")
    granted = await printer.subscriptions.renew(
        number, seconds if type(seconds) is int else None, request.user
    )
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
    ids, numbers = (
        request.require("notify-subscription-ids"),
        request.get("notify-sequence-numbers", []),
    )
    firsts = dict(zip(ids, [*numbers, *[1] * len(ids)], strict=False))
    subscriptions = [printer.subscriptions.get(each, request.user) for each in firsts]

    def gathered() -> list[Group]:
        return [
            _notification(request, printer, each, notification)
            for each in subscriptions
            for notification in each.since(firsts[each.id], printer.clock.elapsed())
        ]

    def complete() -> bool:
        return all(each.complete for each in subscriptions)

    groups, waits = gathered(), request.get("notify-wait")
    if waits and not groups:
        async with request.http.cancel_if_client_leaves():
            with trio.move_on_after(LONGEST_WAIT):
                while not (groups := gathered()) and not complete():
                    await printer.subscriptions.wait(subscriptions)
    (up_time,) = request.timed({"printer-up-time": printer.clock.up_time()}, printer.clock).values()
    if complete():
        return request.ok(*groups, status=Status.OK_EVENTS_COMPLETE, printer_up_time=up_time)
    interval = WAIT_INTERVAL if waits else POLL_INTERVAL
    return request.ok(*groups, notify_get_interval=interval, printer_up_time=up_time)


def _notification(
    request: IppRequest, printer: Printer, subscription: Subscription, each: Notification
) -> Group:
    values = {
        "notify-subscription-id": subscription.id,
        "notify-subscription-uuid": subscription.uuid,
        "notify-printer-uri": request.address.printer_uri,
        "notify-subscribed-event": each.subscribed,
        "notify-sequence-number": each.sequence,
        "notify-charset": "utf-8",
        "notify-natural-language": "en",
        "notify-user-data": subscription.template.get("notify-user-data", b""),
        **each.event.attributes,
    }
    return group(GroupTag.EVENT_NOTIFICATION, request.timed(values, printer.clock))
