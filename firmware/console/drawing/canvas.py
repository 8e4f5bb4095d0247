"""A frame to draw on, measured in points: every screen is at least 320 by 240 of them."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from PIL import Image, ImageDraw

from firmware.console.view import Target
from firmware.lettering import lines

SMOOTHING = 4  # shapes are drawn this much larger, and reduced


class Area(NamedTuple):
    """A rectangle, in points."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def middle(self) -> float:
        return (self.top + self.bottom) / 2

    def inset(self, across: float, down: float = 0) -> "Area":
        return Area(self.left + across, self.top + down, self.right - across, self.bottom - down)


class Type(NamedTuple):
    """A font size in points, and its weight."""

    size: float
    bold: bool = False


class Canvas:
    """An image to draw shapes and text on, which also records the areas that can be touched."""

    def __init__(self, size: tuple[int, int], color: str) -> None:
        self.image = Image.new("RGB", size, color)
        self._pen = ImageDraw.Draw(self.image)
        # A larger screen gets both larger letters and more room.
        fit = min(size[0] / 320, size[1] / 240)
        self.scale: float = min(fit, fit**0.8)
        self.width, self.height = size[0] / self.scale, size[1] / self.scale
        self.faces: set[Path] = set()
        self.targets: list[tuple[tuple[int, int, int, int], Target]] = []

    def pixels(self, area: Area) -> tuple[int, int, int, int]:
        left, top, right, bottom = (round(edge * self.scale) for edge in area)
        return left, top, right, bottom

    def on_touch(self, area: Area, target: Target) -> None:
        self.targets.append((self.pixels(area), target))

    def fill(self, area: Area, color: str, radius: float = 0) -> None:
        left, top, right, bottom = self.pixels(area)
        if right <= left or bottom <= top:
            return
        corner = min(round(radius * self.scale), (right - left) // 2, (bottom - top) // 2)
        self.image.paste(color, (left + corner, top, right - corner, bottom))
        if corner:
            self.image.paste(color, (left, top + corner, right, bottom - corner))
            disc = Image.new("L", (2 * corner * SMOOTHING,) * 2)
            ImageDraw.Draw(disc).ellipse((0, 0, disc.width - 1, disc.height - 1), 255)
            disc = disc.reduce(SMOOTHING)
            for x in (left, right - 2 * corner):
                for y in (top, bottom - 2 * corner):
                    self.image.paste(color, (x, y), disc)

    def stroke(self, area: Area, path: Sequence[tuple[float, float]], color: str) -> None:
        """Draws a line through points given as fractions of the area."""
        left, top, right, bottom = self.pixels(area)
        mask = Image.new("L", ((right - left) * SMOOTHING, (bottom - top) * SMOOTHING))
        points = [(x * mask.width, y * mask.height) for x, y in path]
        pen, radius = ImageDraw.Draw(mask), 1.2 * self.scale * SMOOTHING
        pen.line(points, 255, round(2 * radius))
        for point in points:
            pen.circle(point, radius, 255)
        self.image.paste(color, (left, top), mask.reduce(SMOOTHING))

    def measure(self, text: str, kind: Type) -> float:
        return lines.width(text, self._style(kind)) / self.scale

    def wrap(self, text: str, kind: Type, room: float, most: int) -> Sequence[str]:
        return lines.wrap(text, self._style(kind), round(room * self.scale) + 1, most)

    def write(
        self,
        area: Area,
        text: str,
        kind: Type,
        color: str,
        align: Literal["left", "centre", "right"] = "left",
    ) -> float:
        """Draws one line of text, shortened to fit. Returns its width."""
        [line] = self.wrap(text, kind, area.width, 1)
        width = self.measure(line, kind)
        x = area.left + (area.width - width) * {"left": 0, "centre": 0.5, "right": 1}[align]
        baseline = round((area.middle + 0.36 * kind.size) * self.scale)
        lines.draw(self._pen, x * self.scale, baseline, line, self._style(kind), color)
        self.faces.update(run.face for run in lines.runs(line))
        return width

    def qr_code(self, area: Area, text: str) -> None:
        """Draws a QR code with its quiet zone, as large as whole pixels allow."""
        import segno

        rows = [*segno.make_qr(text, error="l").matrix_iter(border=4)]
        code = Image.frombytes(
            "L", (len(rows),) * 2, bytes(0 if dark else 255 for row in rows for dark in row)
        )
        left, top, right, bottom = self.pixels(area)
        side = code.width * max(1, min(right - left, bottom - top) // code.width)
        place = ((left + right - side) // 2, (top + bottom - side) // 2)
        self.image.paste(code.resize((side, side), Image.Resampling.NEAREST), place)

    def _style(self, kind: Type) -> lines.TextStyle:
        return lines.TextStyle(max(1, round(kind.size * self.scale)), kind.bold)


def as_png(frame: bytes, size: tuple[int, int]) -> bytes:
    file = io.BytesIO()
    Image.frombytes("RGB", size, frame).save(file, "PNG")
    return file.getvalue()
