"""Turns the options of `lp -o` into the Job Template attributes that mean the same.

libcups sends an option that it has no syntax for as a name, or as a boolean if it reads like one.
As in CUPS, a PPD's option wins over the IPP attribute for the same thing.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from firmware.ipp import registry
from firmware.ipp.codes import Status
from firmware.ipp.message import Attribute, Range, Tag, Value
from firmware.ipp.options import parse_value
from firmware.ipp.registry import MAX, WrongSyntaxError
from firmware.printer.base.errors import Refusal
from firmware.printer.tickets import banners, media, media_names
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.media_spelling import respelled
from firmware.printer.tickets.ticket import Ticket

_GREY = ("gray", "grey", "grayscale", "gray16", "kgray", "mono", "monochrome", "black")
_COLOR = ("rgb", "rgb16", "adobergb", "cmy", "cmyk", "color")
# By option: the attribute, and its value for each of the option's. None asks for nothing.
_CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "collate": ("sheet-collate", {"true": "collated", "false": "uncollated"}),
    "colormodel": (
        "print-color-mode",
        {**dict.fromkeys(_GREY, "monochrome"), **dict.fromkeys(_COLOR, "color"), "auto": "auto"},
    ),
    "crop-to-fit": ("print-scaling", {"true": "none", "false": None}),
    "cupsprintquality": ("print-quality", {"draft": 3, "normal": 4, "high": 5}),
    "duplex": (
        "sides",
        {
            **dict.fromkeys(("none", "false"), "one-sided"),
            **dict.fromkeys(("duplexnotumble", "true"), "two-sided-long-edge"),
            "duplextumble": "two-sided-short-edge",
        },
    ),
    "fill": ("print-scaling", {"true": "fill", "false": None}),
    "fit-to-page": ("print-scaling", {"true": "fit", "false": None}),
    "fitplot": ("print-scaling", {"true": "fit", "false": None}),
    "landscape": ("orientation-requested", {"true": 4, "false": None}),
    "portrait": ("orientation-requested", {"true": 3, "false": None}),
    # Platen has only these values of these.
    "mirror": ("", {"false": None}),
    "number-up-layout": ("", {"lrtb": None}),
    "page-border": ("", {"none": None}),
    "page-set": ("", {"all": None}),
}
_ORDERS = {"normal": "same", "reverse": "reverse"}
_BOOLEANS = {"yes": "true", "on": "true", "no": "false", "off": "false"}
# To print without these would spoil the paper: sheets put back for their backs, or transfers.
_NEVER_IGNORED = {
    "mirror": "The printer cannot mirror pages.",
    "page-set": "The printer has no page-set. List the pages, as in -P 1,3,5.",
}
_RENAMED = {
    "inputslot": "media-source",
    "mediacolor": "media-color",
    "mediatype": "media-type",
    "outputbin": "output-bin",
    "pageregion": "media-size-name",
    "pagesize": "media-size-name",
    "resolution": "printer-resolution",
}
_FREE_TEXT = (Tag.NAME, Tag.TEXT, Tag.OCTET_STRING)


def as_attributes(options: Iterable[Attribute], capabilities: Capabilities) -> list[Attribute]:
    """Gives each option IPP's name and syntax. One that has neither stays as it is."""
    standard, translated = {}, {}
    for option in options:
        name, text = option.name.lower(), _text(option)
        if name in _CHOICES and text is not None:
            target, values = _CHOICES[name]
            if (word := _BOOLEANS.get(text.lower(), text.lower())) in values:
                if values[word] is not None:
                    translated[target] = registry.attribute(target, values[word])
                continue
            if name in _NEVER_IGNORED:
                blamed = {option.name: Tag.UNSUPPORTED}
                raise Refusal(Status.VALUES_NOT_SUPPORTED, _NEVER_IGNORED[name], blamed)
        if name in ("cupsfinishingtemplate", "finishing-template") and text:
            template = media_names.keyword(text, capabilities.finishing_templates()) or text
            col = {"finishing-template": template}
            translated["finishings-col"] = registry.attribute("finishings-col", [col])
        elif name in _RENAMED:
            translated[_RENAMED[name]] = _retyped(option, _RENAMED[name], capabilities)
        elif registry.syntax_of(name):
            standard[name] = _retyped(option, name, capabilities)
        else:
            standard[name] = option
    attributes = standard | translated
    if order := _ORDERS.get(_word(attributes.get("outputorder"))):
        del attributes["outputorder"]
        output_bin = _word(attributes.get("output-bin")) or capabilities.defaults["output-bin"]
        face_up = any(each.face_up for each in capabilities.board.bins if each.name == output_bin)
        delivery = f"{order}-order-face-{'up' if face_up else 'down'}"
        attributes["page-delivery"] = registry.attribute("page-delivery", delivery)
    return list(attributes.values())


def _word(option: Attribute | None) -> str:
    return ((option and _text(option)) or "").lower()


def _text(option: Attribute) -> str | None:
    """An option's value as it was typed, or None if that cannot be told."""
    data = option.values[0].data if len(option.values) == 1 else None
    return str(data).lower() if isinstance(data, bool) else data if isinstance(data, str) else None


