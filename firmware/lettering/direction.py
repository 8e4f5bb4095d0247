"""Finds the direction of each character in a line, by the implicit rules of Unicode's UAX 9.

Explicit embeddings and overrides have been removed by then (see `one_line`). A character's
kind is L or R for a direction, N for part of a number, or empty while it is neutral.
"""

import unicodedata
from itertools import groupby

_KINDS = {"L": "L", "R": "R", "AL": "R", "EN": "N", "AN": "N"}
_OPENER_OF = {")": "(", "]": "[", "}": "{"}
_CONTROLS = {
    **dict.fromkeys([*range(0x20), *range(0x7F, 0xA0), 0x2028, 0x2029], " "),
    **dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A), *range(0xD800, 0xE000)], ""),
}


def one_line(text: str) -> str:
    """Replaces control characters with spaces, and removes bidi controls and surrogates.

    Names come from clients, and must not move a terminal's cursor or reorder what follows.
    """
    return text.translate(_CONTROLS)


def runs_backwards(paragraph: str) -> bool:
    """Whether a paragraph's first letter is of a script that is written from right to left."""
    kinds = (_KINDS.get(unicodedata.bidirectional(character)) for character in paragraph)
    return next((kind for kind in kinds if kind in ("L", "R")), "L") == "R"


def levels(text: str, base: str = "") -> list[int]:
    """Returns each character's embedding level.

    Odd is right to left. `base` is the paragraph's direction, if the text is only part of it.
    """
    classes = [unicodedata.bidirectional(character) for character in text]
    kinds = [_KINDS.get(each, "") for each in classes]
    base = base or next((kind for kind in kinds if kind in ("L", "R")), "L")
    _settle_numbers(classes, kinds, base)
    _settle_brackets(text, kinds, base)
    _settle_neutrals(kinds, base)
    return [{"L": 0 if base == "L" else 2, "R": 1, "N": 2}[kind] for kind in kinds]


def _side(kind: str) -> str:
    return "R" if kind == "N" else kind


def _settle_numbers(classes: list[str], kinds: list[str], base: str) -> None:
    """Gives marks the kind of their letter, and separators and units that of their number."""
    for index, each in enumerate(classes):
        before, after = kinds[index - 1] if index else "", "".join(kinds[index + 1 : index + 2])
        separates = each in ("CS", "ES") and before == after == "N"
        if each == "NSM":
            kinds[index] = before
        elif separates or (each == "ET" and "N" in (before, after)):
            kinds[index] = "N"
    strong = base
    for index, kind in enumerate(kinds):
        strong = kind if kind in ("L", "R") else strong
        kinds[index] = "L" if (kind, strong) == ("N", "L") else kind


def _settle_brackets(text: str, kinds: list[str], base: str) -> None:
    """Gives both brackets of a pair the same direction."""
    pairs = []
    unclosed: list[int] = []
    for index, character in enumerate(text):
        if character in _OPENER_OF.values():
            unclosed.append(index)
        elif unclosed and text[unclosed[-1]] == _OPENER_OF.get(character):
            pairs.append((unclosed.pop(), index))
    for opener, closer in sorted(pairs):
        if inside := {_side(kind) for kind in kinds[opener:closer] if kind}:
            before = next((_side(kind) for kind in reversed(kinds[:opener]) if kind), base)
            kinds[opener] = kinds[closer] = base if base in inside else before


def _settle_neutrals(kinds: list[str], base: str) -> None:
    """Gives neutral characters their neighbours' direction if those agree, and else `base`."""
    sides, start = [base, *map(_side, kinds), base], 0
    for kind, group in groupby(list(kinds)):
        end = start + len(list(group))
        if not kind:
            side = sides[start] if sides[start] == sides[end + 1] else base
            kinds[start:end] = [side] * (end - start)
        start = end
