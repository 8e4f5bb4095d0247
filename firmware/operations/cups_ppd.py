"""The CUPS queue's PPD file, from which `lpoptions -l` lists the printer's options.

It holds no printer code. `cups_options` reads each choice back.
"""

import re
from collections.abc import Iterator, Mapping

from firmware import __version__
from firmware.operations import cups_queue
from firmware.printer.tickets import media, media_names
from firmware.printer.tickets.capabilities import Capabilities

PATH = f"{cups_queue.PATH}.ppd"
_DUPLEX = {
    "one-sided": "None",
    "two-sided-long-edge": "DuplexNoTumble",
    "two-sided-short-edge": "DuplexTumble",
}
_COLOR_MODELS = {"auto": "Auto", "monochrome": "Gray", "color": "RGB"}
_QUALITIES = {3: "Draft", 4: "Normal", 5: "High"}
_MAKERS = {"hewlett-packard": "HP", "oki": "Oki", "okidata": "Oki"}  # as PPD 4.3 spells them
_LONGEST_KEYWORD = 40


def ppd(capabilities: Capabilities) -> bytes:
    return "".join(f"{line}\n" for line in _lines(capabilities)).encode("ascii", "replace")


def _lines(capabilities: Capabilities) -> Iterator[str]:
    board, paper = capabilities.board, capabilities.default_media
    model = re.sub(r"[^-+./ A-Za-z0-9]", " ", board.make_and_model)[:31]
    yield from ('*PPD-Adobe: "4.3"', '*FormatVersion: "4.3"', f'*FileVersion: "{__version__}"')
    yield from ("*LanguageVersion: English", "*LanguageEncoding: ISOLatin1")
    yield from ('*PCFileName: "PLATEN.PPD"', '*PSVersion: "(3010.000) 0"')
    yield from (f'*{key}: "{model}"' for key in ("ModelName", "NickName", "ShortNickName"))
    maker = model.partition(" ")[0]
    yield from (f'*Manufacturer: "{_MAKERS.get(maker.lower(), maker)}"', f'*Product: "({model})"')
    yield f"*ColorDevice: {'color' in capabilities.supported['print-color-mode']}"
    yield from _sizes(capabilities)
    for option, text, keywords, default in (
        ("InputSlot", "Media Source", capabilities.catalog.sources(), paper.source or "auto"),
        ("MediaType", "Media Type", ["auto", *board.types], paper.type or "auto"),
        (
            "OutputBin",
            "Output Bin",
            capabilities.supported["output-bin"],
            capabilities.defaults["output-bin"],
        ),
    ):
        yield from _option(option, text, {_camel(k): k for k in keywords}, _camel(default))
    for option, text, name, words in (
        ("Duplex", "Two-Sided", "sides", _DUPLEX),
        ("ColorModel", "Color Mode", "print-color-mode", _COLOR_MODELS),
        ("cupsPrintQuality", "Quality", "print-quality", _QUALITIES),
    ):
        known: dict[object, str] = dict(words.items())
        choices = [known[value] for value in known if value in capabilities.supported[name]]
        if len(choices) > 1:
            default = known.get(capabilities.defaults[name], choices[0])
            yield from _option(option, text, {choice: choice for choice in choices}, default)


def _sizes(capabilities: Capabilities) -> Iterator[str]:
    board, listed = capabilities.board, capabilities.catalog.sizes
    names = {_size_keyword(name, listed): name for name in listed}
    names = {word: name for word, name in names.items() if len(word) <= _LONGEST_KEYWORD}
    default = _size_keyword(capabilities.default_media.name, listed)
    default = default if default in names else next(iter(names), "")
    labels = {word: media.size_label(name).replace("×", "x") for word, name in names.items()}
    yield from _option("PageSize", "Media Size", labels, default)
    yield from _option("PageRegion", "Media Size", labels, default)
    yield from (f"*DefaultImageableArea: {default}", f"*DefaultPaperDimension: {default}")
    for word, name in names.items():
        left, top, right, bottom = board.margins_of(name)
        width, length = media.dimensions(name) or (0, 0)
        yield f'*ImageableArea {word}: "{_points(left, bottom, width - right, length - top)}"'
        yield f'*PaperDimension {word}: "{_points(width, length)}"'
    if board.custom and len(listed) < len(capabilities.catalog.names):
        least, most = (media.dimensions(name) or (0, 0) for name in board.custom)
        left, top, right, bottom = board.margins_of("custom")
        yield f"*HWMargins: {_points(left, bottom, right, top)}"
        yield '*CustomPageSize True: ""'
        yield f"*ParamCustomPageSize Width: 1 points {_points(least[0], most[0])}"
        yield f"*ParamCustomPageSize Height: 2 points {_points(least[1], most[1])}"


def _option(name: str, text: str, labels: Mapping[str, str], default: str) -> Iterator[str]:
    yield f"*OpenUI *{name}/{text}: PickOne"
    yield f"*OrderDependency: 10 AnySetup *{name}"
    yield f"*Default{name}: {default}"
    for choice, label in labels.items():
        yield f'*{name} {choice}/{re.sub(r"[^-. A-Za-z0-9]", " ", label)[:80]}: ""'
    yield f"*CloseUI: *{name}"


def _size_keyword(name: str, listed: list[str]) -> str:
    """A size's PPD keyword: the shortest usual name that is read back as this size."""
    family, word, size = name.split("_")
    short = word.upper() if len(word) <= 3 and "x" not in word else _camel(word)
    number = word.removeprefix("number-")
    usual = (
        *(["Tabloid"] if word == "ledger" else []),  # in a PPD, Ledger lies on its side
        *([f"Env{number.upper()}"] if number != word or word == "dl" else []),
        *([size.removesuffix("in")] if size[:-2] in word else []),
        short,
        family.upper() + short,
    )
    wanted = media.dimensions(name)
    alike = (n for n in usual if media.dimensions(media_names.size_name(n, listed) or "") == wanted)
    return next(alike, name)


def _camel(keyword: str) -> str:
    parts = re.findall(r"[A-Za-z0-9.]+", keyword)
    return "".join(part.capitalize() for part in parts)[:_LONGEST_KEYWORD] or "Other"


def _points(*lengths: int) -> str:
    return " ".join(f"{length * 72 / 2540:.2f}" for length in lengths)
