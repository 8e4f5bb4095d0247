"""The attributes that `notify-attributes` can add to an event (RFC 3995 section 5.3.4).

Importing this module registers the syntaxes of the attributes that go with it.
"""

from collections.abc import Callable
from typing import Any

from firmware.ipp import registry
from firmware.printer.jobs.job import Job

registry.register("""
*keyword: notify-attributes notify-attributes-supported
uri: notify-subscriber-user-uri
""")

_OF_A_JOB: dict[str, Callable[[Job], Any]] = {
    "job-media-sheets-completed": lambda job: job.printed.sheets,
    "job-name": lambda job: job.name,
    "job-originating-user-name": lambda job: job.owner,
    "job-pages-completed": lambda job: job.printed.pages,
    "job-state-message": lambda job: job.state_message,
    "number-of-documents": lambda job: len(job.documents),
}
_OF_THE_PRINTER = ("printer-state-message", "queued-job-count")
_OF_THE_SUBSCRIPTION = ("notify-subscriber-user-name", "notify-subscriber-user-uri")
NOTIFY_ATTRIBUTES = sorted([*_OF_A_JOB, *_OF_THE_PRINTER, *_OF_THE_SUBSCRIPTION])


def snapshot(job: Job | None, state_message: str, queued_jobs: int) -> dict[str, Any]:
    """The job's and the Printer's values as they are now. `job-id` says whose the job's are."""
    values = dict(zip(_OF_THE_PRINTER, (state_message, queued_jobs), strict=True))
    if job:
        values |= {"job-id": job.id, **{name: read(job) for name, read in _OF_A_JOB.items()}}
    return values
