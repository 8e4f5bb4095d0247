"""The model's interface for inspecting documents. `firmware.render.inspector` implements it."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from typing import Protocol

from firmware.printer.base.board import Board
from firmware.printer.jobs.job import Job, Tally


class JobError(Exception):
    """A job cannot be printed, and is to be aborted with this `job-state-reasons` keyword."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Inspection(Protocol):
    """What a job's documents hold, and what printing them would take."""

    @property
    def found(self) -> Sequence[tuple[str, int]]:
        """Each document's format and number of pages."""

    @property
    def planned(self) -> Tally: ...


class Inspector(Protocol):
    """Reads a job's documents and plans its sheets."""

    def inspect(self, job: Job, board: Board) -> AbstractAsyncContextManager[Inspection]:
        """Opens and inspects a job's documents, which stay open in the block.

        One that cannot be read raises JobError.
        """


def with_findings(job: Job, found: Sequence[tuple[str, int]], planned: Tally) -> Job:
    """The job with its documents' formats and pages, and the size of its plan."""
    documents = (
        replace(document, detected=detected or document.detected, pages=pages)
        for document, (detected, pages) in zip(job.documents, found, strict=True)
    )
    return replace(job, documents=tuple(documents), planned=planned)


def first_error(error: BaseException) -> BaseException:
    """The first exception in a group, however deeply it is nested."""
    return first_error(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
