"""The sheet plan: from a ticket and page counts to every sheet of a job, in the order of printing.

It is pure, so the same job always gives the same plan, and progress is one number: a position in
it. Going on after a jam, a proof, a suspension or a power cut is the same thing. Copies share
their sheets, so a plan's size follows the pages and not the copies.
"""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from datetime import datetime
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from firmware.printer.base.board import Board
from firmware.printer.jobs.job import Job, Tally
from firmware.printer.tickets import banners
from firmware.printer.tickets.ticket import Ticket, merge
from firmware.render.imposition import Imposer, Sheet
from firmware.render.overrides import overrides_of, selects
from firmware.render.page_setup import page_setup_of
from firmware.render.side import Contents


class _Set(NamedTuple):
    """Sheets that are finished together: one copy of a document, or of the job."""

    documents: tuple[int, ...]
    sheets: Sequence[Sheet]
    repeat: int = 1  # for uncollated sheets

    @property
    def length(self) -> int:
        return len(self.sheets) * self.repeat

    def expanded(
        self, position: int, start: int, copies_before: int, without: Set[int]
    ) -> Iterator[Sheet]:
        """Yields the set's sheets after position `start`. The set itself begins at `position`."""
        kept = list(enumerate(self.sheets))
        if not without.isdisjoint(self.documents):
            kept = [(at, left) for at, sheet in kept if (left := sheet.without(without)).pages]
        for at, sheet in kept:
            before = position + at * self.repeat
            for again in range(max(0, start - before) + 1, self.repeat + 1):
                yield sheet._replace(
                    position=before + again,
                    copy=copies_before + again,
                    ends_set=again == self.repeat if self.repeat > 1 else at == kept[-1][0],
                )


