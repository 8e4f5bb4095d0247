"""What a printed sheet adds to its job's "-actual" attributes (PWG 5100.8)."""

from typing import Any

from firmware.ipp.message import Range, Resolution
from firmware.ipp.options import FINISHINGS
from firmware.printer.jobs.job import Job
from firmware.printer.tickets.media import Media
from firmware.printer.tickets.ticket import Ticket
from firmware.render.imposition import Sheet
from firmware.render.side import Side

_OF_THE_JOB = ("job-hold-until", "job-sheets", "multiple-document-handling", "sheet-collate")


def actuals(job: Job, ticket: Ticket, sheet: Sheet, used: Media) -> dict[str, list[Any]]:
    values: dict[str, list[Any]] = {name: [ticket[name]] for name in _OF_THE_JOB if name in ticket}
    values["job-priority"] = [job.priority]
    if "overrides" in ticket:
        values["overrides"] = ticket["overrides"]
    if ticket.get("page-delivery", "system-specified") != "system-specified":
        values["page-delivery"] = [ticket["page-delivery"]]
    if not sheet.pages:
        return values
    if sheet.pages[0].half:
        values["imposition-template"] = ["booklet"]
    sides = [side for side in sheet.sides if side.pages]
    per_side: dict[str, list[Any]] = {
        "number-up": [side.number_up for side in sides],
        "orientation-requested": [page.orientation or 7 for page in sheet.pages],
        "page-ranges": [Range(page.number, page.number) for page in sheet.pages],
        "print-color-mode": [_color_mode(side) for side in sides],
        "print-content-optimize": [side.optimize for side in sides],
        "print-quality": [side.quality for side in sides],
        "printer-resolution": [Resolution(side.dpi, side.dpi) for side in sides],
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
