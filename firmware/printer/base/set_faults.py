"""The faults of a Set operation, all in one refusal (RFC 3380 sections 4.1.3 and 4.2.3)."""

from collections.abc import Collection, Mapping
from typing import Any

from firmware.ipp.codes import Status
from firmware.ipp.message import Tag
from firmware.ipp.registry import REGISTRY
from firmware.printer.base.errors import Refusal


def unsettable(asked: Mapping[str, Any], settable: Collection[str]) -> dict[str, Tag]:
    """The attributes that are unknown, unreadable or not settable, each with the reason."""
    return {
        name: Tag.NOT_SETTABLE if name in REGISTRY and name not in settable else Tag.UNSUPPORTED
        for name, value in asked.items()
        if name not in settable or value is Tag.UNSUPPORTED
    }


def refuse(faults: Mapping[str, Tag], wrong: Mapping[str, Any]) -> None:
    """Raises Refusal if `unsettable` found any faults, or if any values are not supported."""
    blamed = {**wrong, **faults}
    if unknown := [name for name in faults if faults[name] is Tag.UNSUPPORTED]:
        message = f"Unknown, or of the wrong syntax: {', '.join(unknown)}."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, message, blamed)
    if faults:
        raise Refusal(Status.NOT_SETTABLE, f"Cannot be set: {', '.join(faults)}.", blamed)
    if wrong:
        message = f"The printer does not support that value for {', '.join(wrong)}."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, message, blamed)
