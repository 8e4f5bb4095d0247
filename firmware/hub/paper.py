"""Chooses paper for a job that names none, from what a device has loaded."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import Any

from firmware.ipp.message import Range
from firmware.output.fleet.profile import with_margins
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.media import Media
from firmware.printer.tickets.templates import MAX_RANGES
from firmware.printer.tickets.ticket import Ticket, merge
from firmware.render.page_setup import shares_sides
from firmware.render.paper_choice import PaperChoice
from firmware.render.side import Contents, PageHint


def ready_cols(said: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A device's `media-col-ready`, made from `media-ready` if it gives only that."""
    named = [{"media-size-name": name} for name in said.get("media-ready", ())]
    return list(said.get("media-col-ready", named))


def offered_with(capabilities: Capabilities, ready: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """What a plan may choose from, with a device's paper in place of the board's."""
    catalog, default = capabilities.catalog, capabilities.default_media
    papers = (catalog.from_col(with_margins(col, capabilities.board), default) for col in ready)
    loaded = [paper.col() for paper in papers if paper]
    return {**capabilities.offered_to_pages(), "media-col-ready": loaded}


def with_sizes(
    asked: Ticket,
    allowed: Capabilities,
    default: Media,
    ready: Sequence[Mapping[str, Any]],
    documents: Mapping[int, Contents],
) -> Ticket:
    """The ticket with each page's paper: the commonest in `media-col`, the rest in `overrides`.

    `documents` are by number. A page with no paper of its own size gets `default`.
    """
    # Which of a device's trays feed any size is not known, so each stands for what it holds.
    trays = tuple(replace(tray, feeds_any=False) for tray in allowed.board.trays)
    board = replace(allowed.board, trays=trays)
    choice = PaperChoice(board, {"media-col": default.col()}, offered_with(allowed, ready))
    alone = not shares_sides(merge(allowed.default_ticket(), asked))

    @cache
    def paper(hint: PageHint | None, contents_format: str) -> Media:
        chosen = choice.paper(asked, hint, PaperChoice.asks_for_paper(contents_format), alone)
        return chosen if allowed.catalog.sized(chosen.width, chosen.length) else default

    pages = {
        number: [paper(hint, each.format) for hint in each.hints]
        for number, each in documents.items()
    }
    counts = Counter(each for papers in pages.values() for each in papers)
    usual = max(counts, key=counts.__getitem__) if counts and all(pages.values()) else None
    usual = usual or paper(None, "")
    ranges: dict[tuple[int, Media], list[Range]] = {}
    for number, papers in pages.items():
        for chosen, run in groupby(enumerate(papers, start=1), lambda page: page[1]):
            numbers = [page for page, _ in run]
            if chosen != usual:
                ranges.setdefault((number, chosen), []).append(Range(numbers[0], numbers[-1]))
    overrides = [
        {
            "pages": runs[first : first + MAX_RANGES],
            "document-numbers": [Range(number, number)],
            "media-col": chosen.col(),
        }
        for (number, chosen), runs in ranges.items()
        for first in range(0, len(runs), MAX_RANGES)
    ]
    # The user's own come last, and so win.
    overrides = [*overrides, *asked.get("overrides", ())][-MAX_RANGES:]
    return {**asked, "media-col": usual.col(), **({"overrides": overrides} if overrides else {})}
