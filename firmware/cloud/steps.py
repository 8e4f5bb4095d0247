"""The requests that each step of a claim makes. `claims` has the state table."""

import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import trio

from firmware.cloud import job_mapping
from firmware.cloud.claims import Claim, ClaimStep, Ledger, Outcome
from firmware.cloud.download import PASSING, Download
from firmware.cloud.infra_client import Answer, InfraClient, group
from firmware.cloud.remote_job import RemoteJob, RemoteJobState
from firmware.cloud.wakeups import Wakeups
from firmware.ipp import codec
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer

PROGRESS_EVERY = 1  # seconds between reports that change only counters
PRINTER_BUSY_WAITS = (2, 300)  # the first and the longest, as for a full disk
# A service can answer internal-error for ever, for a job that has ended there.
LAST_REPORT_WAITS = (1, 2, 4)
_STATE = ("output-device-job-state", "output-device-job-state-reasons")
_REASONS = {
    Status.ACCOUNT_LIMIT_REACHED: "account-limit-reached",
    Status.COMPRESSION_ERROR: "compression-error",
    Status.DOCUMENT_ACCESS_ERROR: "document-access-error",
    Status.FORMAT_NOT_SUPPORTED: "unsupported-document-format",
    Status.NOT_AUTHENTICATED: "account-authorization-failed",
    Status.VALUES_NOT_SUPPORTED: "unsupported-attributes-or-values",
}


class ClaimSteps:
    """Runs claims at one service. Each step takes a claim, and returns the next."""

    def __init__(
        self, printer: Printer, peer: InfraClient, ledger: Ledger, wakeups: Wakeups, guests: bool
    ):
        self._printer = printer
        self._peer = peer
        self._ledger = ledger
        self._wakeups = wakeups
        self._guests = guests
        self._first_tries: set[int] = set()  # jobs for which no Acknowledge-Job can be under way
        self._table: dict[ClaimStep, Callable[[Claim, RemoteJob], Awaitable[Claim]]] = {
            ClaimStep.OFFERED: self._examine,
            ClaimStep.ACKNOWLEDGING: self._acknowledge,
            ClaimStep.DOWNLOADING: self._download,
            ClaimStep.CONFIRMING: self._confirm,
            ClaimStep.PRINTING: self._follow,
            ClaimStep.DECLINING: self._decline,
            ClaimStep.FAILING: self._fail,
            ClaimStep.REMINDING: self._remind,
        }

    async def run(self, claim: Claim) -> None:
        """Runs a claim to its end. A failure of the connection leaves it at a step to repeat."""
        while claim.is_open:
            is_saved = claim.step is not ClaimStep.OFFERED
            claim = await self._table[claim.step](claim, RemoteJob(self._peer, claim))
            if (is_saved or claim.is_open) and claim != self._ledger.claims.get(claim.job_id):
                await self._ledger.save(claim)

    async def _examine(self, claim: Claim, remote: RemoteJob) -> Claim:
        answer = await remote.ask(Op.FETCH_JOB)
        if not answer.ok:
            return claim.after(Outcome.GONE)
        identity = job_mapping.identity(job_mapping.job_values(answer))
        old = self._ledger.claims.get(claim.job_id)
        # Without a uuid, the same id is the same job only where ids are never used again.
        if (
            old
            and old.identity == identity
            and (identity or self._peer.quirks.never_reuses_job_ids)
        ):
            return replace(old, step=claim.step).after(Outcome.KNOWN)
        vouched = self._peer.vouches_for_names and not self._guests
        claim = replace(claim, identity=identity, vouched=vouched)
        try:
            request = job_mapping.job_request(self._printer, claim, answer, self._peer.quirks)
            self._printer.intake.validate(request)
        except Refusal as refusal:
            if refusal.status in PASSING:
                return claim.after(Outcome.GONE)
            return claim.after(Outcome.UNPRINTABLE, status=refusal.status, message=str(refusal))
        self._first_tries.add(claim.job_id)
        return claim.after(Outcome.DONE, fetched=codec.encode(answer.message))

    async def _acknowledge(self, claim: Claim, remote: RemoteJob) -> Claim:
        is_first = claim.job_id in self._first_tries
        self._first_tries.discard(claim.job_id)
        answer = await remote.ask(Op.ACKNOWLEDGE_JOB)
        if answer.ok:
            return claim.after(Outcome.DONE)
        if is_first and answer.status < Status.INTERNAL_ERROR:
            return claim.after(Outcome.GONE)
        # An earlier one may have counted. Where the service does not say, Fetch-Document will.
        remote_state = await remote.state()
        lost = remote_state.is_gone or remote_state.is_waiting or remote_state.is_ours is False
        return claim.after(Outcome.GONE if lost else Outcome.DONE)

    async def _download(self, claim: Claim, _: RemoteJob) -> Claim:
        wait, longest = PRINTER_BUSY_WAITS
        while True:
            with suppress(Refusal):
                return await Download(self._printer, self._peer, self._ledger, claim).run()
            await trio.sleep(wait)
            wait = min(2 * wait, longest)

    async def _confirm(self, claim: Claim, remote: RemoteJob) -> Claim:
        """Acknowledges each document.

        Not every service knows the operation, and nothing depends on its answer.
        """
        for number in claim.documents:
            await remote.ask(Op.ACKNOWLEDGE_DOCUMENT, {"document-number": number})
        return claim.after(Outcome.DONE)

    async def _remind(self, claim: Claim, remote: RemoteJob) -> Claim:
        return claim.after(
            Outcome.DONE if (await remote.ask(Op.ACKNOWLEDGE_JOB)).ok else Outcome.GONE
        )

    async def _decline(self, claim: Claim, remote: RemoteJob) -> Claim:
        answer = await remote.ask(Op.ACKNOWLEDGE_JOB, _fetch_status(claim))
        is_ours = answer.ok or (await remote.state()).is_ours
        return claim.after(Outcome.DONE if is_ours else Outcome.GONE)

    async def _fail(self, claim: Claim, remote: RemoteJob) -> Claim:
        reasons = [*filter(None, [_REASONS.get(Status(claim.status))]), "aborted-by-system"]
        report = {
            "output-device-job-state": JobState.ABORTED,
            "output-device-job-state-message": claim.message,
            "output-device-job-state-reasons": reasons,
        }
        if claim.status == Status.JOB_CANCELED:
            report = {"output-device-job-state": JobState.CANCELED}
        if claim.document:
            refusal = {"document-number": claim.document, **_fetch_status(claim)}
            await remote.ask(Op.ACKNOWLEDGE_DOCUMENT, refusal)
        await _report_last(remote, report)
        return claim.after(Outcome.DONE)

    async def _follow(self, claim: Claim, remote: RemoteJob) -> Claim:
        """Reports the local job's state, and passes on to it what is done at the service."""
        wakeups, remote_state = self._wakeups, None
        told: dict[int, dict[str, Any]] = {}  # by document number, and 0 for the job
        progress_due = -math.inf
        while job := self._printer.queue.find(claim.local_id or 0):
            count, report = wakeups.count, job_mapping.job_report(job)
            is_urgent = any(report[name] != told.get(0, {}).get(name) for name in _STATE)
            if is_urgent or trio.current_time() >= progress_due:
                await _report_documents(remote, claim, job, told)
                if job.has_ended:
                    await _report_last(remote, report)
                    return claim.after(Outcome.DONE)
                if report != told.get(0):
                    await _report(remote, report)
                    told[0], progress_due = report, trio.current_time() + PROGRESS_EVERY
                    remote_state = None if is_urgent else remote_state
            if remote_state is None or claim.job_id in wakeups.changed_jobs:
                wakeups.changed_jobs.discard(claim.job_id)
                if (remote_state := await remote.state()).is_gone:
                    break
                await self._cancel_documents(claim, job, remote)
            if (obeyed := await self._apply_remote_state(claim, remote_state, job)) != claim:
                await self._ledger.save(claim := obeyed)
            with trio.move_on_at(math.inf if report == told.get(0) else progress_due):
                await wakeups.wait(count)
        return claim.after(Outcome.GONE)

    async def _apply_remote_state(
        self, claim: Claim, remote_state: RemoteJobState, reported: Job
    ) -> Claim:
        """Applies a cancel, suspension or resumption at the service to the local job.

        Suspension is followed as it changes, so one made here is not undone from there.
        """
        printer, job = self._printer, self._printer.queue.get(reported.id)
        by = printer.policy.owner(job) if remote_state.by_its_owner else SYSTEM
        if job.has_ended or (job.reasons != reported.reasons and not remote_state.is_canceled):
            return claim  # the service has not heard of this yet
        with suppress(Refusal):  # it changed meanwhile, and that wakes the loop again
            if remote_state.is_canceled:
                await printer.jobs.cancel([job.id], by, "Canceled at the cloud service.")
            elif remote_state.is_suspended and not claim.suspended and not job.is_suspended:
                await printer.jobs.suspend(job.id, by)
            elif job.is_suspended and (
                remote_state.is_resuming or (claim.suspended and not remote_state.is_suspended)
            ):
                await printer.jobs.resume(job.id, SYSTEM)
            return replace(claim, suspended=remote_state.is_suspended)
        return claim

    async def _cancel_documents(self, claim: Claim, job: Job, remote: RemoteJob) -> None:
        if Op.GET_DOCUMENTS in self._peer.quirks.unreliable_operations:
            return
        for number in await remote.canceled_documents() & set(claim.documents):
            with suppress(Refusal):  # it has ended already
                await self._printer.jobs.cancel_document(
                    job.id, claim.documents.index(number) + 1, SYSTEM
                )


