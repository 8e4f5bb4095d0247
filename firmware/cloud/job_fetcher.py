"""Finds a service's fetchable jobs, and starts a task for each."""

import logging
from collections.abc import Mapping
from typing import Any

import trio

from firmware.cloud import eligibility
from firmware.cloud.claims import Claim, ClaimStep, Ledger, Outcome
from firmware.cloud.infra_client import InfraClient, SignedOutError
from firmware.cloud.remote_job import RemoteJob
from firmware.cloud.retries import LONGEST_RETRY_AFTER, JobRetries
from firmware.cloud.steps import ClaimSteps
from firmware.cloud.wakeups import Wakeups
from firmware.http.client import ClientError
from firmware.ipp.codes import JobState, Op
from firmware.ipp.message import GroupTag
from firmware.ipp.registry import repair
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.job import HELD_FOR_RELEASE, Job
from firmware.printer.printer import Printer

log = logging.getLogger(__name__)

CATCH_UP_SECONDS = 10  # for each job, after connecting; then it goes on beside the others
_WAITING = (JobState.PENDING, JobState.STOPPED)
_ARRIVING = (ClaimStep.OFFERED, ClaimStep.ACKNOWLEDGING, ClaimStep.DOWNLOADING)
_UNACKNOWLEDGED = (ClaimStep.ACKNOWLEDGING, ClaimStep.DECLINING, ClaimStep.REMINDING)


