"""Finds a service's fetchable jobs, and starts a task for each."""

from collections.abc import Mapping
from typing import Any

import trio

from firmware.cloud.claims import Claim, ClaimStep, Ledger, Outcome
from firmware.cloud.infra_client import InfraClient
from firmware.cloud.remote_job import RemoteJob
from firmware.cloud.steps import ClaimSteps
from firmware.cloud.wakeups import Wakeups
from firmware.ipp.codes import JobState, Op
from firmware.ipp.message import GroupTag
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer

_LISTED = ["job-id", "job-state", "job-state-reasons", "output-device-uuid-assigned"]
_WAITING = (JobState.PENDING, JobState.STOPPED)


class JobFetcher:
    """Decides which of a service's jobs to take, and runs each one's claim to its end."""

    def __init__(
        self, printer: Printer, peer: InfraClient, ledger: Ledger, wakeups: Wakeups, guests: bool
    ):
        self._printer = printer
        self._peer = peer
        self._ledger = ledger
        self._wakeups = wakeups
        self._steps = ClaimSteps(printer, peer, ledger, wakeups, guests)
        self._in_progress: set[int] = set()
        self._due: dict[int, Claim] = {}
        self.releasing: dict[int, Claim] = {}  # jobs that someone is releasing at the panel

    async def synchronize(self) -> None:
        """Reconciles the open claims with the service, after connecting.

        It reports the jobs that ended meanwhile, then sends Update-Active-Jobs (PWG 5100.18
        section 4.2.2).
        """
        for claim in self._ledger.open():
            job = self._local(claim)
            if (await RemoteJob(self._peer, claim).state()).is_gone:
                await self._ledger.save(claim.after(Outcome.GONE))
            elif claim.step is ClaimStep.FAILING or (job and job.has_ended):
                await self._steps.run(claim)
        states = {claim.job_id: _state(self._local(claim)) for claim in self._ledger.open()}
        listed = {"job-ids": list(states), "output-device-job-states": list(states.values())}
        # Services differ in whether they take it, so its failure is no reason to stop.
        said = (await self._peer.ask(Op.UPDATE_ACTIVE_JOBS, listed if states else None)).operation
        theirs = zip(*(said.get(name, ()) for name in listed), strict=False)
        self._due = {job_id: Claim(job_id) for job_id, state in theirs if state < JobState.CANCELED}
        self._due.update({claim.job_id: claim for claim in self._ledger.open()})

    def expect(self, claim: Claim) -> None:
        """Schedules the fetching of a job that has been released at this printer."""
        self._due.setdefault(claim.job_id, claim)
        self._wakeups.wake()

    async def run(self) -> None:
        wakeups, left_waiting = self._wakeups, False
        async with trio.open_nursery() as nursery:
            while True:
                count = wakeups.count
                for job_id in [each for each in self._due if each not in self._in_progress]:
                    self._in_progress.add(job_id)
                    nursery.start_soon(self._process, self._due[job_id])
                self._due.clear()
                if wakeups.look_for_jobs or (left_waiting and self._has_room()):
                    wakeups.look_for_jobs = False
                    left_waiting = await self._look()
                else:
                    await wakeups.wait(count)

    async def _look(self) -> bool:
        """Lists the fetchable jobs, and schedules those to take.

        Returns whether it left a job that this printer could take later.
        """
        listed = ["all"] if self._peer.quirks.lists_jobs_only_whole else _LISTED
        asked = {"which-jobs": "fetchable", "requested-attributes": listed}
        answer = (await self._peer.ask(Op.GET_JOBS, asked)).required("to list its jobs")
        left_waiting = False
        for job in filter(self._is_to_take, answer.each(GroupTag.JOB)):
            job_id = job["job-id"]
            if "output-device-uuid-assigned" in job or self._has_room():
                self._due.setdefault(job_id, self.releasing.get(job_id, Claim(job_id)))
            else:
                left_waiting = True
        return left_waiting

    def _is_to_take(self, job: Mapping[str, Any]) -> bool:
        ours = self._peer.device_uuid.lower()
        return (
            "job-id" in job
            and job["job-id"] not in self._in_progress | self._wakeups.passed_over
            and job.get("job-state", JobState.PENDING) in _WAITING
            and job.get("output-device-uuid-assigned", ours).lower() == ours
        )

    def _has_room(self) -> bool:
        """Whether to take another job now.

        It takes one at a time, and none while stopped: another device may be free to print it.
        """
        status = self._printer.status
        if self._due or status.stopped or status.mode.holding_new_jobs or not status.accepting:
            return False
        claims = (self._ledger.claims.get(job_id) for job_id in self._in_progress)
        jobs = (self._local(claim) if claim and claim.is_open else None for claim in claims)
        return all(job and not (job.is_ready or job.is_running) for job in jobs)

    async def _process(self, claim: Claim) -> None:
        await self._steps.run(claim)
        self._in_progress.discard(claim.job_id)
        self._wakeups.changed_jobs.discard(claim.job_id)
        self._wakeups.passed_over.add(claim.job_id)
        self._wakeups.look_for_jobs = True
        self._wakeups.wake()

    def _local(self, claim: Claim) -> Job | None:
        return self._printer.queue.find(claim.local_id) if claim.local_id else None


def _state(job: Job | None) -> JobState:
    """A job's state for Update-Active-Jobs.

    An ending is left to Update-Job-Status, which says why.
    """
    if job is None:
        return JobState.PENDING
    return JobState.PROCESSING if job.has_ended else job.state
