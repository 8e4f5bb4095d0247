"""The raster pipeline. docs/rendering.md follows a page through it."""

from native.raster.delivery import Sink
from native.raster.pwg_file import PwgFile

__all__ = ["PwgFile", "Sink"]
