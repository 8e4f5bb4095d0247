"""Finds, among the system's fonts, one that has a given character.

Only each font's table of characters is read for that, and only when a name needs it. A font is
opened when something is drawn in it.
"""

import io
import struct
import unicodedata
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import BinaryIO

from PIL import ImageFont

from firmware.lettering import FONT_FOLDERS

# For the printer's own words. The first that is installed sets their look.
PREFERRED = ["NotoSans-Regular.ttf", "DejaVuSans.ttf", "LiberationSans-Regular.ttf"]
BUILT_IN = Path()  # stands for Pillow's own font, which has little more than ASCII
_STYLES = ("Bold", "Italic", "Oblique", "Mono", "Light", "Condensed", "Serif", "Display")


@lru_cache(maxsize=2048)
def face_for(character: str) -> Path | None:
    """Returns the best installed font that has the character, or None."""
    faces = installed()
    if has(faces[0], character):
        return faces[0]
    # A font named for the script has its shaping rules; a general one may have only its letters.
    script = unicodedata.name(character, "?").split()[0].title()
    return next((face for face in _ranked_for(script) if has(face, character)), None)


@lru_cache(maxsize=16)
def _ranked_for(script: str) -> list[Path]:
    return sorted(installed(), key=lambda face: face.name != f"NotoSans{script}-Regular.ttf")


def has(face: Path, character: str) -> bool:
    return bisect_right(_coverage(face), ord(character)) % 2 == 1


def load(face: Path, size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    return (_usual if face == installed()[0] else _fallback)(face, size, bold)


def tidy(in_use: set[Path]) -> None:
    """Closes the fallback fonts, which take megabytes, if none of them is in use."""
    if in_use <= {installed()[0]}:
        _fallback.cache_clear()


def _open(face: Path, size: int, bold: bool) -> ImageFont.FreeTypeFont:
    if face == BUILT_IN:
        font = ImageFont.load_default(size)
        assert isinstance(font, ImageFont.FreeTypeFont)
        return font
    heavy = face.with_stem(f"{face.stem.removesuffix('-Regular')}-Bold")
    try:
        return ImageFont.truetype(heavy if bold and heavy.exists() else face, size)
    except OSError:  # damaged, or bitmaps of a fixed size
        return _open(BUILT_IN, size, bold)


_usual, _fallback = lru_cache(maxsize=12)(_open), lru_cache(maxsize=12)(_open)


@cache
def installed() -> list[Path]:
    """Lists the system's fonts, the best first. BUILT_IN stands in if no preferred one is there."""
    paths = (path for folder in FONT_FOLDERS for path in Path(folder).rglob("*.[ot]t[fc]"))
    found = {path.name: path for path in paths}
    preferred = [found.pop(name) for name in PREFERRED if name in found]
    names = sorted(found, key=lambda n: (any(s in n for s in _STYLES), "Sans" not in n, n))
    return [*(preferred or [BUILT_IN]), *(found[name] for name in names)]


@cache
def _coverage(face: Path) -> "array[int]":
    """Where each run of characters starts and ends, in order."""
    edges = array("I")
    try:
        with io.BytesIO(load(face, 10).font_bytes) if face == BUILT_IN else face.open("rb") as file:
            for first, last in _ranges(file):
                if edges and first <= edges[-1]:
                    edges[-1] = max(edges[-1], last + 1)
                else:
                    edges.extend((first, last + 1))
    except (OSError, struct.error, LookupError, OverflowError):
        return array("I")
    return edges


def _ranges(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """Reads an OpenType `cmap` table, of the first font if the file has several."""

    def read(offset: int, layout: str) -> tuple[int, ...]:
        file.seek(offset)
        return struct.unpack(f">{layout}", file.read(struct.calcsize(f">{layout}")))

    font = read(12, "I")[0] if file.read(4) == b"ttcf" else 0
    tables = (read(font + 12 + 16 * index, "I4xI") for index in range(read(font + 4, "H")[0]))
    cmap = {tag.to_bytes(4): offset for tag, offset in tables}[b"cmap"]
    encodings = [read(cmap + 4 + 8 * index, "HHI") for index in range(read(cmap + 2, "H")[0])]
    by_format = {
        read(cmap + offset, "H")[0]: cmap + offset
        for platform, encoding, offset in encodings
        if platform == 0 or (platform, encoding) in ((3, 1), (3, 10))
    }
    if table := by_format.get(12):
        groups = read(table + 16, f"{3 * min(read(table + 12, 'I')[0], 1 << 16)}I")
        yield from zip(groups[0::3], groups[1::3], strict=True)
        return
    table = by_format[4]
    span = read(table + 6, "H")[0]  # the bytes in each of four parallel arrays
    places = (table + 14, table + 16 + span, table + 16 + 3 * span)
    ends, starts, jumps = (read(place, f"{span // 2}H") for place in places)
    for index, (first, last, jump) in enumerate(zip(starts, ends, jumps, strict=True)):
        if jump and first != 0xFFFF:  # glyphs are listed one by one, and 0 is a gap
            glyphs = read(places[2] + 2 * index + jump, f"{last - first + 1}H")
            yield from ((code, code) for code, glyph in enumerate(glyphs, first) if glyph)
        else:
            yield first, last
