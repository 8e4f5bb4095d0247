"""How a job fits one device: what the device cannot do, and what it would print instead."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from firmware.ipp.message import Tag
from firmware.output.fleet import assignment
from firmware.output.fleet.profile import Profile
from firmware.printer.jobs.job import Job
from firmware.printer.tickets import media, ticket
from firmware.printer.tickets.capabilities import SELECTORS, Capabilities
from firmware.printer.tickets.templates import Scope


class Misfit(NamedTuple):
    """One thing that a job asks for, and a device cannot do."""

    name: str  # of the attribute
    value: Any
    cannot: str  # goes after "It cannot"
    instead: str  # goes after "Print it"
    is_slight: bool = False  # print dialogs send it unasked, and few would notice


_WORDS = {
    "print-color-mode": ("print in colour", "in grey"),
    "sides": ("print on both sides", "on one side"),
    "imposition-template": ("print a booklet", "as plain pages"),
    "finishings": ("finish it as asked", "unfinished"),
    "finishings-col": ("finish it as asked", "unfinished"),
    "proof-copies": ("wait for a proof's approval", "with no proof"),
}
_SLIGHT_WORDS = {
    "feed-orientation": ("feed the paper that way", "fed as usual"),
    "output-bin": ("use that bin", "to its own bin"),
    "print-color-mode": ("use that colour mode", "in its own colour mode"),
    "printer-resolution": ("print at that resolution", "at its own resolution"),
    "proof-print": ("keep a proof", "without keeping it"),
}
_ON_ITS_PAPER = "on its own paper"


def misfits(job: Job, profile: Profile, allowed: Capabilities) -> list[Misfit]:
    """What the device cannot do of the job. What the owner's policy takes out is no misfit."""
    tickets = [ticket.enforce(job.ticket, allowed, Scope.JOB)]
    tickets += [
        ticket.enforce(d.ticket, allowed, Scope.DOCUMENT) for d in job.documents if not d.canceled
    ]
    tickets += [
        {name: value for name, value in each.items() if name not in SELECTORS}
        for asked in tickets
        for each in asked.get("overrides", ())
    ]
    found = (each for asked in tickets for each in _described(profile.missed(asked), profile))
    conflicts = (
        Misfit(
            names[0],
            asked.get(names[0], Tag.UNSUPPORTED),
            f"combine that {' and '.join(names)}",
            "as it can",
        )
        for asked in (ticket.merge(tickets[0], each) for each in tickets)
        if (names := profile.conflicts(asked))
    )
    return list({each.cannot: each for each in (*found, *conflicts)}.values())


def insisted_on(job: Job, misfit: Misfit) -> bool:
    """Whether the job's client said that it must not print without this."""
    asked = assignment.of(job)
    return asked.fidelity or misfit.name in (name.partition(".")[0] for name in asked.mandatory)


def as_printed(job: Job, profile: Profile) -> Job:
    """The job with the ticket that this device will follow, where that changes its sides."""
    asked, documents = job.ticket, job.documents
    if "proof-print" in asked and not profile.supports("proof-print", asked["proof-print"]):
        proof = dict(asked["proof-print"])
        copies = {"copies": max(1, proof.pop("proof-print-copies"))}
        asked = ticket.merge(_without(asked, "proof-print"), copies, proof)
        documents = tuple(replace(d, ticket=_without(d.ticket, "copies")) for d in documents)
    name = "multiple-document-handling"
    is_joined = len(documents) > 1 and asked.get(name, "").startswith("single-document")
    if is_joined and not profile.supports(name, asked[name]):
        asked = {**asked, name: "separate-documents-collated-copies"}
    if asked.get("imposition-template") == "booklet" and not profile.board.duplex:
        asked = _without(asked, "imposition-template")
    return job if asked is job.ticket else replace(job, ticket=asked, documents=documents)


def _without(asked: Mapping[str, Any], unwanted: str) -> dict[str, Any]:
    return {name: value for name, value in asked.items() if name != unwanted}


def _described(missed: Mapping[str, Any], profile: Profile) -> Iterator[Misfit]:
    for name, value in missed.items():
        if name in ("media", "media-col"):
            yield _of_paper(name, value, profile)
        elif name in _WORDS and (name != "print-color-mode" or value == "color"):
            yield Misfit(name, value, *_WORDS[name])
        else:
            yield Misfit(name, value, *_SLIGHT_WORDS[name], is_slight=True)


def _of_paper(name: str, value: Any, profile: Profile) -> Misfit:
    col = {"media-size-name": value} if name == "media" else value
    size = {member: col[member] for member in media.SIZE_MEMBERS if member in col}
    if not profile.capabilities.accepts("media-col", size):
        named = col.get("media-size-name", "")
        label = f"{media.size_label(named)} paper" if media.dimensions(named) else "that paper size"
        return Misfit(name, value, f"print on {label}", _ON_ITS_PAPER)
    kind = {member: col[member] for member in ("media-type", "media-color") if member in col}
    if not profile.capabilities.accepts("media-col", kind):
        return Misfit(name, value, "print on that kind of paper", _ON_ITS_PAPER)
    return Misfit(name, value, "use that tray or those margins", _ON_ITS_PAPER, is_slight=True)
