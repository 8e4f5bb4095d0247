"""The step DOWNLOADING: fetches a job's documents into the spool, and makes the local job."""

from collections.abc import AsyncIterable, AsyncIterator, Callable
from typing import Any, Self

import trio

from firmware.cloud import job_mapping
from firmware.cloud.claims import Claim, Ledger, Outcome
from firmware.cloud.infra_client import Answer, InfraClient, UnavailableError
from firmware.cloud.remote_job import RemoteJob
from firmware.http.inflate import InflateError, Inflater
from firmware.ipp import codec
from firmware.ipp.codes import Status
from firmware.ipp.infra import ANY_FORMAT
from firmware.ipp.message import GroupTag
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change
from firmware.printer.jobs.job_request import FORMATS, MAX_DOCUMENTS
from firmware.printer.printer import Printer
from firmware.printer.requests.intake import AddDocument

# Temporary refusals: the printer will take the job later.
PASSING = (Status.BUSY, Status.NOT_ACCEPTING_JOBS)
SILENCE = 300  # seconds; a service may convert the whole document before it sends any
NOT_READY_WAITS = (1, 2, 4, 8, 15, 30, 60, 60, 60)
_ACCEPTED = sorted(FORMATS, key=lambda name: (name != "application/pdf", name == ANY_FORMAT))


class _EndedError(Exception):
    """Stops a download whose job has been canceled, or is no longer ours."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class Download:
    """One attempt to download a claimed job."""

    def __init__(
        self,
        printer: Printer,
        peer: InfraClient,
        ledger: Ledger,
        claim: Claim,
        remote: RemoteJob | None = None,
        on_delay: Callable[[], None] = lambda: None,
    ) -> None:
        """`on_delay` is called when the service makes the download wait."""
        self._printer = printer
        self._peer = peer
        self._ledger = ledger
        self._claim = claim
        self._remote = remote or RemoteJob(peer, claim)
        self._on_delay = on_delay
        self._fetched = Answer(codec.decode(claim.fetched))
        self._values = job_mapping.job_values(self._fetched)
        self._numbers: list[int] = []
        self._current: int | None = None

    async def run(self) -> Claim:
        """Downloads the job, and returns the next claim.

        Raises Refusal only for a passing cause.
        """
        claim = self._claim
        try:
            request = job_mapping.job_request(
                self._printer, claim, self._fetched, self._peer.quirks
            )
            self._printer.intake.validate(request)
            job = await self._printer.intake.print_all(request, self._deliver, self._with_the_job)
        except _EndedError as ended:
            return claim.after(ended.outcome, status=Status.JOB_CANCELED, fetched=b"")
        except Refusal as refusal:
            if refusal.status in PASSING:
                raise
            why = {"status": refusal.status, "message": str(refusal), "document": self._current}
            return claim.after(Outcome.UNPRINTABLE, fetched=b"", **why)
        self._ledger.note(spooled := self._spooled(job.id))
        return spooled

    def _spooled(self, local_id: int) -> Claim:
        learnt = {"local_id": local_id, "documents": self._numbers, "fetched": b""}
        return self._claim.after(Outcome.DONE, **learnt)

    def _with_the_job(self, local_id: int) -> tuple[Change, ...]:
        return (self._ledger.change(self._spooled(local_id)),)

    async def _deliver(self, add: AddDocument) -> None:
        count = max(1, self._values.get("number-of-documents", 1))
        for self._current in range(1, min(count, MAX_DOCUMENTS + 1) + 1):
            if await self._fetch(self._current, add):
                self._numbers.append(self._current)
        self._current = None
        await self._check_still_wanted()
        if not self._numbers:
            raise _EndedError(Outcome.CANCELED)

    async def _fetch(self, number: int, add: AddDocument) -> bool:
        """Fetches one document into the job. Returns False if it has been canceled."""
        asked: dict[str, Any] = {**self._remote.target, "document-number": number}
        if self._peer.quirks.fetches_by_job_uri:
            asked["job-uri"] = self._values.get("job-uri")
        else:
            asked |= {"compression-accepted": ["none"], "document-format-accepted": _ACCEPTED}
        was_refused = False
        for wait in (*NOT_READY_WAITS, None):
            async with self._peer.fetch(asked, SILENCE) as (answer, data):
                if answer.ok:
                    await _add(answer, data, add)
                    return True
            await self._check_still_wanted()
            if number in await self._remote.canceled_documents():
                return False
            if answer.is_server_fault:
                raise UnavailableError(f"the service says: {answer.cause}")
            await self._peer.check_working()
            if wait is None or was_refused:
                break
            if answer.status == Status.NOT_FETCHABLE:
                self._on_delay()
                await trio.sleep(wait)
            else:
                was_refused = True  # once more: the service may only just have recovered
        text = f"The service would not hand over document {number}: {answer.cause}."
        raise Refusal(Status.DOCUMENT_ACCESS_ERROR, text)

    async def _check_still_wanted(self) -> None:
        remote_state = await self._remote.state()
        if remote_state.is_gone or remote_state.is_ours is False:
            raise _EndedError(Outcome.GONE)
        if remote_state.is_canceled:
            raise _EndedError(Outcome.CANCELED)


async def _add(answer: Answer, data: AsyncIterator[bytes], add: AddDocument) -> None:
    head = b""
    while len(head) < 2 and (piece := await anext(data, b"")):
        head += piece
    if not head:  # as when it is only named by a document-uri, which a printer should not follow
        raise Refusal(Status.DOCUMENT_ACCESS_ERROR, "The service sent no document data.")
    pieces: AsyncIterable[bytes] = _Rejoined(head, data)
    said = answer.values(GroupTag.DOCUMENT) | answer.operation
    compression = said.get("compression", "none")
    if compression not in ("none", "deflate", "gzip"):
        raise Refusal(Status.COMPRESSION_ERROR, f"The document is compressed by {compression}.")
    # The PWG's ippserver can label a document gzip and send it plain.
    if compression == "deflate" or (compression == "gzip" and head.startswith(b"\x1f\x8b")):
        pieces = Inflater(pieces, compression)
    try:
        await add(job_mapping.document_request(answer), pieces)
    except InflateError as error:
        text = f"The document cannot be inflated: {error}."
        raise Refusal(Status.COMPRESSION_ERROR, text) from None


class _Rejoined:
    """A stream with its first bytes, read to detect compression, put back in front."""

    def __init__(self, head: bytes, rest: AsyncIterator[bytes]) -> None:
        self._head = head
        self._rest = rest

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        head, self._head = self._head, b""
        return head or await anext(self._rest)
