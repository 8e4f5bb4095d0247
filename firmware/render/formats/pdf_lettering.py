"""Sets text in any script as PDF content that needs no font: each line is an image mask."""

import base64
import math
import re
import unicodedata
import zlib

from PIL import Image, ImageDraw

from firmware.lettering import fonts, lines

EM = 128  # pixels, which is finer than 600 dpi up to 15 points
LEADING = 1.2
SMALLEST = 2.0  # points
_WORD = re.compile(r"\s*\S{1,40}")


def set_text(
    text: str, width: float, height: float, size: float, alignment: float, middle: bool
) -> tuple[str, str]:
    """Returns content for a box whose top left is the origin, and the characters that no font has.

    The text is made smaller until it fits. `alignment` runs from 0 for left to 1 for right. With
    `middle` it is one line, halfway down.
    """
    text = unicodedata.normalize("NFC", text).strip()
    paragraphs = [" ".join(text.split())] if middle else text.expandtabs(4).splitlines()
    while True:
        room = width / size * EM
        rows = [row for paragraph in paragraphs for row in _wrapped(paragraph, room)]
        fits = len(rows) * size * LEADING <= height and not (middle and len(rows) > 1)
        if size <= SMALLEST or (fits and all(_width(row) <= room for row in rows)):
            break
        size *= 0.93
    top = (len(rows) * size * LEADING - height) / 2 if middle else 0
    content = []
    for index, row in enumerate(rows):
        if row.strip():
            x = (width - _width(row) * size / EM) * alignment
            content.append(_line(row, x, top - size * (LEADING * index + 0.95), size))
    marks = (each for each in dict.fromkeys(text) if unicodedata.category(each)[0] not in "CZ")
    return "\n".join(content), "".join(each for each in marks if not fonts.face_for(each))


def _width(row: str) -> float:
    return lines.width(row, lines.TextStyle(EM))


def _wrapped(paragraph: str, room: float) -> list[str]:
    rows = [""]
    for word in _WORD.findall(paragraph):
        # A word that is longer than a row, such as a run of Chinese, is broken anywhere.
        for piece in word if _width(word) > room else [word]:
            longer = rows[-1] + piece
            if rows[-1] and (len(longer) > lines.MAX_CHARACTERS or _width(longer) > room):
                rows.append(piece.lstrip())
            else:
                rows[-1] = longer
    return rows


def _line(row: str, x: float, baseline: float, size: float) -> str:
    """Returns content that draws one row as an image mask, with an em to spare on every side."""
    image = Image.new("L", (math.ceil(_width(row)) + 2 * EM, 3 * EM), "white")
    lines.draw(ImageDraw.Draw(image), EM, 2 * EM, row, lines.TextStyle(EM), "black")
    bits = image.convert("1", dither=Image.Dither.NONE).tobytes()
    place = f"{image.width * size / EM:.4f} 0 0 {3 * size:.4f} {x - size:.4f} {baseline - size:.4f}"
    data = base64.a85encode(zlib.compress(bits)).decode()
    header = f"/IM true /W {image.width} /H {image.height} /F [/A85 /Fl]"
    return f"q {place} cm BI {header} ID {data}~> EI Q"
