"""Does to a local job what is done at the service: cancel, suspend, pause and resume.

Section numbers are those of PWG 5100.18.
"""

from contextlib import suppress
from dataclasses import replace

from firmware.cloud.claims import PAUSED, Claim, Ledger
from firmware.cloud.infra_client import InfraClient
from firmware.cloud.remote_job import PRINTER_STOPPED, RemoteJob, RemoteJobState
from firmware.ipp.codes import Op
from firmware.ipp.message import GroupTag
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer

# Section 4.1.7 names the last two, and RFC 8011 the first.
_PAUSE_REASONS = {"paused", "moving-to-paused", PRINTER_STOPPED}


class RemoteControl:
    """Keeps one local job in step with its job at the service."""

    def __init__(
        self, printer: Printer, peer: InfraClient, ledger: Ledger, remote: RemoteJob
    ) -> None:
        self._printer = printer
        self._peer = peer
        self._ledger = ledger
        self._remote = remote

    async def look(self, claim: Claim, job: Job) -> RemoteJobState:
        """Asks for the job's state, and cancels the documents that are canceled there."""
        state = await self._remote.state()
        if state.is_gone:
            return state
        await self._cancel_documents(claim, job)
        if claim.is_paused and not state.is_pausing:
            return state._replace(is_pausing=await self._is_service_paused(state))
        return state

    async def apply(self, claim: Claim, state: RemoteJobState, reported: Job) -> Claim:
        """Applies the state to the local job, and saves and returns the claim.

        Suspension is followed as it changes, so one made here is not undone from there.
        """
        printer, job = self._printer, self._printer.queue.get(reported.id)
        by = printer.policy.owner(job) if state.by_its_owner else SYSTEM
        if job.has_ended or (job.reasons != reported.reasons and not state.is_canceled):
            return claim  # the service has not heard of this yet
        if not state.is_canceled and (claim.is_paused or (state.is_pausing and job.is_running)):
            return await self._follow_pause(claim, state, job)
        try:
            if state.is_canceled:
                await printer.jobs.cancel([job.id], by, "Canceled at the cloud service.")
            elif state.is_suspended and not claim.suspended and not job.is_suspended:
                await printer.jobs.suspend(job.id, by)
            elif job.is_suspended and (
                state.is_resuming or (claim.suspended and not state.is_suspended)
            ):
                await printer.jobs.resume(job.id, SYSTEM)
        except Refusal:  # it changed meanwhile, and that wakes the caller again
            return claim
        return await self._saved(replace(claim, suspended=state.is_suspended))

    async def _follow_pause(self, claim: Claim, state: RemoteJobState, job: Job) -> Claim:
        """Suspends the job for as long as the service is paused (section 4.1.7).

        The printer itself goes on, with its own jobs and those of other services.
        """
        if state.is_pausing:
            # Saved first: after a crash, the suspension must not pass for an operator's.
            claim = await self._saved(replace(claim, status=PAUSED))
            with suppress(Refusal):  # it is not printing
                await self._printer.jobs.suspend(job.id, SYSTEM)
            return claim
        if job.is_suspended and not (state.is_suspended or job.awaits_approval):
            with suppress(Refusal):  # it has been resumed here
                await self._printer.jobs.resume(job.id, SYSTEM)
        is_suspended = state.is_suspended and job.is_suspended
        return await self._saved(replace(claim, status=0, suspended=is_suspended))

    async def _is_service_paused(self, state: RemoteJobState) -> bool:
        """Asks the service's Printer. A stopped job's reasons may only echo this printer's."""
        asked = {
            **dict.fromkeys(self._remote.target),
            "requested-attributes": ["printer-state-reasons"],
        }
        answer = await self._remote.ask_optional(Op.GET_PRINTER_ATTRIBUTES, asked)
        if reasons := answer.values(GroupTag.PRINTER).get("printer-state-reasons"):
            return not _PAUSE_REASONS.isdisjoint(reasons)
        return answer.is_server_fault or state.is_printer_stopped

    async def _cancel_documents(self, claim: Claim, job: Job) -> None:
        if Op.GET_DOCUMENTS in self._peer.quirks.unreliable_operations:
            return
        for number in await self._remote.canceled_documents() & set(claim.documents):
            with suppress(Refusal):  # it has ended already
                await self._printer.jobs.cancel_document(
                    job.id, claim.documents.index(number) + 1, SYSTEM
                )

    async def _saved(self, claim: Claim) -> Claim:
        if claim != self._ledger.claims.get(claim.job_id):
            await self._ledger.save(claim)
        return claim
