"""Lays a View out: a title bar, the parts of the body from the top down, and the key hints."""

from firmware.console.drawing.canvas import Area, Canvas, Type
from firmware.console.view import Button, Cap, Field, Gauge, Line, Notice, Row, View
from firmware.lettering import fonts

PAPER, CARD, EDGE = "#f2f4f7", "#ffffff", "#d3d9e2"
INK, SOFT, BAR, ACCENT, FLASH = "#16202e", "#4d596b", "#1c2a3f", "#1660d0", "#ffd84d"
TONES = {"good": "#177a42", "busy": ACCENT, "warning": "#a85f00", "error": "#c22a26"}
COLORANTS = {"black": "#22262c", "cyan": "#00a5d9", "magenta": "#d9268f", "yellow": "#f0c000"}
SIGNS = {
    "good": [[(0.28, 0.52), (0.44, 0.68), (0.72, 0.35)]],
    "busy": [[(0.42, 0.3), (0.63, 0.5), (0.42, 0.7)]],
    "warning": [[(0.5, 0.26), (0.5, 0.54)], [(0.5, 0.74), (0.5, 0.74)]],
}
SIGNS["error"] = SIGNS["warning"]
ARROWS = {
    "up": [(0.3, 0.6), (0.5, 0.4), (0.7, 0.6)],
    "down": [(0.3, 0.4), (0.5, 0.6), (0.7, 0.4)],
    "back": [(0.6, 0.3), (0.4, 0.5), (0.6, 0.7)],
    "cancel": [(0.33, 0.33), (0.67, 0.67), (0.5, 0.5), (0.67, 0.33), (0.33, 0.67)],
}

SMALL, BODY, STRONG, LARGE = Type(12), Type(14), Type(14, True), Type(20, True)
STYLES = {"plain": (BODY, INK), "soft": (Type(13), SOFT), "strong": (STRONG, INK)}
STYLES["huge"] = (LARGE, INK)
MARGIN, BAR_HEIGHT, ROW_HEIGHT, GAUGE_HEIGHT, PROMPT_HEIGHT = 8, 28, 29, 25, 18
LEADING = 1.3
LOW = 10  # percent of a supply


def paint(view: View, size: tuple[int, int]) -> Canvas:
    canvas = Canvas(size, FLASH if view.lit else PAPER)
    _Painter(canvas, view).paint()
    fonts.tidy(canvas.faces)
    return canvas


