"""Events and tickets stay within their limits, however many are asked for."""

import tracemalloc

import pytest
import trio

from firmware.ipp.codes import Status
from firmware.ipp.message import Range
from firmware.ipp.registry import MAX
from firmware.printer.base.errors import Refusal
from firmware.printer.state import subscriptions, ticket_budget
from firmware.printer.state.subscription import EVENT_LIFE, EVENTS_KEPT
from tests.support.model import ANN, submit

CONFIGURED = "printer-config-changed"


async def subscribe(printer, event=CONFIGURED):
    asked = {"notify-pull-method": "ippget", "notify-events": [event]}
    return (await printer.subscriptions.subscribe(asked, ANN))[0]


def numbers(subscription, first=1):
    return [each.sequence for each in subscription.since(first, 0)]


async def test_an_event_costs_a_subscription_only_a_reference(printer):
    made = [await subscribe(printer) for _ in range(100)]
    tracemalloc.start()
    for _ in range(EVENTS_KEPT + 5):
        printer.subscriptions.printer_event(CONFIGURED)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert size < 25 * len(made) * EVENTS_KEPT
    assert numbers(made[-1]) == list(range(6, EVENTS_KEPT + 6))


async def test_old_events_give_way_but_a_quiet_subscription_keeps_its_own(printer, monkeypatch):
    monkeypatch.setattr(subscriptions, "EVENTS_IN_ALL", 200)
    quiet, busy = await subscribe(printer, "printer-shutdown"), await subscribe(printer)
    printer.subscriptions.printer_event("printer-shutdown")
    for _ in range(999):
        printer.subscriptions.printer_event(CONFIGURED)
    assert (numbers(quiet), numbers(busy)) == ([1], list(range(800, 1000)))


async def test_events_expire_though_nobody_reads_them(printer, autojump_clock):
    subscription = await subscribe(printer)
    printer.subscriptions.printer_event(CONFIGURED)
    await trio.sleep(EVENT_LIFE - 1)
    assert len(subscription.gathered) == 1
    await trio.sleep(60)
    assert subscription.gathered == []


async def test_a_canceled_subscription_gives_out_no_events(printer):
    subscription = await subscribe(printer)
    printer.subscriptions.printer_event(CONFIGURED)
    await printer.subscriptions.cancel(subscription.id, ANN)
    assert numbers(subscription) == []


async def test_the_sequence_number_goes_round(printer):
    subscription = await subscribe(printer)
    subscription.sequence = MAX - 1
    for _ in range(3):
        printer.subscriptions.printer_event(CONFIGURED)
    assert (numbers(subscription, MAX), numbers(subscription, 1)) == ([MAX, 0, 1], [1])
    assert numbers(subscription, 2) == []


def large(overrides):
    pages = [Range(2 * n + 1, 2 * n + 1) for n in range(100)]
    return {
        "job-hold-until": "indefinite",
        "overrides": [
            {"pages": pages, "document-copies": [Range(n, n)], "print-quality": 5}
            for n in range(1, overrides + 1)
        ],
    }


async def test_large_tickets_share_a_budget_and_ordinary_jobs_need_none(printer, monkeypatch):
    monkeypatch.setattr(ticket_budget, "LARGE_IN_ALL", 5000)
    with pytest.raises(Refusal, match="6,000") as refused:
        await submit(printer, ticket=large(100))
    assert refused.value.status is Status.ENTITY_TOO_LARGE
    first, _ = await submit(printer, ticket=large(20)), await submit(printer, ticket=large(20))
    ordinary = await submit(printer)
    with pytest.raises(Refusal, match="queue is full"):
        await submit(printer, ticket=large(20))
    with pytest.raises(Refusal, match="queue is full"):
        await printer.jobs.change(ordinary, large(20), ANN)
    await printer.jobs.cancel([first], ANN)
    await printer.jobs.delete(first, ANN)
    await printer.jobs.change(ordinary, large(20), ANN)
    assert len(printer.queue.get(ordinary).ticket["overrides"]) == 20
