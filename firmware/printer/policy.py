"""Print policy (PWG 5100.11 section 4.1): which limits apply to whom.

A person's own rule comes first; then the rules of their groups; then the rule for everyone.
Whoever has not signed in is a guest, whatever name they claim.
"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from firmware.ipp.codes import Status
from firmware.printer import media, rights
from firmware.printer.capabilities import Capabilities
from firmware.printer.errors import Refusal
from firmware.printer.job import Job
from firmware.printer.limits import Limits, most_generous
from firmware.printer.store import Change
from firmware.printer.templates import MAX_COPIES
from firmware.printer.user import Role, User

if TYPE_CHECKING:
    from firmware.printer.printer import Printer

GUESTS = "guests"
EVERYONE = "everyone"


class Policy:
    """`rules` is by subject: GUESTS, EVERYONE, `user:NAME` or `group:NAME`."""

    def __init__(self, printer: "Printer") -> None:
        self._printer = printer
        self.rules = {
            subject: _limits(record) for subject, record in printer.journal.store.load("policy")
        }

    def require_may_print(self, user: User, what: str = "print") -> None:
        """Also before looking for a guest's own jobs: a client signs in only when challenged."""
        if self._printer.settings["platen-sign-in-required"]:
            rights.require_sign_in(user, what)

    def limits(self, user: User) -> Limits:
        rules = self.rules
        everyone = rules.get(EVERYONE, Limits())
        if not user.authenticated:
            return rules.get(GUESTS, everyone)
        if own := rules.get(f"user:{user.name}"):
            return own
        groups = [rules[key] for name in sorted(user.groups) if (key := f"group:{name}") in rules]
        return most_generous(groups) if groups else everyone

    def capabilities(self, user: User) -> Capabilities:
        return self._printer.settings.capabilities_within(self.limits(user))

    def owner(self, job: Job) -> User:
        """The job's owner as the accounts have them now."""
        if not job.authenticated:
            return User(job.owner)
        directory = self._printer.directory
        return (directory and directory.find(job.owner)) or User(job.owner, Role.USER)

    def sides_left(self, user: User) -> int | None:
        """Of this month's quota, if there is one."""
        quota = self.limits(user).quota
        if quota is None:
            return None
        return max(0, quota - self._printer.accounting.this_month(user).impressions)

    async def set(self, subject: str, limits: Limits | None, by: User) -> None:
        """None removes the rule."""
        rights.require_admin(by, "change the print policy")
        kind, _, name = subject.partition(":")
        if subject not in (GUESTS, EVERYONE) and not (kind in ("user", "group") and name):
            message = f"'{subject}' is not {GUESTS}, {EVERYONE}, user:NAME or group:NAME."
            raise Refusal(Status.BAD_REQUEST, message)
        if limits:
            self._check(limits)
        async with self._printer.lock:
            await self._printer.journal.save(Change("policy", subject, limits and asdict(limits)))
            self.rules.pop(subject, None)
            self.rules.update({subject: limits} if limits else {})
        self._printer.reconfigured()

    def _check(self, limits: Limits) -> None:
        problem = ""
        if limits.copies is not None and not 1 <= limits.copies <= MAX_COPIES:
            problem = f"The most copies must be from 1 to {MAX_COPIES}."
        elif limits.quota is not None and not 0 <= limits.quota < 2**31:
            problem = "A quota is a number of sides, 0 or more."
        elif unknown := set(limits.media or ()) - set(self._printer.board.sizes):
            example = media.board_media_names(self._printer.board)[0]
            problem = f"The printer has no size {min(unknown)}. Sizes are named like {example}."
        if problem:
            raise Refusal(Status.VALUES_NOT_SUPPORTED, problem)


def _limits(record: dict[str, Any]) -> Limits:
    return Limits(**{**record, "media": record["media"] and tuple(record["media"])})
