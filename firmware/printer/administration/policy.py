"""Print policy (PWG 5100.11 section 4.1): which limits apply to whom.

A person's own rule comes first; then the rules of their groups; then the rule for everyone.
Whoever has not signed in is a guest, whatever name they claim.
"""

from dataclasses import asdict
from typing import Any

from firmware.ipp.codes import Status
from firmware.printer.administration.accounting import Accounting
from firmware.printer.administration.settings import Settings
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change
from firmware.printer.base.user import Directory, Role, User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job
from firmware.printer.tickets import media
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.limits import PolicyLimits, most_generous
from firmware.printer.tickets.templates import MAX_COPIES

GUESTS = "guests"
EVERYONE = "everyone"


class Policy:
    """The print policy's rules, and the limits and quota that they give each user.

    `rules` is by subject: GUESTS, EVERYONE, `user:NAME` or `group:NAME`.
    """

    def __init__(
        self,
        context: PrinterContext,
        settings: Settings,
        accounting: Accounting,
        directory: Directory | None,
    ) -> None:
        self._context = context
        self._settings = settings
        self._accounting = accounting
        self._directory = directory
        self.rules = {
            subject: _limits(record) for subject, record in context.journal.store.load("policy")
        }

    def require_may_print(self, user: User, what: str = "print") -> None:
        """Refuses a guest if the printer requires signing in.

        Also call it before looking for a guest's own jobs: a client signs in only when challenged.
        """
        if self._settings["platen-sign-in-required"]:
            rights.require_sign_in(user, what)

    def limits(self, user: User) -> PolicyLimits:
        rules = self.rules
        everyone = rules.get(EVERYONE, PolicyLimits())
        if not user.authenticated:
            return rules.get(GUESTS, everyone)
        if own := rules.get(f"user:{user.name}"):
            return own
        groups = [rules[key] for name in sorted(user.groups) if (key := f"group:{name}") in rules]
        return most_generous(groups) if groups else everyone

    def capabilities(self, user: User) -> Capabilities:
        return self._settings.capabilities_within(self.limits(user))

    def owner(self, job: Job) -> User:
        """The job's owner as the accounts have them now."""
        if not job.authenticated:
            return User(job.owner)
        known = self._directory.find(job.owner) if self._directory else None
        return known or User(job.owner, Role.USER)

    def groups(self) -> list[str]:
        """The names of the accounts' groups."""
        return self._directory.groups() if self._directory else []

    def has_quota(self, job: Job) -> bool:
        """Whether a quota applies to the job's owner."""
        return bool(self.rules) and self.limits(self.owner(job)).quota is not None

    def sides_left(self, user: User) -> int | None:
        """The sides left of the user's quota for this month, or None if there is no quota."""
        quota = self.limits(user).quota
        if quota is None:
            return None
        return max(0, quota - self._accounting.this_month(user).impressions)

    async def set(self, subject: str, limits: PolicyLimits | None, by: User) -> None:
        """Sets the rule for a subject, or with None removes it."""
        rights.require_admin(by, "change the print policy")
        kind, _, name = subject.partition(":")
        if subject not in (GUESTS, EVERYONE) and not (kind in ("user", "group") and name):
            message = f"'{subject}' is not {GUESTS}, {EVERYONE}, user:NAME or group:NAME."
            raise Refusal(Status.BAD_REQUEST, message)
        if limits:
            self._check(limits)
        async with self._context.lock:
            await self._context.journal.save(Change("policy", subject, limits and asdict(limits)))
            self.rules.pop(subject, None)
            self.rules.update({subject: limits} if limits else {})
        self._context.reconfigured()

    def _check(self, limits: PolicyLimits) -> None:
        problem = ""
        if limits.copies is not None and not 1 <= limits.copies <= MAX_COPIES:
            problem = f"The most copies must be from 1 to {MAX_COPIES}."
        elif limits.quota is not None and not 0 <= limits.quota < 2**31:
            problem = "A quota is a number of sides, 0 or more."
        elif unknown := set(limits.media or ()) - set(self._context.board.sizes):
            example = media.board_media_names(self._context.board)[0]
            problem = f"The printer has no size {min(unknown)}. Sizes are named like {example}."
        if problem:
            raise Refusal(Status.VALUES_NOT_SUPPORTED, problem)


def _limits(record: dict[str, Any]) -> PolicyLimits:
    return PolicyLimits(**{**record, "media": record["media"] and tuple(record["media"])})
