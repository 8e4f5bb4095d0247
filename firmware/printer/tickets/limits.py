"""What a print policy allows one person (PWG 5100.11 section 4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from firmware.ipp.message import Range


@dataclass(frozen=True, slots=True)
class PolicyLimits:
    """The limits of one policy rule. The defaults allow everything."""

    color: bool = True
    one_sided: bool = True  # False makes jobs two-sided, where the engine can do that
    copies: int | None = None
    media: tuple[str, ...] | None = None
    quota: int | None = None  # printed sides in a calendar month

    def allowed(self) -> dict[str, Any]:
        """The supported values that are left, for each attribute that is limited."""
        allowed: dict[str, Any] = {}
        if not self.color:
            allowed["print-color-mode"] = ["bi-level", "monochrome"]
        if not self.one_sided:
            allowed["sides"] = ["two-sided-long-edge", "two-sided-short-edge"]
        if self.copies:
            allowed["copies"] = Range(1, self.copies)
        if self.media:
            allowed["media"] = list(self.media)
        return allowed


def most_generous(rules: Sequence[PolicyLimits]) -> PolicyLimits:
    """Merges the rules of a user's groups into one that allows what any of them allows."""

    def highest(numbers: list[int | None]) -> int | None:
        return None if None in numbers else max(number or 0 for number in numbers)

    names = tuple(dict.fromkeys(name for rule in rules for name in rule.media or ()))
    return PolicyLimits(
        color=any(rule.color for rule in rules),
        one_sided=any(rule.one_sided for rule in rules),
        copies=highest([rule.copies for rule in rules]),
        media=names if all(rule.media for rule in rules) else None,
        quota=highest([rule.quota for rule in rules]),
    )
