"""Removes the invisible characters by which a name could be made to read as another.

Arabic and Hebrew need none of them: their letters carry their own direction (Unicode's UAX 9).
"""

import re
import unicodedata

from firmware.ipp.languages import in_language, language_of

# Embeddings, overrides and isolates go. A line or paragraph separator would end a page's isolation.
_REPLACED = {
    **dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x2070)], ""),
    **dict.fromkeys([0x2028, 0x2029], " "),
}
_MARKS = "\u200e\u200f\u061c\u070f"
_ANY = re.compile(f"[{_MARKS}{''.join(map(chr, _REPLACED))}]")
_SIDES = {"L": "L", "R": "R", "AL": "R"}


def without_direction_controls(text: str) -> str:
    """The text without anything that reorders it unseen. It keeps its language."""
    if text.isascii() or not _ANY.search(text):
        return text
    return in_language(_without_stray_marks(text.translate(_REPLACED)), language_of(text))


def _without_stray_marks(text: str) -> str:
    """Keeps only the direction marks that right-to-left writing has a use for.

    Such a mark starts the text, or ties punctuation to the word before it, as after `C++`. Any
    other acts as an invisible letter, and one between each two letters reverses a word.
    """
    sides = [_SIDES.get(unicodedata.bidirectional(character), "") for character in text]
    has_use = any(side == "R" and each.isalpha() for each, side in zip(text, sides, strict=True))
    kept, allowed = [], "R"
    for character, side in zip(text, sides, strict=True):
        if character in _MARKS and not (has_use and side == allowed):
            continue
        kept.append(character)
        if side or unicodedata.bidirectional(character) in ("EN", "AN"):
            allowed = side
        elif len(kept) == 1:
            allowed = ""
    return "".join(kept)
