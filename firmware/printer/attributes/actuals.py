"""The "-actual" attributes of jobs and documents (PWG 5100.8), and a document's other outcomes."""

from collections.abc import Iterable, Mapping
from typing import Any

from firmware.ipp import registry
from firmware.ipp.codes import JobState
from firmware.ipp.message import Tag
from firmware.printer.jobs.job import Document, Job, document_state

registry.register("""
integer: impressions media-sheets
text: document-state-message
""")

OF_A_DOCUMENT = (
    "copies",
    "finishings",
    "imposition-template",
    "media",
    "media-col",
    "number-up",
    "orientation-requested",
    "output-bin",
    "overrides",
    "page-delivery",
    "page-ranges",
    "print-color-mode",
    "print-content-optimize",
    "print-quality",
    "printer-resolution",
    "sheet-collate",
    "sides",
)
OF_A_JOB = (
    *OF_A_DOCUMENT,
    "job-hold-until",
    "job-priority",
    "job-sheets",
    "multiple-document-handling",
)
# A job does not store these: a failed update goes back to a version that cannot show them.
PLAIN = {"imposition-template": ["none"], "page-delivery": ["system-specified"]}


def job_actuals(job: Job) -> dict[str, Any]:
    """Every "-actual" attribute of a job. One that is not yet known is `unknown` (section 3.3)."""
    known = PLAIN | job.actual if job.position and "sides" in job.actual else job.actual
    return _shown(OF_A_JOB, known, is_counting=job.position > 0 and not job.has_ended)


def document_outcome(job: Job, document: Document) -> dict[str, Any]:
    """A document's "-actual" attributes, its totals, and its state in words."""
    state = document_state(job, document)[0]
    is_counting = job.position > 0 and state < JobState.CANCELED
    is_whole, printed = state is JobState.COMPLETED, document.printed
    return {
        "document-state-message": f"{state.name.capitalize()}.",
        "impressions": printed.impressions if is_whole else Tag.UNKNOWN,
        "media-sheets": printed.sheets if is_whole else Tag.UNKNOWN,
        **_shown(OF_A_DOCUMENT, document.actual, is_counting),
    }


def _shown(names: Iterable[str], known: Mapping[str, Any], is_counting: bool) -> dict[str, Any]:
    values = dict.fromkeys(names, Tag.UNKNOWN) | dict(known)
    if is_counting:  # the copies so far would pass for all that there will be
        values["copies"] = Tag.UNKNOWN
    return {f"{name}-actual": value for name, value in values.items()}
