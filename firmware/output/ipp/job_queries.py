"""Finds, reads and cancels one of Platen's jobs at a driverless printer."""

import secrets
from typing import Any

from firmware.boards.driverless.connection import PrinterConnection, is_success, refusal_text
from firmware.boards.driverless.reply import PeerAttributes
from firmware.http.client import ClientError
from firmware.ipp.client import HttpStatusError
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag, Message

_ATTRIBUTES = [
    "job-id",
    "job-impressions-completed",
    "job-media-sheets-completed",
    "job-name",
    "job-state",
    "job-state-message",
    "job-state-reasons",
]
_MOST_LISTED = 200
_ENDED = (JobState.CANCELED, JobState.ABORTED, JobState.COMPLETED)
_SERVER_ERRORS = range(0x0500, 0x0600)
_HTTP_UNSUPPORTED = (400, 501)


class JobHandle:
    """A job at the printer. Until Print-Job is answered, it is known only by its random name.

    Its methods raise ClientError if the printer gives no usable answer.
    """

    def __init__(self, connection: PrinterConnection) -> None:
        self._connection = connection
        self.name = f"Platen {secrets.token_hex(4)}"
        self.id = 0
        self.said = PeerAttributes([])  # when it was last found
        self.was_found = False

    @property
    def state(self) -> int:
        return int(self.said.first("job-state", 0))

    @property
    def has_ended(self) -> bool:
        return self.state in _ENDED

    @property
    def reasons(self) -> list[str]:
        return [each for each in self.said.keywords("job-state-reasons") if each != "none"]

    @property
    def message(self) -> str:
        words = self.said.first("job-state-message", "").rstrip(".")
        return words or ", ".join(self.reasons[:5]) or "it gave no reason"

    async def look(self) -> bool:
        """Reads the job's attributes, and returns whether the printer has it."""
        found = self.id and await self._by_id()
        found = found or await self._listed("not-completed") or await self._listed("completed")
        if found:
            self.said, self.id = found, self.id or found.first("job-id", 0)
            self.was_found = True
        return bool(found)

    def take_answer(self, said: PeerAttributes) -> None:
        """Notes the answer to Print-Job, which is all that some printers ever say of a job."""
        self.id = said.first("job-id", self.id)
        if said.first("job-state", 0) in _ENDED and not self.has_ended:
            self.said = said

    async def cancel(self) -> bool:
        """Returns whether asking again would be of no use."""
        response = await self._connection.ask(Op.CANCEL_JOB, {"job-id": self.id})
        return response.code not in _SERVER_ERRORS

    async def _by_id(self) -> PeerAttributes | None:
        asked = {"job-id": self.id, "requested-attributes": _ATTRIBUTES}
        # Some printers fail at this request alone, so Get-Jobs has the last word.
        response = await self._ask(Op.GET_JOB_ATTRIBUTES, asked, Status.INTERNAL_ERROR)
        job = PeerAttributes(response.group(GroupTag.JOB).attributes)
        return job if is_success(response) and "job-state" in job.wire and self._is(job) else None

    async def _listed(self, which: str) -> PeerAttributes | None:
        asked = {"limit": _MOST_LISTED, "which-jobs": which, "requested-attributes": _ATTRIBUTES}
        response = await self._ask(Op.GET_JOBS, asked)
        jobs = (PeerAttributes(group.attributes) for group in response.each(GroupTag.JOB))
        return next(filter(self._is, jobs), None)

    async def _ask(self, operation: Op, asked: dict[str, Any], *harmless: Status) -> Message:
        """Returns an answer, even one that the request is not known. Raises at a passing fault."""
        try:
            response = await self._connection.ask(operation, asked)
        except HttpStatusError as error:
            if error.status not in _HTTP_UNSUPPORTED:
                raise
            return Message(Status.OPERATION_NOT_SUPPORTED, 0, [])
        code = response.code
        if code in _SERVER_ERRORS and code not in (Status.OPERATION_NOT_SUPPORTED, *harmless):
            raise ClientError(refusal_text(response))
        return response

    def _is(self, job: PeerAttributes) -> bool:
        name = job.first("job-name", "")
        if not self.id:
            return bool(name == self.name)
        # After a restart, a printer gives the same ids to other jobs.
        is_named_alike = name in ("", self.name, self.said.first("job-name", name))
        return bool(job.first("job-id", self.id) == self.id and is_named_alike)
