"""Draws the annotations that come with no appearance stream, and that PDFium would leave out.

ISO 32000-1 section 12.5.6 describes each kind. An appearance is PDF content, in the page's space.
"""

import html
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from firmware.render.formats import pdf_lettering

Point = tuple[float, float]
Rect = tuple[float, float, float, float]  # left, bottom, right, top

BLACK, RED, BLUE = [0.0], [0.8, 0.0, 0.0], [0.0, 0.0, 0.8]
USUAL_SIZE = 12.0
PADDING = 2.0
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_OPERATORS = {1: "g", 3: "rg", 4: "k"}
# In units of an ending's size, with the line's end at the origin and the line toward positive x.
_ARROW = [(1.0, 0.5), (0.0, 0.0), (1.0, -0.5)]
_REVERSED_ARROW = [(-x, y) for x, y in _ARROW]
_ENDINGS: dict[str, tuple[list[Point], bool]] = {
    "/Square": ([(-0.4, -0.4), (0.4, -0.4), (0.4, 0.4), (-0.4, 0.4)], True),
    "/Circle": (
        [(0.4 * math.cos(n * math.pi / 12), 0.4 * math.sin(n * math.pi / 12)) for n in range(24)],
        True,
    ),
    "/Diamond": ([(-0.5, 0), (0, -0.5), (0.5, 0), (0, 0.5)], True),
    "/OpenArrow": (_ARROW, False),
    "/ClosedArrow": (_ARROW, True),
    "/ROpenArrow": (_REVERSED_ARROW, False),
    "/RClosedArrow": (_REVERSED_ARROW, True),
    "/Butt": ([(0, -0.5), (0, 0.5)], False),
    "/Slash": ([(-0.25, -0.43), (0.25, 0.43)], False),
}


class Appearance(NamedTuple):
    """An appearance stream made for an annotation."""

    content: str
    rect: Rect  # holds all of it
    missing: str  # characters that no font has


def appearance_of(annotation: Mapping[str, Any]) -> Appearance:
    """Draws an annotation of a kind in `KINDS`. Its entries may be missing or of the wrong type."""
    drawing = _Drawing(annotation)
    KINDS[annotation["/Subtype"]](drawing)
    return drawing.finished()


def field_appearance(annotation: Mapping[str, Any], value: str, multiline: bool) -> Appearance:
    """Draws a form field's value, without its border."""
    drawing = _Drawing(annotation)
    drawing.text(value, drawing.rect, middle=not multiline)
    return drawing.finished()


def _numbers(value: Any) -> list[float]:
    is_valid = isinstance(value, list) and all(isinstance(each, float) for each in value)
    return value if is_valid else []


def _points(value: Any) -> list[Point]:
    numbers = _numbers(value)
    return list(zip(numbers[::2], numbers[1::2], strict=False))


def _corners(rect: Rect) -> list[Point]:
    left, bottom, right, top = rect
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _inset(rect: Rect, by: float) -> Rect:
    return rect[0] + by, rect[1] + by, rect[2] - by, rect[3] - by


def _written(*numbers: float) -> str:
    return " ".join(f"{number:.4f}" for number in numbers)