def _retyped(option: Attribute, name: str, capabilities: Capabilities) -> Attribute:
    syntax, text = registry.REGISTRY[name], _text(option)
    if name == "page-ranges" and all(isinstance(each.data, Range) for each in option.values):
        return registry.attribute(name, _in_order([each.data for each in option.values]))
    if all(each.tag == Tag.COLLECTION for each in option.values) and name != "media-col":
        return Attribute(name, tuple(_with_members(each, capabilities) for each in option.values))
    if name == "job-sheets" and all(isinstance(each.data, str) for each in option.values):
        typed = ",".join(each.data for each in option.values).lower()
        sheets = banners.read(typed)
        is_plain = sheets and not any(sheets) and "," in typed
        return registry.attribute(name, sheets.keyword if sheets and is_plain else typed)
    if text is None or syntax.tags[0] in _FREE_TEXT or name.startswith("media"):
        return option._replace(name=name)
    if isinstance(supported := capabilities.supported.get(name), list):
        text = media_names.keyword(text, [v for v in supported if isinstance(v, str)]) or text
    with suppress(WrongSyntaxError, RecursionError):
        value = parse_value(name, text)
        if _fits(value):
            return registry.attribute(name, value)
    return option._replace(name=name)


def _with_members(collection: Value, capabilities: Capabilities) -> Value:
    members = (
        _retyped(each, each.name, capabilities) if each.name in registry.REGISTRY else each
        for each in collection.data
    )
    return collection._replace(data=tuple(members))


def _fits(value: Any) -> bool:
    """Whether each number in a value can go on the wire."""
    if isinstance(value, dict | list | tuple):
        return all(map(_fits, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, int) or abs(value) <= MAX


def _in_order(ranges: list[Range]) -> list[Range]:
    """Sorts and merges page ranges. CUPS takes pages in any order, and twice."""
    merged: list[Range] = []
    for lower, upper in sorted(ranges):
        if not 1 <= lower <= upper:
            text = "Pages count from 1, and a range runs upward, as in 1,3-5,16."
            raise Refusal(Status.VALUES_NOT_SUPPORTED, text, {"page-ranges": Tag.UNSUPPORTED})
        if merged and lower <= merged[-1].upper + 1:
            merged[-1] = Range(merged[-1].lower, max(upper, merged[-1].upper))
        else:
            merged.append(Range(lower, upper))
    return merged


def as_ticket(
    values: Mapping[str, Any], capabilities: Capabilities, before: Mapping[str, Any]
) -> Ticket:
    """Combines the options that depend on each other. `before` is the ticket that they change."""
    ticket = _with_one_paper(dict(values), capabilities, before)
    if (until := ticket.get("job-hold-until")) and not (
        capabilities.accepts("job-hold-until", until)
        or until in (Tag.NO_VALUE, Tag.DEFAULT, Tag.DELETE_ATTRIBUTE)
    ):
        periods = ", ".join(capabilities.supported["job-hold-until"])
        text = f"A job can be held until a time in UTC, such as 18:00, or until: {periods}."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, text, {"job-hold-until": until})
    return _with_input_pages(ticket, capabilities, before)


def _with_one_paper(
    ticket: Ticket, capabilities: Capabilities, before: Mapping[str, Any]
) -> Ticket:
    """Merges `media`, `media-col` and its members given as options into one choice of paper."""
    members = {name: ticket.pop(name) for name in media.MEMBERS if name in ticket}
    if list(members) == ["media-size-name"] and {"media", "media-col"}.isdisjoint(ticket):
        return {**ticket, "media": members["media-size-name"]}
    if not members and not {"media", "media-col"} <= set(ticket):
        return ticket
    base, unusable = before, ""
    if "media" in ticket:
        base, unusable = respelled({"media": ticket.pop("media")}, capabilities)
    col = {"media-size-name": base["media"]} if "media" in base else base.get("media-col", {})
    for layer in (ticket.get("media-col"), members):
        if isinstance(layer, dict):
            replaced = () if media.SIZE_MEMBERS.isdisjoint(layer) else media.SIZE_MEMBERS
            col = {name: value for name, value in col.items() if name not in replaced} | layer
    return {**ticket, "media-col": col, **({"media": unusable} if unusable else {})}


def _with_input_pages(
    ticket: Ticket, capabilities: Capabilities, before: Mapping[str, Any]
) -> Ticket:
    """Converts `page-ranges` from sides to the document's pages.

    `lp -P` counts sides after `number-up`, and IPP counts the document's own pages.
    """
    was = before.get("number-up", capabilities.defaults["number-up"])
    now = ticket["number-up"] if capabilities.accepts("number-up", ticket.get("number-up")) else was
    sides = ticket.get("page-ranges")
    if sides is None and now != was and "page-ranges" in before:
        sides = [
            Range(-(-lower // was), MAX if upper == MAX else -(-upper // was))
            for lower, upper in before["page-ranges"]
        ]
    if not isinstance(sides, list):
        return ticket
    pages = [Range(min((low - 1) * now + 1, MAX), min(high * now, MAX)) for low, high in sides]
    return {**ticket, "page-ranges": _in_order(pages)}
