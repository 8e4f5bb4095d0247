"""What is on the screen, as plain values. The pixels and the text are both made from this."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from firmware.lettering.direction import one_line

Tone = Literal["good", "busy", "warning", "error"]


class Notice(NamedTuple):
    """A short message, with a tone that decides its colour."""

    text: str
    tone: Tone = "good"


class Line(NamedTuple):
    """A line of text in the body of a view."""

    text: str
    style: Literal["plain", "soft", "strong", "huge"] = "plain"


class Gauge(NamedTuple):
    """The level of one supply."""

    name: str
    colorant: str
    percent: int  # negative if the engine cannot tell

    @property
    def reading(self) -> str:
        return f"{self.percent}%" if self.percent >= 0 else "?"


class Row(NamedTuple):
    """One row of a list to choose from."""

    label: str
    detail: str = ""
    identity: str = ""  # stays the same while rows come and go around it


class Field(NamedTuple):
    """Text being typed, and the keyboard under it."""

    shown: str
    keys: tuple[tuple[str, ...], ...]
    row: int | None  # None while the field itself is selected
    column: int | None  # None while the whole row is


class Button(NamedTuple):
    """A hint at the foot of the screen. To touch it is to press its key."""

    key: str
    label: str


class Cap(NamedTuple):
    """One key of the keyboard on the screen."""

    row: int
    column: int


# What a touch can land on.
Target = Row | Button | Cap

BACK = Button("back", "Back")


@dataclass(frozen=True, slots=True)
class View:
    """Everything that the screen shows at one moment."""

    title: str
    user: str = ""
    notice: Notice | None = None
    headline: Notice | None = None
    lines: tuple[Line, ...] = ()
    progress: int | None = None  # percent
    gauges: tuple[Gauge, ...] = ()
    qr: str = ""
    field: Field | None = None
    rows: tuple[Row, ...] = ()
    selected: int = 0
    left: Button | None = BACK
    middle: Button | None = None
    right: Button | None = None
    lit: bool = False  # the bright half of a flash

    def text(self) -> str:
        """The view as text, with rows that are scrolled out of sight. `>` marks the selection."""
        parts = [
            self.title,
            self.user and f"Signed in: {self.user}",
            self.notice.text if self.notice else "",
            self.headline.text if self.headline else "",
            *(line.text for line in self.lines),
            "" if self.progress is None else f"Progress: {self.progress}%",
            *(f"{gauge.name}: {gauge.reading}" for gauge in self.gauges),
            self.qr and f"QR code: {self.qr}",
        ]
        lines = [one_line(part) for part in parts if part]
        if self.field:
            lines += _field_text(self.field)
        for index, row in enumerate(self.rows):
            words = f"{row.label} - {row.detail}" if row.detail else row.label
            lines.append(_marked(one_line(words), index == self.selected))
        buttons = filter(None, (self.left, self.middle, self.right))
        lines.append("  ".join(f"[{button.key}] {button.label}" for button in buttons))
        return "\n".join(filter(None, lines))


def _marked(text: str, selected: bool) -> str:
    return f"{'>' if selected else ' '} {text}"


def _field_text(field: Field) -> list[str]:
    lines = [_marked(f"[{one_line(field.shown)}]", field.row is None)]
    for row, keys in enumerate(field.keys):
        here = (field.row, field.column)
        caps = (f"[{key}]" if here == (row, column) else key for column, key in enumerate(keys))
        lines.append(_marked(" ".join(caps), row == field.row))
    return lines
