"""Draws one cell's character, or one word of a joined script, in a font that has it."""

import math
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

from PIL import Image, ImageChops, ImageDraw, ImageFont, features

from firmware.lettering import fonts
from firmware.lettering.cells import is_invisible

MONOSPACED = ["DejaVuSansMono.ttf", "LiberationMono-Regular.ttf", "NotoSansMono-Regular.ttf"]
KEYCAP = "\u20e3"
BITMAP_SIZE = 109  # the only one that Noto Color Emoji has
# Scripts whose letters change their shape or place with their neighbours.
_JOINED = [
    (0x0600, 0x109F),
    (0x1700, 0x1C4F),
    (0xA800, 0xAAFF),
    (0xABC0, 0xABFF),
    (0x11000, 0x11FFF),
    (0x1E900, 0x1E95F),
]


class Glyph(NamedTuple):
    """A drawn character or word.

    `ink` is a mask, with its corner at `left` and `top` from the start of the baseline.
    """

    ink: Image.Image
    left: float
    top: int
    advance: float

    def narrowed(self, factor: float) -> "Glyph":
        size = max(round(self.ink.width * factor), 1), self.ink.height
        ink = self.ink.resize(size, Image.Resampling.BICUBIC)
        return Glyph(ink, self.left * factor, self.top, self.advance * factor)


def is_joined(character: str) -> bool:
    """Whether a character is of a script whose letters change with their neighbours."""
    code = ord(character)
    return code >= 0x600 and any(first <= code <= last for first, last in _JOINED)


@cache
def can_shape() -> bool:
    """Whether Pillow can shape complex scripts, for which it needs the system's FriBiDi."""
    return bool(features.check_feature("raqm"))


@lru_cache(maxsize=4096)
def face_for(text: str) -> Path | None:
    """Returns a font that has all of the text: a monospaced one, unless the script has a better."""
    needed = [character for character in text if not is_invisible(character)]
    if any(unicodedata.category(character) == "Cc" for character in needed):
        return None

    def has_all(face: Path | None) -> bool:
        return face is not None and all(fonts.has(face, character) for character in needed)

    if KEYCAP in text:  # any other font draws the key over its digit
        return next((face for face in fonts.installed() if _is_color(face) and has_all(face)), None)
    for face in filter(has_all, [] if is_joined(text[0]) else _monospaced()):
        # Some of them give a mark a cell of its own.
        if len(needed) < 2 or _font(face, 10).getlength(text) == _font(face, 10).getlength(text[0]):
            return face
    usual = (fonts.face_for(character) for character in needed)
    return next(filter(has_all, usual), None) or next(filter(has_all, fonts.installed()), None)


@lru_cache(maxsize=512)
def glyph(text: str, face: Path, size: float, bold: bool, backwards: bool) -> Glyph | None:
    """Draws the text in a font. Returns None if the font fails, or leaves no mark."""
    heavy = face.with_stem(f"{face.stem.removesuffix('-Regular')}-Bold") if face.name else face
    has_bold = bold and heavy != face and all(fonts.has(heavy, each) for each in text)
    if not can_shape():
        text = "".join(each for each in text if not is_invisible(each))
    try:
        drawn = _drawn(text, heavy if has_bold else face, size, backwards)
    except OSError:
        return None
    if not drawn.ink.getbbox() and text != "\u2800":  # Braille's blank
        return None
    return _thickened(drawn, max(round(size / 28), 1)) if bold and not has_bold else drawn


def empty_box(width: float, size: float) -> Glyph:
    """Draws the box that stands for a character that no font has."""
    ink = Image.new("L", (max(round(width * 0.8), 2), max(round(size * 0.73), 2)))
    corners = 0, 0, ink.width - 1, ink.height - 1
    ImageDraw.Draw(ink).rectangle(corners, outline=255, width=max(round(size / 20), 1))
    return Glyph(ink, width * 0.1, -ink.height, width)


def _is_color(face: Path) -> bool:
    return "ColorEmoji" in face.name


@cache
def _monospaced() -> list[Path]:
    by_name = {face.name: face for face in fonts.installed()}
    return [by_name[name] for name in MONOSPACED if name in by_name]


@lru_cache(maxsize=16)
def _font(face: Path, size: float) -> ImageFont.FreeTypeFont:
    font = (
        ImageFont.load_default(size) if face == fonts.BUILT_IN else ImageFont.truetype(face, size)
    )
    assert isinstance(font, ImageFont.FreeTypeFont)
    return font


def _drawn(text: str, face: Path, size: float, backwards: bool) -> Glyph:
    in_color = _is_color(face)
    font = _font(face, BITMAP_SIZE if in_color else size)
    direction: Literal["rtl", "ltr"] | None = None
    if font.layout_engine == ImageFont.Layout.RAQM:
        direction = "rtl" if backwards else "ltr"
    left, top, right, bottom = map(math.ceil, font.getbbox(text, direction=direction, anchor="ls"))
    paper = Image.new("RGB" if in_color else "L", (right - left + 1, bottom - top + 1), "white")
    ImageDraw.Draw(paper).text(
        (-left, -top), text, "black", font, "ls", direction=direction, embedded_color=in_color
    )
    ink, advance = ImageChops.invert(paper.convert("L")), font.getlength(text, direction=direction)
    if not in_color:
        return Glyph(ink, left, top, advance)
    scale = size / BITMAP_SIZE
    ink = ink.resize((math.ceil(ink.width * scale), math.ceil(ink.height * scale)))
    return Glyph(ink, left * scale, round(top * scale), advance * scale)


def _thickened(thin: Glyph, by: int) -> Glyph:
    ink = Image.new("L", (thin.ink.width + by, thin.ink.height))
    for x in range(by + 1):
        ink.paste(255, (x, 0), thin.ink)
    return thin._replace(ink=ink)
