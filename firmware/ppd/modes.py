"""Picks a PPD's choices for a side: paper, colour, quality and resolution together."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from firmware.ppd import foomatic, keywords, papers
from firmware.ppd.file import Choices, Ppd, PpdError
from firmware.ppd.filters import Calling, DriverProgram
from firmware.ppd.libcups import Interpreter, PageHeader
from firmware.ppd.papers import PageSize
from firmware.printer.base.board import ModeRequest, PrintMode

DRAFT, NORMAL, HIGH = 3, 4, 5
# The finest pixels that a PostScript printer is sent, as more would only slow it. Half for draft.
POSTSCRIPT_DPI = {"black_1": 1200, "srgb_8": 600}
_QUALITY_OPTIONS = (
    *("cupsPrintQuality", "OutputMode", "StpQuality", "Quality", "PrintQuality"),
    *("DymoPrintQuality", "HPPrintQuality"),
)
# Within a quality, the earlier word wins: a driver's "photo" is often very slow.
_QUALITY_WORDS = (
    *((DRAFT, word) for word in ("^draft", "draft", "^econom", "econom", "^fast$", "^quick")),
    *((HIGH, word) for word in ("^high$", "^best", "^high", "^fine", "^pro", "photo", "^graph")),
    (NORMAL, "^norma|^standard|^good"),
)
_GREY = re.compile(r"gr[ae]y|mono|^black|^bw$", re.IGNORECASE)
_SAVING = re.compile(r"econo_?mode|toner_?sav", re.IGNORECASE)
_DPI = re.compile(r"(\d{2,4})(?:x(\d{2,4}))?(?:x\d)?dpi", re.IGNORECASE)


class PpdMode(NamedTuple):
    """One way to print on a type of paper."""

    choices: Choices
    color: bool
    quality: int
    resolution: tuple[int, int]  # as the printer's
    pixels: str
    rank: int  # among those of its quality


class PpdSettings(NamedTuple):
    """All that a side is printed with."""

    choices: Choices
    page: PageSize
    resolution: tuple[int, int]  # as it is drawn
    pixels: str


class PpdModes:
    """The print modes of a PPD. With no `filter`, it is a PostScript printer's."""

    def __init__(self, ppd: Ppd, filter: DriverProgram | None) -> None:
        self.ppd = ppd
        self.filter = filter
        self.interpreter = Interpreter(ppd)
        self.papers = papers.papers_of(ppd)
        self.sources = keywords.sources_of(ppd)
        self.types = keywords.types_of(ppd)
        self.bins = keywords.bins_of(ppd)
        self.sides = keywords.sides_of(ppd)
        self.modes = cache(self._modes)
        self._settings = lru_cache(maxsize=64)(self._work_out_settings)

    def mode_for(self, request: ModeRequest) -> PrintMode:
        settings = self._settings(request)
        name = f"{'color' if request.color else 'monochrome'} {request.media_type}"
        # A driver that takes colour also takes grey, which is quicker to draw.
        pixels = ("srgb_8", "sgray_8") if settings.pixels == "srgb_8" else (settings.pixels,)
        return PrintMode(name, settings.resolution, pixels, settings.page.margins)

    def settings_for(self, mode: str, drawn: ModeRequest, source: str, bin: str) -> PpdSettings:
        """Returns the settings for a side that was drawn in that mode, and is described again.

        If its paper has since become a type that needs other pixels, it keeps the planned type.
        """
        color, _, planned_type = mode.partition(" ")
        request = drawn._replace(color=color == "color")
        tries = product((drawn.media_type, planned_type), (None, drawn.resolution))
        every = (self._settings(request._replace(media_type=t, resolution=r)) for t, r in tries)
        settings = next((each for each in every if each.resolution == drawn.resolution), None)
        if not settings:
            raise PpdError(f"it has no mode for {drawn.media_type} paper at this resolution")
        more = {"InputSlot": self.sources.get(source), "OutputBin": self.bins.get(bin)}
        chosen = {option: choice for option, choice in more.items() if choice}
        return settings._replace(choices={**self._defaults(), **settings.choices, **chosen})

    def header(self, choices: Choices) -> PageHeader:
        """Returns the page header for a filter that reads CUPS Raster."""
        header = self.interpreter.header({**self._defaults(), **choices})
        if self.filter and self.filter.calling is Calling.PTOUCH:
            return header.at_resolution(*foomatic.resolution(self.ppd, choices) or (180, 180))
        return header

    def _defaults(self) -> dict[str, str]:
        """The defaults that are not the file's own."""
        stated = self.ppd.value
        changed = self.ppd.defaults.items()
        return {name: choice for name, choice in changed if choice != stated(f"Default{name}")}

    def _work_out_settings(self, request: ModeRequest) -> PpdSettings:
        duplex, sides = keywords.duplex_option(self.ppd), self.sides.get(request.sides)
        fixed = {duplex.name: sides} if duplex and sides else {}
        pages = self._pages(request)
        kind = request.media_type
        if kind not in self.types:  # Brother's die-cut labels are named by both lengths
            is_cut = "labels" in self.types and re.search(r"\dx\d|circular", pages[0].choice)
            kind = "labels" if is_cut and "continuous" in self.types else ""

        def distance(pair: tuple[PageSize, PpdMode]) -> tuple[int, ...]:
            page, mode = pair
            return (
                mode.color != request.color,
                request.resolution not in (None, mode.resolution),
                self.ppd.conflicts({**fixed, **mode.choices, "PageSize": page.choice}),
                pages.index(page),
                abs(mode.quality - request.quality),
                mode.rank,
            )

        page, mode = min(product(pages, self.modes(kind)), key=distance)
        if (
            not any(page.margins)
            and kind.startswith("photo")
            and "StpFullBleed" in self.ppd.options
        ):
            fixed["StpFullBleed"] = "True"  # without which Gutenprint shrinks the page
        across, along = mode.resolution
        finest = POSTSCRIPT_DPI.get(mode.pixels, 0) // (2 if request.quality == DRAFT else 1)
        while not self.filter and max(across, along) > finest:
            across = along = min(across, along, max(across, along) // 2)
        choices = {**fixed, **mode.choices, "PageSize": page.choice}
        return PpdSettings(choices, page, (across, along), mode.pixels)

    def _pages(self, request: ModeRequest) -> list[PageSize]:
        """The page sizes that would do, the best first."""
        if paper := self.papers.get(request.media):
            duplex = paper.duplex if request.sides != "one-sided" else None
            borderless = paper.borderless if request.borderless else None
            return [each for each in (duplex, borderless, paper.usual) if each]
        width, length = (round(each * 72 / 2540, 2) for each in (request.width, request.length))
        margins = papers.custom_margins(self.ppd)
        return [PageSize(f"Custom.{width:g}x{length:g}", request.width, request.length, margins)]

    def _modes(self, media_type: str) -> list[PpdMode]:
        """The modes for a type of paper, or for the default type. Raises PpdError."""
        kinds = self.types.get(media_type) or next(iter(self.types.values()), [""])
        modes, refusal = [], PpdError()
        for kind, color, (quality, rank, way) in product(kinds, self._colors(), self._ways()):
            choices = {**({"MediaType": kind} if kind else {}), **color, **way}
            if ending := keywords.QUALITY_ENDING.search(kind):
                quality = {"DRAFT": DRAFT, "NORMAL": NORMAL, "HIGH": HIGH}[ending[1]]
            try:
                resolution, pixels = self._raster(choices)
            except PpdError as error:
                refusal = error
                continue
            is_grey = any(_GREY.search(each) for each in (*color.values(), *way.values()))
            is_color = self.ppd.is_true("ColorDevice") and not is_grey and pixels == "srgb_8"
            if pixels == "srgb_8" and not is_color:
                is_halftoned = not self.filter or self.filter.calling is Calling.FOO2
                pixels = "black_1" if is_halftoned else "sgray_8"
            modes.append(PpdMode(choices, is_color, quality, resolution, pixels, rank))
        if not modes:
            raise refusal
        if not self.filter and not any(each.pixels == "black_1" for each in modes):
            modes += [each._replace(color=False, pixels="black_1") for each in modes]
        return _with_qualities_by_resolution(modes)

    def _colors(self) -> list[Choices]:
        """The best choice for colour and the best for grey, of those that there are."""
        option = self.ppd.option("ColorModel", "ColorMode", "Ink", "SelectColor", "BRPrintQuality")
        if not option:
            return [{}]
        default, *others = self.ppd.fitted(option)
        liked = ("KGray", "Gray", "RGB", "Color", "CMYK")  # KGray spares the colour inks
        others.sort(key=lambda each: liked.index(each) if each in liked else len(liked))
        best = {bool(_GREY.search(each)): each for each in reversed([default, *others])}
        return [{option.name: each} for each in best.values()]

    def _ways(self) -> Iterator[tuple[int, int, Choices]]:
        """Yields each setting of quality and resolution, after its print-quality and rank."""
        ppd = self.ppd
        qualities = ppd.option(*_QUALITY_OPTIONS)
        ways: list[tuple[int, int, Choices]] = [(NORMAL, 0, {})]
        if qualities:
            default, *others = ppd.fitted(qualities)
            ways = [(NORMAL, 0, {qualities.name: default})]
            ways += [(*_quality_of(each), {qualities.name: each}) for each in others]
        saving = next(filter(_SAVING.search, ppd.options), "")
        if saves := ppd.choice(saving, "True") or ppd.choice(saving, "On"):
            ways.append((DRAFT, len(_QUALITY_WORDS), {**ways[0][2], saving: saves}))
        yield from ways
        if resolutions := ppd.option("Resolution", "JCLResolution", "SetResolution"):
            # Gutenprint obeys Resolution only with this quality, which is "manual control".
            if qualities and ppd.choice(qualities.name, "None"):
                ways = [(NORMAL, 0, {qualities.name: "None"})]
            _, *others = ppd.fitted(resolutions)
            for choice, (quality, rank, way) in product(others, ways):
                yield quality, rank + 100, {**way, resolutions.name: choice}

    def _raster(self, choices: Choices) -> tuple[tuple[int, int], str]:
        """The resolution of these choices, and the richest pixels that they take."""
        if self.filter and self.filter.calling is Calling.FOO2:
            return foomatic.resolution(self.ppd, choices) or (600, 600), "srgb_8"
        if self.filter:
            header = self.header(choices)
            channels, bits, _ = header.pixels
            grey = "black_1" if bits == 1 else "sgray_8"
            return header.resolution, "srgb_8" if len(channels) > 1 else grey
        names = ("Resolution", "JCLResolution", "SetResolution")
        stated = [*choices.values(), *(self.ppd.defaults.get(name, "") for name in names)]
        for text in (
            *reversed(stated[: len(choices)]),
            *stated,
            self.ppd.value("DefaultResolution"),
        ):
            if found := _DPI.search(text):
                return (int(found[1]), int(found[2] or found[1])), "srgb_8"
        return (600, 600), "srgb_8"


def _quality_of(choice: str) -> tuple[int, int]:
    for rank, (quality, word) in enumerate(_QUALITY_WORDS, start=1):
        if re.search(word, choice.lower()):
            return quality, rank
    return NORMAL, len(_QUALITY_WORDS) + 1


def _with_qualities_by_resolution(modes: list[PpdMode]) -> list[PpdMode]:
    """Makes the next coarser resolution draft, and the next finer high, where nothing else is."""

    def dots(mode: PpdMode) -> int:
        return mode.resolution[0] * mode.resolution[1]

    usual = dots(min(modes, key=lambda mode: (mode.quality != NORMAL, mode.rank)))
    every = {dots(each) for each in modes if each.quality == NORMAL}
    coarser = max((each for each in every if each < usual), default=0)
    finer = min((each for each in every if each > usual), default=0)
    lacking = {DRAFT, HIGH} - {each.quality for each in modes}
    return modes + [
        mode._replace(quality=quality)
        for quality, wanted in ((DRAFT, coarser), (HIGH, finer))
        for mode in modes
        if quality in lacking and mode.quality == NORMAL and dots(mode) == wanted
    ]