class _Painter:
    """Draws one view, keeping track of the room that is left."""

    def __init__(self, canvas: Canvas, view: View) -> None:
        self._canvas, self._view = canvas, view
        self._top: float = BAR_HEIGHT
        self._bottom = canvas.height - BAR_HEIGHT
        self._right = canvas.width - MARGIN

    def paint(self) -> None:
        view = self._view
        self._title()
        if view.notice and not view.field:
            self._notice(view.notice)
        self._top += 4
        if view.qr:
            self._qr_code(view.qr)
        if view.headline:
            self._headline(view.headline)
        # Words come before gauges, but never take the room of the first row.
        kept = ROW_HEIGHT + 4 if view.rows else 0
        kept += 12 * (view.progress is not None)
        covered = view.notice and view.field
        for line in (Line(""),) if covered else view.lines:
            self._line(line, PROMPT_HEIGHT if view.field else self._room - kept)
        self._top += 2 * bool(view.lines and not view.field)
        if view.progress is not None:
            self._meter(self._take(12).inset(0, 3), view.progress, ACCENT)
        if view.gauges and self._room >= GAUGE_HEIGHT + ROW_HEIGHT + 6:
            self._gauges(view.gauges)
        if view.field:
            self._field(view.field)
        self._hints(scrolls=self._rows())
        if view.notice and view.field:  # over the prompt, so that no key moves under a finger
            self._notice(view.notice, bottom=BAR_HEIGHT + PROMPT_HEIGHT + 3)

    @property
    def _room(self) -> float:
        return self._bottom - self._top

    def _take(self, height: float) -> Area:
        self._top += height
        return Area(MARGIN, self._top - height, self._right, self._top)

    def _title(self) -> None:
        canvas, bar = self._canvas, Area(0, 0, self._canvas.width, BAR_HEIGHT)
        canvas.fill(bar, BAR)
        bar = bar.inset(MARGIN)
        if user := self._view.user:
            width = min(canvas.measure(user, SMALL), bar.width / 3) + 16
            chip = bar._replace(left=bar.right - width).inset(0, 5)
            canvas.fill(chip, "#3c5070", 9)
            canvas.write(chip.inset(7), user, SMALL, CARD, "centre")
            bar = bar._replace(right=chip.left - 6)
        canvas.write(bar, self._view.title, STRONG, CARD)

    def _notice(self, notice: Notice, bottom: float = 0) -> None:
        canvas, kind = self._canvas, Type(13)
        most = 1 if notice.tone == "good" else 2 if bottom else 3
        lines = canvas.wrap(notice.text, kind, self._right - MARGIN, most)
        height = 17 * len(lines) + 4
        self._top = bottom - height if bottom else self._top
        strip = Area(0, self._top, canvas.width, self._top + height)
        canvas.fill(strip, TONES[notice.tone])
        self._top += 2
        for line in lines:
            canvas.write(self._take(17), line, kind, CARD)
        self._top += 2

    def _qr_code(self, text: str) -> None:
        side = min(self._room - 4, self._canvas.width * 0.43)
        place = Area(self._right - side, self._top + 4, self._right, self._top + 4 + side)
        self._canvas.fill(place, CARD, 6)
        self._canvas.qr_code(place, text)
        self._right -= side + 6
        self._top += 4

    def _headline(self, headline: Notice) -> None:
        canvas, area, color = self._canvas, self._take(30), TONES[headline.tone]
        badge = Area(area.left, area.middle - 11, area.left + 22, area.middle + 11)
        canvas.fill(badge, color, 11)
        for path in SIGNS[headline.tone]:
            canvas.stroke(badge, path, CARD)
        area = area._replace(left=badge.right + 8)
        kind = LARGE if canvas.measure(headline.text, LARGE) <= area.width else Type(16, True)
        canvas.write(area, headline.text, kind, color if headline.tone == "error" else INK)

    def _line(self, line: Line, room: float) -> None:
        kind, color = STYLES[line.style]
        height = round(kind.size * LEADING)
        if (most := min(int(room // height), 4 if self._view.qr else 3)) > 0:
            for text in self._canvas.wrap(line.text, kind, self._right - MARGIN, most):
                self._canvas.write(self._take(height), text, kind, color)
        if self._view.qr and line.style != "soft":
            self._top += 6

    def _meter(self, area: Area, percent: int, color: str) -> None:
        self._canvas.fill(area, EDGE, 3)
        filled = area._replace(right=area.left + area.width * min(percent, 100) / 100)
        self._canvas.fill(filled, color, 3)

    def _gauges(self, gauges: tuple[Gauge, ...]) -> None:
        canvas = self._canvas
        self._top += 2
        area = self._take(GAUGE_HEIGHT)
        step, kind = (area.width + 6) / len(gauges), Type(11 if len(gauges) < 4 else 10)
        # The fullest wording that has room under every one of them.
        wordings = (
            [f"{gauge.name} {gauge.reading}" for gauge in gauges],
            [f"{gauge.name.partition(' ')[0]} {gauge.reading}" for gauge in gauges],
        )
        fitting = (w for w in wordings if all(canvas.measure(t, kind) <= step - 6 for t in w))
        texts = next(fitting, [gauge.reading for gauge in gauges])
        for index, (gauge, text) in enumerate(zip(gauges, texts, strict=True)):
            left = area.left + index * step
            label = Area(left, area.top, left + step - 6, area.top + 15)
            canvas.write(label, text, kind, TONES["error"] if 0 <= gauge.percent <= LOW else SOFT)
            bar = label._replace(top=label.bottom + 1, bottom=label.bottom + 7)
            self._meter(bar, gauge.percent, COLORANTS.get(gauge.colorant, SOFT))

    def _rows(self) -> bool:
        """Draws the page that has the selected row. Returns whether there are others."""
        view = self._view
        self._top += 1
        fit = max(1, int((self._room - 1) // ROW_HEIGHT))
        first = view.selected - view.selected % fit
        first = max(0, min(first, len(view.rows) - fit))
        if view.headline:  # under a message, the choices sit by the keys
            self._top = self._bottom - 2 - ROW_HEIGHT * min(fit, len(view.rows))
        for index, row in enumerate(view.rows[first : first + fit], start=first):
            self._row(self._take(ROW_HEIGHT), row, index == view.selected)
        return len(view.rows) > fit

    def _row(self, area: Area, row: Row, selected: bool) -> None:
        canvas = self._canvas
        canvas.on_touch(area, row)
        canvas.fill(area.inset(0, 1.5), ACCENT if selected else CARD, 5)
        area, kind = area.inset(8), STRONG if selected else BODY
        if row.detail:
            spare = area.width - canvas.measure(row.label[:80], kind) - 12
            side = area._replace(left=area.right - max(spare, area.width * 0.36))
            used = canvas.write(side, row.detail, SMALL, CARD if selected else SOFT, "right")
            area = area._replace(right=area.right - used - 10)
        canvas.write(area, row.label, kind, CARD if selected else INK)

    def _field(self, field: Field) -> None:
        canvas, kind = self._canvas, Type(16)
        self._top += 2
        box = self._take(28)
        canvas.fill(box, ACCENT if field.row is None else EDGE, 5)
        canvas.fill(box.inset(2, 2), CARD, 3)
        box, shown = box.inset(8), field.shown[-120:]
        while canvas.measure(shown, kind) > box.width - 4:  # the end is what is being typed
            shown = shown[max(1, len(shown) // 16) :]
        canvas.write(box, shown, kind, INK)
        caret = box.left + canvas.measure(shown, kind) + 1
        canvas.fill(Area(caret, box.top + 6, caret + 1.5, box.bottom - 6), ACCENT)
        self._top += 3
        height = min((self._room - 2) / len(field.keys), 44)
        for row, keys in enumerate(field.keys):
            line = self._take(height).inset(-1.5)
            step = line.width / len(keys)
            for column, key in enumerate(keys):
                cap = line._replace(left=line.left + column * step)
                cap = cap._replace(right=cap.left + step)
                selected = row == field.row and field.column in (None, column)
                color = ACCENT if selected else CARD if len(key) == 1 else EDGE
                canvas.on_touch(cap, Cap(row, column))
                canvas.fill(cap.inset(1.5, 1.5), color, 4)
                kind = BODY if len(key) == 1 else SMALL
                canvas.write(cap, key, kind, CARD if selected else INK, "centre")

    def _hints(self, scrolls: bool) -> None:
        canvas, view = self._canvas, self._view
        bar = Area(0, self._bottom, canvas.width, canvas.height)
        canvas.fill(bar, EDGE)
        canvas.fill(bar._replace(top=bar.top + 1), CARD)
        start, end = bar.left + 60, bar.right - 60
        if view.left:
            self._arrow(2, view.left.key)
            start = 32 + canvas.write(bar._replace(left=24), view.left.label, Type(13), INK)
            canvas.on_touch(bar._replace(right=start), view.left)
        if view.right:
            words = bar.inset(MARGIN)
            end = words.right - canvas.write(words, view.right.label, Type(13), INK, "right") - 34
            chip = Area(end, bar.middle - 8, end + 28, bar.middle + 9)
            canvas.fill(chip, ACCENT, 4)
            canvas.write(chip, "OK", Type(11, True), CARD, "centre")
            canvas.on_touch(bar._replace(left=end), view.right)
        if view.middle:
            left = (start + end - canvas.measure(view.middle.label, Type(13))) / 2 - 16
            self._arrow(left, view.middle.key)
            width = canvas.write(bar._replace(left=left + 24), view.middle.label, Type(13), SOFT)
            canvas.on_touch(bar._replace(left=left, right=left + 24 + width), view.middle)
        if scrolls:
            centre = min(max(bar.width / 2, start + 50), end - 50)
            place = f"{view.selected + 1}/{len(view.rows)}"
            middle = bar._replace(left=centre - 28, right=centre + 28)
            canvas.write(middle, place, Type(11), SOFT, "centre")
            for key, left in (("up", centre - 48), ("down", centre)):
                self._arrow(left + (0 if key == "up" else 24), key)
                canvas.on_touch(bar._replace(left=left, right=left + 48), Button(key, ""))

    def _arrow(self, left: float, key: str) -> None:
        area = Area(left, self._bottom + 2, left + 24, self._bottom + 26)
        self._canvas.stroke(area, ARROWS[key], TONES["error"] if key == "cancel" else SOFT)
