"""Creates jobs and receives their documents. When a method returns, what it made is on disk."""

import uuid
from collections import Counter
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import trio

from firmware.ipp.codes import Status
from firmware.ipp.direction_controls import without_direction_controls
from firmware.ipp.languages import with_each_text
from firmware.printer.administration.policy import Policy
from firmware.printer.administration.settings import Settings
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change, Files, Spooled, StorageError
from firmware.printer.base.user import User
from firmware.printer.documents.upload import IdentifiedUpload
from firmware.printer.jobs import holds, rights
from firmware.printer.jobs.job import HELD_ON_CREATE, Document, Job, Step
from firmware.printer.jobs.job_request import (
    MAX_DOCUMENT_BYTES,
    MAX_DOCUMENTS,
    DocumentRequest,
    JobRequest,
    job_name,
    known_format,
)
from firmware.printer.jobs.release import Protection
from firmware.printer.processing.output import Output
from firmware.printer.requests.admission import Admission, Admitted
from firmware.printer.state.queue import Queue
from firmware.printer.state.status import PrinterStatus
from firmware.printer.tickets import substitutions, ticket
from firmware.printer.tickets.templates import Scope

# Called with a new job's id, once the job exists and before it can start.
Prepare = Callable[[int], Awaitable[None]]
AddDocument = Callable[[DocumentRequest, AsyncIterable[bytes]], Awaitable[None]]
# Given a new job's id, the records to save together with it.
Also = Callable[[int], tuple[Change, ...]]


class Accepted(NamedTuple):
    """The job that a request made or added to, and the attributes that were ignored."""

    job: Job
    ignored: dict[str, Any]


