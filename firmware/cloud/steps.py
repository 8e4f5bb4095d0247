"""The requests that each step of a claim makes. `claims` has the state table."""

import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import trio

from firmware.cloud import eligibility, job_mapping
from firmware.cloud.claims import UNREPORTED, Claim, ClaimStep, Ledger, Outcome
from firmware.cloud.download import PASSING, Download
from firmware.cloud.infra_client import InfraClient, UnavailableError, group
from firmware.cloud.remote_control import RemoteControl
from firmware.cloud.remote_job import PRINTER_STOPPED, RemoteJob
from firmware.cloud.retries import JobRetries
from firmware.cloud.wakeups import Wakeups
from firmware.ipp import codec
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer

PROGRESS_EVERY = 1  # seconds between reports that change only counters
PRINTER_BUSY_WAITS = (2, 300)  # the first and the longest, as for a full disk
# A service can answer internal-error for ever, for a job that has ended there.
LAST_REPORT_WAITS = (1, 2, 4)
_STATE = ("output-device-job-state", "output-device-job-state-reasons")
_NOT_OURS_TO_REPORT = (Status.NOT_FOUND, Status.GONE, Status.NOT_POSSIBLE, Status.JOB_CANCELED)
_REASONS = {
    Status.ACCOUNT_LIMIT_REACHED: "account-limit-reached",
    Status.COMPRESSION_ERROR: "compression-error",
    Status.DOCUMENT_ACCESS_ERROR: "document-access-error",
    Status.FORMAT_NOT_SUPPORTED: "unsupported-document-format",
    Status.NOT_AUTHENTICATED: "account-authorization-failed",
    Status.VALUES_NOT_SUPPORTED: "unsupported-attributes-or-values",
}
_FAILURES = {
    ClaimStep.OFFERED: "It could not be fetched",
    ClaimStep.ACKNOWLEDGING: "It could not be accepted",
    ClaimStep.DOWNLOADING: "Its documents could not be fetched",
    ClaimStep.CONFIRMING: "Its documents could not be acknowledged",
    ClaimStep.PRINTING: "The service could not be told how it ended",
    ClaimStep.DECLINING: "The service could not be told that it is refused",
    ClaimStep.FAILING: "The service could not be told that it did not print",
    ClaimStep.REMINDING: "The service could not be told that it is here already",
}


