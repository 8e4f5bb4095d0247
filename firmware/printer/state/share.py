"""Shares out the room for jobs that the printer has promised to keep."""

from collections.abc import Iterable
from typing import NamedTuple

from firmware.printer.base.user import User
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.rights import account_of
from firmware.printer.state.retention import is_promised
from firmware.printer.state.status import StorageReport


class Share(NamedTuple):
    """How much of the room for promised jobs is taken, and how much of it by one account.

    Nobody is given more while they hold more than is left, so there is some for the next person.
    """

    everyones: int
    own: int
    own_bytes: int

    @classmethod
    def of(cls, owner: User, jobs: Iterable[Job]) -> "Share":
        account = owner.name if owner.authenticated else ""
        promised = list(filter(is_promised, jobs))
        own = [job for job in promised if account_of(job) == account]
        return cls(len(promised), len(own), sum(file.size for job in own for file in job.files))

    def lacks_places(self, places: int) -> str:
        """Why the account cannot have one more of that many places, or ""."""
        if self.everyones >= places:
            return f"{places} jobs are stored. Delete some first."
        if self.own > places - self.everyones:
            return f"Your {self.own} kept jobs are your share of the room. Delete some first."
        return ""

    def lacks_bytes(self, size: int, storage: StorageReport) -> str:
        """Why the account cannot keep `size` bytes more on the disk, or ""."""
        if storage.capacity and self.own_bytes + size > storage.free:
            return "Your kept jobs would take more than your share of the disk. Delete some first."
        return ""
