"""Parses attributes as people type them: `page-ranges=1-3,7`, `media-col={media-source=main}`."""

import re
from datetime import datetime
from typing import Any

from firmware.ipp.message import Range, Resolution, Tag
from firmware.ipp.registry import MAX, Syntax, WrongSyntaxError, syntax_of

QUALITIES = {"draft": 3, "normal": 4, "high": 5}
ORIENTATIONS = {
    "portrait": 3,
    "landscape": 4,
    "reverse-landscape": 5,
    "reverse-portrait": 6,
    "none": 7,
}
FINISHINGS = {
    "none": 3,
    "staple": 4,
    "punch": 5,
    "trim": 11,
    "staple-top-left": 20,
    "staple-bottom-left": 21,
    "staple-top-right": 22,
    "staple-bottom-right": 23,
    "staple-dual-left": 28,
    "staple-dual-top": 29,
    "punch-dual-left": 74,
    "punch-triple-left": 78,
}
ENUMS = {
    "print-quality": QUALITIES,
    "orientation-requested": ORIENTATIONS,
    "finishings": FINISHINGS,
}
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_FREE_TEXT = {Tag.TEXT, Tag.OCTET_STRING}


def parse_option(option: str, parent: str = "") -> tuple[str, Any]:
    """Parses `name=value` into the name and a plain value. Raises WrongSyntaxError."""
    name, equals, text = option.partition("=")
    if not equals:
        raise WrongSyntaxError(f"'{option}' should look like attribute=value.")
    name = name.strip().lower()
    return name, parse_value(name, text, parent)


def parse_value(name: str, text: str, parent: str = "") -> Any:
    """Parses text into a plain value of the named attribute. Raises WrongSyntaxError."""
    syntax = syntax_of(name, parent)
    if syntax is None:
        raise WrongSyntaxError(f"{name} is not an attribute that Platen knows.")
    listed = syntax.many and syntax.tags[0] not in _FREE_TEXT
    try:
        items = [_item(name, part, syntax) for part in (_split(text, ",;") if listed else [text])]
    except WrongSyntaxError:
        raise
    except (ValueError, KeyError):
        raise WrongSyntaxError(f"'{text}' is not a value for {name}.") from None
    return items if syntax.many else items[0]


def _split(text: str, separators: str) -> list[str]:
    """Splits outside braces."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "{") - (character == "}")
        if depth == 0 and character in separators:
            parts.append("")
        else:
            parts[-1] += character
    return [part for part in parts if part.strip()]


def _item(name: str, text: str, syntax: Syntax) -> Any:
    word = text.strip().lower()
    match syntax.tags[0]:
        case Tag.COLLECTION:
            inner = text.strip().removeprefix("{").removesuffix("}")
            return dict(parse_option(member, name) for member in _split(inner, " "))
        case Tag.INTEGER:
            return int(word)
        case Tag.ENUM:
            return int(word) if word.isdigit() else ENUMS[name.removesuffix("-default")][word]
        case Tag.BOOLEAN:
            return _BOOLEANS[word]
        case Tag.RANGE:
            lower, dash, upper = word.replace("–", "-").partition("-")
            return Range(int(lower or 1), int(upper or (MAX if dash else lower)))
        case Tag.RESOLUTION:
            across, *along = re.split("x", word.removesuffix("dpi"))
            return Resolution(int(across), int(along[0] if along else across))
        case Tag.DATE_TIME:
            return datetime.fromisoformat(text.strip()).astimezone()
        case Tag.OCTET_STRING:
            return text.encode()
        case Tag.KEYWORD | Tag.MIME_TYPE:
            return word
    return text