class ClaimSteps:
    """Runs claims at one service. Each step takes a claim, and returns the next."""

    def __init__(
        self,
        printer: Printer,
        peer: InfraClient,
        ledger: Ledger,
        wakeups: Wakeups,
        guests: bool,
        retries: JobRetries | None = None,
    ):
        self._printer = printer
        self._peer = peer
        self._ledger = ledger
        self._wakeups = wakeups
        self._guests = guests
        self._retries = retries or JobRetries(peer.uri)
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
            claim = await self.advance(claim)

    async def advance(self, claim: Claim) -> Claim:
        """Runs a claim's step, and saves and returns the next claim."""
        remote = RemoteJob(self._peer, claim, self._retries.is_lenient(claim.job_id))
        after = await self._table[claim.step](claim, remote)
        if after.step is claim.after(Outcome.DONE).step:
            self._retries.note_success(claim.job_id, claim.step)
        return await self._saved(claim, after)

    async def give_up(self, claim: Claim, cause: str) -> Claim:
        """Leaves a step that keeps failing, and saves and returns the next claim."""
        message = f"{_FAILURES[claim.step]}: {cause}."
        if claim.local_id:
            after = claim.after(Outcome.GIVEN_UP, status=UNREPORTED)
        elif claim.step in (ClaimStep.DECLINING, ClaimStep.FAILING):
            after = claim.after(Outcome.GIVEN_UP)
        elif claim.step is ClaimStep.OFFERED and claim.job_id in self._ledger.claims:
            after = claim.after(Outcome.GONE)  # it may have printed here, and that must be kept
        else:
            why = {"status": Status.DOCUMENT_ACCESS_ERROR, "message": message}
            after = claim.after(Outcome.GIVEN_UP, fetched=b"", **why)
        await self._saved(claim, after)
        self._retries.note_given_up(claim.job_id, message)
        return after

    async def _saved(self, before: Claim, claim: Claim) -> Claim:
        is_saved = before.step is not ClaimStep.OFFERED
        if (is_saved or claim.is_open) and claim != self._ledger.claims.get(claim.job_id):
            await self._ledger.save(claim)
        return claim

    async def _examine(self, claim: Claim, remote: RemoteJob) -> Claim:
        answer, quirks = await remote.ask(Op.FETCH_JOB), self._peer.quirks
        if not answer.ok:
            return claim.after(Outcome.GONE)
        values = job_mapping.job_values(answer)
        identity = job_mapping.identity(values)
        old = self._ledger.claims.get(claim.job_id)
        # Without a uuid, the same id is the same job only where the id cannot be free again.
        if (
            old
            and old.identity == identity
            and (identity or quirks.never_reuses_job_ids or old.is_unreported)
        ):
            return replace(old, step=claim.step).after(Outcome.KNOWN)
        # Where Release-Job exists, a job that is still held was not released, or is held again.
        is_held = eligibility.is_held(values) and not (
            claim.released and quirks.releases_by_fetching
        )
        if is_held or not eligibility.can_print(self._printer):
            return claim.after(Outcome.GONE)
        vouched = self._peer.vouches_for_names and not self._guests
        claim = replace(claim, identity=identity, vouched=vouched)
        try:
            request = job_mapping.job_request(self._printer, claim, answer, quirks)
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
        if not is_first and not await self._is_still_to_take(remote):
            return claim.after(Outcome.GONE)
        if is_first and not eligibility.can_print(self._printer):
            return claim.after(Outcome.GONE)
        answer = await remote.ask(Op.ACKNOWLEDGE_JOB)
        if answer.ok:
            return claim.after(Outcome.DONE)
        if is_first and answer.status < Status.INTERNAL_ERROR:
            return claim.after(Outcome.GONE)
        # An earlier one may have counted. Where the service does not say, Fetch-Document will.
        remote_state = await remote.state()
        lost = remote_state.is_gone or remote_state.is_waiting or remote_state.is_ours is False
        return claim.after(Outcome.GONE if lost else Outcome.DONE)

    async def _is_still_to_take(self, remote: RemoteJob) -> bool:
        """Whether to repeat an Acknowledge-Job that may or may not have counted.

        A stopped printer leaves the job if the service still offers it. If not, the job may be
        this printer's already, so it waits until it can print.
        """
        can_print = partial(eligibility.can_print, self._printer)
        remote_state = await remote.state()
        if remote_state.is_gone or (remote_state.is_waiting and not can_print()):
            return False
        if not can_print():
            await self._printer.wait_until(can_print)
        return True

    async def _download(self, claim: Claim, remote: RemoteJob) -> Claim:
        def make_room() -> None:
            self._retries.delay(claim.job_id)
            self._wakeups.wake()

        wait, longest = PRINTER_BUSY_WAITS
        while True:
            with suppress(Refusal):
                parts = (self._printer, self._peer, self._ledger)
                after = await Download(*parts, claim, remote, make_room).run()
                if after.status == Status.DOCUMENT_ACCESS_ERROR:
                    self._retries.note_given_up(claim.job_id, after.message)
                return after
            await trio.sleep(wait)
            wait = min(2 * wait, longest)

    async def _confirm(self, claim: Claim, remote: RemoteJob) -> Claim:
        """Acknowledges each document.

        Not every service knows the operation, and nothing depends on its answer.
        """
        for number in claim.documents:
            await remote.ask_optional(Op.ACKNOWLEDGE_DOCUMENT, {"document-number": number})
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
            await remote.ask_optional(Op.ACKNOWLEDGE_DOCUMENT, refusal)
        await self._report_last(remote, report)
        return claim.after(Outcome.DONE)

    async def _follow(self, claim: Claim, remote: RemoteJob) -> Claim:
        """Reports the local job's state, and passes on to it what is done at the service."""
        wakeups, remote_state = self._wakeups, None
        control = RemoteControl(self._printer, self._peer, self._ledger, remote)
        told: dict[int, dict[str, Any]] = {}  # by document number, and 0 for the job
        progress_due, was_heard = -math.inf, True
        while job := self._printer.queue.find(claim.local_id or 0):
            count, report = wakeups.count, _job_report(claim, job)
            is_urgent = any(report[name] != told.get(0, {}).get(name) for name in _STATE)
            is_repeat = not was_heard and claim.job_id in wakeups.changed_jobs
            if is_urgent or is_repeat or trio.current_time() >= progress_due:
                await _report_documents(remote, claim, job, told)
                if job.has_ended:
                    await self._report_last(remote, report)
                    return claim.after(Outcome.DONE, status=0)
                if is_repeat or report != told.get(0):
                    values = group(GroupTag.JOB, report)
                    answer = await remote.ask_optional(Op.UPDATE_JOB_STATUS, None, values)
                    was_heard = not answer.is_server_fault
                    told[0], progress_due = report, trio.current_time() + PROGRESS_EVERY
                    remote_state = None if is_urgent else remote_state
            if remote_state is None or claim.job_id in wakeups.changed_jobs:
                wakeups.changed_jobs.discard(claim.job_id)
                if (remote_state := await control.look(claim, job)).is_gone:
                    break
            claim = await control.apply(claim, remote_state, job)
            with trio.move_on_at(math.inf if report == told.get(0) else progress_due):
                await wakeups.wait(count)
        return claim.after(Outcome.GONE)

    async def _report_last(self, remote: RemoteJob, report: dict[str, Any]) -> None:
        """Reports a job's final status. Raises ClientError if the service still needs it.

        If the details are refused, it sends the state alone.
        """
        for wait in LAST_REPORT_WAITS:
            answer = await remote.ask(Op.UPDATE_JOB_STATUS, None, group(GroupTag.JOB, report))
            if answer.status in (Status.BAD_REQUEST, Status.VALUES_NOT_SUPPORTED):
                report = {_STATE[0]: report[_STATE[0]]}
            elif answer.is_server_fault:
                await self._peer.check_working()
            else:
                break
            await trio.sleep(wait)
        has_ended_there = answer.is_server_fault or answer.status in _NOT_OURS_TO_REPORT
        if not (answer.ok or has_ended_there):
            raise UnavailableError(f"the service says: {answer.cause}")


def _fetch_status(claim: Claim) -> dict[str, Any]:
    return {"fetch-status-code": claim.status, "fetch-status-message": claim.message}


def _job_report(claim: Claim, job: Job) -> dict[str, Any]:
    report = job_mapping.job_report(job)
    if claim.is_paused and job.is_suspended:  # or the service would wait for a Resume-Job
        report[_STATE[1]] = [PRINTER_STOPPED]
    return report


async def _report_documents(
    remote: RemoteJob, claim: Claim, job: Job, told: dict[int, dict[str, Any]]
) -> None:
    for number, document in zip(claim.documents, job.documents, strict=True):
        report = job_mapping.document_report(job, document)
        is_worth_reporting = document.started or document.canceled or job.has_ended
        if is_worth_reporting and report != told.get(number):
            values = group(GroupTag.DOCUMENT, report)
            await remote.ask_optional(
                Op.UPDATE_DOCUMENT_STATUS, {"document-number": number}, values
            )
            told[number] = report
