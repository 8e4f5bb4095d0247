"""The exception by which the model refuses a request."""

from collections.abc import Mapping
from typing import Any

from firmware.ipp.codes import Status


class Refusal(Exception):
    """A request was refused, with this IPP status.

    Nothing was changed. The message is fit to show to the person who asked.

    `attributes` are the ones to blame: each with the offending value, or an out-of-band Tag.
    """

    def __init__(
        self, status: Status, message: str, attributes: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.status = status
        self.attributes = dict(attributes or {})


class NothingToRelease(Refusal):
    """A job that has not ended has no hold that this user could lift.

    To a person that is a refusal. To Release-Job it is a success (RFC 8011 section 4.3.6).
    """