class Intake:
    """The operations that create jobs and add documents to them."""

    def __init__(
        self,
        context: PrinterContext,
        files: Files,
        settings: Settings,
        policy: Policy,
        queue: Queue,
        status: PrinterStatus,
        output: Output,
    ) -> None:
        self._context = context
        self._files = files
        self._settings = settings
        self._policy = policy
        self._queue = queue
        self._status = status
        self._output = output
        self.admission = Admission(context, settings, policy, queue, status)
        self._uploads: Counter[int] = Counter()
        self._last_heard: dict[int, float] = {}

    def validate(
        self,
        request: JobRequest,
        document: DocumentRequest | None = None,
        *,
        even_if_disabled: bool = False,
    ) -> dict[str, Any]:
        """Checks whether a job would be made now. Returns the attributes that would be ignored.

        Validate-Job also works on a printer that is disabled (RFC 3998 section 3.1.1).
        """
        document = document or DocumentRequest()
        try:
            admitted = self.admission.admit(request, even_if_disabled=even_if_disabled)
        except Refusal as refusal:
            if refusal.status is Status.VALUES_NOT_SUPPORTED:
                known_format(document.declared_format)  # a wrong format is the greater fault
            raise
        checked = self.admission.admit_document(request.by, document, request.fidelity)
        return {**checked.ignored, **admitted.ignored}

    async def print(
        self,
        request: JobRequest,
        document: DocumentRequest,
        data: AsyncIterable[bytes],
        prepare: Prepare | None = None,
    ) -> Accepted:
        """Creates a job of one document. There is no job until the whole document has arrived."""
        ignored = self.validate(request, document)
        upload = IdentifiedUpload(data, document.declared_format)
        async with self._spooled(upload) as file:
            if file.size == 0:
                raise Refusal(Status.BAD_REQUEST, "The request has no document.")
            first = self._document(1, request.by, document, file, upload.format)
            request = replace(
                request, name=request.name or document.supplied.get("document-name", "")
            )
            admitted = self.admission.admit(request, size=file.size)
            job = await self._create(request, admitted, (first,), None, prepare)
        return Accepted(job, ignored | admitted.ignored)

    async def print_all(
        self, request: JobRequest, deliver: Callable[[AddDocument], Awaitable[None]], also: Also
    ) -> Job:
        """Creates a job of the documents that `deliver` adds, once that has returned."""
        documents: list[Document] = []
        async with self._kept_or_erased() as files:

            async def add(document: DocumentRequest, data: AsyncIterable[bytes]) -> None:
                self.admission.admit_document(request.by, document, request.fidelity)
                if len(documents) >= MAX_DOCUMENTS:
                    message = f"A job can have {MAX_DOCUMENTS} documents."
                    raise Refusal(Status.TOO_MANY_DOCUMENTS, message)
                upload = IdentifiedUpload(data, document.declared_format)
                files.append(file := await self._files.receive(_Bounded(upload)))
                documents.append(
                    self._document(len(files), request.by, document, file, upload.format)
                )

            await deliver(add)
            if not documents:
                raise Refusal(Status.BAD_REQUEST, "The job has no documents.")
            admitted = self.admission.admit(request, size=sum(file.size for file in files))
            return await self._create(request, admitted, tuple(documents), None, None, also)

    async def create(self, request: JobRequest, prepare: Prepare | None = None) -> Accepted:
        """Creates a job that waits for its documents, as Create-Job does."""
        admitted = self.admission.admit(request)
        return Accepted(await self._create(request, admitted, (), None, prepare), admitted.ignored)

    async def copy(
        self, job_id: int, request: JobRequest, prepare: Prepare | None = None
    ) -> Accepted:
        """Prints a retained job again, as a new job of whoever asks. The protection stays."""
        original = self._queue.get(job_id)
        if not (rights.may_reprint(request.by, original) and rights.may_see(request.by, original)):
            raise rights.denied(request.by, f"print job {job_id} again")
        if request.storage is not None:
            blamed = {"job-storage": request.storage}
            raise Refusal(Status.VALUES_NOT_SUPPORTED, "A copy cannot be stored.", blamed)
        kept = [each for each in original.documents if each.data and not each.canceled]
        if not original.is_retained or not kept:
            why = "no longer has its documents" if original.has_ended else "has not ended"
            raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} {why}.")
        request = replace(request, name=request.name or original.name)
        if rights.owns(request.by, original) and "client-info" in original.supplied:
            inherited = {"client-info": original.supplied["client-info"]}
            request = replace(request, supplied=inherited | request.supplied)
        admitted = self.admission.admit(request, original, size=sum(each.size for each in kept))
        async with self._kept_or_erased() as files:
            documents = []
            for number, each in enumerate(kept, start=1):
                assert each.data
                files.append(await self._files.duplicate(each.data))
                # What is asked for now holds for every document.
                own = {
                    n: v
                    for n, v in ticket.merge(each.ticket, request.ticket).items()
                    if n not in request.ticket
                }
                asked = DocumentRequest(each.supplied, each.password, own, each.metadata)
                documents.append(
                    self._document(number, request.by, asked, files[-1], each.detected)
                )
            job = await self._create(request, admitted, tuple(documents), original, prepare)
        return Accepted(job, admitted.ignored)

    async def add_document(
        self,
        job_id: int,
        request: DocumentRequest,
        data: AsyncIterable[bytes],
        last: bool,
        by: User,
        fidelity: bool = False,
    ) -> Accepted:
        """Adds a document to an open job. With no data, a last document only closes the job."""
        job = self._open_job(job_id, by)
        owner = self._policy.owner(job)
        upload = IdentifiedUpload(data, request.declared_format)
        self._uploads[job_id] += 1
        try:
            ignored = self.admission.admit_document(
                owner, request, fidelity or job.fidelity
            ).ignored
            async with self._spooled(upload) as file, self._context.lock:
                job = self._open_job(job_id, by)
                if file.size:
                    if len(job.documents) >= MAX_DOCUMENTS:
                        message = f"A job can have {MAX_DOCUMENTS} documents."
                        raise Refusal(Status.TOO_MANY_DOCUMENTS, message)
                    self.admission.admit_more(job, file.size)
                    number = len(job.documents) + 1
                    document = self._document(number, owner, request, file, upload.format)
                    job = replace(job, documents=(*job.documents, document))
                elif not last:
                    raise Refusal(Status.BAD_REQUEST, "The request has no document.")
                await self._queue.put(_closed(job) if last else job)
            if not file.size:
                await self._files.erase([file])
        except Refusal as refusal:
            await self._abort_for(job_id, refusal)
            raise
        finally:
            self._uploads -= Counter([job_id])
            self._last_heard[job_id] = self._context.clock.elapsed()
            self._context.changed()
        return Accepted(self._queue.get(job_id), ignored)

    async def close(self, job_id: int, by: User) -> Job:
        async with self._context.lock:
            job = self._queue.get(job_id)
            rights.require_manager(by, job, "close")
            if self._uploads[job_id]:
                raise Refusal(Status.BUSY, f"A document of job {job_id} is still arriving.")
            if job.incoming:
                await self._queue.put(_closed(job))
            elif job.has_ended:
                raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} has ended.")
        return self._queue.get(job_id)

    async def time_out(self) -> float | None:
        """Applies `multiple-operation-time-out` to open jobs that nobody has added to.

        Returns when the next one will be due, on the elapsed clock.
        """
        settings, now = self._settings, self._context.clock.elapsed()
        waiting = [job for job in self._queue.active() if job.incoming]
        self._last_heard = {job.id: self._last_heard.get(job.id, now) for job in waiting}
        deadlines = []
        for job in (job for job in waiting if not self._uploads[job.id]):
            deadline = self._last_heard[job.id] + settings["multiple-operation-time-out"]
            if deadline > now:
                deadlines.append(deadline)
                continue
            action = settings["multiple-operation-time-out-action"]
            if action == "abort-job" or not job.documents:
                message = "The client stopped sending before the job was complete."
                job = job.advance(
                    Step.ABORT, "aborted-by-system", "submission-interrupted", message=message
                )
            elif action == "hold-job":
                asked = ticket.merge(job.ticket, {"job-hold-until": "indefinite"})
                job = _closed(holds.scheduled(replace(job, ticket=asked), {}, now))
            await self._queue.put(_closed(job) if job.incoming else job, regardless=True)
        return min(deadlines, default=None)

    def _open_job(self, job_id: int, by: User) -> Job:
        job = self._queue.get(job_id)
        rights.require_manager(by, job, "add to")
        if job.has_ended and job.started is None and not job.store_only:
            raise Refusal(Status.JOB_CANCELED, f"Job {job_id} was {job.state.name.lower()}.")
        if not job.incoming:
            raise Refusal(Status.NOT_POSSIBLE, f"Job {job_id} takes no more documents.")
        return job

    async def _abort_for(self, job_id: int, refusal: Refusal) -> None:
        """Aborts an open job if the refusal means that one of its documents was lost.

        A job must not print without a document that its client could not deliver.
        """
        reasons = {
            Status.COMPRESSION_ERROR: "compression-error",
            Status.FORMAT_NOT_SUPPORTED: "unsupported-document-format",
            Status.ENTITY_TOO_LARGE: "aborted-by-system",
            Status.BUSY: "aborted-by-system",
        }
        async with self._context.lock:
            job = self._queue.get(job_id)
            if job.incoming and refusal.status in reasons:
                aborted = job.advance(Step.ABORT, reasons[refusal.status], message=str(refusal))
                await self._queue.put(aborted, regardless=True)

    async def _create(
        self,
        request: JobRequest,
        admitted: Admitted,
        documents: tuple[Document, ...],
        original: Job | None,
        prepare: Prepare | None,
        also: Also = lambda _: (),
    ) -> Job:
        async with self._context.lock:
            job = self._new_job(request, admitted, original)
            job = replace(job, documents=documents)
            if prepare:
                self._queue.withheld.add(job.id)
            try:
                await self._queue.put(_closed(job) if documents else job, also=also(job.id))
            except Refusal:
                self._queue.withheld.discard(job.id)
                raise
        if prepare:
            # The job exists now, so nothing may make the caller erase its documents.
            with trio.CancelScope(shield=True):
                try:
                    await prepare(job.id)
                finally:
                    self._queue.withheld.discard(job.id)
                    self._context.changed()
        return self._queue.get(job.id)

    def _new_job(self, request: JobRequest, admitted: Admitted, original: Job | None) -> Job:
        by, urn = request.by, uuid.uuid4().urn
        holding = self._output.holding(admitted.release_action)
        protection = rights.protection_of_copy(by, original) if original else None
        if protection and protection.owner != by.name and protection.action == "owner-authorized":
            holding = holding._replace(by_output=False)  # an output would let the job's owner in
        by_default = protection is None and request.release_action in (None, "none")
        if protection is None and holding.action != "none":
            protection = Protection(holding.action, by.name, urn, *request.password or ())
        storage = dict(request.storage or {})
        store_only = storage.pop("job-storage-disposition", "") == "store-only"
        defaults = self._policy.capabilities(by).default_ticket()
        job_id = self._queue.new_id()
        job = Job(
            id=job_id,
            uuid=urn,
            name=job_name(request.name, "" if original else request.language),
            owner=by.name,
            authenticated=by.authenticated,
            created=self._context.clock.now(),
            ticket=with_each_text(admitted.ticket, without_direction_controls),
            fidelity=request.fidelity,
            language=request.language,
            incoming=True,
            holds=frozenset([HELD_ON_CREATE] if self._status.mode.holding_new_jobs else []),
            priority=admitted.ticket.get("job-priority", defaults["job-priority"]),
            rank=job_id,
            protection=protection,
            protected_by_default=by_default and holding.action not in ("none", "job-password"),
            storage=storage or None,
            store_only=store_only,
            parent=(original.id, original.uuid) if original else None,
            origin=request.origin,
            supplied=request.supplied,
            warnings=request.warnings
            + substitutions.warnings(admitted.ignored, request.warn_of_ignored),
        )
        job = holds.scheduled(job, defaults, job.created)
        if not (request.released or holding.by_output):
            job = holds.protected(job)
        return self._output.created(job, request, holding)

    def _document(
        self, number: int, owner: User, request: DocumentRequest, file: Spooled, detected: str
    ) -> Document:
        capabilities = self._policy.capabilities(owner)
        supplied = with_each_text(request.supplied, without_direction_controls)
        return Document(
            number=number,
            uuid=uuid.uuid4().urn,
            created=self._context.clock.now(),
            size=file.size,
            data=file,
            name=supplied.get("document-name", ""),
            supplied=supplied,
            metadata=request.metadata,
            password=request.password,
            ticket=ticket.enforce(request.ticket, capabilities, Scope.DOCUMENT),
            detected=detected,
        )

    @asynccontextmanager
    async def _kept_or_erased(self) -> AsyncIterator[list[Spooled]]:
        """Yields a list for spooled files, which are erased if the block fails."""
        files: list[Spooled] = []
        try:
            yield files
        except BaseException as error:
            await self._files.erase(files)
            if isinstance(error, StorageError):
                raise self._context.journal.refusal(error) from error
            raise

    @asynccontextmanager
    async def _spooled(self, data: AsyncIterable[bytes]) -> AsyncIterator[Spooled]:
        async with self._kept_or_erased() as files:
            files.append(await self._files.receive(_Bounded(data)))
            yield files[0]


class _Bounded:
    def __init__(self, data: AsyncIterable[bytes]) -> None:
        self._pieces = aiter(data)
        self._size = 0

    def __aiter__(self) -> "_Bounded":
        return self

    async def __anext__(self) -> bytes:
        piece = await anext(self._pieces)
        self._size += len(piece)
        if self._size > MAX_DOCUMENT_BYTES:
            message = f"The document is larger than {MAX_DOCUMENT_BYTES >> 30} GiB."
            raise Refusal(Status.ENTITY_TOO_LARGE, message)
        return piece


def _closed(job: Job) -> Job:
    job = replace(job, incoming=False)
    if not job.documents:
        return job.advance(Step.ABORT, "aborted-by-system", message="The job has no documents.")
    if job.store_only:
        return job.advance(Step.COMPLETE, "job-completed-successfully", "job-stored")
    return job