class _Drawing:
    def __init__(self, annotation: Mapping[str, Any]) -> None:
        self.get = annotation.get
        x0, y0, x1, y1 = [*_numbers(self.get("/Rect")), 0, 0, 0, 0][:4]
        self.rect: Rect = (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))
        self._reached = _corners(self.rect)
        self._content = ["/GS gs"] if self.number("/CA", 1) < 1 else []
        self._missing = ""
        self.style = style if isinstance(style := self.get("/BS"), dict) else {}
        border = found if isinstance(found := self.get("/Border"), list) else []
        width = self.style.get("/W", border[2] if len(border) > 2 else 1.0)
        self.width = width if isinstance(width, float) else 1.0
        dashes = _numbers(border[3]) if len(border) > 3 and not self.style else []
        if self.style.get("/S") == "/D":
            dashes = _numbers(self.style.get("/D")) or [3.0]
        self._content.append(f"{_written(self.width)} w [{_written(*dashes)}] 0 d 1 j")
        # An empty colour is transparent.
        self.stroke = _numbers(self.get("/C", BLACK))
        self.fill = _numbers(self.get("/IC"))

    def number(self, key: str, default: float) -> float:
        return found if isinstance(found := self.get(key), float) else default

    def string(self, key: str) -> str:
        found = self.get(key)
        return (
            found.decode("latin-1")
            if isinstance(found, bytes)
            else found
            if isinstance(found, str)
            else ""
        )

    def path(self, points: Sequence[Point], closed: bool = False) -> None:
        strokes = len(self.stroke) in _OPERATORS and self.width > 0
        fills = closed and len(self.fill) in _OPERATORS
        if len(points) < 2 or not (strokes or fills):
            return
        if strokes:
            self._content.append(f"{_written(*self.stroke)} {_OPERATORS[len(self.stroke)].upper()}")
        if fills:
            self._content.append(f"{_written(*self.fill)} {_OPERATORS[len(self.fill)]}")
        self._content += [f"{_written(*at)} {'l' if n else 'm'}" for n, at in enumerate(points)]
        self._content.append(("b" if fills else "s" if closed else "S") if strokes else "f")
        self._reached += points

    def line(self, points: Sequence[Point], endings: Any) -> None:
        """Draws an open path, with an ending at its first and its last point."""
        self.path(points)
        self._content.append("[] 0 d")
        if len(points) < 2 or not isinstance(endings, list):
            return
        size = max(6 * self.width, 6)
        for name, ((x, y), near) in zip(endings, (points[:2], points[:-3:-1]), strict=False):
            angle = math.atan2(near[1] - y, near[0] - x)
            cos, sin = size * math.cos(angle), size * math.sin(angle)
            shape, closed = _ENDINGS.get(str(name), ([], False))
            self.path([(x + u * cos - v * sin, y + u * sin + v * cos) for u, v in shape], closed)

    def text_color(self) -> list[float]:
        found = re.findall(rf"((?:{_NUMBER}\s+)+)(g|rg|k)\b", self.string("/DA"))
        counts = {operator: count for count, operator in _OPERATORS.items()}
        color = found[-1][0].split()[-counts[found[-1][1]] :] if found else []
        return list(map(float, color)) if len(color) in _OPERATORS else BLACK

    def text(
        self,
        text: str,
        box: Rect,
        *,
        middle: bool = False,
        size: float = 0,
        color: list[float] | None = None,
        alignment: float | None = None,
        turn: float | None = None,
    ) -> None:
        """Sets text in a box, which is turned anticlockwise by `turn` degrees about its centre."""
        stated = re.search(rf"({_NUMBER})\s+Tf", self.string("/DA"))
        size = size or (abs(float(stated[1])) if stated else 0) or USUAL_SIZE
        width, height = box[2] - box[0], box[3] - box[1]
        if turn is None:
            turn = self.number("/Rotate", 0)
            width, height = (height, width) if turn % 180 == 90 else (width, height)
        alignment = self.number("/Q", 0) if alignment is None else alignment
        content, missing = pdf_lettering.set_text(
            text, width - 2 * PADDING, height, size, min(max(alignment, 0), 2) / 2, middle
        )
        cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
        x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
        color = color or self.text_color()
        self._content += [
            f"q {_written(*color)} {_OPERATORS[len(color)]}",
            f"{_written(cos, sin, -sin, cos, x, y)} cm",
            f"1 0 0 1 {_written(PADDING - width / 2, height / 2)} cm {content} Q",
        ]
        reach = math.hypot(width, height) / 2
        self._reached += [(x - reach, y - reach), (x + reach, y + reach)]
        self._missing += missing

    def finished(self) -> Appearance:
        xs, ys = zip(*self._reached, strict=True)
        rect = _inset((min(xs), min(ys), max(xs), max(ys)), -abs(self.width) - 1)
        return Appearance("\n".join(self._content), rect, self._missing)


