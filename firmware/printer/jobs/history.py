"""Which of a job's attributes the history keeps (PWG 5100.7 sections 6.9.17 to 6.9.20)."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from firmware.ipp.message import Range
from firmware.ipp.registry import MAX
from firmware.printer.jobs.job import UNTITLED, Job
from firmware.printer.tickets.templates import TEMPLATES

INTERVALS = Range(10, MAX)  # a request that ends a job must still find it for its answer
ESSENTIAL = frozenset({"job-id", "job-printer-uri", "job-state", "job-state-reasons", "job-uri"})
_DESCRIPTIVE = """
    attributes-charset attributes-natural-language client-info compression-supplied
    date-time-at-completed date-time-at-creation date-time-at-processing document-format-supplied
    document-format-version-supplied document-message-supplied document-name-supplied
    job-impressions job-impressions-completed job-k-octets job-media-sheets
    job-media-sheets-completed job-message-from-operator job-name job-originating-user-name
    job-originating-user-uri job-pages job-pages-completed job-processing-time job-release-action
    job-state-message job-storage job-uuid number-of-documents output-device-assigned parent-job-id
    parent-job-uuid time-at-completed time-at-creation time-at-processing
"""
ATTRIBUTES = sorted({*ESSENTIAL, *_DESCRIPTIVE.split(), *TEMPLATES})
_ALL = frozenset(ATTRIBUTES)


def is_history(job: Job) -> bool:
    return job.has_ended and not job.files


def left_out(configured: Collection[str]) -> frozenset[str]:
    """The attributes that are not kept. An "-actual" attribute goes with its Job Template one."""
    if configured is ATTRIBUTES:
        return frozenset()
    names = _ALL.difference(configured)
    return names | {f"{name}-actual" for name in names}


def reduced(job: Job, configured: Collection[str]) -> Job:
    """An ended job without the names, texts and options that the history is not to keep."""
    if not (gone := left_out(configured)):
        return job

    def kept(values: Mapping[str, Any], suffix: str = "") -> dict[str, Any]:
        return {name: value for name, value in values.items() if name + suffix not in gone}

    documents = tuple(
        replace(
            each,
            name="" if "document-name-supplied" in gone else each.name,
            metadata=() if "document-name-supplied" in gone else each.metadata,
            supplied=kept(each.supplied, "-supplied"),
            ticket=kept(each.ticket),
            actual=kept(each.actual),
        )
        for each in job.documents
    )
    if "job-originating-user-name" in gone:
        # No one can claim or sign in as "", so the job is then only the operators' to see.
        protection = job.protection and replace(job.protection, owner="")
        job = replace(job, owner="", authenticated=True, protection=protection)
    return replace(
        job,
        name=UNTITLED if "job-name" in gone else job.name,
        message="" if "job-state-message" in gone else job.message,
        operator_message="" if "job-message-from-operator" in gone else job.operator_message,
        supplied=kept(job.supplied),
        ticket=kept(job.ticket),
        actual=kept(job.actual),
        documents=documents,
    )