def _fetch_status(claim: Claim) -> dict[str, Any]:
    return {"fetch-status-code": claim.status, "fetch-status-message": claim.message}


async def _report_documents(
    remote: RemoteJob, claim: Claim, job: Job, told: dict[int, dict[str, Any]]
) -> None:
    for number, document in zip(claim.documents, job.documents, strict=True):
        report = job_mapping.document_report(job, document)
        is_worth_reporting = document.started or document.canceled or job.has_ended
        if is_worth_reporting and report != told.get(number):
            values = group(GroupTag.DOCUMENT, report)
            await remote.ask(Op.UPDATE_DOCUMENT_STATUS, {"document-number": number}, values)
            told[number] = report


async def _report(remote: RemoteJob, report: dict[str, Any]) -> Answer:
    return await remote.ask(Op.UPDATE_JOB_STATUS, None, group(GroupTag.JOB, report))


async def _report_last(remote: RemoteJob, report: dict[str, Any]) -> None:
    """Reports a job's final status, with retries.

    If the details are refused, it sends the state alone.
    """
    for wait in LAST_REPORT_WAITS:
        answer = await _report(remote, report)
        if answer.status in (Status.BAD_REQUEST, Status.VALUES_NOT_SUPPORTED):
            report = {_STATE[0]: report[_STATE[0]]}
        elif answer.status < Status.INTERNAL_ERROR:
            return
        await trio.sleep(wait)
