"""Searches the models by words, for `platen drivers`."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from firmware.models.entries import ModelEntry
from firmware.models.index import ModelIndex
from firmware.models.names import folded, maker_in, spellings
from firmware.models.rolls import ROLL_MODELS


class ListedModel(NamedTuple):
    """A model, its driver, and the PPD if the driver has one."""

    model: str
    driver: str
    ppd: str = ""


def search(words: Sequence[str], index: ModelIndex) -> list[ListedModel]:
    """Returns the models that have all the words in one of their names, or in their driver's.

    Case, spaces and punctuation do not count.
    """
    query = " ".join(words)
    maker = maker_in(query + " ")
    # Words that only the box has, such as "PIXMA" or "EcoTank", must not spoil a search.
    plain = [maker, spellings(maker, query)[2]] if maker else None
    wanted = [folded(word).replace(" ", "") for word in query.split()]
    numbers = re.findall("[0-9]+", query)
    found = set()
    for listed, makers, names in _rows(index):
        whole = f"{' '.join(names)} {listed.driver}"
        if not query or (
            all(number in whole for number in numbers)
            and any(_fits(wanted, plain, listed, makers, name) for name in names)
        ):
            found.add(listed)
    return sorted(found, key=lambda each: (each.model.lower(), each))


def _fits(
    wanted: list[str], plain: list[str] | None, listed: ListedModel, makers: list[str], name: str
) -> bool:
    text = _SEPARATORS.sub("", f"{''.join(makers)}{name}|{listed.driver}".lower())
    if all(word in text for word in wanted):
        return True
    return bool(plain and plain[0] in makers and plain[1] in spellings(plain[0], name)[2])


_SEPARATORS = re.compile("[^a-z0-9|]+")


def _rows(index: ModelIndex) -> Iterator[tuple[ListedModel, list[str], list[str]]]:
    for entry in index.entries:
        if entry.language and "foreign" not in entry.traits:
            listed = ListedModel(entry.title, _driver(entry), entry.ppd)
            yield listed, entry.makers, [entry.title, *entry.names[1:], *entry.ids]
    for row in ROLL_MODELS:
        if row.title and row.printer:
            maker, _, models = row.title.partition(" ")
            for title in (f"{maker} {model}" for model in models.split(", ")):
                yield ListedModel(title, row.printer.language), [maker.lower()], [title]


def _driver(entry: ModelEntry) -> str:
    if entry.language == "raster":
        return entry.family
    return "postscript" if entry.language == "postscript" else "pcl"
