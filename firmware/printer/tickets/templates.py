"""The table of Job Template attributes: everything that a ticket can ask for.

Validation, Get-Printer-Attributes, settings, policy, DNS-SD and the web forms all read this table,
so nothing advertised is refused. `firmware.ipp.syntaxes` gives the syntax of each name.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from firmware.ipp.message import Range, Resolution
from firmware.ipp.options import FINISHINGS
from firmware.ipp.registry import MAX
from firmware.printer.base.board import Board
from firmware.printer.tickets import media, periods

MAX_COPIES = 999
MAX_RANGES = 100
NO_DEFAULT = object()
BOOKLET_SIDES = "two-sided-short-edge"


class Scope(IntEnum):
    """The smallest part of a job for which an attribute can have a value of its own."""

    JOB = 0
    DOCUMENT = 1
    PAGE = 2


class Template(NamedTuple):
    """One Job Template attribute: its scope, supported values and default."""

    scope: Scope
    # The values, a Range, True for any, or a collection's member names. Or a function of the board.
    supported: Any | Callable[[Board], Any]
    # None is no-value. Where this is not supported, the first supported value stands in.
    default: Any = NO_DEFAULT
    # Whether an administrator may shorten the list of supported values.
    narrowable: bool = False


def _sides(board: Board) -> list[str]:
    return ["one-sided", *(["two-sided-long-edge", "two-sided-short-edge"] if board.duplex else [])]


def _deliveries(board: Board) -> list[str]:
    faces = {"up" if each.face_up else "down" for each in board.bins}
    orders = (f"{order}-order-face-{face}" for order in ("reverse", "same") for face in faces)
    return [*sorted(orders), "system-specified"]


def _impositions(board: Board) -> list[str]:
    return ["none", *(["booklet"] if board.duplex else [])]


def _color_modes(board: Board) -> list[str]:
    return ["auto", "bi-level", *(["color"] if board.color else []), "monochrome"]


def _resolutions(board: Board) -> list[Resolution]:
    return [Resolution(dpi, dpi) for dpi in sorted(board.resolutions)]


def _overridable(_: Board) -> list[str]:
    names = [name for name, template in TEMPLATES.items() if template.scope is Scope.PAGE]
    return ["document-copies", "document-numbers", "pages", *names]


TEMPLATES: dict[str, Template] = {
    "copies": Template(Scope.DOCUMENT, Range(1, MAX_COPIES), 1, narrowable=True),
    "finishings": Template(
        Scope.DOCUMENT,
        lambda board: sorted(FINISHINGS[name] for name in ("none", *board.finishings)),
        [3],
        narrowable=True,
    ),
    "finishings-col": Template(Scope.DOCUMENT, ["finishing-template"]),
    "imposition-template": Template(Scope.DOCUMENT, _impositions, "none"),
    "job-account-id": Template(Scope.JOB, True, None),
    "job-accounting-user-id": Template(Scope.JOB, True, None),
    "job-cancel-after": Template(Scope.JOB, Range(1, MAX), None),
    "job-hold-until": Template(
        Scope.JOB, ["no-hold", "indefinite", *periods.WINDOWS], "no-hold", narrowable=True
    ),
    "job-hold-until-time": Template(Scope.JOB, True),
    "job-priority": Template(Scope.JOB, 100, 50),
    "job-retain-until": Template(
        Scope.JOB, ["none", *periods.ENDS, "indefinite"], "end-of-day", narrowable=True
    ),
    "job-retain-until-interval": Template(Scope.JOB, Range(0, MAX), None),
    "job-retain-until-time": Template(Scope.JOB, Range(0, MAX)),
    "job-sheets": Template(
        Scope.JOB,
        ["none", "standard", "job-start-sheet", "job-end-sheet", "job-both-sheet"],
        "none",
        narrowable=True,
    ),
    "media": Template(Scope.PAGE, media.board_media_names, "", narrowable=True),
    "media-col": Template(Scope.PAGE, media.MEMBERS),
    "multiple-document-handling": Template(
        Scope.JOB,
        [
            "separate-documents-collated-copies",
            "separate-documents-uncollated-copies",
            "single-document",
            "single-document-new-sheet",
        ],
        "separate-documents-collated-copies",
    ),
    "number-up": Template(Scope.PAGE, [1, 2, 4, 6, 9, 16], 1, narrowable=True),
    "orientation-requested": Template(Scope.PAGE, [3, 4, 5, 6, 7], None),
    "output-bin": Template(
        Scope.DOCUMENT, lambda board: [each.name for each in board.bins], "", narrowable=True
    ),
    "overrides": Template(Scope.DOCUMENT, _overridable),
    "page-delivery": Template(Scope.JOB, _deliveries, "system-specified"),
    "page-ranges": Template(Scope.DOCUMENT, True),
    "print-color-mode": Template(Scope.PAGE, _color_modes, "auto", narrowable=True),
    "print-content-optimize": Template(
        Scope.PAGE, ["auto", "graphic", "photo", "text", "text-and-graphic"], "auto"
    ),
    "print-quality": Template(Scope.PAGE, [3, 4, 5], 4, narrowable=True),
    "print-rendering-intent": Template(
        Scope.PAGE,
        ["auto", "absolute", "perceptual", "relative", "relative-bpc", "saturation"],
        "auto",
    ),
    "print-scaling": Template(Scope.PAGE, ["auto", "auto-fit", "fill", "fit", "none"], "auto"),
    "printer-resolution": Template(Scope.PAGE, _resolutions, Resolution(600, 600), narrowable=True),
    "proof-copies": Template(Scope.JOB, Range(1, MAX_COPIES - 1)),
    "proof-print": Template(Scope.JOB, ["media", "media-col", "proof-print-copies"]),
    "sheet-collate": Template(Scope.DOCUMENT, ["collated", "uncollated"], "collated"),
    "sides": Template(Scope.PAGE, _sides, "one-sided", narrowable=True),
}

# Ways of saying the same thing: a ticket holds one of each set, and a new one displaces the rest.
ALTERNATIVES = (
    {"media", "media-col"},
    {"finishings", "finishings-col"},
    {"job-hold-until", "job-hold-until-time"},
    {"job-retain-until", "job-retain-until-interval", "job-retain-until-time"},
)


def names(scope: Scope) -> list[str]:
    """The names of the attributes that can be given at this scope."""
    return [name for name, template in TEMPLATES.items() if template.scope >= scope]
