"""Properties of the sheet plan, over random tickets."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.ipp.message import Range
from firmware.printer.jobs.job import Document, Job, Tally
from firmware.printer.tickets.capabilities import Capabilities
from firmware.render.plan import Plan
from firmware.render.side import Contents, DocumentError, PageHint
from tests.support.rig import quick_board

BOARD = quick_board()
OFFERED = Capabilities(BOARD, {})
CHOICES = (
    "multiple-document-handling",
    "number-up",
    "output-bin",
    "sheet-collate",
    "sides",
    "job-sheets",
)
TICKETS = st.fixed_dictionaries(
    {"copies": st.integers(1, 4), **{n: st.sampled_from(OFFERED.supported[n]) for n in CHOICES}}
)
COUNTS = st.lists(st.integers(1, 9), min_size=1, max_size=3)


def plan_of(ticket, counts, hints=()):
    documents = tuple(Document(n + 1, "", 0, 0, None) for n in range(len(counts)))
    settled = {"defaults": OFFERED.default_ticket(), "offered": OFFERED.offered_to_pages()}
    job = Job(1, "", "Job", "ann", False, 0, ticket, documents=documents, **settled)
    return Plan(BOARD, job, [Contents("", count, hints) for count in counts])


@given(TICKETS, COUNTS)
def test_every_page_is_printed_once_for_each_copy(ticket, counts):
    plan = plan_of(ticket, counts)
    sheets = list(plan.sheets())
    printed = Counter(page[:2] for sheet in sheets for page in sheet.pages)
    every = [(d, n + 1) for d, count in enumerate(counts) for n in range(count)]
    assert printed == dict.fromkeys(every, ticket["copies"])
    assert len(sheets) == plan.length
    assert plan.tally() == Tally(*map(sum, zip(*(sheet.tally() for sheet in sheets), strict=True)))
    assert all(len(sheet.sides) == 1 + (sheet.paper.sides != "one-sided") for sheet in sheets)
    assert sheets[-1].ends_set
    assert [sheet.position for sheet in sheets] == list(range(1, plan.length + 1))
    assert max(sheet.copy for sheet in sheets) == ticket["copies"]
    assert plan.document_ends() == {
        page.document: position for position, s in enumerate(sheets, 1) for page in s.pages
    }


@given(TICKETS, COUNTS, st.integers(0, 60))
def test_going_on_from_a_position_gives_the_rest(ticket, counts, position):
    assert (
        list(plan_of(ticket, counts).sheets(position))
        == list(plan_of(ticket, counts).sheets())[position:]
    )


@given(TICKETS, COUNTS)
def test_a_proof_is_one_whole_copy(ticket, counts):
    plan = plan_of({**ticket, "copies": 3, "proof-copies": 1}, counts)
    pages = [page[:2] for sheet in list(plan.sheets())[: plan.proof_end] for page in sheet.pages]
    assert len(pages) == len(set(pages)) == sum(counts)


def test_ranges_run_across_documents_only_when_they_are_one():
    def pages(handling):
        ticket = {"page-ranges": [Range(2, 3)], "multiple-document-handling": handling}
        return [page[:2] for sheet in plan_of(ticket, [2, 2]).sheets() for page in sheet.pages]

    assert pages("single-document") == [(0, 2), (1, 1)]
    assert pages("separate-documents-collated-copies") == [(0, 2), (1, 2)]


def test_raster_gets_the_paper_it_was_made_for_unless_the_ticket_says_otherwise():
    hints = (PageHint(21585, 27945, "two-sided-short-edge"),)
    (sheet,) = plan_of({}, [1], hints).sheets()
    assert (sheet.paper.media.name, sheet.paper.sides) == ("na_letter_8.5x11in", hints[0].sides)
    (sheet,) = plan_of({"media": "iso_a5_148x210mm", "sides": "one-sided"}, [1], hints).sheets()
    assert (sheet.paper.media.name, sheet.paper.sides) == ("iso_a5_148x210mm", "one-sided")


def test_a_set_is_still_finished_when_its_last_document_is_canceled():
    plan = plan_of({"multiple-document-handling": "single-document", "copies": 2}, [2, 3])
    left = [(sheet.position, sheet.ends_set) for sheet in plan.sheets(without={1})]
    assert left == [(1, False), (2, True), (6, False), (7, True)]


def test_an_override_finds_its_copy_among_uncollated_ones():
    override = {"pages": [Range(1, 1)], "document-copies": [Range(2, 2)], "print-quality": 5}
    plan = plan_of({"copies": 3, "sheet-collate": "uncollated", "overrides": [override]}, [1])
    assert [(s.copy, s.sides[0].quality) for s in plan.sheets()] == [(1, 4), (2, 5), (3, 4)]


def test_overrides_cannot_make_a_plan_of_any_size():
    overrides = [{"pages": [Range(1, 1)], "document-copies": [Range(n, n)]} for n in range(1, 60)]
    with pytest.raises(DocumentError, match="100,000 pages"):
        plan_of({"copies": 60, "overrides": overrides, "page-ranges": [Range(1, 1)]}, [2000])