class JobFetcher:
    """Decides which of a service's jobs to take, and runs each one's claim to its end."""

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
        self._retries = retries or JobRetries(peer.uri)
        self._steps = ClaimSteps(printer, peer, ledger, wakeups, guests, self._retries)
        self._in_progress: dict[int, Claim] = {}
        self._due: dict[int, Claim] = {}
        self._released_meanwhile: dict[int, Claim] = {}  # while they were in progress
        self._given_up: set[int] = set()  # left alone for as long as the service offers them
        self.releasing: dict[int, Claim] = {}  # jobs that someone is releasing at the panel

    async def synchronize(self) -> None:
        """Reconciles the open claims with the service, after connecting.

        It reports the jobs that ended meanwhile, then sends Update-Active-Jobs (PWG 5100.18
        section 4.2.2).
        """
        async with trio.open_nursery() as nursery:
            for claim in self._ledger.open():
                nursery.start_soon(self._catch_up, claim)
        try:
            await self._update_active_jobs()
        except ClientError as error:  # services differ in whether they take it
            if isinstance(error, SignedOutError) or getattr(error, "retry_after", None):
                raise
            await self._peer.check_working()
        self._retries.keep_only({claim.job_id for claim in self._ledger.open()})
        self._due.update({claim.job_id: claim for claim in self._ledger.open()})

    async def _catch_up(self, claim: Claim) -> None:
        """Closes a claim whose job has ended at either end. If that fails, `run` tries again."""
        job = self._local(claim)
        try:
            with trio.move_on_after(CATCH_UP_SECONDS):
                if (await RemoteJob(self._peer, claim).state()).is_gone:
                    await self._ledger.save(claim.after(Outcome.GONE))
                elif claim.step is ClaimStep.FAILING or (job and job.has_ended):
                    await self._steps.run(claim)
        except (SignedOutError, Refusal):
            raise
        except Exception as error:
            log.debug("cloud job %d has not caught up: %s", claim.job_id, error)

    async def _update_active_jobs(self) -> None:
        """Sends the open claims' states, and acts on the two lists that come back (section 5.7)."""
        claims = self._ledger.open()
        states = {claim.job_id: _state(self._local(claim)) for claim in claims}
        listed = {"job-ids": list(states), "output-device-job-states": list(states.values())}
        answer = await self._peer.ask(Op.UPDATE_ACTIVE_JOBS, listed if states else None)
        unknown = answer.values(GroupTag.UNSUPPORTED).get("job-ids", ()) if answer.ok else ()
        for claim in claims:
            if claim.job_id in unknown and claim.step not in _UNACKNOWLEDGED:
                await self._ledger.save(claim.after(Outcome.GONE))
        theirs = zip(*(answer.operation.get(name, ()) for name in listed), strict=False)
        self._due = {job_id: Claim(job_id) for job_id, state in theirs if state < JobState.CANCELED}

    def expect(self, claim: Claim) -> None:
        """Schedules the fetching of a job that has been released at this printer.

        A printer that cannot print does not keep the release for later, when nobody is there.
        """
        job_id = claim.job_id
        if not eligibility.can_print(self._printer):
            return
        if job_id in self._in_progress:
            self._released_meanwhile[job_id] = claim
        elif self._due.get(job_id, claim).step is ClaimStep.OFFERED:
            self._due[job_id] = claim
        self._wakeups.wake()

    async def run(self) -> None:
        wakeups = self._wakeups
        left_waiting: list[dict[str, Any]] = []
        async with trio.open_nursery() as nursery:
            while True:
                count, can_print = wakeups.count, eligibility.can_print(self._printer)
                for job_id, claim in list(self._due.items()):
                    # A release is not kept for later. Its first step ends it.
                    if can_print or claim.released or claim.step is not ClaimStep.OFFERED:
                        self._in_progress[job_id] = self._due.pop(job_id)
                        nursery.start_soon(self._process, claim)
                if wakeups.look_for_jobs or any(map(self._may_start, left_waiting)):
                    wakeups.look_for_jobs = False
                    left_waiting = await self._look()
                else:
                    await wakeups.wait(count)

    async def _look(self) -> list[dict[str, Any]]:
        """Lists the fetchable jobs, and schedules those to take.

        Returns one of each kind, assigned or not, that this printer could take later.
        """
        jobs = await self._peer.fetchable_jobs()
        self._given_up &= {job.get("job-id") for job in jobs}
        left_waiting = {}
        for job in filter(self._is_to_take, jobs):
            job_id = job["job-id"]
            if self._may_start(job):
                self._due.setdefault(job_id, self.releasing.get(job_id, Claim(job_id)))
            else:
                left_waiting["output-device-uuid-assigned" in job] = job
        return list(left_waiting.values())

    def _is_to_take(self, job: Mapping[str, Any]) -> bool:
        ours = self._peer.device_uuid.lower()
        not_now = (self._in_progress, self._wakeups.passed_over, self._given_up)
        return (
            "job-id" in job
            and not any(job["job-id"] in each for each in not_now)
            and job.get("job-state", JobState.PENDING) in _WAITING
            and HELD_FOR_RELEASE not in job.get("job-state-reasons", ())
            and job.get("output-device-uuid-assigned", ours).lower() == ours
        )

    def _may_start(self, job: Mapping[str, Any]) -> bool:
        """Whether to take a job now. One that is assigned here waits for no other."""
        is_assigned = "output-device-uuid-assigned" in job
        return eligibility.can_print(self._printer) and (is_assigned or self._has_room())

    def _has_room(self) -> bool:
        """Whether no job is on its way or printing: another device may be free for the next."""
        return not self._due and not any(map(self._takes_room, self._in_progress.values()))

    def _takes_room(self, claim: Claim) -> bool:
        if claim.step in _ARRIVING:
            return not self._retries.is_delayed(claim.job_id)
        job = self._local(claim)
        return job is not None and (job.is_ready or job.is_running)

    async def _process(self, claim: Claim) -> None:
        job_id, wakeups, was_taken = claim.job_id, self._wakeups, False
        while claim.is_open:
            was_taken = claim.step is not ClaimStep.OFFERED
            try:
                claim = await self._steps.advance(claim)
            except (SignedOutError, Refusal):  # neither the sign-in nor the disk is one job's
                raise
            except Exception as error:
                claim = await self._recover(
                    self._ledger.claims[job_id] if was_taken else claim, error
                )
            self._in_progress[job_id] = claim
            if claim.step not in _ARRIVING:
                wakeups.wake()
        del self._in_progress[job_id]
        if self._retries.is_given_up(job_id):
            self._given_up.add(job_id)
        self._retries.forget(job_id)
        if (released := self._released_meanwhile.pop(job_id, None)) and not was_taken:
            self.expect(released)
        if eligibility.can_print(self._printer):
            wakeups.passed_over.add(job_id)
        wakeups.changed_jobs.discard(job_id)
        wakeups.look_for_jobs = True
        wakeups.wake()

    async def _recover(self, claim: Claim, error: Exception) -> Claim:
        """Waits to repeat a step that has failed, or gives it up. Returns the claim to go on with.

        If the whole service is failing, it raises ClientError, and the job is not blamed.
        """
        if isinstance(error, ClientError):
            cause = repair(str(error), 200).rstrip(".")
        else:
            log.error("cloud job %d failed", claim.job_id, exc_info=error)
            cause = "the printer met an internal error"
        self._retries.delay(claim.job_id)
        self._wakeups.wake()
        await trio.sleep(min(getattr(error, "retry_after", None) or 0, LONGEST_RETRY_AFTER))
        await self._peer.check_working()
        if (wait := self._retries.note_failure(claim, cause)) is None:
            return await self._steps.give_up(claim, cause)
        await trio.sleep(wait)
        return claim

    def _local(self, claim: Claim) -> Job | None:
        return self._printer.queue.find(claim.local_id) if claim.local_id else None


def _state(job: Job | None) -> JobState:
    """A job's state for Update-Active-Jobs.

    An ending is left to Update-Job-Status, which says why.
    """
    if job is None:
        return JobState.PENDING
    return JobState.PROCESSING if job.has_ended else job.state
