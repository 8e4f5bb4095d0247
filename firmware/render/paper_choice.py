"""Chooses the paper for a page, from the ticket, the page's size and what was in the trays.

It reads the trays as they were when the job first started, so the choice never changes.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from firmware.printer.base.board import Board
from firmware.printer.tickets import media
from firmware.printer.tickets.media import Catalog, Media
from firmware.render.side import PageHint
from native.raster.pipeline import media_position


def is_current(offered: Mapping[str, Any]) -> bool:
    """Whether a job's `offered` records what was in the trays.

    A job that an earlier version started has no such record, and must keep its plan.
    """
    return "media-col-ready" in offered


class PaperChoice:
    """Chooses among the papers that one job can have. `offered` is the job's field of that name."""

    def __init__(
        self, board: Board, defaults: Mapping[str, Any], offered: Mapping[str, Sequence[Any]]
    ) -> None:
        self._board = board
        self._catalog = catalog = Catalog(board, media.board_media_names(board))
        self._allowed = Catalog(board, offered["media"])
        first = catalog.named(board.sizes[0])
        assert first
        self._default = catalog.from_col(defaults["media-col"], first) or first
        self._knows_trays = is_current(offered)
        papers = (catalog.from_col(col, first) for col in offered.get("media-col-ready", ()))
        self._loaded = [media.as_loaded(board, paper) for paper in papers if paper]
        empty = offered.get("empty-trays", ())
        self._stocked = [each for each in self._loaded if each.source not in empty] or self._loaded

    @staticmethod
    def asks_for_paper(format: str) -> bool:
        """Whether a format's page sizes are requests for paper, as raster's page headers are.

        The hints of contents that name no format count as requests too.
        """
        return format in ("image/pwg-raster", "image/urf", "")

    def paper(
        self, asked: Mapping[str, Any], hint: PageHint | None, is_raster: bool, alone: bool
    ) -> Media:
        """Returns the paper for a page.

        `alone` says that the page has a side to itself. Pages that share one have no say.
        """
        catalog, col = self._catalog, asked.get("media-col", {})
        paper = self._default
        if "media" in asked and not col:
            paper = catalog.named(asked["media"]) or paper
        elif media.SIZE_MEMBERS.isdisjoint(col):
            size = (hint.width, hint.length) if hint and not hint.picture else None
            if in_tray := self._of_tray(col.get("media-source"), size):
                paper = in_tray
            elif size and alone:
                paper = self._of_size(size, col, is_raster) or paper
        paper = (col and catalog.from_col(col, paper)) or paper
        if hint and is_raster and alone:
            paper = self._as_in_header(paper, hint, col)
        if (holder := self._holder(paper)) and holder.continuous:
            return paper._replace(width=holder.width, source=holder.source, continuous=True)
        continuous = self._knows_trays and self._board.is_continuous(paper.name, paper.type)
        return paper._replace(continuous=continuous)

    def is_photo_paper(self, paper: Media) -> bool:
        return self.type_of(paper).startswith("photographic") or self._board.kinds == ("photo",)

    def type_of(self, paper: Media) -> str:
        """The type that is asked for, or else that of the loaded paper which would be used."""
        return paper.type or (self._holder(paper) or paper).type

    def _as_in_header(self, paper: Media, hint: PageHint, col: Mapping[str, Any]) -> Media:
        """The paper in the tray, type and colour that a raster page names and the ticket does not.

        Clients fill these fields in unasked, so they count only if such paper is there.
        """
        sources = (tray.source for tray in self._board.trays if hint.position)
        source = next((each for each in sources if media_position(each) == hint.position), "")
        named = {"source": source, "type": hint.type, "color": hint.color}
        silent: dict[str, Any] = {
            field: value.lower()
            for field, value in named.items()
            if value.lower() not in ("", "auto") and col.get(f"media-{field}", "auto") == "auto"
        }
        wanted = paper._replace(**silent)
        return wanted if any(media.holds(each, wanted) for each in self._stocked) else paper

    def _holder(self, wanted: Media) -> Media | None:
        """The loaded paper that would be used. Cut sheets come before a roll of their width."""
        holding = (paper for paper in self._loaded if media.holds(paper, wanted))
        return min(holding, key=lambda paper: paper.continuous, default=None)

    def _of_tray(self, source: str | None, size: tuple[int, int] | None) -> Media | None:
        paper = next((each for each in self._loaded if each.source == source), None)
        feeds_any = any(tray.feeds_any for tray in self._board.trays if tray.source == source)
        if size and feeds_any and self._knows_trays and not (paper and paper.continuous):
            return self._allowed.sized(*size) or self._allowed.sized(*size[::-1]) or paper
        return paper

    def _of_size(
        self, size: tuple[int, int], col: Mapping[str, Any], is_raster: bool
    ) -> Media | None:
        """Returns the paper that suits a page's size, or None.

        Raster asks for its size, loaded or not. Any other page takes it only if it is there.
        """
        suitable = [
            paper._replace(source="", type="", color="")
            for paper in self._stocked
            if col.get("media-type", "auto") in ("auto", paper.type)
            and col.get("media-color", "auto") in ("auto", paper.color)
        ]
        if is_raster:
            cut = self._allowed.sized(*size)
            if cut and (holder := self._holder(cut)) and not holder.continuous:
                return cut
            return _first_of_size([each for each in suitable if each.continuous], size) or cut
        if not self._knows_trays or (self._default.source and not col):
            return None  # an administrator has chosen the tray
        sheets_first = sorted(suitable, key=lambda paper: paper.continuous)
        # The default may name a type or margins, and is not to lose them.
        papers = [self._default, *sheets_first]
        return _first_of_size(papers, size) or _first_of_size(papers, (size[1], size[0]))


def _first_of_size(papers: Sequence[Media], size: tuple[int, int]) -> Media | None:
    return next((paper for paper in papers if paper.has_size(*size)), None)
