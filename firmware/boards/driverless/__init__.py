"""A driverless printer as a board: how to reach it, and what it says that it can do.

docs/porting/driverless.md describes it. `firmware.output.ipp` prints to it.

Public: `probe_tables` and `DriverlessError`; `options`, `connection`, `capabilities`,
`raster_format` and `reply`.
"""

from firmware.boards.driverless.options import DriverlessError
from firmware.boards.driverless.probe import probe_tables

__all__ = ["DriverlessError", "probe_tables"]
