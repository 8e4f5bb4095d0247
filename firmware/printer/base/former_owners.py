"""Keeps what a removed account left behind from a later account with the same name.

Nothing is rewritten, since the order of writing is the order of the history. A record notes the
last job and subscription that the name stood for, and those are renamed as they are read.
"""

from collections.abc import Collection
from typing import NamedTuple

from firmware.printer.base.store import Change, Store

REMOVED = "removed: "  # goes before the name. No account can have a name with a colon
_KEY = "former-owners"


class LastIds(NamedTuple):
    """The highest ids that had been given out when an account was removed."""

    job: int = 0
    subscription: int = 0


class FormerOwners:
    """The names of removed accounts, and how far each stood for that account."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.reload()

    def reload(self) -> None:
        stored = self._store.get("printer", _KEY) or {}
        self.last_ids = {name: LastIds(*ids) for name, ids in stored.items()}

    def owner_of_job(self, name: str, job_id: int) -> str:
        """The name to show for a job's signed-in owner."""
        is_former = name in self.last_ids and job_id <= self.last_ids[name].job
        return REMOVED + name if is_former else name


def changes(store: Store, removed: Collection[str], added: Collection[str]) -> list[Change]:
    """The records to save together with the removal and the adding of these accounts."""
    names = {*removed, *(_owners(store).intersection(added) if added else ())}
    ids = [store.get("printer", f"last-{kind}-id") or 0 for kind in LastIds._fields]
    noted = (store.get("printer", _KEY) or {}) | dict.fromkeys(names, ids)
    return [Change("printer", _KEY, noted)] if names else []


def up_to(store: Store, name: str, job_id: int) -> Change:
    """The record by which a name's jobs up to this one are a former owner's."""
    noted = store.get("printer", _KEY) or {}
    ids = LastIds(*noted.get(name, ()))
    return Change("printer", _KEY, noted | {name: ids._replace(job=max(ids.job, job_id))})


def _owners(store: Store) -> set[str]:
    """The accounts that own a job or a subscription, even if their removal was never noted.

    An earlier version noted none. A cloud job's owner need never have had an account here.
    """
    jobs = (
        job["owner"]
        for _, job in store.load("job")
        if job["authenticated"] and "cloud-job-id" not in (job["origin"] or ())
    )
    subscribers = (each[2] for _, each in store.load("subscription") if each[3])
    return {*jobs, *subscribers}
