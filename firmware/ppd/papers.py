"""A PPD's page sizes, as PWG 5101.1 sizes. Lengths are in hundredths of a millimetre."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from firmware.ppd.file import Ppd, PpdError
from firmware.printer.base.board import Margins
from firmware.printer.tickets import media, media_names

LONGEST_CUSTOM = 300_000  # PPDs allow tens of metres, which no engine's memory would hold
_FOR_DUPLEX = re.compile(r"[._]?duplex$", re.IGNORECASE)
_BORDERLESS = re.compile(r"\.fb$|\.?fullbleed$|\.?borderless$|\.bl$", re.IGNORECASE)


class PageSize(NamedTuple):
    """One choice of a PPD's PageSize."""

    choice: str
    width: int
    length: int
    margins: Margins


@dataclass(slots=True)
class PpdPaper:
    """A size of paper, and the PPD's choices for it."""

    usual: PageSize
    borderless: PageSize | None = None
    duplex: PageSize | None = None  # some inkjets need wider margins to turn a sheet


def _lengths(points: str, count: int) -> list[int]:
    """The last numbers of a value in points. Empty if it has too few."""
    try:
        found = [round(float(each) * 2540 / 72) for each in points.split()[-count:]]
    except (ValueError, OverflowError):
        return []
    return found if len(found) == count else []


def _page_sizes(ppd: Ppd) -> Iterator[PageSize]:
    dimensions, areas = ppd.table("PaperDimension"), ppd.table("ImageableArea")
    for choice in ppd.fitted(ppd.option("PageSize")):
        size, area = _lengths(dimensions.get(choice, ""), 2), _lengths(areas.get(choice, ""), 4)
        if size and area and 100 <= min(size) <= max(size) < 10**7:
            (width, length), (left, bottom, right, top) = size, area
            edges = (left, length - top, width - right, bottom)
            left, top, right, bottom = (max(each, 0) for each in edges)
            if left + right < width and top + bottom < length:
                yield PageSize(choice, width, length, (left, top, right, bottom))


def _is_near(name: str, size: PageSize) -> bool:
    width, length = media.dimensions(name) or (0, 0)
    return max(abs(width - size.width), abs(length - size.length)) <= media.TOLERANCE


def _standard_name(size: PageSize) -> str | None:
    """The standard size that a choice is called after, if it is that size."""
    name = media_names.size_name(size.choice)
    return name if name and not name.startswith("custom_") and _is_near(name, size) else None


def _name(size: PageSize) -> str:
    alike = (name for name in media_names.standard_sizes() if _is_near(name, size))
    word = re.sub("[^a-z0-9]+", "-", size.choice.lower()).strip("-") or "size"
    measure = "x".join(f"{round(each / 100, 1):g}" for each in (size.width, size.length))
    return _standard_name(size) or next(alike, f"om_{word}_{measure}mm")


def papers_of(ppd: Ppd) -> dict[str, PpdPaper]:
    """Returns the sizes by their names, the default first. Raises PpdError if there are none."""
    sizes = list(_page_sizes(ppd))
    if not sizes:
        raise PpdError("it lists no PageSize with a PaperDimension and an ImageableArea")

    def rank(size: PageSize) -> tuple[bool, ...]:
        is_variant = bool(_FOR_DUPLEX.search(size.choice) or _BORDERLESS.search(size.choice))
        is_standard, meant = bool(_standard_name(size)), media_names.size_name(size.choice)
        is_misnamed = bool(meant and not meant.startswith("custom_") and not is_standard)
        return is_variant, is_misnamed, not is_standard, not any(size.margins), size != sizes[0]

    papers: dict[str, PpdPaper] = {}
    names: dict[str, str] = {}  # by choice
    for size in sorted(sizes, key=rank):
        base = _BORDERLESS.sub("", _FOR_DUPLEX.sub("", size.choice))
        alike = (name for name in papers if _is_near(name, size))
        name = names[size.choice] = names.get(base) or _standard_name(size) or next(alike, "")
        if name not in papers:
            name = names[size.choice] = _name(size)
        paper = papers.setdefault(name, PpdPaper(size))
        if paper.usual is size:
            continue
        if _FOR_DUPLEX.search(size.choice):
            paper.duplex = paper.duplex or size
        elif any(paper.usual.margins) and not any(size.margins):
            paper.borderless = paper.borderless or size
    # Some of HP's call 8 by 10 inches "Letter", and have the real one under another name.
    meant = media_names.size_name(sizes[0].choice) or ""
    order = (meant, *(names[each.choice] for each in sizes))
    return {name: papers[name] for name in order if name in papers}


def custom_margins(ppd: Ppd) -> Margins:
    left, bottom, right, top = _lengths(ppd.value("HWMargins"), 4) or [0] * 4
    return left, top, right, bottom


def custom_sizes(ppd: Ppd, papers: dict[str, PpdPaper]) -> tuple[str, str] | None:
    """Returns the names of the smallest and the largest custom size, if there are any."""
    ranges = ppd.table("ParamCustomPageSize")
    widths, lengths = (_lengths(ranges.get(each, ""), 2) for each in ("Width", "Height"))
    if not (ppd.values("CustomPageSize") and widths and lengths):
        return None
    left, top, right, bottom = custom_margins(ppd)
    # Many PPDs leave the widths open, as if the paper path had no sides.
    widest = max(each.usual.width for each in papers.values())
    least = max(widths[0], left + right + 500), max(lengths[0], top + bottom + 500)
    most = widths[1] if widths[1] < 2 * widest else widest, min(lengths[1], LONGEST_CUSTOM)
    if least[0] > most[0] or least[1] > most[1]:
        return None
    return media.custom_name(*least), media.custom_name(*most)
