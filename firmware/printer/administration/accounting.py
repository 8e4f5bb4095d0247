"""Accounting: what was printed, and by whom. These records outlive the job history."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from firmware.ipp.direction_controls import without_direction_controls
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.store import Change
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job, Tally
from firmware.printer.tickets.ticket import merge

JOBS_KEPT = 50_000
MONTHS_KEPT = 50_000  # records of one person in one month
_TEXTS = ("name", "account", "accounting_user")


class JobUsage(NamedTuple):
    """The accounting record of one job."""

    job_id: int
    time: float  # of its last sheet
    user: str
    authenticated: bool
    name: str
    account: str  # job-account-id
    accounting_user: str  # job-accounting-user-id
    printed: Tally
    printer: str = ""  # on a hub, the device that printed it


class MonthUsage(NamedTuple):
    """What one user printed in one calendar month."""

    month: str  # such as 2027-01
    user: str  # empty for the guests, who count as one
    printed: Tally


class Accounting:
    """Counts what is printed: for each job, for each user's month, and for the printer's life."""

    def __init__(self, context: PrinterContext) -> None:
        self._clock = context.clock
        self._journal = context.journal
        self._former_owners = context.former_owners
        self.lifetime = Tally(*self._journal.get("printer", "counters") or ())

    def _key(self, name: str, authenticated: bool) -> str:
        clock = self._clock
        month = datetime.fromtimestamp(clock.now()).strftime("%Y-%m")
        if not clock.is_set:  # or switching the printer off would renew everyone's quota
            month = next((key[:7] for key, _ in self._journal.store.load("month")), month)
        return f"{month} {name if authenticated else ''}"

    def this_month(self, user: User) -> Tally:
        return Tally(*self._journal.get("month", self._key(user.name, user.authenticated)) or ())

    def count(self, job: Job, sheet: Tally) -> tuple[Change, ...]:
        """Counts a sheet, and returns the records to save together with the job.

        The job's own counters must already include the sheet.
        """
        self.lifetime = self.lifetime.plus(sheet)
        key = self._key(job.owner, job.authenticated)
        ticket = merge(job.defaults or {}, job.ticket)
        usage = JobUsage(
            job.id,
            self._clock.now(),
            job.owner,
            job.authenticated,
            job.name,
            ticket.get("job-account-id", ""),
            ticket.get("job-accounting-user-id", ""),
            job.printed,
        )
        # The printer's name is in the key: an earlier version refuses unknown fields.
        record = {name: value for name, value in usage._asdict().items() if name != "printer"}
        return (
            Change("printer", "counters", self.lifetime),
            Change("month", key, Tally(*self._journal.get("month", key) or ()).plus(sheet)),
            Change("usage", f"{job.id} {job.device_name}".rstrip(), record),
        )

    def jobs(self, by: User) -> Iterator[JobUsage]:
        """The jobs' records, latest first: everyone's for an operator, otherwise one's own."""
        rights.require_sign_in(by, "see the accounts")
        for key, record in self._journal.store.load("usage"):
            # An earlier version kept direction controls.
            shown = (*_TEXTS, *([] if record["authenticated"] else ["user"]))
            texts = {name: without_direction_controls(record[name]) for name in shown}
            usage = JobUsage(**{**record, **texts, "printed": Tally(*record["printed"])})
            if usage.authenticated:
                owner = self._former_owners.owner_of_job(usage.user, usage.job_id)
                usage = usage._replace(user=owner)
            if by.is_operator or (usage.authenticated and usage.user == by.name):
                yield usage._replace(printer=key.partition(" ")[2])

    def months(self, by: User) -> Iterator[MonthUsage]:
        """The monthly totals: everyone's for an operator, otherwise one's own."""
        rights.require_sign_in(by, "see the accounts")
        for key, record in self._journal.store.load("month"):
            month, _, name = key.partition(" ")
            if by.is_operator or name == by.name:
                yield MonthUsage(month, name, Tally(*record))

    async def trim(self) -> None:
        await self._journal.store.trim("usage", JOBS_KEPT)
        await self._journal.store.trim("month", MONTHS_KEPT)
