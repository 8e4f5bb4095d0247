"""Form fields for IPP attributes, made from what the printer supports."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from firmware.ipp import registry
from firmware.ipp.message import Range
from firmware.ipp.options import parse_value
from firmware.ipp.registry import WrongSyntaxError
from firmware.printer.tickets.capabilities import Capabilities
from firmware.web import labels
from firmware.web.forms import bad


class FormField(NamedTuple):
    """One field of a form, for an IPP attribute. `read` parses what was typed in it."""

    name: str
    label: str
    value: str = ""
    choices: Sequence[tuple[str, str]] = ()  # each a value and its label
    span: Range | None = None  # of a number
    hint: str = ""

    def read(self, text: str) -> Any:
        try:
            value = parse_value(self.name, text)
            carried = registry.plain(registry.attribute(self.name, value))
        except (WrongSyntaxError, OverflowError, RecursionError):
            raise bad(f"{self.label}: “{text[:60]}” is not understood. {self.hint}") from None
        if carried != value:  # IPP clients must be able to read it back
            raise bad(f"{self.label} is too long, or holds a character that cannot be shown.")
        return value


def choices(name: str, values: Iterable[Any]) -> list[tuple[str, str]]:
    return [(labels.spell(value), labels.label(value, name)) for value in values]


def ticket_field(name: str, capabilities: Capabilities, hint: str = "") -> FormField:
    """The field for a Job Template attribute, or for a member of `media-col`."""
    board, paper = capabilities.board, capabilities.default_media
    members = {
        "media": (capabilities.catalog.sizes, paper.name),
        "media-source": (capabilities.catalog.sources(), paper.source or "auto"),
        "media-type": (["auto", *board.types], paper.type or "auto"),
        "media-color": (["auto", *board.colors], paper.color or "auto"),
    }
    supported, default = members.get(name) or (
        capabilities.supported[name],
        capabilities.defaults.get(name),
    )
    field = FormField(name, labels.title(name), labels.spell(default), hint=hint)
    if isinstance(supported, Range):
        return field._replace(span=supported)
    if not isinstance(supported, list):
        return field
    offered = choices(name, supported)
    if default is None:
        offered = [("", "Automatic"), *(each for each in offered if each[1] != "Automatic")]
    elif field.value not in dict(offered):  # a custom size, or several finishings at once
        offered.insert(0, (field.value, labels.label(default, name)))
    return field._replace(choices=offered)
