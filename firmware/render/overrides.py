"""The overrides of a job and of its documents, and the pages that they select (PWG 5100.6)."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from firmware.ipp.message import Range
from firmware.ipp.registry import MAX
from firmware.printer.jobs.job import Job


class Override(NamedTuple):
    """One value of `overrides`, and the indexes of the documents that it is for."""

    members: Mapping[str, Any]
    documents: frozenset[int]


def selects(ranges: Sequence[Range] | None, number: int, last: int) -> bool:
    """Whether the ranges include a number. None includes all.

    In an override, MAX stands for the last and MAX-1 for the one before.
    """

    def bound(value: int) -> int:
        return last - (MAX - value) if value >= MAX - 1 else value

    return ranges is None or any(bound(lower) <= number <= bound(upper) for lower, upper in ranges)


def overrides_of(job: Job, asked: Mapping[str, Any]) -> list[Override]:
    """The overrides in the job's ticket `asked`, then those of documents, which replace them."""
    count = len(job.documents)
    own = {i: each.ticket for i, each in enumerate(job.documents) if "overrides" in each.ticket}
    layers = [(asked, set(range(count)) - set(own)), *((own[i], {i}) for i in own)]
    return [
        Override(
            members,
            frozenset(i for i in indexes if selects(members.get("document-numbers"), i + 1, count)),
        )
        for ticket, indexes in layers
        for members in ticket.get("overrides", ())
    ]
