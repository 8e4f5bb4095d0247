"""What a ticket may ask for: the template table, narrowed by board, settings and policy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from firmware.ipp.message import Range, Tag
from firmware.ipp.options import FINISHINGS
from firmware.ipp.registry import MAX
from firmware.printer.base.board import Board
from firmware.printer.tickets import banners, media
from firmware.printer.tickets.limits import PolicyLimits
from firmware.printer.tickets.media import Catalog, Media
from firmware.printer.tickets.templates import BOOKLET_SIDES, MAX_RANGES, NO_DEFAULT, TEMPLATES

SELECTORS = ("pages", "document-numbers", "document-copies")


def hardware_supports(board: Board, name: str) -> Any:
    """A template's supported values on this board, before settings and policy narrow them."""
    supported = (board.templates.get(name) or TEMPLATES[name]).supported
    return supported(board) if callable(supported) else supported


def _narrowed(offered: Any, chosen: Any) -> Any:
    """The offered values that were also chosen, or all of them if that leaves none.

    A setting may outlive the board that it was made for, so it only ever takes away.
    """
    if isinstance(offered, Range):
        return Range(offered.lower, min(offered.upper, chosen.upper))
    return [value for value in offered if value in chosen] or offered


class Capabilities:
    """The supported and default Job Template values, for a board, settings and a user's limits."""

    def __init__(
        self, board: Board, settings: Mapping[str, Any], limits: PolicyLimits | None = None
    ) -> None:
        self.board = board
        self.templates = {
            name: row for name, row in (TEMPLATES | {**board.templates}).items() if row
        }
        self.supported = {name: hardware_supports(board, name) for name in self.templates}
        for name in self.templates:
            if chosen := settings.get(f"{name}-supported"):
                self.supported[name] = _narrowed(self.supported[name], chosen)
        # Clients choose paper from the list, so a loaded custom size is a size of its own.
        for col in settings.get("media-col-ready", ()):
            if col["media-size-name"] not in media.board_media_names(board):
                self.supported["media"] = [*self.supported["media"], col["media-size-name"]]
        self.supported["media"] = list(dict.fromkeys(self.supported["media"]))
        for name, allowed in (limits or PolicyLimits()).allowed().items():
            # Where the settings leave nothing that the policy allows, the policy wins.
            within = _narrowed(hardware_supports(board, name), allowed)
            self.supported[name] = _narrowed(within, self.supported[name])
        self._drop_what_lacks_its_means()
        self.catalog = Catalog(board, self.supported["media"])
        self.loaded = media.in_trays(board, settings.get("media-col-ready", ()))
        self.default_media = self._default_media(settings)
        self.defaults = {
            name: self._default(name, settings.get(f"{name}-default", template.default))
            for name, template in self.templates.items()
            if template.default is not NO_DEFAULT
        }
        self.defaults["media"] = self.default_media.name

    def _drop_what_lacks_its_means(self) -> None:
        """Drops the values that depend on something which is not supported.

        A booklet needs both sides, and a face needs a bin that delivers it.
        """
        supported, board = self.supported, self.board
        if BOOKLET_SIDES not in supported["sides"]:
            supported["imposition-template"] = ["none"]
        bins = tuple(each for each in board.bins if each.name in supported["output-bin"])
        supported["page-delivery"] = hardware_supports(replace(board, bins=bins), "page-delivery")

    def _default_media(self, settings: Mapping[str, Any]) -> Media:
        catalog = self.catalog
        rolls = [p.name for p in self.loaded if self.board.roll_fed and p.name in catalog.sizes]
        first = catalog.named(min(rolls, key=catalog.sizes.index, default=catalog.sizes[0]))
        assert first
        if col := settings.get("media-col-default"):
            return catalog.from_col(self.with_paper_of_tray(col), first) or first
        return catalog.named(settings.get("media-default", "")) or first

    def with_paper_of_tray(self, col: dict[str, Any]) -> dict[str, Any]:
        """Gives a `media-col` that names a tray and no size the size that is in that tray."""
        for paper in self.loaded:
            if paper.source == col.get("media-source") and media.SIZE_MEMBERS.isdisjoint(col):
                return {**col, "media-size-name": paper.name}
        return col

    def _default(self, name: str, wanted: Any) -> Any:
        if wanted is None or self.accepts(name, wanted):
            return wanted
        supported = self.supported[name]
        if isinstance(supported, Range):
            return supported.upper
        if name == "print-color-mode" and "monochrome" in supported:
            return "monochrome"
        return supported[:1] if isinstance(wanted, list) else supported[0]

    def accepts(self, name: str, value: Any) -> bool:
        """Whether a value that has the right syntax is supported."""
        if name not in self.templates or isinstance(value, Tag):
            return False
        supported = self.supported[name]
        match name:
            case "media":
                return self.catalog.named(value) is not None
            case "media-col":
                known = set(value) <= {*supported, media.SOURCE_PROPERTIES}
                return known and self.catalog.from_col(value, self.default_media) is not None
            case "finishings":
                return all(each in supported for each in value)
            case "finishings-col":
                templates = self.finishing_templates()
                return all(each.get("finishing-template") in templates for each in value)
            case "job-sheets" if value not in supported:
                sheets = banners.read(value)
                return sheets is not None and sheets.keyword in supported
            case "job-priority":
                return bool(1 <= value <= supported)
            case "job-retain-until-time":
                return True
            case "page-ranges":
                return ascending(value)
            case "overrides":
                return len(value) <= MAX_RANGES and all(map(self._accepts_override, value))
            case "proof-print":
                return self._accepts_proof(value)
        if isinstance(supported, Range):
            return bool(supported.lower <= value <= supported.upper)
        return supported is True or value in supported

    def _accepts_override(self, override: Mapping[str, Any]) -> bool:
        return "pages" in override and all(
            ascending(value)
            if name in SELECTORS
            else name in self.supported["overrides"] and self.accepts(name, value)
            for name, value in override.items()
        )

    def _accepts_proof(self, proof: Mapping[str, Any]) -> bool:
        copies = proof.get("proof-print-copies")
        return (
            type(copies) is int
            and 0 <= copies <= self.supported["copies"].upper
            and set(proof) <= set(self.supported["proof-print"])
            and all(self.accepts(n, proof[n]) for n in ("media", "media-col") if n in proof)
        )

    def finishing_template(self, spelt: Any) -> Any:
        """The keyword for a name as a PPD spells it, such as StapleTopLeft; or else the same."""
        known = {name.replace("-", ""): name for name in FINISHINGS}
        return known.get(spelt.replace("-", "").lower(), spelt) if isinstance(spelt, str) else spelt

    def finishing_templates(self) -> list[str]:
        return [name for name, code in FINISHINGS.items() if code in self.supported["finishings"]]

    def default_ticket(self) -> dict[str, Any]:
        ticket = {name: value for name, value in self.defaults.items() if value is not None}
        del ticket["media"]
        return {**ticket, "media-col": self.default_media.col()}

    def offered_to_pages(self, levels: Sequence[int] = ()) -> dict[str, list[Any]]:
        """What a job's plan may choose from where the ticket is silent. `levels` are the trays'."""
        cols = (paper.col() for paper in self.loaded if paper.name in self.catalog.sizes)
        trays = zip(self.board.trays, levels, strict=False)
        return {
            **{name: self.supported[name] for name in ("media", "output-bin", "sides")},
            "media-col-ready": list(cols),
            "empty-trays": [tray.source for tray, level in trays if level == 0],
        }

    def attributes(self) -> dict[str, Any]:
        """The Printer attributes of the group `job-template`."""
        board, catalog = self.board, self.catalog
        finishings = [{"finishing-template": name} for name in self.finishing_templates()]
        default_finishings = [
            {"finishing-template": name}
            for name, code in FINISHINGS.items()
            if code in self.defaults["finishings"] and name != "none"
        ]
        return {
            **{f"{name}-supported": value for name, value in self.supported.items()},
            **{f"{name}-default": value for name, value in self.defaults.items()},
            "finishing-template-supported": self.finishing_templates(),
            "finishings-col-database": finishings,
            "finishings-col-default": default_finishings,
            "finishings-col-ready": finishings,
            "finishings-ready": self.supported["finishings"],
            "max-page-ranges-supported": MAX_RANGES,
            "media-col-default": {
                "media-source": "auto",
                "media-type": "auto",
                **catalog.advertised(self.default_media).col(),
            },
            "media-color-supported": list(board.colors),
            "media-key-supported": catalog.keys(),
            "media-size-supported": catalog.size_list(),
            "media-source-supported": catalog.sources(),
            "media-type-supported": ["auto", *board.types],
            **{f"{edge}-supported": catalog.margins(i) for i, edge in enumerate(media.MARGINS)},
            "proof-print-copies-supported": Range(0, self.supported["copies"].upper),
        }


def ascending(ranges: Any) -> bool:
    """Whether ranges start at 1 or later, go up, and do not overlap (RFC 8011 section 5.2.7)."""
    return (
        isinstance(ranges, list)
        and 0 < len(ranges) <= MAX_RANGES
        and all(1 <= lower <= upper <= MAX for lower, upper in ranges)
        and all(one.upper < other.lower for one, other in pairwise(ranges))
    )
