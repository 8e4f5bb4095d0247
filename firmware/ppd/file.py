"""Reads a PPD's statements, options and constraints (Adobe PPD 4.3). It runs none of its code."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

MAX_BYTES = 32 << 20
# Translations, such as *de.PageSize, are passed over.
_STATEMENT = re.compile(
    r"^\*(?![a-z]{2}(?:_[A-Z]{2})?\.)([^\s:%][^\s:]*)(?:[ \t]+([^/:\n]*)(?:/([^:\n]*))?)?"
    r':[ \t]*(?:"([^"]*)"|(.*))',
    re.MULTILINE,
)
_TERM = re.compile(r"\*(\S+)(?:\s+([^*\s]\S*))?")
_OFF = ("none", "false", "off")

Choices = Mapping[str, str]  # by option


class PpdError(Exception):
    """A PPD cannot be used. The message is one line, for a person."""


class Option(NamedTuple):
    """A setting that a PPD offers."""

    name: str
    labels: dict[str, str]  # by choice
    installable: bool  # it says what is fitted to the printer


class Ppd:
    """A PPD file. `defaults` has each option's default choice, and may be changed."""

    def __init__(self, data: bytes) -> None:
        self.data = re.sub(rb"\r\n?", b"\n", data.removeprefix(codecs.BOM_UTF8)).lstrip()
        if not self.data.startswith(b"*PPD-Adobe"):
            raise PpdError("it is not a PPD, which would begin with *PPD-Adobe")
        self.options: dict[str, Option] = {}
        self._values: dict[str, list[tuple[str, str]]] = {}
        group = ""
        for key, choice, label, quoted, bare in _STATEMENT.findall(self.data.decode("latin-1")):
            choice, value = choice.strip(), quoted or bare.strip()
            if key in ("OpenGroup", "CloseGroup"):
                group = value.partition("/")[0] if key == "OpenGroup" else ""
            elif key in ("OpenUI", "JCLOpenUI"):
                name = choice.removeprefix("*")
                self.options.setdefault(name, Option(name, {}, group == "InstallableOptions"))
            elif choice and key in self.options:
                self.options[key].labels[choice] = label.strip() or choice
            self._values.setdefault(key, []).append((choice, value))
        self.options = {name: each for name, each in self.options.items() if each.labels}
        self.defaults = {
            name: self.choice(name, self.value(f"Default{name}").partition("/")[0]) or first
            for name, (_, (first, *_), _) in self.options.items()
        }
        self._constraints: dict[str, list[list[tuple[str, str]]]] = {}
        for key in ("UIConstraints", "cupsUIConstraints"):
            for text in self.values(key):
                terms = _TERM.findall(text.replace("*PageRegion", "*PageSize"))
                for name, _ in terms if len(terms) > 1 else ():
                    self._constraints.setdefault(name, []).append(terms)

    def values(self, key: str) -> list[str]:
        return [value for _, value in self._values.get(key, ())]

    def value(self, key: str) -> str:
        """The value of the first statement with that keyword, or an empty string."""
        return next(iter(self.values(key)), "").strip()

    def table(self, key: str) -> dict[str, str]:
        """The values of the statements with that keyword, by their option keywords."""
        return dict(self._values.get(key, ()))

    def is_true(self, key: str) -> bool:
        return self.value(key).lower() == "true"

    def option(self, *names: str) -> Option | None:
        """The first of these options that the PPD has."""
        return next((self.options[name] for name in names if name in self.options), None)

    def choice(self, option: str, typed: str) -> str | None:
        """An option's choice that is spelt so, in any letter case."""
        labels = self.options[option].labels if option in self.options else {}
        alike = (each for each in labels if each.lower() == typed.strip().lower())
        return typed if typed in labels else next(alike, None)

    def conflicts(self, choices: Choices) -> int:
        """Counts the constraints that these choices break among themselves."""
        return sum(
            all(_is_chosen(choices.get(name), choice) for name, choice in terms)
            for option in choices
            for terms in self._constraints.get(option, ())
        )

    def fitted(self, option: Option | None) -> Iterator[str]:
        """Yields the choices that the printer's equipment allows, the default first."""
        if option is None:
            return
        equipment = {n: self.defaults[n] for n, each in self.options.items() if each.installable}
        default = self.defaults[option.name]
        yield default
        for choice in option.labels:
            chosen = {**equipment, option.name: choice}
            if choice != default and not any(
                all(_is_chosen(chosen.get(name), wanted) for name, wanted in terms)
                for terms in self._constraints.get(option.name, ())
            ):
                yield choice


def _is_chosen(chosen: str | None, wanted: str) -> bool:
    """Whether a constraint's term holds. One with no choice means any that is not off."""
    return chosen is not None and (chosen == wanted if wanted else chosen.lower() not in _OFF)


def read_ppd(path: Path) -> Ppd:
    """Reads a PPD, which may be gzipped. Raises PpdError."""
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.open(file) if is_packed else file).read(MAX_BYTES + 1)  # noqa: SIM115
    except (OSError, EOFError, zlib.error) as error:
        raise PpdError(f"it cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise PpdError(f"it is larger than {MAX_BYTES >> 20} MiB")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode("latin-1", errors="replace")
    return Ppd(data)