class Plan:
    """Every sheet of a job, with its copies and banners, in the order of printing."""

    def __init__(self, board: Board, job: Job, contents: Sequence[Contents]) -> None:
        """Plans a job, whose `defaults` must be set. A document with no pages is left out."""
        self._board, self._job, self._contents = board, job, contents
        asked = dict(job.ticket)
        if proof := dict(asked.get("proof-print", {})):
            asked = merge(asked, {"copies": proof.pop("proof-print-copies")}, proof)
        self.ticket = merge(job.defaults or {}, asked)
        self._asked = asked
        self._overrides = overrides_of(job, asked)
        self._impose = cache(Imposer(board, job, asked, proof, contents).sheets)

        proofs = asked.get("proof-copies", 0)
        early = list(self._copies(1, proofs))
        late = list(self._copies(proofs + 1, None))
        self.is_empty = not early and not late
        start, end = banners.read(self.ticket["job-sheets"]) or (None, None)
        (early or late)[:0] = self._banner("Job", start)
        late += self._banner("End of job", end)
        self._sets = [*self._stacked(early), *self._stacked(late)]
        # Where the job waits for approval, if it does.
        self.proof_end = sum(each.length for each in early) or None
        self.length = sum(each.length for each in self._sets)

    def sheets(self, start: int = 0, without: Set[int] = frozenset()) -> Iterator[Sheet]:
        """Yields the sheets after position `start`, less the pages of the documents in `without`.

        Positions stay as they are.
        """
        copies: Counter[tuple[int, ...]] = Counter()
        position = 0
        for each in self._sets:
            dropped = each.documents and without >= set(each.documents)
            if position + each.length > start and not dropped:
                yield from each.expanded(position, start, copies[each.documents], without)
            position += each.length
            copies[each.documents] += each.repeat * bool(each.documents)

    def tally(self) -> Tally:
        """Counts the sheets, impressions and pages of the whole job."""
        times = Counter[int]()
        distinct = {id(each.sheets): each.sheets for each in self._sets}
        for each in self._sets:
            times[id(each.sheets)] += each.repeat
        total = Tally()
        for key, sheets in distinct.items():
            # All at once, as the first sheet of a long job waits for this.
            pile = Sheet(sheets[0].paper, tuple(side for sheet in sheets for side in sheet.sides))
            once = pile.tally()._replace(sheets=len(sheets))
            total = total.plus(Tally(*(count * times[key] for count in once)))
        return total

    def document_ends(self) -> dict[int, int]:
        """Returns the position after each document's last sheet, by the document's index."""
        ends: dict[int, int] = {}
        position = self.length
        for each in reversed(self._sets):
            position -= each.length
            if not ends.keys() >= set(each.documents):
                for count, sheet in reversed(list(enumerate(each.sheets, start=1))):
                    for page in sheet.pages:
                        ends.setdefault(page.document, position + count * each.repeat)
        return ends

    def _copies(self, first: int, last: int | None) -> Iterator[_Set]:
        """The sets of copies `first` to `last`, in the order of multiple-document-handling."""
        handling = self.ticket["multiple-document-handling"]
        present = tuple(index for index, each in enumerate(self._contents) if each.pages)
        single = handling.startswith("single-document")
        wanted = []
        for order, documents in enumerate([present] if single else [(i,) for i in present]):
            ticket = self.ticket
            if not single and "proof-print" not in ticket:
                ticket = merge(ticket, self._job.documents[documents[0]].ticket)
            total = ticket["copies"]
            copies = range(first, (total if last is None else min(total, last)) + 1)
            for overrides, alike in groupby(copies, partial(self._overrides_for, documents, total)):
                run = list(alike)
                if self._is_uncollated(ticket, len(present)) and not self._is_in_parts(
                    documents, overrides, handling
                ):
                    wanted.append((run[0], order, documents, overrides, len(run)))
                else:
                    wanted += [(copy, order, documents, overrides, 1) for copy in run]
        if handling == "separate-documents-collated-copies":
            wanted.sort()
        for _, _, documents, overrides, repeat in wanted:
            if sheets := self._impose(documents, overrides, handling == "single-document"):
                yield _Set(documents, sheets, repeat)

    def _is_in_parts(
        self, documents: tuple[int, ...], overrides: tuple[int, ...], handling: str
    ) -> bool:
        """Whether a page takes several sheets of a roll, which its copies must not come between."""
        sheets = self._impose(documents, overrides, handling == "single-document")
        return any(sheet.paper.continued for sheet in sheets)

    def _overrides_for(self, documents: Sequence[int], total: int, copy: int) -> tuple[int, ...]:
        """The indexes of the overrides for one copy.

        The job's count even if they are for other documents: a started job's plan must not shift.
        """
        of_the_job = len(self._asked.get("overrides", ()))
        return tuple(
            index
            for index, each in enumerate(self._overrides)
            if (index < of_the_job or not each.documents.isdisjoint(documents))
            and selects(each.members.get("document-copies"), copy, total)
        )

    def _is_uncollated(self, ticket: Ticket, documents: int) -> bool:
        """Whether all copies of a sheet are printed before the next sheet.

        For one document, a print dialog says "do not collate" by multiple-document-handling.
        """
        return ticket["sheet-collate"] == "uncollated" or (
            ticket["multiple-document-handling"] == "separate-documents-uncollated-copies"
            and documents == 1
            and "sheet-collate" not in self._asked
            and ticket.get("finishings") == [3]
        )

    def _banner(self, title: str, marking: str | None) -> list[_Set]:
        if self.is_empty or marking is None:
            return []
        job = self._job
        plain: Ticket = {"print-color-mode": "monochrome", "number-up": 1, "finishings": [3]}
        delivery = {n: v for n, v in self._asked.items() if n in ("output-bin", "page-delivery")}
        asked: Ticket = {**plain, **delivery, "sides": "one-sided", "imposition-template": "none"}
        style = page_setup_of(self._board, job.defaults or {}, asked, job.offered)
        lines = (
            *([("", marking)] if marking else []),
            (title, job.name),
            ("For", job.owner),
            ("Number", str(job.id)),
            ("Sent", datetime.fromtimestamp(job.created).strftime("%Y-%m-%d %H:%M")),
        )
        return [_Set((), [Sheet(style.paper, (style.side._replace(banner=lines),))])]

    def _stacked(self, sets: list[_Set]) -> Iterator[_Set]:
        """The sets in the order of printing: last first for a face-up bin, or where asked."""
        backwards: dict[int, Sequence[Sheet]] = {}
        for reverse, group in groupby(sets, lambda each: each.sheets[0].paper.last_first):
            if not reverse:
                yield from group
                continue
            for each in reversed(list(group)):
                if id(each.sheets) not in backwards:
                    backwards[id(each.sheets)] = _backwards(each.sheets)
                yield each._replace(sheets=backwards[id(each.sheets)])


def _backwards(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Reverses sheets, but keeps the parts of a page on a roll in their order."""
    runs: list[list[Sheet]] = []
    for sheet in sheets:
        if runs and runs[-1][-1].paper.continued:
            runs[-1].append(sheet)
        else:
            runs.append([sheet])
    return [sheet for run in reversed(runs) for sheet in run]
