"""Finds the PPD's choices for a side that is about to be printed."""

from firmware.ppd.modes import PpdModes, PpdSettings
from firmware.printer.base.board import ModeRequest
from hal.engine import EngineSide


def settings_of(modes: PpdModes, side: EngineSide) -> PpdSettings:
    """Raises PpdError."""
    request = ModeRequest(
        side.pixels == "srgb_8",
        side.quality,
        (side.dpi, side.feed_dpi or side.dpi),
        side.media,
        side.media_width,
        side.media_length,
        not any(side.margins),
        side.media_type,
        side.sides,
    )
    return modes.settings_for(side.mode, request, side.source, side.output_bin)
