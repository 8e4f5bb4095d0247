"""The IPP keywords for a PPD's trays, paper types, bins and sides."""

import re
from collections.abc import Sequence

from firmware.ppd.file import Option, Ppd

MAX_TRAYS = 16
# escpr's paper types end with the quality.
QUALITY_ENDING = re.compile(r"_(DRAFT|NORMAL|HIGH)$")
_AUTOMATIC = re.compile(r"auto|default|unspecified|^(none|off)\b|printer.?s? ?(select|current)")

# The first pattern that is found in a choice, or else in its label, gives the keyword.
_SOURCES = (
    ("manual|_man$", "manual"),
    (r"mp ?tray|multi|by-?pass|^m[fp]\d?$", "by-pass-tray"),
    (r"envelope|^ef\d", "envelope"),
    ("photo", "photo"),
    (r"\bcd|dvd", "disc"),
    (r"large ?cap|lc[tf]|\bhci", "large-capacity"),
    (r"^roll_?(10|[1-9])$", r"roll-\1"),
    ("^roll", "main-roll"),
    (r"^(?:tray|cassette|paper ?cassette|drawer)[ _]?(1\d|[1-9])(?!\d)", r"tray-\1"),
    (r"^(1\d|[1-9]) ?tray", r"tray-\1"),
    ("^upper", "top"),
    ("^lower", "bottom"),
    ("^(middle|rear|left|right|side|center|hagaki)", r"\1"),
    ("^(main|standard|cassette|internal|front)", "main"),
)
_TYPES = (
    (r"^(plain|normal|standard)", "stationery"),
    ("letterhead", "stationery-letterhead"),
    ("pre-?print", "stationery-preprinted"),
    ("punched", "stationery-prepunched"),
    ("recycled", "stationery-recycled"),
    ("bond", "stationery-bond"),
    ("^colou?r(ed)?( paper)?$", "stationery-colored"),
    ("^env|envelope", "envelope"),
    ("label", "labels"),
    ("^tape|continuous", "continuous"),
    ("transp|ohp", "transparency"),
    ("^card", "cardstock"),
    ("^(thick|heavy)(?!.*(gloss|matte))", "stationery-heavyweight"),
    ("^(thin|light)", "stationery-lightweight"),
    ("semi-?gloss|luster", "photographic-semi-gloss"),
    ("gloss", "photographic-glossy"),
    ("photo.*matte|matte.*photo|pmmatt", "photographic-matte"),
    ("photo", "photographic"),
    ("coated|matte", "stationery-coated"),
)
_SIDES = (
    ("^(none|false|off|simplex)", "one-sided"),
    ("^(duplex)?notumble|^long|^true", "two-sided-long-edge"),
    ("^(duplex)?tumble|^short", "two-sided-short-edge"),
)


def _keyword(rules: Sequence[tuple[str, str]], *texts: str) -> str:
    for text in texts:
        for pattern, keyword in rules:
            if found := re.search(pattern, text.lower()):
                return found.expand(keyword)
    return ""


def _spelt_as_keyword(choice: str) -> str:
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*|\d+", choice) or ["other"]
    keyword = "-".join(words).lower()
    return keyword if keyword[0].isalpha() else f"type-{keyword}"


def _is_automatic(option: Option, choice: str) -> bool:
    return any(_AUTOMATIC.search(each.lower()) for each in (choice, option.labels[choice]))


def sources_of(ppd: Ppd) -> dict[str, str]:
    """Returns the InputSlot of each `media-source`, the usual tray first; "" leaves it unset.

    There is "auto" too, if the printer can choose.
    """
    slots = ppd.option("InputSlot")
    if not slots:
        return {"main": ""}
    fitted = list(ppd.fitted(slots))
    automatic = [each for each in fitted if _is_automatic(slots, each)]
    sources: dict[str, str] = {}
    named = {each: _keyword(_SOURCES, each, slots.labels[each]) for each in fitted}
    for choice in (each for each in fitted if each not in automatic):
        numbered = (f"tray-{number}" for number in range(1, 21))
        spare = (each for each in numbered if each not in sources and each not in named.values())
        # Of two choices for one tray, such as its manual feed, the first is the plain one.
        sources.setdefault(named[choice] or next(spare, "alternate"), choice)
    by_hand = ("manual", "by-pass-tray", "envelope", "photo", "disc")
    if automatic[:1] == fitted[:1]:
        sources = dict(sorted(sources.items(), key=lambda each: each[0] in by_hand))
        if next(iter(sources), "manual") in by_hand:
            sources = {"main": automatic[0], **sources}
    sources = dict(list(sources.items())[:MAX_TRAYS])
    return sources | ({"auto": automatic[0]} if automatic else {})


def types_of(ppd: Ppd) -> dict[str, list[str]]:
    """Returns the MediaType choices of each `media-type`, the default first."""
    option = ppd.option("MediaType")
    if not option:
        return {}
    types: dict[str, list[str]] = {}
    keywords: dict[str, str] = {}
    for choice in ppd.fitted(option):
        kind = QUALITY_ENDING.sub("", choice)
        if not types and _is_automatic(option, choice):
            keywords[kind] = "stationery"  # as the printer's own panel is set
        elif _is_automatic(option, choice):
            continue
        elif kind not in keywords:
            known = _keyword(_TYPES, kind, option.labels[choice])
            own = _spelt_as_keyword(kind)
            if known.startswith("photographic"):
                own = f"photographic-{own}"
            keywords[kind] = known if known and known not in types else own
        types.setdefault(keywords[kind], []).append(choice)
    return types


def bins_of(ppd: Ppd) -> dict[str, str]:
    """Returns the OutputBin of each `output-bin`, the default first."""
    is_reversed = ppd.value("DefaultOutputOrder").lower() == "reverse"
    first, *others = list(ppd.fitted(ppd.option("OutputBin"))) or [""]
    bins = {"face-up" if is_reversed else "face-down": first}
    for choice in others:
        bins.setdefault(_spelt_as_keyword(choice), choice)
    return bins


def duplex_option(ppd: Ppd) -> Option | None:
    return ppd.option("Duplex", "JCLDuplex", "EFDuplex", "EFDuplexing", "ARDuplex", "KD03Duplex")


def sides_of(ppd: Ppd) -> dict[str, str]:
    """Returns the duplex option's choice for each value of `sides`."""
    sides: dict[str, str] = {}
    # SpliX's manual duplex needs someone to turn the stack, and prints nothing in order.
    is_manual = ppd.table("QPDL").get("ManualDuplex", "").lower() == "on"
    for choice in ppd.fitted(duplex_option(ppd)):
        if (keyword := _keyword(_SIDES, choice)) and (keyword == "one-sided" or not is_manual):
            sides.setdefault(keyword, choice)
    return sides
