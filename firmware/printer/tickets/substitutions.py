"""The warning that a job gets when part of its ticket was ignored (RFC 8011 section 4.1.7)."""

from collections.abc import Iterator, Mapping
from typing import Any

from firmware.ipp.message import Tag
from firmware.ipp.registry import repair

_PAPER = ("media", "media-size", "media-size-name", "media-key")
_LONGEST = 300  # octets


def warnings(ignored: Mapping[str, Any], everything: bool) -> tuple[str, ...]:
    """The warning, if any, for a job whose ticket had these attributes ignored.

    Ignored paper and retention are always named. With `everything`, so is all the rest.
    """
    named = [
        f"{name}={value}" if _is_shown(value) else name
        for name, value in _members(ignored)
        if everything or name in _PAPER or name.startswith("job-retain-until")
    ]
    listed = repair(", ".join(named), _LONGEST)
    return (f"Ignored, as not supported or not allowed: {listed}.",) if named else ()


def _members(ignored: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in ignored.items():
        if name in ("media-col", "overrides", "proof-print") and isinstance(value, dict):
            yield from _members(value)
        else:
            yield name, value


def _is_shown(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, Tag)
