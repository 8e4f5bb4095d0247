"""When to repeat a job's failing step, and when to give it up.

Only a failure while the service itself works is counted, so an outage costs no job. Nor does an
outage of one operation, as far as that can be told: if several jobs fail at the same step and no
job gets past it, none is given up.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import trio

from firmware.cloud.claims import Claim, ClaimStep

log = logging.getLogger(__name__)

FIRST_RETRY = 1  # seconds, doubled each time
LONGEST_RETRY = 300
ATTEMPTS = 15  # at one step, which takes 34 minutes
LENIENT_AFTER = 3  # failures, after which a job goes on without the requests that it can spare
LONGEST_RETRY_AFTER = 24 * 3600
NOTICE_SECONDS = 24 * 3600


@dataclass(slots=True)
class _Trouble:
    """The failures of one job."""

    total: int = 0
    is_given_up: bool = False
    step: ClaimStep | None = None  # the rest is about the failures at this step
    count: int = 0
    since: float = 0
    retry_at: float = -math.inf


class JobRetries:
    """The failures of one service's jobs. It lasts across connections, but not across restarts."""

    def __init__(self, service_name: str, on_notice: Callable[[], None] = lambda: None) -> None:
        self._service_name = service_name
        self._on_notice = on_notice
        self._troubles: dict[int, _Trouble] = {}
        self._succeeded_at: dict[ClaimStep, float] = {}
        self._notice = ""
        self._notice_until = -math.inf
        self._earlier_notices = 0

    @property
    def notice(self) -> str:
        """Sentences on the job that was last given up, for a day."""
        if trio.current_time() >= self._notice_until:
            return ""
        more = f" The log names {self._earlier_notices} more." if self._earlier_notices else ""
        return self._notice + more

    def is_delayed(self, job_id: int) -> bool:
        """Whether the job has had to wait, so that others do not wait for it."""
        return job_id in self._troubles

    def is_lenient(self, job_id: int) -> bool:
        return self.is_delayed(job_id) and self._troubles[job_id].total >= LENIENT_AFTER

    def is_given_up(self, job_id: int) -> bool:
        return self.is_delayed(job_id) and self._troubles[job_id].is_given_up

    def delay(self, job_id: int) -> None:
        self._troubles.setdefault(job_id, _Trouble())

    def forget(self, job_id: int) -> None:
        self._troubles.pop(job_id, None)

    def keep_only(self, job_ids: set[int]) -> None:
        self._troubles = {key: each for key, each in self._troubles.items() if key in job_ids}

    def note_success(self, job_id: int, step: ClaimStep) -> None:
        self._succeeded_at[step] = trio.current_time()
        if trouble := self._troubles.get(job_id):
            trouble.step = None

    def note_failure(self, claim: Claim, cause: str) -> float | None:
        """Counts a failure of a claim's step. Returns the seconds to wait, or None to give up."""
        trouble, now = self._troubles.setdefault(claim.job_id, _Trouble()), trio.current_time()
        if trouble.step is not claim.step:
            trouble.step, trouble.count, trouble.since, trouble.retry_at = claim.step, 0, now, now
            log.info(
                "cloud %s: job %d will be tried again: %s", self._service_name, claim.job_id, cause
            )
        if now >= trouble.retry_at:  # a new connection tries at once, and that costs no attempt
            trouble.total += 1
            trouble.count += 1
            trouble.retry_at = now + min(
                LONGEST_RETRY, FIRST_RETRY * 2.0 ** min(trouble.count - 1, 32)
            )
        if trouble.count >= ATTEMPTS and not self._is_shared(claim.step, trouble):
            return None
        return trouble.retry_at - now

    def note_given_up(self, job_id: int, why: str) -> None:
        log.warning("cloud %s: gave up job %d. %s", self._service_name, job_id, why)
        trouble = self._troubles.setdefault(job_id, _Trouble())
        if not trouble.is_given_up:  # the first cause says most
            trouble.is_given_up = True
            self._earlier_notices = self._earlier_notices + 1 if self.notice else 0
            self._notice = f"Gave up job {job_id}. {why}"
            self._notice_until = trio.current_time() + NOTICE_SECONDS
            self._on_notice()

    def _is_shared(self, step: ClaimStep, trouble: _Trouble) -> bool:
        """Whether other jobs fail at this step too, and none has got past it since this one."""
        others = (each for each in self._troubles.values() if each is not trouble)
        has_worked = self._succeeded_at.get(step, -math.inf) >= trouble.since
        return not has_worked and any(each.step is step for each in others)
