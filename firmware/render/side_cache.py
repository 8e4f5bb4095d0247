"""Sides kept as packed lines, so that copies of them need not be drawn again."""

from firmware.render import limits
from firmware.render.side import Side
from native.raster.delivery import Recording

MOST_SIDES = 256


class SideCache:
    """A cache of drawn sides, limited in bytes and in number.

    Once full, it keeps the oldest, which collated copies come back to first, and the newest sheet,
    which uncollated copies come back to at once. No side may take more than half of it.
    """

    def __init__(self) -> None:
        self._kept: dict[Side, Recording] = {}
        self._size = 0

    def get(self, side: Side) -> Recording | None:
        return self._kept.get(side)

    def keep(self, side: Side, recording: Recording) -> None:
        self._kept[side] = recording
        self._size += recording.size
        while self._size > limits.KEPT_FOR_COPIES or len(self._kept) > MOST_SIDES:
            self._size -= self._kept.pop(list(self._kept)[-3]).size
