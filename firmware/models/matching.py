"""Finds the entries of the index that name the same model as a device ID."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from firmware.models.device_id import DeviceId
from firmware.models.entries import ModelEntry
from firmware.models.index import ModelIndex
from firmware.models.names import digits, spellings


class Likeness(IntEnum):
    """How an entry's name agrees with the printer's, the surest first."""

    SAME_ID = 0
    SAME_NAME = 1
    SAME_BUT_FOR_FILLER = 2  # "series", "All-in-One"
    SAME_BUT_FOR_MARKETING = 3  # "EcoTank", a LaserJet's "Pro"
    VARIANT = 4  # the same number, with other letters for a network, duplex unit, tray or fax


class ModelMatch(NamedTuple):
    """An entry that names the printer."""

    entry: ModelEntry
    likeness: Likeness


# Models that a driver lists under a name that no rule could reach.
_ALIASES = {
    ("hp", "laserjetm1132"): "LaserJet Pro M1132s MFP",  # foo2zjs has only the Chinese market's
    ("samsung", "ml1510700"): "ML-1510",  # one ID stands for the ML-1510 and ML-700
}
_NETWORK_LETTERS = re.compile(r"(?:(?<=\d)|(?<=\d[cdf]))(n|w|nw|ne)$")
_FEATURE_LETTERS = re.compile(r"(?<=\d)[dfhntwx]{1,4}$")
# To these makers a final letter can mean another language: a magicolor 2300W is no 2300 DL.
_NO_VARIANTS = re.compile(r"(minolta|canon|dymo) .*|oki .*\dw")


def matches(device: DeviceId, index: ModelIndex) -> list[ModelMatch]:
    """Returns every entry for the device's model. Another model number is never a match."""
    maker = device.maker
    wanted = spellings(maker, device.model)
    if not wanted[1]:
        return []
    found = list(_named(maker, wanted, index))
    if alias := _ALIASES.get((maker, wanted[2])):
        found += _named(maker, spellings(maker, alias), index)
    if not found and maker == "samsung":
        found += _covered(device, index)
    return found


def _named(maker: str, wanted: tuple[str, str, str], index: ModelIndex) -> Iterator[ModelMatch]:
    bare = wanted[2]
    # A printer may have features that the entry lacks, but only a network the other way round.
    variants = {_NETWORK_LETTERS.sub("", bare), _FEATURE_LETTERS.sub("", bare)}
    for entry in index.by_digits(maker).get(digits(bare), ()):
        ids = [spellings(maker, each) for each in entry.ids]
        names = ids + [spellings(maker, each) for each in entry.names]
        agreements = (
            any(each[0] == wanted[0] for each in ids),
            *(any(each[n] == wanted[n] for each in names) for n in range(3)),
            not _NO_VARIANTS.fullmatch(f"{maker} {bare}")
            and any(_NETWORK_LETTERS.sub("", each[2]) in variants for each in names),
        )
        if any(agreements):
            yield ModelMatch(entry, Likeness(agreements.index(True)))


def _covered(device: DeviceId, index: ModelIndex) -> Iterator[ModelMatch]:
    """Yields the models of a series with a wildcard: Samsung's "SCX-4x21" or "ML-191x 252x"."""
    line, *numbers = device.name.removesuffix(" series").split()
    wild = [each.replace("x", r"\d") for each in numbers if re.fullmatch(r"\d[\dx]{2,3}", each)]
    if "x" in "".join(numbers) and wild:
        pattern = re.compile(f"{line}({'|'.join(wild)})[a-z]*")
        for entry in index.entries:
            if device.maker in entry.makers and any(
                pattern.fullmatch(spellings(device.maker, each)[2]) for each in entry.names
            ):
                yield ModelMatch(entry, Likeness.VARIANT)
