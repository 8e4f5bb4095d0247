"""A test page, as a PDF: lines of text, a ramp of each ink, and hairlines."""

import math
from collections.abc import Iterator, Sequence

_WIDTH, _HEIGHT, _MARGIN = 595, 842, 56
_INKS = ((0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0), (1, 0, 0), (0, 0.7, 0), (0, 0, 1))
_STEPS = 10


def sample_page(title: str, lines: Sequence[str]) -> bytes:
    content = "\n".join([*_heading(title, lines), *_ramps(), *_rosettes()])
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Count 1/Kids[3 0 R]>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {_WIDTH} {_HEIGHT}]/Contents 4 0 R"
        "/Resources<</Font<</F 5 0 R>>>>>>",
        f"<</Length {len(content)}>>\nstream\n{content}\nendstream",
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>",
    ]
    body, table = "%PDF-1.4\n", "0000000000 65535 f \n"
    for number, text in enumerate(objects, start=1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{text}\nendobj\n"
    count = len(objects) + 1
    trailer = f"trailer\n<</Size {count}/Root 1 0 R>>\nstartxref\n{len(body)}\n%%EOF\n"
    return f"{body}xref\n0 {count}\n{table}{trailer}".encode()


def _text(text: str, size: int, y: int) -> str:
    return f"BT /F {size} Tf {_MARGIN} {y} Td <{text.encode('cp1252', 'replace').hex()}> Tj ET"


def _heading(title: str, lines: Sequence[str]) -> Iterator[str]:
    yield f"0 g {_text(title, 44, 740)}"
    for index, line in enumerate(lines):
        yield _text(line, 13, 702 - 20 * index)


def _ramps() -> Iterator[str]:
    width = (_WIDTH - 2 * _MARGIN) / _STEPS
    for row, ink in enumerate(_INKS):
        for step in range(_STEPS):
            tint = " ".join(f"{part + (1 - part) * step / _STEPS:.2f}" for part in ink)
            yield f"{tint} rg {_MARGIN + step * width:.1f} {570 - 46 * row} {width:.1f} 38 re f"


def _rosettes() -> Iterator[str]:
    """Draws rosettes of rays. Where they run together shows how fine a line the engine can draw."""
    radius = 72
    for index, width in enumerate((0.12, 0.3, 0.6)):
        x, y = _MARGIN + radius + index * (_WIDTH / 2 - _MARGIN - radius), 170
        yield f"0 G {width} w"
        for degrees in range(0, 180, 4):
            dx, dy = (radius * part(math.radians(degrees)) for part in (math.cos, math.sin))
            yield f"{x - dx:.2f} {y - dy:.2f} m {x + dx:.2f} {y + dy:.2f} l S"