def _line(drawing: _Drawing) -> None:
    if len(ends := _points(drawing.get("/L"))) != 2:
        return
    (x0, y0), (x1, y1) = ends
    angle = math.atan2(y1 - y0, x1 - x0)

    def beside(point: Point, distance: float) -> Point:
        return point[0] - distance * math.sin(angle), point[1] + distance * math.cos(angle)

    if leader := drawing.number("/LL", 0):
        offset, extension = (math.copysign(drawing.number(k, 0), leader) for k in ("/LLO", "/LLE"))
        for end in ends:
            drawing.path([beside(end, offset), beside(end, leader + extension)])
    drawing.line([beside(end, leader) for end in ends], drawing.get("/LE"))
    if drawing.get("/Cap") is True:
        x, y = beside(((x0 + x1) / 2, (y0 + y1) / 2), leader + 7 + drawing.width)
        half = max(math.dist(*ends) / 2, 72)
        color = drawing.stroke if len(drawing.stroke) in _OPERATORS else BLACK
        box = (x - half, y - 6, x + half, y + 6)
        caption, turn = drawing.string("/Contents"), math.degrees(angle)
        drawing.text(caption, box, middle=True, size=9, color=color, alignment=1, turn=turn)


def _polygon(drawing: _Drawing) -> None:
    drawing.path(_points(drawing.get("/Vertices")), closed=True)


def _polyline(drawing: _Drawing) -> None:
    drawing.line(_points(drawing.get("/Vertices")), drawing.get("/LE"))


def _free_text(drawing: _Drawing) -> None:
    left, top, right, bottom = [*_numbers(drawing.get("/RD")), 0, 0, 0, 0][:4]
    x0, y0, x1, y1 = drawing.rect
    box = _inset((x0 + left, y0 + bottom, x1 - right, y1 - top), drawing.width / 2)
    drawing.stroke, drawing.fill = drawing.text_color(), _numbers(drawing.get("/C"))
    if drawing.get("/IT") != "/FreeTextTypeWriter":
        drawing.path(_corners(box), closed=True)
    drawing.line(_points(drawing.get("/CL")), [drawing.get("/LE")])
    rich = re.sub(r"<[^>]*>", "", re.sub(r"</p>|<br\s*/?>", "\n", drawing.string("/RC")))
    drawing.text(drawing.string("/Contents") or html.unescape(rich), box)


def _stamp(drawing: _Drawing) -> None:
    name = (drawing.string("/Name") or "/Draft").removeprefix("/").removeprefix("SB")
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).upper()
    color = _numbers(drawing.get("/C"))
    drawing.stroke, drawing.fill = color if len(color) in _OPERATORS else RED, []
    box = _inset(drawing.rect, drawing.width)
    drawing.path(_corners(box), closed=True)
    drawing.text(
        words, box, middle=True, size=(box[3] - box[1]) * 0.6, color=drawing.stroke, alignment=1
    )


def _caret(drawing: _Drawing) -> None:
    left, bottom, right, top = drawing.rect
    drawing.stroke, drawing.fill = [], _numbers(drawing.get("/C", BLUE))
    middle, notch = (left + right) / 2, bottom + (top - bottom) / 3
    drawing.path([(left, bottom), (middle, top), (right, bottom), (middle, notch)], closed=True)


def _attachment(drawing: _Drawing) -> None:
    """Draws an attachment's icon: a sheet with a folded corner."""
    left, bottom, right, top = _inset(drawing.rect, drawing.width)
    fold = min(right - left, top - bottom) / 3
    corner = [(right, top - fold), (right - fold, top - fold), (right - fold, top)]
    drawing.stroke, drawing.fill = BLACK, _numbers(drawing.get("/C"))
    drawing.path([(left, top), (left, bottom), (right, bottom), *corner[::2]], closed=True)
    drawing.path(corner)


def _outline(drawing: _Drawing) -> None:
    """Draws the border of a link, or of what is marked for redaction and has not been removed."""
    drawing.fill = []
    box = _inset(drawing.rect, drawing.width / 2)
    quads = _points(drawing.get("/QuadPoints"))
    if drawing.style.get("/S") == "/U":
        drawing.path(_corners(box)[:2])
    elif len(quads) < 4:
        drawing.path(_corners(box), closed=True)
    else:
        for first in range(0, len(quads) - 3, 4):
            xs, ys = zip(*quads[first : first + 4], strict=True)
            drawing.path(_corners((min(xs), min(ys), max(xs), max(ys))), closed=True)


KINDS: dict[str, Callable[[_Drawing], None]] = {
    "/Line": _line,
    "/Polygon": _polygon,
    "/PolyLine": _polyline,
    "/FreeText": _free_text,
    "/Stamp": _stamp,
    "/Caret": _caret,
    "/FileAttachment": _attachment,
    "/Sound": _attachment,
    "/Redact": _outline,
    "/Link": _outline,
}
