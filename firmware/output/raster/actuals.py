"""What a printed sheet adds to the "-actual" attributes of its job and documents (PWG 5100.8)."""

from collections.abc import Iterable
from typing import Any

from firmware.ipp.message import Range, Resolution
from firmware.ipp.options import FINISHINGS
from firmware.printer.attributes.actuals import PLAIN
from firmware.printer.jobs.job import Job
from firmware.printer.tickets.media import Media
from firmware.printer.tickets.ticket import Ticket, merge
from firmware.render.imposition import Sheet
from firmware.render.side import Side

_OF_THE_JOB = ("job-hold-until", "job-sheets", "multiple-document-handling")


def actuals(job: Job, ticket: Ticket, sheet: Sheet, used: Media) -> dict[str, list[Any]]:
    """The job's values. `ticket` is the plan's, and `used` the paper that the sheet was on."""
    return combined_actuals(job, ticket, document_actuals(job, ticket, sheet, used).values())


def combined_actuals(
    job: Job, ticket: Ticket, of_documents: Iterable[dict[str, list[Any]]]
) -> dict[str, list[Any]]:
    """The job's values, from those of the documents on a sheet."""
    values: dict[str, list[Any]] = {name: [ticket[name]] for name in _OF_THE_JOB if name in ticket}
    values["job-priority"] = [job.priority]
    for of_document in of_documents:
        for name, found in of_document.items():
            if found == PLAIN.get(name):
                continue
            known = values.setdefault(name, [])
            known += [each for each in found if each not in known]
    return values


def document_actuals(
    job: Job, ticket: Ticket, sheet: Sheet, used: Media
) -> dict[int, dict[str, list[Any]]]:
    """The values of each document that has a page on the sheet, by the document's number."""
    present = dict.fromkeys(page.document for page in sheet.pages)
    return {
        index + 1: _of_pages(
            merge(ticket, job.documents[index].ticket), sheet.without(set(present) - {index}), used
        )
        for index in present
    }


def _of_pages(ticket: Ticket, sheet: Sheet, used: Media) -> dict[str, list[Any]]:
    values = {
        "imposition-template": ["booklet" if sheet.pages[0].half else "none"],
        "overrides": ticket.get("overrides", []),
        "page-delivery": [ticket.get("page-delivery", "system-specified")],
        "sheet-collate": [ticket["sheet-collate"]],
    }
    sides = [side for side in sheet.sides if side.pages]
    per_side: dict[str, list[Any]] = {
        "number-up": [side.number_up for side in sides],
        "orientation-requested": [page.orientation or 7 for page in sheet.pages],
        "page-ranges": [Range(page.number, page.number) for page in sheet.pages],
        "print-color-mode": [_color_mode(side) for side in sides],
        "print-content-optimize": [side.optimize for side in sides],
        "print-quality": [side.quality for side in sides],
        "printer-resolution": [Resolution(side.dpi, side.feed_dpi or side.dpi) for side in sides],
    }
    return {
        **values,
        **{name: list(dict.fromkeys(found)) for name, found in per_side.items()},
        "copies": [sheet.copy],
        "finishings": [FINISHINGS[name] for name in sheet.paper.finishings or ["none"]],
        "media": [used.name],
        "media-col": [used.col()],
        "output-bin": [sheet.paper.output_bin],
        "sides": [sheet.paper.sides],
    }


def _color_mode(side: Side) -> str:
    if side.bi_level:
        return "bi-level"
    return "color" if side.pixels == "srgb_8" else "monochrome"
