"""Parses `job-sheets`: IPP's keywords, and CUPS's banner names alone or as `start,end`."""

from typing import NamedTuple

# By CUPS's name, the marking at the head of the sheet.
MARKINGS = {
    "classified": "CLASSIFIED",
    "confidential": "CONFIDENTIAL",
    "secret": "SECRET",
    "topsecret": "TOP SECRET",
    "unclassified": "UNCLASSIFIED",
}
_PAIRS = {
    "job-start-sheet": "standard,none",
    "job-end-sheet": "none,standard",
    "job-both-sheet": "standard,standard",
    "job-both-sheets": "standard,standard",  # as PWG 5100.7 spells it; IANA registers both
}


class Banners(NamedTuple):
    """A job's start and end banners, each as its marking: empty if plain, None for no sheet."""

    start: str | None
    end: str | None

    @property
    def keyword(self) -> str:
        """IPP's value for the same sheets with no markings."""
        if self.end is None:
            return "none" if self.start is None else "standard"
        return "job-end-sheet" if self.start is None else "job-both-sheet"


def read(value: str) -> Banners | None:
    """Parses a value of `job-sheets`. Returns None if it names an unknown banner."""
    known = {"none": None, "standard": "", **MARKINGS}
    start, end = _names(value)
    return Banners(known[start], known[end]) if start in known and end in known else None


def of_document(value: str, is_first: bool, is_last: bool) -> str:
    """The `job-sheets` value for one of a job's documents, where each is drawn by itself."""
    start, end = _names(value)
    return f"{start if is_first else 'none'},{end if is_last else 'none'}"


def _names(value: str) -> tuple[str, str]:
    start, _, end = _PAIRS.get(value, value).partition(",")
    return start, end or "none"
