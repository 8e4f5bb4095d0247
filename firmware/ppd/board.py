"""Describes a printer as a `Board`, from its PPD."""

import re
from collections.abc import Mapping

from firmware.ipp.message import Resolution
from firmware.ppd import keywords, papers
from firmware.ppd.file import Ppd, PpdError
from firmware.ppd.filters import Calling, filter_of
from firmware.ppd.modes import NORMAL, PpdModes
from firmware.printer.base.board import Bin, Board, DriverConfig, Tray
from firmware.printer.tickets.templates import TEMPLATES

_BACKS = {"flipped": "flipped", "rotated": "rotated", "manualtumble": "manual-tumble"}
_WIDEST_LABEL = 11_500  # hundredths of a millimetre
_HAS_DUPLEXER = re.compile(r"\d[a-z]?d[nwtfx]{0,3}\b", re.IGNORECASE)  # such as P2055dn


def board_of(ppd: Ppd, engine: DriverConfig, defaults: Mapping[str, str], model: str = "") -> Board:
    """Returns the board for the `filter` driver, or else for PostScript. Raises PpdError.

    `defaults` has the owner's choices, such as which trays are fitted.
    """
    model = model or ppd.value("ModelName") or ppd.value("NickName") or "Printer"
    _set_defaults(ppd, defaults, model)
    filter = filter_of(ppd)
    if filter and engine.name != "filter":
        raise PpdError('it is a raster driver\'s: set driver = "filter"')
    if not filter and engine.name == "filter":
        raise PpdError('it is for PostScript: set driver = "stream" and language = "postscript"')
    modes = PpdModes(ppd, filter)
    every = [mode for kind in modes.types or [""] for mode in modes.modes(kind)]
    usual = min(modes.modes(""), key=lambda each: (each.quality != NORMAL, each.rank))
    resolutions = sorted({Resolution(*each.resolution) for each in every})
    pixels = {each.pixels for each in every}
    pixels |= {"sgray_8"} if pixels == {"srgb_8"} else set()
    sizes = tuple(modes.papers)
    margins = {name: paper.usual.margins for name, paper in modes.papers.items()}
    custom = papers.custom_sizes(ppd, modes.papers)
    margins |= {"custom": papers.custom_margins(ppd)} if custom else {}
    borderless = frozenset(name for name, paper in modes.papers.items() if paper.borderless)
    kinds = _kinds(modes)
    types = tuple(modes.types) or ("labels" if "labels" in kinds else "stationery",)
    make = ppd.value("Manufacturer") or "Generic"
    speed = ppd.value("Throughput")
    return Board(
        make=make,
        model=re.sub(f"(?i)^{re.escape(make)} ", "", model),
        engine=engine,
        pixels=tuple(sorted(pixels)),
        resolutions=tuple(sorted({min(each[:2]) for each in resolutions})),
        sizes=sizes,
        trays=tuple(
            Tray(source, sizes[0], types[0], feeds_any=True)
            for source in modes.sources
            if source != "auto"
        ),
        bins=tuple(Bin(name, face_up="face-up" in name) for name in modes.bins),
        duplex=len(modes.sides) == 3,
        sheet_back=_sheet_back(ppd) if filter else "normal",
        # Most PPDs say 1, which is what their compiler writes when it is not told.
        pages_per_minute=int(speed) if re.fullmatch(r"[2-9]|[1-9]\d\d?", speed) else 20,
        types=types,
        margins=margins[sizes[0]],
        size_margins={name: each for name, each in margins.items() if each != margins[sizes[0]]},
        borderless=bool(borderless),
        borderless_sizes=borderless,
        custom=custom,
        kinds=kinds,
        templates={
            "print-quality": TEMPLATES["print-quality"]._replace(
                supported=sorted({NORMAL, *(each.quality for each in every)})
            ),
            "printer-resolution": TEMPLATES["printer-resolution"]._replace(
                supported=resolutions, default=Resolution(*usual.resolution)
            ),
        },
        modes=modes,
        duplex_face_down=True,
        picks_tray="auto" in modes.sources,
    )


def _set_defaults(ppd: Ppd, defaults: Mapping[str, str], model: str) -> None:
    duplex = keywords.duplex_option(ppd)
    for name, option in ppd.options.items():
        if (
            duplex
            and option.installable
            and "duplex" in name.lower()
            and _HAS_DUPLEXER.search(model)
        ):
            fitted = ppd.choice(name, "True") or ppd.choice(name, "Installed")
            ppd.defaults[name] = fitted or ppd.defaults[name]
    names = {name.lower(): name for name in ppd.options}
    for typed, wanted in defaults.items():
        if not (name := names.get(typed.lower(), "")):
            known = ", ".join(each for each in ppd.options if each != "PageRegion")
            raise PpdError(f"it has no option {typed}; choose from {known}")
        if not (choice := ppd.choice(name, wanted)):
            known = ", ".join(ppd.options[name].labels)
            raise PpdError(f"its option {name} cannot be '{wanted}'; choose from {known}")
        ppd.defaults[name] = choice


def _sheet_back(ppd: Ppd) -> str:
    stated = ppd.value("cupsBackSide").lower()
    return _BACKS.get(stated or ("rotated" if ppd.is_true("cupsFlipDuplex") else ""), "normal")


def _kinds(modes: PpdModes) -> tuple[str, ...]:
    filter = modes.filter
    is_narrow = all(each.usual.width <= _WIDEST_LABEL for each in modes.papers.values())
    if filter and (filter.calling is Calling.PTOUCH or "dymo" in filter.name):
        return ("labels",)
    if is_narrow:
        return ("photo",) if modes.ppd.is_true("ColorDevice") else ("labels",)
    has_photo = any(each.startswith("photographic") for each in modes.types)
    return ("document", *["envelope"] * ("envelope" in modes.types), *["photo"] * has_photo)
