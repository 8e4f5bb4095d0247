"""The Job Template attributes for a sheet, made only of what the printer lists."""

from typing import Any

from firmware.boards.driverless.capabilities import AS_SENT, reverses_jobs
from firmware.boards.driverless.paper import is_near, size_of
from firmware.boards.driverless.reply import PeerAttributes
from firmware.ipp import registry
from firmware.ipp.message import Attribute, Range, Resolution, Tag, Value
from firmware.ipp.options import FINISHINGS
from firmware.printer.tickets import media
from firmware.printer.tickets.media import Media
from firmware.render.imposition import Sheet

_GREY_MODES = ("monochrome", "process-monochrome", "auto-monochrome")


def sheet_ticket(said: PeerAttributes, sheet: Sheet) -> list[Attribute]:
    """Copies, scaling and the like are in the pixels, so the printer's defaults are turned off."""
    paper, front = sheet.paper, sheet.sides[0]
    modes = ("color",) if any(side.pixels == "srgb_8" for side in sheet.sides) else _GREY_MODES
    created = said.keywords("job-creation-attributes-supported")
    # AirPrint's name came first, and some printers of that time take no other.
    is_early = "output-mode" in created and "print-color-mode" not in created
    choices: dict[str, tuple[Any, ...]] = {
        "sides": (paper.sides,),
        "output-mode" if is_early else "print-color-mode": modes,
        "print-quality": (max(side.quality for side in sheet.sides),),
        "printer-resolution": (Resolution(front.dpi, front.dpi),),
        "output-bin": (paper.output_bin,),
        "page-delivery": (AS_SENT,) * reverses_jobs(said, paper.output_bin),
    }
    neutral = {"print-scaling": ("none",), "number-up": (1,), "job-sheets": ("none",)}
    choices |= {name: each for name, each in neutral.items() if name in created or not created}
    ticket = [_paper(said, paper.media._replace(margins=front.margins))]
    ticket += [_first_listed(said, name, wanted) for name, wanted in choices.items()]
    codes = (FINISHINGS[name] for name in paper.finishings or ["none"])
    if finishings := tuple(filter(None, (said.listed("finishings", code) for code in codes))):
        ticket.append(Attribute("finishings", finishings))
    if said.values("copies-supported", Range):
        ticket.append(registry.attribute("copies", 1))
    return [each for each in ticket if each]


def forbids_two_sides(said: PeerAttributes, sheet: Sheet) -> bool:
    """Whether a constraint of the printer's rules out both sides of this paper."""
    paper = sheet.paper.media
    size = (paper.width, paper.length)
    asked = {"sides": sheet.paper.sides, "media": paper.name, "media-type": paper.type}

    def applies(barred: PeerAttributes, name: str) -> bool:
        if name == "media-col":
            cols = barred.collections(name)
            return any(all(applies(col, member) for member in col.wire) for col in cols)
        if name == "media-size":
            return any(is_near(_dimensions(each), size) for each in barred.collections(name))
        return name == "resolver-name" or asked.get(name) in barred.values(name, str)

    return len(sheet.sides) > 1 and any(
        "sides" in each.wire and all(applies(each, name) for name in each.wire)
        for each in said.collections("job-constraints-supported")
    )


def _dimensions(size: PeerAttributes) -> tuple[int, int]:
    return size.first("x-dimension", 0), size.first("y-dimension", 0)


def _first_listed(said: PeerAttributes, name: str, wanted: tuple[Any, ...]) -> Attribute | None:
    value = next(filter(None, (said.listed(name, each) for each in wanted)), None)
    return Attribute(name, (value,)) if value else None


def _paper(said: PeerAttributes, paper: Media) -> Attribute | None:
    members = said.keywords("media-col-supported")
    if "media-size" not in members:
        is_custom = paper.name.startswith("custom_")
        named = _first_listed(said, "media", (paper.name,))
        return named or (registry.attribute("media", paper.name) if is_custom else None)
    width, length = _listed_size(said, (paper.width, paper.length))
    col = [registry.attribute("media-size", {"x-dimension": width, "y-dimension": length})]
    margins = zip(media.MARGINS, paper.margins, strict=True)
    edges = [each for edge, margin in margins if (each := _first_listed(said, edge, (margin,)))]
    chosen = [
        _first_listed(said, "media-source", (paper.source or _unasked_source(said, paper),)),
        _first_listed(said, "media-type", (paper.type,)),
        _first_listed(said, "media-color", (paper.color,)),
        *(edges if len(edges) == len(media.MARGINS) else ()),
    ]
    col += [each for each in chosen if each and each.name in members]
    return Attribute("media-col", (Value(Tag.COLLECTION, tuple(col)),))


def _listed_size(said: PeerAttributes, size: tuple[int, int]) -> tuple[int, int]:
    """The size as the printer rounds it."""
    listed = map(_dimensions, said.collections("media-size-supported"))
    near = (each for each in listed if is_near(each, size))
    return min(near, key=lambda each: abs(each[0] - size[0]) + abs(each[1] - size[1]), default=size)


def _unasked_source(said: PeerAttributes, paper: Media) -> str:
    """Leaves the tray to a printer that can choose. Otherwise names one that holds the paper."""
    if said.listed("media-source", "auto"):
        return "auto"
    holding = (
        col.first("media-source", "")
        for col in said.collections("media-col-ready")
        if is_near(size_of(col), (paper.width, paper.length))
        and col.first("media-type", "") in ("", paper.type or "stationery")
    )
    return next(holding, "")
